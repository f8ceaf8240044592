"""The live page and the report's widgets, in Chromium."""

import re
from dataclasses import replace

import pytest
from msgspec.structs import replace as with_fields
from playwright.sync_api import expect

from daemon.messages.departure import Change
from daemon.web import embed
from planner.plan import Unserved
from stream.network.model import Stop
from tests.browser import MARKUP, poll_now, too_wide, visit
from tests.daemon.web.views import LINES, NETWORK, at, comparison, departure, reported, view
from tests.town import MORNING, NEW_YORK


@pytest.fixture
def page(browser, url):
    with visit(browser, url, timezone_id="Asia/Tokyo") as page:
        expect(page.locator(".route")).to_have_count(2)
        yield page


def rows(page, panel):
    return [row.locator("td:visible").all_inner_texts() for row in page.locator(f"#{panel} tbody tr").all()]


def test_it_shows_the_plan_in_the_hubs_own_time(page):
    assert rows(page, "lines") == [
        ["L1", "Mill Road, Gate 2", "15 min", "0", "55%"],
        ["L2", "Zone 7", "30 min", "0", "30%"],
    ]
    assert rows(page, "departures") == [
        ["06:05", "L1", "Mill Road, Gate 2", "B2", "Locked"],
        ["06:12", "L2", "Zone 7", "B3", "Planned"],
    ]
    expect(page.locator("#tiles")).to_contain_text(
        re.compile(r"\$1,234.*Lines22 departures.*30 s old.*300 trips")
    )
    expect(page.locator("#changes")).to_contain_text("2 buses, was 1")
    expect(page.locator("#state")).to_have_text("Event time Tue 16 Jul, 06:00Planning")
    shades = page.eval_on_selector_all(".zone", "zones => zones.map(zone => +zone.dataset.shade)")
    assert shades == [0, 5, 4, 4, 3, 0, 2, 1, 1]


def test_it_sums_three_hours_of_reports_and_lists_notices(page, board):
    expect(page.locator("#service")).to_contain_text("no bus has reported")
    for minutes in (-200, -15, 5, 5):  # too old, and one shown again after a takeover
        board.show(reported(minutes, MARKUP))
    poll_now(page)
    tiles = r"76.*82 were expected.*5\.0%4 riders.*Buses on duty1 of 81 on the road · 1 out"
    tiles += ".*90% of arrivals80% of pickups"
    expect(page.locator("#service")).to_contain_text(re.compile(tiles + ".*−2.00 ± 0.25"))
    expect(page.locator("#changes li", has_text=f"B3 replaces {MARKUP}")).to_have_count(2)
    assert [row[3] for row in rows(page, "lines")] == ["1", "0"]


def test_a_bus_moves_along_its_path_until_the_plan_runs_out(page, board):
    def east(locator):
        box = locator.bounding_box()
        return box["x"] + box["width"] / 2

    board.show(reported(-5))
    poll_now(page)
    expect(bus := page.locator('[data-bus="B1"].late')).to_be_visible()
    hub, far = east(page.locator(".pin .hub")), east(page.locator("path.stop").nth(1))
    assert (east(bus) - hub) / (far - hub) == pytest.approx(0.25, abs=0.02)
    board.show(reported(0))
    poll_now(page)
    page.wait_for_function(  # At 06:15 it has turned, and come a quarter of the way back.
        "x => Math.abs(document.querySelector('[data-bus]').getBoundingClientRect().x + 5.5 - x) < 4",
        arg=hub + 0.75 * (far - hub),
    )


def test_live_against_fixed(page):
    expect(page.locator("#leads")).to_have_text("▲ 10.0% ahead of timetable since Tue 16 Jul, 05:30")
    plot = page.locator(".u-over")
    plot.hover(position={"x": 2, "y": 20})
    expect(page.locator(".u-value")).to_have_text(["Tue 16 Jul, 05:45", "900", "950"])
    page.get_by_role("button", name="Riders").click()
    expect(page.locator("#leads")).to_contain_text("Level with timetable")


def test_a_zone_shows_its_line_or_why_it_has_none(page):
    details = page.locator(".details")
    page.locator('[data-zone="9"]').click()
    expect(details.locator(".leg p")).to_have_text(
        ["No line. Too few riders to pay for the detour", "No line. This plan has no stop here."]
    )
    page.get_by_label("Find a zone").select_option("6")
    expect(details).to_contain_text("No demand is expected")
    page.get_by_label("Find a zone").select_option("3")
    expect(details).to_contain_text("stop at Mill Road, Gate 2")
    # The next pickup is by the bus that is already on the road.
    expect(details.locator(".leg p")).to_have_text(
        [re.compile(f"L1.*next at {t}") for t in ("06:25", "06:05")]
    )


def test_a_new_plan_keeps_the_selection_the_view_and_the_keyboard(page, board):
    page.get_by_role("button", name="To hub").click()
    page.get_by_label("Zoom in").click()
    button = page.locator("#lines").get_by_label("Show line L2")
    button.press("Enter")
    expect(page.locator(".details h3")).to_contain_text("Every 30 min")
    before = page.locator('[data-zone="5"]').bounding_box()

    faster = (LINES[0], with_fields(LINES[1], frequency_per_hour=3.0))
    change = Change(line="L2", kind="frequency", detail="every 20 min, was every 30 min")
    board.show(view(sequence=8, valid_from=at(15), valid_until=at(30), lines=faster, changes=(change,)))

    expect(page.locator(".details h3")).to_contain_text("Every 20 min")
    expect(button).to_be_focused()
    expect(page.get_by_role("button", name="To hub")).to_have_attribute("aria-pressed", "true")
    expect(page.locator("#changes time")).to_have_text(["06:15", "06:00"])
    assert page.locator('[data-zone="5"]').bounding_box() == before
    page.reload()
    expect(page.locator(".details h3")).to_contain_text("L2")
    page.get_by_label("Close").press("Escape")
    expect(page.locator(".details")).to_be_hidden()
    expect(page.get_by_label("Find a zone")).to_be_focused()


def test_it_says_when_a_plan_should_not_be_trusted(page, board, server):
    warnings = page.locator("#warnings p")
    silent = with_fields(view().plan.freshness, silent=True)
    board.simulated = board.shadow_only = True
    board.show(
        view(sequence=8, degraded=True, degraded_reason="the solver ran out of memory", freshness=silent)
    )
    poll_now(page)
    expect(warnings).to_contain_text(["Degraded. The solver ran out of memory", "Feed silent"])
    expect(page.locator("#state")).to_contain_text(re.compile("Simulated data.*Shadow only"))

    board.wall_clock, board.readiness = True, lambda: ["the broker is away"]
    poll_now(page)
    expect(warnings).to_contain_text(["Plan overdue", "The broker is away"])
    expect(page.locator("#departures")).to_have_text("No departure is scheduled.")

    server.close()
    poll_now(page)
    expect(warnings).to_contain_text(["Not answering"])
    assert len(rows(page, "lines")) == 2


def test_several_hubs(page, board):
    page.get_by_role("link", name="Hub 5").click()
    expect(page.locator("#waiting")).to_be_visible()
    expect(page.locator("#board")).to_be_hidden()
    board.show(view(hub="5", lines=(), departures=(), changes=(), comparisons=()))
    poll_now(page)
    expect(page.locator(".hub")).to_have_text("Zone 5")
    expect(page.locator("#lines")).to_have_text("This plan runs no lines.")
    expect(page.locator("#leads")).to_contain_text("No period has been scored")
    page.go_back()
    expect(page.locator(".route")).to_have_count(2)


def test_users_text_stays_text(browser, url, board):
    line = with_fields(LINES[0], id=MARKUP)
    board.show(
        view(
            replace(NETWORK, names=(MARKUP,) * 9, stops={"3": Stop(MARKUP + "3", 40.7, -73.78)}),
            (comparison(0, 1, 2, MARKUP),),
            lines=(line,),
            departures=(departure(line, 1, 5, MARKUP),),
            changes=(Change(line=MARKUP, kind="opened", detail=MARKUP),),
            unserved=(Unserved("9", "from_hub", 1, "unprofitable", MARKUP),),
            degraded=True,
            degraded_reason=MARKUP,
        )
    )
    with visit(browser, url + "#zone=9") as page:
        page.locator('[data-zone="5"]').hover()
        places = "#hubs #warnings #lines #departures #changes #leads .u-legend .details .hub .leaflet-tooltip"
        for place in places.split():
            expect(page.locator(place)).to_contain_text(MARKUP)
        assert page.locator("b, img[src=x]").count() == 0


def test_the_browser_refuses_requests_to_another_origin(browser, url, server):
    page = browser.new_page()
    page.goto(url)
    reached = "url => fetch(url, {mode: 'no-cors'}).then(() => true, () => false)"
    assert page.evaluate(reached, url + "healthz")
    assert not page.evaluate(reached, f"http://localhost:{server.port}/healthz")
    page.close()


def test_a_phone_needs_no_sideways_scrolling(browser, url):
    with visit(browser, url, viewport={"width": 360, "height": 740}, is_mobile=True, has_touch=True) as page:
        page.locator("#lines tbody tr").last.tap()
        expect(page.locator(".details h3")).to_be_in_viewport()
        assert too_wide(page) == []
        assert page.evaluate("innerWidth") == 360


def test_a_report_carries_its_map_and_chart_in_one_file(browser, tmp_path):
    network = replace(NETWORK, names=(MARKUP,) * 9)
    body = embed.plan_map(network, view().snapshot, {"live": LINES, MARKUP: LINES[:1]}) + embed.time_chart(
        [MORNING, MORNING + 900], {"live": [1.0, float("nan")], MARKUP: [None, 2.0]}, NEW_YORK, MARKUP
    )
    path = tmp_path / "report.html"
    path.write_text(embed.document(MARKUP, body), encoding="utf-8")
    with visit(browser, path.as_uri()) as page:
        expect(page.locator(".route")).to_have_count(2)
        page.get_by_role("button", name=MARKUP).click()
        expect(page.locator(".route")).to_have_count(1)
        expect(page.locator(".u-label")).to_have_text(["Time", "live", MARKUP])
        assert page.title() == MARKUP and page.locator("b, img").count() == 0

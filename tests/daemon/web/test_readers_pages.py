"""The dispatcher's page, the rider's page and the departure board, in Chromium."""

import re
from dataclasses import replace

import pytest
from msgspec.structs import replace as with_fields
from playwright.sync_api import expect

from daemon.messages.control import ListedControl, RefusedControl
from daemon.messages.departure import Block, Notice
from tests.browser import DESKTOP, MARKUP, PHONE, poll_now, too_wide, visit
from tests.daemon.web.views import LINES, NETWORK, at, departure, disrupted, view

ON_A_PHONE = {"viewport": PHONE, "is_mobile": True, "has_touch": True, "timezone_id": "Asia/Tokyo"}


def test_a_dispatcher_sees_each_bus_through_time(browser, url, board):
    board.show(disrupted())
    with visit(browser, url + "buses", timezone_id="Asia/Tokyo") as page:
        who = page.locator("li .who")
        expect(who).to_have_text(
            ["B3Out of service", "B2Leaves 12 min late", "B18 min late", "B4Starts 06:31"]
        )
        expect(page.locator("#tiles dt + dd")).to_have_text(["2 of 8", "2", "1", "1"])
        expect(page.locator("#notices li")).to_have_text([re.compile("L2 06:12Cancelled.*B3 is out")])

        def span(bus, part):
            """In minutes after 06:00, on an axis of five hours from 04:31."""
            track, bar = (
                page.locator(f'[data-bus="{bus}"] {each}').bounding_box() for each in (".track", part)
            )
            edges = bar["x"], bar["x"] + bar["width"]
            return [round(300 * (edge - track["x"]) / track["width"] - 89) for edge in edges]

        assert [span("B1", part) for part in (".block", ".trip", ".overrun")] == [
            [-59, 61],
            [-25, 25],
            [25, 33],
        ]
        assert (span("B3", ".trip.cancelled"), span("B4", ".planned")) == ([12, 62], [35, 85])

        page.get_by_role("button", name="By number").click()
        expect(who.locator("strong")).to_have_text(["B1", "B2", "B3", "B4"])
        page.locator('[data-key="B1"]').press("Enter")
        expect(page.locator(".bus-details li").nth(4)).to_have_text("06:15Zone 2 picks up +8 min")
        board.show(view(sequence=9, valid_from=at(2), blocks=(Block("B1", at(-59), at(99)),)))
        poll_now(page)
        expect(page.locator(".bus-details > p")).to_have_text("On duty Tue 16 Jul, 05:01 to 07:39")
        expect(page.locator('[data-key="B1"]')).to_be_focused()
        expect(page.locator("#tiles")).to_contain_text("LateUnknown")


def test_a_rider_picks_a_zone_and_sees_buses_arrivals_and_the_fare(browser, url, board):
    board.show(disrupted())
    with visit(browser, url + "ride/", **ON_A_PHONE) as page:
        expect(page.locator("#zones a")).to_have_count(8)
        page.get_by_role("searchbox").fill("gate mill")
        page.locator("#zones a").tap()
        expect(page.locator(".rides li")).to_have_text(
            [
                "L106:17 arrives 06:3712 min late, was 06:0516 min",
                "L106:35 arrives 06:5534 min",
                "L106:13 arrives 06:338 min late, was 06:0512 min",
                "L106:47 arrives 07:0712 min late, was 06:3546 min",
                "L107:05 arrives 07:2564 min",
            ]
        )
        expect(page.locator(".chosen")).to_contain_text(re.compile(r"Mill Road, Gate 2.*\$7\.50"))
        expect(page.locator(".rides").last.locator("li").first).to_be_in_viewport(ratio=1)
        fetched = page.evaluate("performance.getEntriesByType('resource').map(each => each.name)")
        assert not [name for name in fetched if re.search("vendor|map|zones.json|plan.json", name)]

        page.goto(url + "ride")
        expect(page.locator(".chosen h2")).to_have_text("Zone 3")
        page.get_by_role("link", name="Change zone").tap()
        page.get_by_role("link", name="Zone 4").tap()
        expect(page.locator(".rides li")).to_have_text(["L206:12Cancelled"])
        expect(page.locator(".none").first).to_contain_text(
            "No bus is listed at the moment. The nearest stop"
        )


def test_a_rider_is_told_when_not_to_trust_the_times(browser, url, board, server):
    board.wall_clock, board.shadow_only, board.time = True, True, at(6).timestamp
    with visit(browser, url + "ride#zone=2", **ON_A_PHONE) as page:
        expect(page.locator(".countdown")).to_have_text(["9 min", "39 min"])  # The 06:05 has left.
        expect(page.locator(".caution")).to_have_text(["This is a trial. These buses do not run."])
        board.shadow_only, board.time = False, at(31).timestamp
        poll_now(page)
        expect(page.locator(".caution")).to_have_text(["These times may be out of date."])
        server.close()
        poll_now(page)
        expect(page.locator(".caution")).to_contain_text(["No connection"])
        page.clock.set_fixed_time(page.evaluate("Date.now()") / 1000 + 290)
        poll_now(page)
        expect(page.locator(".countdown")).to_have_text(["9 min"])


def test_operators_see_every_control_and_riders_only_their_closures(browser, url, board):
    controls = (
        ListedControl(id="a", kind="close_stop", zone="3", start=at(-5), end=at(60), reason="burst main"),
        ListedControl(id="b", kind="close_hub", start=at(120), end=at(24 * 60)),
        ListedControl(id="c", kind="cancel_departure", departure="L2-1", start=at(0), end=at(62)),
        ListedControl(id="d", kind="take_bus_out", bus="B3", start=at(0)),
        ListedControl(id="e", kind="cap_fleet", buses=0, start=at(30), end=at(40)),
    )
    refused = RefusedControl(id="f", time=at(0), cause="there is no bus B99")
    board.show(disrupted(controls=controls, refused_controls=(refused,)))
    stop = "The stop at Mill Road, Gate 2 is closed until 07:00: burst main"
    hub = "No buses run at Zone 1 from 08:00 until Wed 17 Jul, 06:00."
    with visit(browser, url + "buses") as page:
        expect(page.locator("#controls li")).to_have_text(
            [
                f"In force{stop} Control a",
                f"To come{hub} Control b",
                "In forceDeparture L2-1 is cancelled. Control c",
                "In forceB3 is out of service until further notice. Control d",
                "To comeThe fleet is capped at 0 buses from 06:30 until 06:40. Control e",
                "RefusedThere is no bus B99 Control f",
            ]
        )
        for path, told in ("ride#zone=3", [stop, hub]), ("ride#zone=2", [hub]), ("departures", [stop, hub]):
            page.goto(url + path)
            expect(page.locator(".caution")).to_have_text(told)


def test_the_board_fills_the_screen_with_whole_rows(browser, url, board):
    more = tuple(departure(LINES[1], 10 + n, 40 + n) for n in range(30))
    board.show(disrupted(departures=disrupted().plan.departures + more))
    with visit(browser, url + "departures") as page:
        rows = page.locator("#rows li:visible")
        expect(rows.first).to_have_text("06:05L1Mill Road, Gate 2via Zone 2Expected 06:17")
        assert rows.all_text_contents()[1:3] == [
            "06:12L2Zone 7via Zone 4Cancelled",
            "06:35L1Mill Road, Gate 2via Zone 234 min",
        ]
        last = rows.last.bounding_box()
        assert 0 <= DESKTOP["height"] + 1 - last["y"] - last["height"] <= last["height"] + 1
        page.get_by_role("button", name="Full screen").click()
        expect(page.get_by_role("button", name="Full screen")).to_be_hidden()


@pytest.mark.parametrize(
    ("path", "places"),
    [
        ("buses#bus=B2", ".who .trip .bus-details #notices #controls"),
        ("ride", "#hub #zones"),
        ("ride#zone=2", ".chosen .rides .caution"),
        ("departures", "#hub .where .badge .caution"),
    ],
    ids=["buses", "zones", "ride", "departures"],
)
def test_users_text_stays_text_and_nothing_runs_off_the_screen(browser, url, board, path, places):
    name = MARKUP + "W" * 60
    line = with_fields(LINES[0], id=name)
    shown = view(
        replace(NETWORK, names=(name,) * 9),
        departures=(departure(line, 1, 5, "B2"), departure(line, 2, 9, name)),
        controls=(ListedControl(id=name, kind="close_stop", zone="2", start=at(0), reason=name),),
        notices=(Notice(departure=name, kind="moved", detail=name),),
    )
    board.show(shown)
    with visit(browser, url + path, viewport=PHONE) as page:
        for place in places.split():
            expect(page.locator(place, has_text=MARKUP).first).to_be_visible()
        for size in PHONE, DESKTOP:
            page.set_viewport_size(size)
            assert too_wide(page) == []
        assert page.locator("b, img[src=x]").count() == 0


def test_pages_show_the_citys_currency(browser, url, board):
    board.show(view(replace(NETWORK, currency="EUR", exchange_rate=0.8), currency="EUR"))
    for path, amount in ("", "EUR 1,234"), ("departures", "Fare €7.50"), ("ride#zone=3", "€7.50"):
        with visit(browser, url + path) as page:
            expect(page.locator("body")).to_contain_text(amount)
            expect(page.locator("body")).not_to_contain_text(re.compile(r"\$|dollar"))

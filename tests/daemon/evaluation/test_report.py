"""The manager's report in Chromium, from sums made by hand."""

import csv
from dataclasses import replace

import pytest
from playwright.sync_api import expect

from daemon.evaluation import report, table
from daemon.evaluation.headline import headlines
from daemon.evaluation.results import Results
from daemon.simulation.recording import Recording
from daemon.simulation.tally import Tally
from tests.browser import DESKTOP, MARKUP, PHONE, chromium, too_wide, visit
from tests.daemon.simulation.rig import scenario_of, traveller
from tests.daemon.web.views import LINES, view
from tests.town import MORNING, NEW_YORK, town_setup

MIDNIGHT, CASE = MORNING - 6 * 3600, "Fewer come"


def tally_of(line, scale):
    """Four days, of which the third is a gap. Each day pays 10 bus hours at $100, and $200 for miles."""
    spans = [(MIDNIGHT, MIDNIGHT + 96 * 3600)]
    tally = Tally(MIDNIGHT, spans)
    tally.what_if[CASE] = other = Tally(MIDNIGHT, spans)
    for hour in range(96):
        tally.add(MIDNIGHT + 3600 * hour, ("zone", "9"), travellers=hour // 24 != 2)
    for day in range(4):
        noon = MIDNIGHT + 86_400 * day + 43_200
        tally.add(noon, paid_hours=10, cost=1000, objective=-1200, pickups=4, punctual_pickups=3)
        for name, zone, riders, hours in (line, "2", 60 * scale, 2), ("L2", "3", 20 * scale, 6):
            tally.add(noon, ("line", name), departures=2, road_hours=hours, cost=100, load=1)
            tally.riders_by_stop[name][zone] += riders
            each = {"riders": 1, "fares": 10, "objective": 11, "wait_minutes": 12, "punctual_riders": 0.9}
            if day != 2:
                tally.add(noon, ("line", name), ("zone", zone), **{k: riders * v for k, v in each.items()})
                other.add(noon, **{k: riders * v / 2 for k, v in each.items()})
    return tally


@pytest.fixture(scope="module")
def results():
    return Results({"live": tally_of(MARKUP, 1), MARKUP: tally_of("Q3", 0.5)}, NEW_YORK)


@pytest.fixture(scope="module")
def page(results, tmp_path_factory):
    setup, path = town_setup({MARKUP: LINES}), tmp_path_factory.mktemp("report") / "report.html"
    setup = replace(setup, network=replace(setup.network, names=("Hub", MARKUP, *"CDEFGHI")))
    with Recording(setup.network, "1", [[traveller(0, "1", "9"), traveller(99, "1", "9")]]) as recording:
        html = report.page(
            results,
            setup,
            scenario_of(recording, setup),
            view().snapshot,
            view().plan,
            headlines(results, setup, {}),
        )
    path.write_text(html, encoding="utf-8")
    with chromium() as browser, visit(browser, path.as_uri()) as page:
        yield page


def rows(page, title):
    first = page.locator("section", has=page.get_by_role("heading", name=title)).locator("tbody").first
    return first.evaluate("body => [...body.rows].map(row => [...row.cells].map(cell => cell.textContent))")


def test_it_opens_with_riders_costs_and_waits_and_their_range(page):
    tiles = [tile.locator("dt, dd").all_inner_texts()[:3] for tile in page.locator(".opening div").all()]
    assert tiles == [
        ["Riders", "240", "120 to 240*"],
        ["Bus hours", "30", "8.0 riders per paid hour"],
        ["Cost per rider", "$15.00", "$15.00 to $30.00*"],
        ["Subsidy per rider", "$5.00", "$5.00 to $20.00*"],
        ["Punctual arrivals", "90.0%", "And 75.0% of pickups"],
        ["Mean wait", "12.0 min", "12.0 to 12.0 min*"],
    ]


def test_other_choices_keep_the_cost_and_move_the_lead(page):
    # The objective is (240 × 11 − 3600) / 72 hours, and the rival has half the riders.
    assert rows(page, "coefficients are wrong") == [
        ["As simulated", "240", "–", "$15.00", "$5.00", "12.0", "–", "-13", "+18"],
        [CASE, "120", "-50%", "$30.00", "$20.00", "12.0", "–", "-32", "+9"],
    ]


def test_lines_share_the_pay_by_hours_on_the_road_and_leave_out_the_gap(page):
    # The first bears $100 + $250 a day for 60 riders, and the second $100 + $750 for 20.
    assert rows(page, "By line") == [
        [f"{MARKUP} {MARKUP}", "180", "6", "6", "50.0", "$5.83", "−$4.17", "90.0", "12.0"],
        ["L2 C", "60", "6", "18", "50.0", "$42.50", "$32.50", "90.0", "12.0"],
    ]
    assert [(row[0], row[1], row[2], row[-1]) for row in rows(page, "By zone")] == [
        ("I", "72", "0", "0"),
        (MARKUP, "0", "180", "90"),
        ("C", "0", "60", "30"),
    ]


@pytest.mark.parametrize("size", [PHONE, {"width": 880, "height": 900}, DESKTOP])
def test_no_figure_is_cut_off_and_names_stay_text(page, size):
    page.set_viewport_size(size)
    page.eval_on_selector_all("details", "all => all.forEach(each => each.open = true)")
    expect(page.locator(".figures").last.locator("td").last).to_be_visible()
    assert too_wide(page) == [] and page.locator("b, img").count() == 0
    assert page.locator("td.num").last.get_attribute("data-label") == f"live less {MARKUP}"


def test_the_csv_has_cost_and_subsidy_per_rider(results, tmp_path):
    table.write_csv(results, tmp_path / "report.csv")
    with (tmp_path / "report.csv").open(encoding="utf-8") as file:
        live = next(row for row in csv.DictReader(file) if row["row"] == "total")
    assert (live["cost_per_rider"], live["subsidy_per_rider"], live["currency"]) == ("15.0", "5.0", "USD")

"""A GTFS feed as a rival: its days, its fare, and what the headline says."""

import dataclasses
import logging
from datetime import date

import pytest

from benchmarks.common import hub_settings
from daemon.evaluation.backtest import Backtest
from daemon.evaluation.headline import headlines
from daemon.evaluation.measures import DEPARTURES, RIDERS
from daemon.evaluation.published import Published, same_kind_of_day
from daemon.evaluation.results import Results
from daemon.hub.settings import set_up
from daemon.simulation.settings import SimulationSettings
from daemon.simulation.tally import Tally
from planner.timetable import ServiceDays
from stream.forecast.calendar import Calendar
from stream.network.folder import write_network
from tests.daemon.simulation.test_blocks import pattern, timetable_of
from tests.stream.gtfs.test_gtfs import TOWN, tables, trips
from tests.stream.gtfs.test_timetable import write
from tests.town import MORNING, NEW_YORK, town_setup, town_trips


def like(days):
    return same_kind_of_day(timetable_of([pattern(0, "1", "2")], days), Calendar(NEW_YORK, None))


def test_outside_its_dates_a_feed_runs_the_same_kind_of_day():
    first, last, closed = date(2016, 1, 4), date(2016, 3, 31), date(2016, 2, 15)
    daily = like(ServiceDays(((first, last, frozenset(range(7))),), removed=frozenset([closed])))
    tuesday, saturday, holiday, eve = (date(2019, 7, day) for day in (16, 20, 4, 3))
    assert [f"{daily(day):%a %Y}" for day in (tuesday, saturday, holiday, eve)] == [
        "Tue 2016",
        "Sat 2016",
        "Sun 2016",
        "Wed 2016",
    ]
    assert daily(closed) == closed
    assert like(ServiceDays(((first, last, frozenset(range(5))),)))(saturday) is None
    one_day = like(ServiceDays(added=frozenset([first])))
    assert (one_day(tuesday), one_day(saturday)) == (first, None)


def said(fare=10.0, buses=8, agency=False, **rival):
    usual = {"travellers": 100, "offered": 80, "riders": 20, "cost": 400, "objective": 110, "paid_hours": 6}
    tallies = {name: Tally(MORNING, [(MORNING, MORNING + 3600)]) for name in ("live", "old")}
    tallies["live"].add(MORNING, **usual)
    tallies["old"].add(MORNING, **usual | {"objective": 100, "riders": 5} | rival)
    published = {"old": Published(None, fare, buses, agency, {})}
    return headlines(Results(tallies, NEW_YORK), town_setup(), published)["old"]


def test_like_against_like_gets_a_percentage():
    assert (said().value, said().differences) == ("+10 $/hour (+10.0%)", ())


@pytest.mark.parametrize(
    ("rival", "sentence"),
    [
        ({"fare": 2.75}, "Fares differ: live charges $10.00, and old $2.75."),
        (
            {"buses": 3, "paid_hours": 3},
            "live pays for 6.0 buses on average and may use 8; old pays for 3.0 and has 3",
        ),
        ({"paid_hours": 8}, "Fleets differ"),
        ({"buses": 12}, "Fleets differ"),
        ({"offered": 20}, "Markets differ: live offers 80% of travellers a bus, and old 20%."),
        ({"agency": True}, "its real cost per rider is lower"),
    ],
)
def test_each_difference_is_named_and_cost_per_rider_replaces_the_percentage(rival, sentence):
    (difference,) = (headline := said(**rival)).differences
    assert sentence in difference and headline.value == "$20.00 a rider against $80.00 a rider"


def test_a_rival_without_riders_has_no_cost_per_rider():
    assert said(riders=0, offered=0).value == "$20.00 a rider against no riders"


def test_a_feed_runs_its_own_trips_at_its_own_fare_and_the_report_lists_them(tmp_path, caplog):
    caplog.set_level(logging.INFO)
    write_network(TOWN, tmp_path / "town")
    (feed := tmp_path / "feed").mkdir()
    listed = trips("<Q>", "1a 2a 3a", 15, (7, 9))[:-1] + trips("<Q>", "3b 2b 1b", 15, (7, 9))[:-1]
    write(feed, tables(listed + trips("Z", "1a 4a")))
    typed = {"hub": "1", "interval": "60m", "fleet": 8, "work_limit": 0.01, "method": "heuristic"}
    typed |= {"fixed_plan": f"old={feed}", "gtfs_routes": "<Q>", "rival_fare": "old=2.75"}
    setup = set_up(hub_settings(network=str(tmp_path / "town"), **typed))
    setup = dataclasses.replace(setup, timetable=setup.feeds["old"])
    settings = SimulationSettings(miles_between_breakdowns=0, hop_noise=0)
    backtest = Backtest(setup, [town_trips(hours=4)], settings, jobs=1)

    results = backtest.results
    assert results.plans == ["live", "published", "old"]
    assert results.hourly("old", DEPARTURES).tolist() == [4, 4, 0]
    assert results.sums("old", "fares").sum() == 2.75 * results.sums("old", "riders").sum()
    assert results.total("old", RIDERS) > results.total("published", RIDERS) > 0
    assert "Fares differ: live charges $10.00, and old $2.75." in backtest.summary()
    backtest.write(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    for text in (
        "Café (1a); Café (1b)",
        "stands for 2019-07-16",
        "8 from the hub and 8 to it",
        "up to 4 on duty",
    ):
        assert text in page and text in caplog.text
    assert "$2.75, from --rival-fare" in page and "Fares differ" in page and "<Q>" not in page

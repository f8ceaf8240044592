"""Timetables from history, judged as they are read back from GTFS."""

from collections import defaultdict
from datetime import date, datetime
from itertools import pairwise

import pytest

from daemon.hub.settings import set_up
from planner.errors import InputError
from stream.events.model import Vehicle
from stream.gtfs import read_timetable
from stream.network.folder import write_network
from tests.commands import exit_status
from tests.daemon.timetable.days import DAY, HOUR, MIDNIGHT, TUESDAY, history, published
from tests.town import NEW_YORK, town, town_setup


def trips_of(timetable, first=0, last=24):
    return timetable.trips_between(MIDNIGHT + first * HOUR, MIDNIGHT + last * HOUR)


def test_it_follows_the_hour_on_a_few_routes(timetable):
    assert len(trips_of(timetable, 7.5, 9.5)) > 1.5 * len(trips_of(timetable, 11, 13)) > 0
    assert {t.route_id for t in trips_of(timetable, 11, 13)} <= {
        t.route_id for t in trips_of(timetable, 6, 10)
    }
    assert len(timetable.routes) <= 6
    assert all(trip.id == trip.trip_id for trip in trips_of(timetable))


def test_a_holiday_has_no_rush(tmp_path):
    made = published(
        tmp_path / "july.zip", date(2019, 7, 3), 2, history(-28, -14), service_hours="07:00-10:00"
    )
    eve, holiday = (len(list(made.trips_on(date(2019, 7, day)))) for day in (3, 4))
    assert eve > 1.3 * holiday > 0


def test_every_rule_holds_and_no_bus_is_in_two_places(tmp_path):
    rules = {"fleet": 5, "never_serve": "5", "must_serve": "9", "max_stops": 2, "min_headway_minutes": 25}
    trips = trips_of(published(tmp_path / "ruled.zip", **rules), -24, 48)
    assert all(MIDNIGHT + 6 * HOUR <= trip.time < MIDNIGHT + 13 * HOUR for trip in trips)
    assert all(len(leg) <= 2 and "5" not in leg for trip in trips for leg in (trip.from_hub, trip.to_hub))
    assert max(sum(o.time <= t.time < o.return_time + 300 for o in trips) for t in trips) <= 5
    calls = [trip.time for trip in trips if "9" in trip.from_hub]
    assert len(calls) >= 7
    assert max(b - a for a, b in pairwise(calls)) <= HOUR
    routes, blocks = defaultdict(list), defaultdict(list)
    for trip in trips:
        routes[trip.route_id].append(trip.time)
        blocks[trip.block_id].append(trip)
    assert min(b - a for own in routes.values() for a, b in pairwise(own)) >= 25 * 60
    assert min(b.time - a.return_time for own in blocks.values() for a, b in pairwise(own)) >= 299
    assert None not in blocks


def test_buses_that_were_steady_get_less_margin(timetable, tmp_path):
    reports = []
    for number in range(300):  # To the far corner and back, at the network's 36 minutes.
        start = MIDNIGHT - DAY + 240 * number
        calls = (
            (0, "departed", None, None),
            (2160, "at_stop", "9", "from_hub"),
            (4350, "returned", None, None),
        )
        reports += [
            Vehicle(time=start + after, hub="1", bus=f"B{number}", status=status, zone=zone, direction=way)
            for after, status, zone, way in calls
        ]

    def margin(made):
        network, trips = town(), trips_of(made)
        paths = ([0, *(network.index[stop.zone] for stop in trip.stops), 0] for trip in trips)
        driving = sum(network.minutes[path[:-1], path[1:]].sum() for path in paths)
        return sum(trip.return_time - trip.time for trip in trips) / 60 / driving

    assert 1 < margin(published(tmp_path / "steady.zip", events=[*history(), reports])) < margin(timetable)


def test_the_night_when_the_clocks_go_back_has_all_its_hours(tmp_path):
    night = published(tmp_path / "night.zip", date(2019, 11, 2), 2, service_hours="23:00-03:00")
    start = datetime(2019, 11, 3, tzinfo=NEW_YORK).timestamp()
    assert all(night.trips_between(start + n * HOUR, start + (n + 1) * HOUR) for n in range(4))
    assert not night.trips_between(start + 4 * HOUR, start + 23 * HOUR)


@pytest.fixture
def command(tmp_path):
    write_network(town(), tmp_path / "town")
    rows = (
        f"{datetime.fromtimestamp(t.time, NEW_YORK)},{t.origin},{t.destination},40\n" for t in history()[-1]
    )
    (tmp_path / "trips.csv").write_text("pickup_time,origin,destination,fare\n" + "".join(rows))
    fixed = "timetable", tmp_path / "trips.csv", "--network", tmp_path / "town", "--hub", 1, "--days", 1
    quick = "--work-limit", 0.002, "--fleet", 3, "--service-hours", "08:00-09:00"
    return lambda *flags: exit_status(*fixed, *quick, "-o", tmp_path / "out.zip", *flags)


def test_the_command_starts_after_the_last_trip(command, tmp_path, capsys):
    assert command() == 0
    assert "From 2019-07-16 to 2019-07-16" in capsys.readouterr().err
    assert read_timetable(tmp_path / "out.zip", town(), "1").patterns_on(TUESDAY)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (("--date", "2019-07-01"), "no trip to or from hub 1 before 2019-07-01"),
        (("--cost-per-bus-hour", 9999), "no trip pays"),
        (("--date", "9999-12-31"), "the year 9999"),
    ],
)
def test_a_refusal_leaves_the_old_file_alone(command, tmp_path, capsys, flags, words):
    (tmp_path / "out.zip").write_text("old")
    assert command(*flags) == 2
    assert words in capsys.readouterr().err
    assert (tmp_path / "out.zip").read_text() == "old"


def test_a_feed_of_one_way_trips_cannot_be_run(tmp_path):
    write_network(town(), tmp_path / "town")
    tables = {
        "stops": "stop_id,stop_lat,stop_lon\n1,40.7,-73.9\n2,40.7,-73.8427",
        "routes": "route_id,route_type\nR,3",
        "calendar_dates": "service_id,date,exception_type\nS,20190716,1",
        "trips": "route_id,service_id,trip_id\nR,S,out",
        "stop_times": "trip_id,stop_sequence,stop_id,departure_time\nout,1,1,08:00:00\nout,2,2,08:10:00",
    }
    for name, text in tables.items():
        (tmp_path / f"{name}.txt").write_text(text)
    with pytest.raises(InputError, match="trip 'out' does not start and end at the hub"):
        set_up(town_setup(network=tmp_path / "town", timetable=tmp_path).settings)

"""Feeds read trip by trip: small ones over the town's grid, the shared cases, and the MTA's."""

import logging
from collections import Counter
from dataclasses import replace
from datetime import date, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st
from shapely.geometry import mapping

from daemon.export.calls import calls
from daemon.export.feed import clock
from planner.errors import InputError
from stream.files.plans import read_fixed_plan
from stream.gtfs import read_timetable
from stream.gtfs.calendar import ordinary_day
from stream.gtfs.settings import FeedSettings
from stream.network.folder import read_network
from stream.network.zone_shapes import read_zones
from stream.parsing.settings import DEFAULTS
from tests.stream.gtfs.test_gtfs import THERE_AND_BACK, TOWN, tables, trips
from tests.town import NEW_YORK

MONDAY = date(2026, 3, 2)


def write(folder, files):
    for name, text in files.items():
        (folder / f"{name}.txt").write_text(text, encoding="utf-8")
    return folder


@pytest.fixture
def read(tmp_path):
    def read(files, hub="1", **feed):
        return read_timetable(write(tmp_path, files), TOWN, hub, DEFAULTS, FeedSettings(**feed), NEW_YORK)

    return read


def moment(text):
    return datetime.fromisoformat(text).replace(tzinfo=NEW_YORK).timestamp()


def rides(timetable):
    found = sorted(timetable.patterns_on(MONDAY), key=lambda pattern: pattern.time)
    return [("".join(each.from_hub), "".join(each.to_hub), each.time / 60) for each in found]


def test_trips_keep_their_service_date_past_midnight_and_a_change_of_the_clocks(read):
    timetable = read(tables(trips("N", "1a 2a", 60, (24, 24)) + trips("N", "1a 2a", 60, (8, 8), "end")))
    found = timetable.trips_between(moment("2026-03-07T00:00"), moment("2026-03-10T00:00"))
    assert [(trip.id, trip.time) for trip in found] == [
        ("t0@20260306", moment("2026-03-07T00:00")),
        ("t1@20260307", moment("2026-03-07T08:00")),
        ("t1@20260308", moment("2026-03-08T08:00")),
    ]


def test_no_two_departures_share_an_id(read):
    repeats = "trip_id,start_time,end_time,headway_secs\nt0,06:00:00,07:00:00,600\n"
    timetable = read(tables(trips("X", "4a 5a 6a", hours=(6, 6)), frequencies=repeats), hub="5")
    found = timetable.trips_between(moment("2026-03-02T00:00"), moment("2026-03-04T00:00"))
    assert len({trip.id for trip in found}) == len(found) == 2 * 6 * 2


legs = st.lists(st.sampled_from("23456789"), unique=True, max_size=4)


@given(st.tuples(legs, legs).filter(any), st.lists(st.integers(1, 900), min_size=9, max_size=9))
def test_a_loop_that_hubline_writes_comes_back_exactly(tmp_path_factory, drawn, hops):
    ways = [(zone, way) for leg, way in zip(drawn, ("from_hub", "to_hub"), strict=True) for zone in leg]
    stops = [(zone, way, 86_000 + sum(hops[: n + 1])) for n, (zone, way) in enumerate(ways)]
    rows = [
        f"T,{n},{c.zone},{clock(c.arrival)},{clock(c.departure)},{int(not c.pickup)},{int(not c.drop_off)}\n"
        for n, c in enumerate(calls("1", 86_000, stops, 86_000 + sum(hops)))
    ]
    places = zip(TOWN.zones, TOWN.lat, TOWN.lon, strict=True)
    files = {
        "stops": "stop_id,stop_lat,stop_lon\n" + "".join(f"{z},{lat},{lon}\n" for z, lat, lon in places),
        "routes": "route_id,route_type\nL1,3\n",
        "trips": "route_id,service_id,trip_id,block_id\nL1,day,T,B7\n",
        "calendar_dates": "service_id,date,exception_type\nday,20260302,1\n",
        "stop_times": "trip_id,stop_sequence,stop_id,arrival_time,departure_time,pickup_type,drop_off_type\n"
        + "".join(rows),
    }
    folder, midnight = write(tmp_path_factory.mktemp("own"), files), moment("2026-03-02T00:00")
    (trip,) = read_timetable(folder, TOWN, "1", timezone=NEW_YORK).trips_on(MONDAY)
    assert (trip.id, trip.block_id, trip.round_trip) == ("T", "B7", True)
    assert (trip.time - midnight, trip.return_time - midnight) == (86_000, 86_000 + sum(hops))
    assert [(stop.zone, stop.direction, stop.time - midnight) for stop in trip.stops] == stops


def test_the_hubs_stops_can_be_named(read):
    files = tables(trips("Air", "1a 1b 2a", hours=(6, 6)) + trips("Cargo", "1b 4a 7a", hours=(7, 7)))
    assert rides(read(files)) == [("2", "", 370), ("47", "", 420)]
    assert rides(read(files, hub_stops=("1a",))) == [("2", "", 360)]
    assert rides(read(files, hub_stops=("4a",))) == [("7", "", 430)]
    stops = files["stops"].replace("location_type", "location_type,parent_station")
    stops = stops.replace("1a,Café,40.70400,-73.90000", "1a,Café,40.70400,-73.90000,0,T") + "T,Terminal,,,1\n"
    assert read(files | {"stops": stops}, hub_stops=("TERMINAL",)).hub_stops == {"1a": "Café"}
    with pytest.raises(InputError, match="no stop with the id or name 'Cafe'; did you mean 'Café'"):
        read(files, hub_stops=("Cafe",))


def test_stops_guessed_without_a_shape_get_a_warning(read, caplog):
    read(tables(THERE_AND_BACK), hub_stops=("1a", "1b"))
    assert not caplog.records or max(record.levelno for record in caplog.records) < logging.WARNING
    read(tables(THERE_AND_BACK))
    assert "zone 1 has no shape, so the 2 stops nearest its centre were taken" in caplog.text


def test_routes_are_chosen_by_id_or_name(read):
    files = tables(trips("A", "1a 2a") + trips("B", "1a 4a") + trips("C", "1a 5a") + trips("D", "8a 9a"))
    assert read(files, gtfs_routes=("a", "id-C")).routes == {"id-A": "A", "id-C": "C"}
    with pytest.raises(InputError, match="no bus route with the id or name 'E'"):
        read(files, gtfs_routes=("A", "E"))
    with pytest.raises(InputError, match="no bus trip of D stops at the hub"):
        read(files, gtfs_routes=("D",))


def test_a_setting_can_be_for_one_plan():
    feed = FeedSettings(hub_stops=("a=1", "x=y"), gtfs_routes=("b=Q1",), rival_fare=("2", "b=$3.50"))
    a, b = (feed.of(name, "ab") for name in "ab")
    assert (a.hub_stops, a.gtfs_routes, a.fare()) == (("1",), (), 2)
    assert (b.hub_stops, b.gtfs_routes, b.fare()) == (("x=y",), ("Q1",), 3.5)
    with pytest.raises(InputError, match="rival_fare cannot be 'c=3'"):
        FeedSettings(rival_fare=("c=3",)).of("a", "ab").fare()


def test_the_fare_is_that_of_most_trips(read):
    files = tables(trips("A", "1a 2a") + trips("B", "1a 4a", 60))
    assert read(files).fare is None
    files["fare_attributes"] = "fare_id,price\nlocal,2.75\nexpress,6.50\n"
    assert read(files | {"fare_rules": "fare_id,route_id\nexpress,id-A\n"}).fare == 6.5
    assert read(files | {"fare_rules": "fare_id,route_id\nexpress,id-B\n"}).fare == 2.75


@pytest.mark.parametrize(("row", "fare"), [("40,mxn", 40), ("2.50,USD", 45), ("2.50,EUR", None)])
def test_the_fare_is_in_the_citys_currency_or_left_out(tmp_path, caplog, row, fare):
    files = tables(THERE_AND_BACK, fare_attributes=f"fare_id,price,currency_type\nsingle,{row}\n")
    city = replace(TOWN, currency="MXN", exchange_rate=18)
    assert read_timetable(write(tmp_path, files), city, "1").fare == fare
    assert ("its fares in EUR are left out, as the currency is MXN" in caplog.text) == (fare is None)


def test_a_fault_in_a_file_that_the_trips_can_do_without_is_a_warning(read, caplog):
    faulty = {"agency": "agency_timezone\nEastern\n", "fare_attributes": "fare_id,price\nx,free\n"}
    timetable = read(tables(THERE_AND_BACK, transfers="\r\n", **faulty))
    assert (timetable.timezone, timetable.fare) == (NEW_YORK, None)
    assert "'Eastern' is not a time zone" in caplog.text and "'free' is not an amount" in caplog.text


def test_a_refusal_says_why_the_trips_were_left_out(read):
    with pytest.raises(InputError, match="on no day of the calendar: 9"):
        read(tables(trips("A", "1a 2a", service="Week")))


def test_garbled_names_get_a_warning(read, caplog):
    files = tables(THERE_AND_BACK)
    read(files | {"stops": files["stops"].replace("é", "\ufffd")})
    assert "stops.txt is not UTF-8" in caplog.text


def test_a_block_that_also_does_other_work_is_not_kept(read):
    files = tables(
        [("A", "week", ["1a", "2a"], 360), ("A", "week", ["1a", "2a"], 400), *trips("Z", "2a 3a")[:1]]
    )
    rows = "route_id,service_id,trip_id,block_id\nid-A,week,t0,x\nid-A,week,t1,y\nid-Z,week,t2,y\n"
    found = read(files | {"trips": rows}).patterns_on(MONDAY)
    assert {each.trip_id: each.block_id for each in found} == {"t0": "x", "t1": None}


def test_riders_stay_seated_only_where_the_way_on_is_clear(read, caplog):
    caplog.set_level(logging.INFO)
    listed = [
        ("A", "week", ["1a", "2a"], 360),
        ("B", "week", ["2a", "3a"], 370),
        ("C", "week", ["2a", "5a"], 370),
    ]
    links = "from_trip_id,to_trip_id,transfer_type\nt0,t1,4\nt1,t0,4\n"
    assert rides(read(tables(listed, transfers=links))) == [("23", "", 360)]
    assert rides(read(tables(listed, transfers=links + "t0,t2,4\n"))) == [("2", "", 360)]
    assert "continued by a trip that was left out: 1" in caplog.text


CONTROL = [("AB", "BA", 1, 1)]


@pytest.mark.parametrize(
    ("case", "lines"),
    [
        *((case, CONTROL) for case in ("control", "unused-stop-no-position", "empty-calendar-dates")),
        *((case, CONTROL) for case in ("empty-frequencies", "ok-dates-only", "ok-header-only")),
        ("ok-route-per-period", CONTROL),
        ("half-hour-window", [("AB", "BA", 1, 3 / 24)]),
        ("half-hour-trips", [("AB", "BA", 1, 3 / 24)]),
        ("block-continues", [("ABC", "CBA", 2, 1)]),
        ("short-turns", [("ABC", "CBA", 3, 1), ("A", "A", 1, 1)]),
    ],
)
def test_the_shared_cases(shared, case, lines):
    cases = shared / "cases/gtfs"
    found = read_fixed_plan(cases / case, read_network(cases / "net"), "H").lines
    assert [("".join(x.from_hub), "".join(x.to_hub), x.buses) for x in found] == [line[:3] for line in lines]
    assert [x.frequency_per_hour for x in found] == pytest.approx([line[3] for line in lines], abs=1e-6)


def test_the_mtas_buses_at_jfk_are_as_counted_independently(shared):
    zones, network = (
        read_zones(shared / "data/zones/taxi_zones.zip", DEFAULTS),
        read_network(shared / "data/nyc-network"),
    )
    shapes = {zone: mapping(shape) for zone, shape in zip(zones.ids, zones.shapes, strict=True)}
    plan = read_fixed_plan(
        shared / "data/gtfs/mta_bus_company_2016.zip", replace(network, shapes=shapes), "132"
    )
    one_way = Counter(each.route_id for each in plan.timetable.patterns_on(ordinary_day(plan.timetable)))
    assert one_way == {"Q06": 2 * 128, "Q07": 2 * 76, "Q10": 2 * 175}
    assert sum(line.buses for line in plan.lines) == 43

"""The layouts of other cities' files: the right trips, or a doubt whose option gives them."""

import csv
import dataclasses
import shlex
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from msgspec.structs import replace

from planner.errors import InputError
from stream.events.raw import from_raw
from stream.network.folder import read_network
from stream.parsing.settings import FileSettings
from tests.stream.event_files.samples import NEW_YORK, TOWN, at, read, write

MADRID = ZoneInfo("Europe/Madrid")
CENTROIDS = " ".join(
    f"{end}_{axis[:3]}={side}_centroid_{axis}"
    for end, side in (("origin", "pickup"), ("destination", "dropoff"))
    for axis in ("latitude", "longitude")
)
SHOWN = {
    "ends": lambda trip: f"{trip.origin}>{trip.destination}",
    "start": lambda trip: f"{datetime.fromtimestamp(trip.time, MADRID):%H:%M}",
    "end": lambda trip: f"{datetime.fromtimestamp(trip.dropoff_time, MADRID):%H:%M:%S}",
    "fare": lambda trip: f"{trip.fare:g}",
    "miles": lambda trip: f"{trip.miles:g}",
}


@pytest.fixture(scope="module")
def cases(shared):
    return shared / "cases/files"


def in_madrid(cases, name, **settings):
    network = read_network(cases / "net")
    return read(cases / f"{name}.csv", network=network, timezone=MADRID, touching=network.zones, **settings)


def columns(text):
    return {"columns": dict(pair.split("=") for pair in shlex.split(text))}


@pytest.mark.parametrize(
    ("name", "settings", "shown", "expected"),
    [
        ("ids_and_points", columns(CENTROIDS), "ends", "1>2 1>3 2>1 4>1"),
        ("ids_and_points", columns("origin= destination="), "ends", "1>2 1>3 2>1 4>1"),
        ("utc_label", {"file_timezone": "local"}, "start", "08:10 17:40 23:30"),
        ("date_only", columns("pickup_time=pickup_datetime+pickup_clock"), "start", "08:05 17:40 09:15"),
        ("metres", {"distance_unit": "m"}, "miles", "5.9962 8.0157 5.002 0.261"),
        ("metres", columns("metres=distance"), "miles", "5.9962 8.0157 5.002 0.261"),
        ("zone_names", {}, "ends", "1>2 1>3 4>1"),
        ("rupiah", {}, "fare", "95000 128000 131000"),
        ("hms", columns("minutes=duration"), "end", "08:20:00 08:41:30"),
        ("wkt_points", {}, "ends", "1>2 3>1"),
        ("polyline", {}, "ends", "1>2 3>1"),
        (
            "polyline",
            columns("pickup_time=TIMESTAMP origin=POLYLINE destination=POLYLINE"),
            "start",
            "10:00 10:10",
        ),
        ("date_hour", columns("pickup_time=date+hour"), "start", "08:00 17:00"),
        ("split_time", columns("pickup_time=year+month+day+hour+minute"), "start", "08:05 17:40"),
        ("swapped", {"swap_coordinates": True}, "ends", "1>2 3>1"),
    ],
)
def test_a_layout_gives_the_right_trips_as_a_file_and_as_records(
    cases, caplog, name, settings, shown, expected
):
    trips, _ = in_madrid(cases, name, **settings)
    assert " ".join(map(SHOWN[shown], trips)) == expected
    assert [record.message for record in caplog.records if record.levelname == "WARNING"] == []
    records, network = (
        csv.DictReader((cases / f"{name}.csv").read_text().splitlines()),
        read_network(cases / "net"),
    )
    for trip, record in zip(trips, records, strict=False):
        assert replace(from_raw(record, network, MADRID, FileSettings(**settings)), id=trip.id) == trip


@pytest.mark.parametrize(
    ("name", "settings", "doubt"),
    [
        ("ids_and_points", {}, "disagree in 4 of 4 rows"),
        ("clock12", {}, "36 of 36 pickups over 3 days fall in hours 1 to 12"),
        ("date_only", {}, "--columns pickup_time=pickup_datetime+pickup_clock"),
        ("vehicle_id", {}, "2 ids in the column id cover 6 different trips"),
        ("vehicle_id", columns("id=id"), "dropped as duplicates; give --columns id= to keep them"),
        ("metres", {}, "looks like metres"),
        ("od_counts", columns("passengers=trips"), "--columns trips=trips"),
    ],
)
def test_one_doubt_is_raised_and_logged(cases, caplog, name, settings, doubt):
    (found,) = in_madrid(cases, name, **settings)[1].doubts.values()
    assert doubt in found and found in caplog.text


def test_vehicles_ids_and_metres_do_not_reach_the_trips(cases):
    assert len({trip.id for trip in in_madrid(cases, "vehicle_id")[0]}) == 6
    assert {trip.miles for trip in in_madrid(cases, "metres")[0]} == {None}


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("swapped", "look swapped.*--swap-coordinates"),
        ("no_header", "no header row"),
        ("lfs_pointer", "Git LFS"),
    ],
)
def test_a_refusal_names_the_cause(cases, name, message):
    with pytest.raises(InputError, match=message):
        in_madrid(cases, name)


def test_columns_go_by_number_without_a_header(cases):
    numbered = columns(
        "fare=1 pickup_time=2 origin_lon=3 origin_lat=4 destination_lon=5 destination_lat=6 passengers=7"
    )
    assert (
        in_madrid(cases, "no_header", **numbered)[0]
        == in_madrid(cases, "utc_label", file_timezone="local")[0]
    )


def day_of_trips(spell):
    """Two days with a quiet night around 04:00, on the local clock."""
    hours = np.repeat(np.arange(48), np.tile([8, 6, 4, 2, 1, 2, 5, *[10] * 17], 2))
    starts = (datetime(2024, 5, 13, 0, 7) + timedelta(hours=int(hour)) for hour in hours)
    return "pickup_time,origin,destination\n" + "".join(f"{spell(start)},132,1\n" for start in starts)


@pytest.mark.parametrize(
    ("spell", "option"),
    [
        (lambda local: f"{local}Z", "local"),
        (lambda local: f"{local} UTC", "local"),
        (lambda local: (local - datetime(1970, 1, 1)).total_seconds(), "local"),
        (lambda local: local + timedelta(hours=4), "UTC"),
        (lambda local: f"{local + timedelta(hours=4)}Z", None),
        (lambda local: f"{local}-04:00", None),
    ],
)
def test_the_night_shows_which_clock_a_file_is_on(tmp_path, spell, option):
    expected, report = read(write(tmp_path, day_of_trips(str)))
    assert not report.doubts
    path = write(tmp_path, day_of_trips(spell))
    doubts = read(path)[1].doubts
    assert f"--file-timezone {option}" in doubts["clock"] if option else not doubts
    assert read(path, file_timezone=option)[0] == expected


def test_parquet_may_be_labelled_utc_and_hold_durations_and_lines(tmp_path):
    line = [[-73.8, 40.6], [-74.0, 40.7]]
    start = pa.array([datetime(2024, 5, 13, 8)], pa.timestamp("s", "UTC"))
    table = pa.table({"timestamp": start, "polyline": [line], "seconds": [timedelta(minutes=20)]})
    pq.write_table(table, path := tmp_path / "t.parquet")
    assert "labelled UTC" in read(path)[1].assumptions["clock"]
    trip, eight = read(path, file_timezone="local")[0][-1], at("2024-05-13T08:00-04:00")
    assert (trip.time, trip.dropoff_time, trip.origin, trip.destination) == (eight, eight + 1200, "132", "1")


def test_a_column_of_ten_digits_may_be_dates_with_hours(tmp_path):
    trips, _ = read(write(tmp_path, "pickup_time,origin,destination\n2024051308,1,2\n2024051317,1,2"))
    assert [trip.time for trip in trips] == [at(f"2024-05-13T{hour}:00-04:00") for hour in ("08", "17")]


@pytest.mark.parametrize(
    ("header", "cells", "doubt"),
    [
        ("distance", "17", None),
        ("distance", "27", "looks like kilometres: read as miles, trips are 2.1 times"),
        ("distance", "27 km", None),
        ("km", "27000m", None),
        ("km", "17", "give --columns miles=km"),
        ("seconds", "35", "give --columns minutes=seconds"),
        ("minutes", "2100", "give --columns seconds=minutes"),
        ("fare", "12.500", "--decimal comma"),
        ("fare", "Rp 12.500", None),
        ("metres", "27.000", "--decimal comma"),
        ("flow", "12", "--columns trips=flow"),
    ],
)
def test_a_value_in_the_wrong_unit_is_doubted(tmp_path, header, cells, doubt):
    """The zones lie 12.6 miles apart."""
    rows = "".join(f"2024-05-13 {hour}:00,132,1,{cells}\n" for hour in (10, 11, 17))
    doubts = [*read(write(tmp_path, f"pickup_time,origin,destination,{header}\n{rows}"))[1].doubts.values()]
    assert [doubt in text for text in doubts] == [True] * bool(doubt)


@pytest.mark.parametrize(
    ("header", "row", "doubt"),
    [
        (
            "pickup_time,origin,destination",
            "2024-05-13 08:01,A,B",
            "such as 'A', are neither an id nor a name",
        ),
        ("day,pickup_time,origin,destination", "2024-05-13,08:01,1,2", "pickup_time=day+pickup_time"),
        (
            "started_at,start_lat,start_lng,to",
            "2024-05-13 08:01,19.4,-99.1,2",
            "1 of 1 points checked lie in no",
        ),
        ("started_at,start_lat,start_lng,to", "2024-05-13 08:01,4474000,440000,2", "not in degrees"),
    ],
)
def test_places_and_times_that_fit_nothing(tmp_path, caplog, header, row, doubt):
    try:
        read(write(tmp_path, f"{header}\n{row}"))
        said = caplog.text
    except InputError as error:
        said = str(error)
    assert doubt in said


@pytest.mark.parametrize(
    "settings",
    [
        {"date_order": "day-first"},
        {"encoding": "cp1252"},
        {"file_timezone": "local"},
        {"count_period": timedelta(hours=1)},
        {"swap_coordinates": True},
        {"snap_miles": 5},
        {"distance_unit": "km"},
        columns("boarded=miles"),
    ],
    ids=lambda settings: next(iter(settings)),
)
def test_an_option_that_changes_nothing_is_named(tmp_path, caplog, settings):
    read(write(tmp_path, "pickup_time,origin,destination,miles\n2024-05-13T08:01-04:00,1,2,9"), **settings)
    (warning,) = (record.message for record in caplog.records if record.levelname == "WARNING")
    assert warning.startswith(f"--{next(iter(settings)).replace('_', '-')} ") and "was not used" in warning


@pytest.mark.parametrize(
    ("spelling", "doubts"), [("24/05/{}", ["dates"]), ("{}/05/24", []), ("05/{}/24", [])]
)
def test_short_dates_with_the_year_first_are_doubted(tmp_path, spelling, doubts):
    rows = "".join(f"{spelling.format(day)} 08:01,132,1\n" for day in (13, 14, 15))
    assert [*read(write(tmp_path, "pickup_time,origin,destination\n" + rows))[1].doubts] == doubts


def test_a_length_may_state_its_own_unit(tmp_path):
    rows = (
        f"2024-05-13 08:0{n},132,1,{cell}\n"
        for n, cell in enumerate(["16.09344 km", "16093.44m", "10 miles"])
    )
    trips, _ = read(write(tmp_path, "pickup_time,origin,destination,km\n" + "".join(rows)))
    assert [trip.miles for trip in trips] == [10, 10, 10]


def test_a_duration_that_the_user_names_wins_over_a_dropoff(tmp_path):
    path = write(
        tmp_path,
        "pickup_time,dropoff_time,origin,destination,took\n2024-05-13 12:50,2024-05-13 01:10,1,2,1200",
    )
    assert read(path, **columns("seconds=took"))[0][-1].dropoff_time == at("2024-05-13T13:10-04:00")


def test_a_record_takes_the_date_order_and_snap_distance_and_is_no_count():
    record = {"pickup_time": "03/04/2024 08:00", "origin": "40.5, -73.8", "destination": "Mill"}
    trip = from_raw(record, TOWN, NEW_YORK, FileSettings(date_order="day-first", snap_miles=7))
    assert (trip.time, trip.origin, trip.destination) == (at("2024-04-03T08:00-04:00"), "132", "1")
    assert from_raw(record, TOWN, NEW_YORK).origin == "outside"
    with pytest.raises(InputError, match="count of trips"):
        from_raw(record | {"trips": 40}, TOWN, NEW_YORK)


def test_row_numbers_that_start_again_in_the_next_file_are_no_ids(tmp_path, caplog):
    def export(name, zone, numbers):
        rows = "".join(f"{n},2024-05-13 08:0{n},132,{zone}\n" for n in numbers)
        return write(tmp_path, f"id,pickup_time,origin,destination\n{rows}", name)

    taxis = export("taxis", 1, range(5))
    assert len({trip.id for trip in read(taxis, export("overlap", 1, range(2, 8)))[0]}) == 8
    assert "Warning" not in caplog.text
    assert len({trip.id for trip in read(taxis, export("cabs", 2, range(5)))[0]}) == 10
    assert "may be row numbers" in caplog.text


def test_the_networks_unit_applies_and_is_no_option_of_the_users(tmp_path, caplog):
    network = dataclasses.replace(TOWN, file_unit="km")
    for column, miles in (("distance", 10), ("miles", 16.0934)):
        path = write(tmp_path, f"pickup_time,origin,destination,{column}\n2024-05-13 08:01,132,1,16.09344")
        assert read(path, network=network)[0][0].miles == miles
    assert "not used" not in caplog.text

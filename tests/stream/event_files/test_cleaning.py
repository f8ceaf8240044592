"""Which rows are used, which are mended and which are skipped."""

import json
from dataclasses import replace

import pytest

from stream.events.model import Speed
from stream.events.speed_sites import site
from tests.stream.event_files.samples import TOWN, at, read, square, write

YELLOW = "pickup_datetime,dropoff_datetime,PULocationID,DOLocationID,passengers,miles,fare,total_amount\n"


def test_every_row_is_used_or_skipped_for_a_reason(tmp_path):
    rows = [
        "2019-07-03 08:00,2019-07-03 08:10,1,2,0,1400,0,1",
        "2019-07-03 08:01,2019-07-03 08:01,1,264,3,2,9,9",
        "2019-07-03 08:02,2019-07-04 07:59,1,2,,about 2,-4.75,5",
        "2019-07-03 08:03,2019-07-03 08:10,1,2,1,2,-9,-9",
        "2019-07-03 08:04,2019-07-03 08:10,,2,1,2,9,9",
        "2019-07-03 08:05,2019-07-03 08:10,1,2,192,2,9,9",
        "2019-07-03 08:06,2019-07-03 08:10,1,2",
        "2009-01-01 00:03,2009-01-01 00:10,1,2,1,2,9,9",
        "1900-01-01 00:00,,1,2,1,2,9,9",
        "Total,,,,7,20,50,50",
    ]
    trips, report = read(write(tmp_path, YELLOW + "\n".join(rows)), touching={"1"})
    assert [(t.destination, t.passengers, t.miles, t.fare, t.dropoff_time) for t in trips] == [
        ("2", 1, None, None, at("2019-07-03T08:10-04:00")),
        ("264", 3, 2, 9, None),
        ("2", 1, None, None, None),
    ]
    assert report.used == 3
    assert +report.skipped == {
        "negative fare (a refund)": 1,
        "no origin": 1,
        "impossible passengers": 1,
        "wrong number of cells": 1,
        "dated far from the rest of the file": 1,
        "impossible pickup_time": 1,
        "unreadable pickup_time": 1,
    }
    assert +report.notes == {
        "implausible miles left out": 1,
        "implausible fare left out": 2,
        "implausible dropoff_time left out": 2,
        "unreadable miles": 1,
        "an end outside the network": 1,
    }


@pytest.mark.parametrize(
    ("day", "clock", "expected"),
    [
        ("11-03", ("01:50", "01:10"), ("01:50-04:00", "01:10-05:00")),
        ("11-03", ("01:50", "02:10"), ("01:50-05:00", "02:10-05:00")),
        ("11-03", ("00:50", "01:10"), ("00:50-04:00", "01:10-04:00")),
        ("11-03", ("01:10", "01:50"), ("01:10-04:00", "01:50-04:00")),
        ("03-10", ("01:50", "03:10"), ("01:50-05:00", "03:10-04:00")),
        ("03-10", ("01:50", "02:10"), ("01:50-05:00", "03:10-04:00")),
    ],
)
def test_clock_changes(tmp_path, day, clock, expected):
    row = ",".join(f"2019-{day} {time}" for time in clock) + ",1,2,1,1,1,1"
    trip = read(write(tmp_path, YELLOW + row))[0][-1]
    assert [trip.time, trip.dropoff_time] == [at(f"2019-{day}T{time}") for time in expected]


@pytest.mark.parametrize(
    ("rows_by_day", "kept"),
    [
        ({"2019-07-03": 3, "2088-01-01": 1}, 3),
        ({"2019-07-03": 400, "2019-09-01": 2}, 400),
        ({"2019-07-03": 400, "2019-09-01": 3}, 403),
        ({"2019-07-03": 5000, "2016-07-03": 1000}, 6000),
        ({f"{year}-01-01": 2 for year in range(2010, 2020)}, 20),
    ],
)
def test_stray_dates(tmp_path, rows_by_day, kept):
    rows = "".join(f"{day} 08:00,1,2\n" * count for day, count in rows_by_day.items())
    path = write(tmp_path, "pickup_time,origin,destination\n" + rows)
    assert len(read(path)[0]) == kept
    assert len(read(path, keep_stray_dates=True)[0]) == sum(rows_by_day.values())


def test_coordinates_go_by_shape_and_else_by_the_nearest_centre(tmp_path):
    points = ["40.79,-73.91", "40.8005,-73.91", "40.61,-73.81", "40.5,-73.8", "0,0"]
    rows = "".join(f"2019-07-03 08:0{i},{point},2\n" for i, point in enumerate(points))
    path = write(tmp_path, "pickup_time,pickup_latitude,pickup_longitude,destination\n" + rows)
    trips, report = read(path)
    assert [trip.origin for trip in trips] == ["2", "2", "132"]
    assert +report.skipped == {"origin in no zone": 1, "no origin": 1}
    assert [trip.origin for trip in read(path, snap_miles=7)[0]] == ["2", "2", "132", "132"]
    shaped = replace(TOWN, shapes={"1": square(-74.1, 40.6, 0.2)})
    assert [trip.origin for trip in read(path, network=shaped)[0]] == ["1", "1", "132"]


def test_chicago_rounds_the_end_but_not_the_duration(tmp_path):
    path = write(
        tmp_path,
        "Trip ID,Trip Start Timestamp,Trip End Timestamp,Trip Seconds,Fare,Pickup Community Area,"
        'Dropoff Community Area\nab,01/13/2024 11:45:00 PM,01/14/2024 12:00:00 AM,"1,260",$12.25,1,2\n',
    )
    trip = read(path)[0][-1]
    assert (trip.id, trip.fare, trip.dropoff_time) == ("ab", 12.25, at("2024-01-14T00:06-05:00"))


def test_speeds_of_every_kind_mix_with_trips(tmp_path):
    time = "2019-07-16T08:00:00-04:00"
    records = [
        {"time": time, "zone": 2, "mph": 17.5},
        {"time": time, "origin": "1", "destination": "2", "kmh": 16.09344},
        {"time": time, "link": "L", "points": [[40.7, -74], [40.8, -73.9]], "mph": 30},
        {"time": time, "link": "M", "points": [[400, 0]], "mph": 30},
        {"time": time, "zone": 2, "mph": 900},
        {"time": time, "mph": 9},
        {"pickup_time": "2019-07-16T08:00:01-04:00", "origin": 1, "destination": 2},
        [1, 2],
    ]
    events, report = read(write(tmp_path, "\n".join(map(json.dumps, records))))
    assert events[:-1] == [
        Speed(at(time), 10, origin="1", destination="2"),
        Speed(at(time), 17.5, zone="2"),
        Speed(at(time), 30, link="L", points=((40.7, -74), (40.8, -73.9))),
    ]
    assert events[-1].time == at(time) + 1
    assert +report.skipped == {
        "no place": 1,
        "impossible speed": 1,
        "no zone": 1,
        "not a valid JSON object": 1,
    }


def test_the_distance_unit_applies_only_where_a_column_names_none(tmp_path):
    for column, mph in (("speed", 10), ("mph", 16.0934)):
        path = write(tmp_path, f"time,zone,{column}\n2019-07-16 08:00,1,16.09344\n")
        assert read(path, distance_unit="km")[0][0].mph == mph


def test_the_speed_feed_has_the_month_first_and_dead_sensors(tmp_path):
    rows = [
        "1,20,0,3/4/2019 08:00:00",
        "2,20,-101,3/4/2019 08:00:00",
        "3,0,0,3/4/2019 08:00:00",
        "4,9,0,1/2/2014 09:00:00",
    ]
    content = "linkId,Speed,Status,DataAsOf,linkPoints\n" + "".join(f'{row},"40.7,-74.0"\n' for row in rows)
    speeds, report = read(write(tmp_path, content))
    assert [(speed.link, speed.time) for speed in speeds] == [("1", at("2019-03-04T08:00-05:00"))]
    assert +report.skipped == {"no reading": 2, "dated far from the rest of the file": 1}


@pytest.mark.parametrize(
    "ending", ["40.7", "40.70312,", "40.70312,-7", "40.70312,-73.9", "40.70312,-74.89112"]
)
def test_a_point_that_is_cut_off_or_mistyped_is_left_out(ending):
    found = site("", "", "", "L", f"40.70112,-73.98112 40.70212,-73.98212 {ending}")
    assert found.points == ((40.70112, -73.98112), (40.70212, -73.98212))

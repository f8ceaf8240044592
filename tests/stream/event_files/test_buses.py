"""Files of reports, TIDES stop visits and tickets."""

import io

import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq
import pytest

from planner.errors import InputError
from stream.events.kinds import encode
from stream.events.model import Speed, Trip, Vehicle
from tests.stream.event_files.samples import NEW_YORK, at, read, write

EIGHT = at("2024-05-16T08:00-04:00")
VISITS = """\
service_date,trip_id_performed,trip_stop_sequence,vehicle_id,stop_id,actual_arrival_time,\
actual_departure_time,boarding_1,alighting_1,boarding_2,alighting_2,schedule_relationship
2024-05-16,L1-1,4,B1,132,2024-05-16T08:50:00,,0,4,NA,1,Scheduled
2024-05-16,L1-1,1,B1,132,2024-05-16T07:55:00,2024-05-16T08:00:00,7,0,2,,Scheduled
2024-05-16,L1-1,2,B1,1,2024-05-16T08:20:00,2024-05-16T08:21:00,5,9,,,Scheduled
2024-05-16,L1-1,3,B1,2,2024-05-16T08:30:00,,,,,,Skipped
2024-05-16,L1-2,2,B2,2,2024-05-16T09:00:00,,-1,,,,Scheduled
2024-05-16,L1-2,3,B2,1,,,,,,,Missing
2024-05-17,L1-1,1,,132,,2024-05-17T08:00:00,,,,,Scheduled
"""
REPORTS = [
    Vehicle(EIGHT, "132", "B1", "departed", "L1-1", boarded=9, alighted=0),
    Vehicle(EIGHT + 1200, "132", "B1", "at_stop", "L1-1", "1", boarded=5, alighted=9),
    Vehicle(EIGHT + 3000, "132", "B1", "returned", "L1-1", boarded=0, alighted=5),
    Vehicle(EIGHT + 3600, "132", "B2", "at_stop", "L1-2", "2"),
    Vehicle(EIGHT + 86_400, "132", "L1-1", "departed", "L1-1"),
]


def test_stop_visits_become_reports(tmp_path):
    events, report = read(write(tmp_path, VISITS))
    assert events == REPORTS
    assert (report.used, +report.skipped) == (5, {"the stop was not served": 1, "no time": 1})
    assert report.notes["implausible boarded left out"] == 1
    pq.write_table(pyarrow.csv.read_csv(io.BytesIO(VISITS.encode())), tmp_path / "typed")
    assert read(tmp_path / "typed")[0] == REPORTS


def test_visits_without_sequence_or_date_follow_their_times(tmp_path):
    rows = [f"T,{stop},2024-05-{day} 08:{n}0" for day in (16, 17) for n, stop in enumerate((132, 1, 132))]
    events, _ = read(write(tmp_path, "\n".join(["trip_id_performed,stop_id,actual_arrival_time", *rows])))
    assert [event.status for event in events] == 2 * ["departed", "at_stop", "returned"]


def test_with_two_hubs_a_trip_without_its_start_is_skipped_and_history_keeps_its_own(tmp_path):
    path = write(tmp_path, VISITS + "2024-05-16,L9-1,1,B1,2,,2024-05-16T10:00:00,,,,,\n")
    events, report = read(path, touching={"132"})
    assert events == REPORTS[:3] + REPORTS[4:]
    assert report.skipped["the trip's first stop is missing, and there is no hub column"] == 1


def test_printed_events_of_every_kind_read_back_beside_visits(tmp_path):
    events = [
        Trip(EIGHT + 1, "132", "1", "r", mode="bus"),
        Speed(EIGHT + 2, 20, zone="1"),
        Vehicle(EIGHT + 3, "132", "B3", "at_stop", "L2-1", "2", "to_hub", boarded=0),
        Vehicle(EIGHT + 4, "132", "B3", "out_of_service"),
        Trip(EIGHT + 5, "132", "1", "r"),
    ]
    printed = write(tmp_path, b"\n".join(encode(event, NEW_YORK) for event in events[::-1]), "printed")
    for touching in None, {"132"}:
        found, _ = read(printed, write(tmp_path, VISITS), touching=touching)
        assert found == [REPORTS[0], *events, *REPORTS[1:]]


def test_a_users_own_columns_and_spellings(tmp_path):
    text = "When;Base;Coach;Status\n16.05.2024 08:00;132;7;Out of service\n16.05.2024 08:01;132;7;washed\n"
    events, report = read(write(tmp_path, text), columns={"time": "When", "hub": "Base", "bus": "Coach"})
    assert (events, report.skipped.total()) == ([Vehicle(EIGHT, "132", "7", "out_of_service")], 1)


@pytest.mark.parametrize(
    ("header", "words"),
    [
        ("trip_id_performed,stop_id,dwell", "stop visit's time"),
        ("trip_id_performed,actual_arrival_time,dwell", "stop visit's zone"),
        ("time,bus,status", "report's hub"),
        ("time,bus,hub", "report's status"),
    ],
)
def test_a_missing_column_is_named(tmp_path, header, words):
    with pytest.raises(InputError, match=words):
        read(write(tmp_path, f"{header}\n1,2,3\n"))


def test_only_the_mode_bus_makes_a_ticket_and_a_vehicle_column_makes_no_report(tmp_path):
    rows = [
        f"2024-05-16 08:00,132,1,r{n},9,600,{mode},V,departed" for n, mode in enumerate(["Bus", "cab", ""])
    ]
    text = "\n".join(["pickup_time,origin,destination,id,fare,seconds,mode,vehicle_id,status", *rows])
    taxis = [Trip(EIGHT, "132", "1", name, fare=9, dropoff_time=EIGHT + 600) for name in ("r1", "r2")]
    assert read(write(tmp_path, text), touching={"132"})[0] == [
        Trip(EIGHT, "132", "1", "r0", mode="bus"),
        *taxis,
    ]


@pytest.mark.parametrize("mode", [3, None, b"\xff", ["bus"], {"a": 1}, "x" * 200])
def test_a_mode_column_of_any_type_changes_no_trip(tmp_path, mode):
    trip = {"pickup_time": "2024-05-16 08:00", "origin": 132, "destination": 1}
    for name, row in ("with", trip | {"mode": mode}), ("without", trip):
        pq.write_table(pa.Table.from_pylist([row]), tmp_path / name)
    assert read(tmp_path / "with")[0] == read(tmp_path / "without")[0] != []

"""Columns found by the words in their names, and tables that are refused for what they are."""

import json

import pytest

from planner.errors import InputError
from stream.events.raw import from_raw
from stream.parsing.column_names import sense
from tests.stream.event_files.samples import NEW_YORK, TOWN, at, read, write

START = at("2024-05-13T23:50-04:00")
BOTH_TIMES = "2024-05-13 23:50,2024-05-14 00:20"
HOURS = ",".join(f"{hour:02}:00" for hour in range(24))
POINTS = "40.6,-73.8,40.7,-74.0"


def trips_of(folder, text, **settings):
    return read(write(folder, text), touching=TOWN.zones, **settings)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Departure,Return,Departure station id,Return station id", f"{BOTH_TIMES},132,1"),
        ("trip_start_time,trip_stop_time,from_stop_id,to_stop_id", f"{BOTH_TIMES},132,1"),
        ("Inicio_del_viaje,Fin_del_viaje,id_estacion_origen,id_estacion_destino", f"{BOTH_TIMES},132,1"),
        ("start_at,end_at,driver_start_lat,pick_lat,pick_lng,drop_lat,drop_lng", f"{BOTH_TIMES},9,{POINTS}"),
        ("Stime,Etime,SLat,SLng,ELat,ELng", f"{BOTH_TIMES},{POINTS}"),
        ("taxi_1.start,taxi_1.end,taxi_1.o_y,taxi_1.o_x,taxi_1.d_y,taxi_1.d_x", f"{BOTH_TIMES},{POINTS}"),
        ("Fecha_Retiro,Hora_Retiro,Hora_Arribo,origen,destino", "13/05/2024,23:50,0:20,132,1"),
        ("Date,Time,hour,min,Duration (sec.),source,Drop Location", "2024-05-13,23:50,23,50,1800,132,1"),
    ],
    ids=range(8),
)
def test_columns_are_found_by_their_words_and_listed(tmp_path, caplog, header, row):
    caplog.set_level("INFO")
    (trip,), report = trips_of(tmp_path, f"{header}\n{row}")
    assert (trip.time, trip.dropoff_time, trip.origin, trip.destination) == (START, START + 1800, "132", "1")
    assert "going by their names" in caplog.text and not report.doubts


@pytest.mark.parametrize("name", ["start_type", "driver_start_time", "times", "departure", "state"])
def test_a_name_with_other_words_is_no_start_time_or_origin(name):
    assert sense(name) not in (sense("start_time"), sense("origin_id"), sense("from"))


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("OID,start_time,from_name,to_name,lock_id", "3,2024-05-13 23:50,132,1,2"),
        ("start_time,source,pickup,dropoff,rides_id", "2024-05-13 23:50,app,132,1,9"),
        ("booking_date,trip_date,time,from,to,% trips", "2024-05-01,2024-05-13,23:50,132,1,9"),
        ("estimated_start_time,start_time,from,to,€/km", "2024-05-13 23:00,2024-05-13 23:50,132,1,2"),
    ],
    ids=range(4),
)
def test_a_name_that_only_resembles_a_field_is_passed_over(tmp_path, header, row):
    (trip,), _ = trips_of(tmp_path, f"{header}\n{row}")
    assert (trip.time, trip.origin, trip.destination, trip.miles) == (START, "132", "1", None)


def test_a_known_word_in_a_row_does_not_make_it_the_header(tmp_path):
    with pytest.raises(InputError, match="The columns are: tag, uhr, von, nach, art"):
        trips_of(tmp_path, "tag,uhr,von,nach,art\n13.05.2024,7:15,132,1,Bus")


def test_every_column_that_may_hold_the_date_is_offered(tmp_path):
    with pytest.raises(InputError, match=r"sale_date\+start_time or --columns pickup_time=travel_date\+"):
        trips_of(tmp_path, "sale_date,travel_date,start_time,from,to\n2024-05-01,2024-05-13,7:15,132,1")


def test_some_dates_without_a_time_are_doubted(tmp_path):
    text = "pickup_time,origin,destination\n2024-05-13 08:01,132,1\n2024-05-14{},132,1"
    assert "1 of 2 pickups" in trips_of(tmp_path, text.format(""))[1].doubts["midnight"]
    assert not trips_of(tmp_path, text.format(" 00:00"))[1].doubts


def test_a_column_named_utc_is_doubted_until_the_user_decides(tmp_path):
    text, columns = "start_utc,origin,destination\n2024-05-14 03:50,132,1", {"pickup_time": "start_utc"}
    assert "--file-timezone UTC" in trips_of(tmp_path, text, columns=columns)[1].doubts["utc"]
    (trip,), report = trips_of(tmp_path, text, columns=columns, file_timezone="UTC")
    assert trip.time == START and not report.doubts


def test_a_table_with_no_times_is_doubted_to_hold_counts_under_any_name(tmp_path):
    text = "origin,destination,Num of bids,all\n132,1,2,80"
    report = trips_of(tmp_path, text, columns={"pickup_time": "2024-05-13"})[1]
    assert report.doubts["counts"].endswith("--columns trips=COLUMN")


def test_a_live_records_timestamp_is_not_taken_for_its_pickup():
    with pytest.raises(InputError, match="no `pickup_time`"):
        from_raw({"timestamp": "2024-05-13 08:00", "origin": 1, "destination": 2}, TOWN, NEW_YORK)


def test_columns_of_unclear_unit_are_pointed_out(tmp_path):
    text = "pickup_time,origin,destination,duration,Booking Value\n2024-05-13 08:01,132,1,30,52"
    (trip,), report = trips_of(tmp_path, text)
    assert (trip.fare, trip.dropoff_time) == (None, None)
    assert report.assumptions["unread"].endswith(
        "--columns seconds=duration or --columns minutes=duration, --columns 'fare=Booking Value'"
    )
    assert not trips_of(tmp_path, text, columns={"minutes": "duration", "fare": ""})[1].assumptions


def test_cancelled_rides_are_doubted_until_the_user_decides(tmp_path):
    statuses = ["Completed", "Cancelled by Driver", "No Driver Found", ""]
    text = "pickup_time,origin,destination,Booking Status\n" + "".join(
        f"2024-05-13 08:0{n},132,1,{status}\n" for n, status in enumerate(statuses)
    )
    trips, report = trips_of(tmp_path, text)
    assert len(trips) == 4 and "in 2 of 4 rows" in report.doubts["outcome"]
    for name, kept in (("Booking Status", 2), ("", 4)):
        trips, report = trips_of(tmp_path, text, columns={"outcome": name})
        assert (len(trips), report.doubts) == (kept, {})


def test_json_has_unused_columns_too_and_may_wrap_its_times(tmp_path):
    record = {"pickup_time": {"$date": "2024-05-13T08:00:00.000-0400"}, "from": 132, "to": 1, "flow": 40}
    (trip,), report = trips_of(tmp_path, json.dumps(record))
    assert trip.time == at("2024-05-13T08:00-04:00")
    assert "--columns trips=flow" in report.doubts["counts"]


def test_rows_on_the_hour_are_doubted_whatever_the_counts_are_called(tmp_path):
    rows = "".join(f"2024-05-13,{hour},132,1,7\n" for hour in range(24))
    numbered = {"pickup_time": "1+2", "origin": "3", "destination": "4"}
    assert "--columns trips=" in trips_of(tmp_path, rows, columns=numbered)[1].doubts["hours"]
    assert not trips_of(tmp_path, rows, columns=numbered | {"fare": "5"})[1].doubts
    assert len(trips_of(tmp_path, rows, columns=numbered | {"trips": "5"})[0]) == 24 * 7


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (",1,2,132\n1,0,5,9\n2,4,0,3\n132,8,2,0", "square table.*a row for each time.*--matrix"),
        ("from,Mill,Airport\nMill,0,5\nAirport,4,0", "square table"),
        (
            f"pickup_date,origin,destination,{HOURS}\n2024-05-13,1,2{',3' * 24}",
            r"a column for each hour \(00:00 to 23:00\)",
        ),
        ("origin,destination,trips\n1,2,40", "counts of one day.*--columns pickup_time=2024-05-13"),
        ("hour,origin,destination,trips\n8,1,2,40", r"no date.*--columns pickup_time=2024-05-13\+hour"),
        ("taxi,time,lng,lat,speed\n7,08:00:01,114.1,22.7,30", "one point a row, as a GPS trace"),
        (
            "日期,進站,出站\n2024-05-13,1,2",
            "pickup_time=COLUMN. It also lacks the origin and the destination",
        ),
        ("대여일시,대여소,반납소\n2024-05-13,1,2".encode("cp949"), "header is not UTF-8.*--encoding"),
    ],
    ids=range(8),
)
def test_a_refusal_says_what_the_table_is(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        trips_of(tmp_path, text)

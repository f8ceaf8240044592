"""Times, names and numbers as producers spell them, and the settings for files on topics."""

import json
from datetime import UTC

import pytest
from msgspec.structs import replace

from daemon.hub.hub import Hub
from daemon.hub.lockstep import answer
from planner.errors import InputError
from stream.events.codec import Decoder, Rejected
from stream.events.kinds import encode
from stream.events.model import Speed, Trip
from stream.network.hubs import find_hub
from tests.stream.events.samples import AT, EVENTS, MESSAGES, TIME, WALL, as_bytes, decoder, read, timed
from tests.town import NEW_YORK, town, town_setup
from tests.vehicle_feeds import position, record

SPELLINGS = [
    *(spell(AT * ticks) for ticks in (1, 10**3, 10**6, 10**9) for spell in (int, str)),
    float(AT * 1000),
    "1741128130.000000000",
    "2025-03-04T17:42:10-05:00[America/New_York]",
    "2025-03-04T23:42:10[Europe/Paris]",
    "2025-03-04 17:42:10-05",
    "2025-03-04 22:42:10.000000+00",
    "2025-03-04T17:42:10.000-0500",
    [2025, 3, 4, 17, 42, 10],
    {"epochSecond": AT, "nano": 0},
    {"long": AT * 1000},
    {"$date": {"$numberLong": str(AT * 1000)}},
]


@pytest.mark.parametrize("kind", MESSAGES)
def test_every_spelling_of_a_time(kind):
    assert [one for one in SPELLINGS if read(kind, timed(kind, one)) != EVENTS[kind]] == []
    for time, seconds in [
        ("2025-03-04T17:42-05:00", -10),
        ([2025, 3, 4, 17, 42], -10),
        ([2025, 3, 4, 17, 42, 10, 250_000_000], 0.25),
        (AT + 0.25, 0.25),
        (AT * 1000 + 250, 0.25),
    ]:
        assert read(kind, timed(kind, time)).time == AT + seconds


def test_the_other_times_of_an_event():
    assert read("trip", MESSAGES["trip"] | {"dropoff_time": (AT + 60) * 1000}).dropoff_time == AT + 60
    control = read("control", MESSAGES["control"] | {"start": "2025-03-04 17:43:10-05", "end": AT + 90})
    assert (control.start, control.end) == (AT + 60, AT + 90)
    raw = {"tpep_pickup_datetime": [2025, 3, 4, 17, 42, 10], "PULocationID": 1, "DOLocationID": 2}
    assert read("trip", raw) == Trip(AT, "1", "2")


def test_a_small_number_is_seconds_since_1970():
    assert read("trip", timed("trip", 45_000)).time == 45_000


@pytest.mark.parametrize("time", [True, "2025-03-04", [2025, 13, 4, 1, 1], 1e300, "17:42", {}, 0])
@pytest.mark.parametrize("kind", MESSAGES)
def test_what_is_no_time_is_refused(kind, time):
    with pytest.raises(Rejected, match="time"):
        read(kind, timed(kind, time))


@pytest.mark.parametrize("kind", MESSAGES)
def test_the_order_of_a_date_is_not_guessed(kind):
    message = timed(kind, "04/03/2025 17:42:10")
    assert read(kind, message, date_order="day-first") == EVENTS[kind]
    with pytest.raises(Rejected, match="--date-order"):
        read(kind, message)


def test_values_as_databases_hold_them():
    row = {"id": 7, "kind": "CLOSE_STOP", "reason": None, "end": "", "bus": None, "buses": "null"}
    assert read("control", MESSAGES["control"] | row) == EVENTS["control"]
    assert read("vehicle", MESSAGES["vehicle"] | {"status": "At stop", "direction": ""}) == EVENTS["vehicle"]
    assert read("trip", MESSAGES["trip"] | {"fare": "52,50"}, decimal="comma") == EVENTS["trip"]
    with pytest.raises(Rejected, match=r"`fare`.*decimal\.handling\.mode"):
        read("trip", MESSAGES["trip"] | {"fare": "FII="})
    assert read("trip", MESSAGES["trip"] | {"fare": 450_000}).fare == 450_000  # In rupiah.


@pytest.mark.parametrize(
    ("kind", "field"), [(kind, field) for kind, message in MESSAGES.items() for field in message]
)
def test_any_one_field_may_be_mapped(kind, field):
    record = {"Our Name" if name == field else name: value for name, value in MESSAGES[kind].items()}
    assert read(kind, record, columns={field: "our_name"}) == EVENTS[kind]
    assert read(kind, {"before": None, "after": record}, columns={field: "our_name"}) == EVENTS[kind]


def test_units_coordinates_and_joined_columns():
    trip = MESSAGES["trip"] | {"distance": 16.09344}
    assert [read("trip", trip, distance_unit=unit).miles for unit in ("km", None)] == [10, None]
    speed = {"time": TIME, "speed": 32.18688, "zone": 2}
    assert read("speed", speed, distance_unit="km") == Speed(AT, 20, zone="2")
    south = {"pickup_time": TIME, "origin_lat": 40.66, "origin_lon": -73.9, "destination": 2}  # By 2.8 miles.
    assert [read("trip", south, snap_miles=miles).origin for miles in (2, 3)] == ["outside", "1"]
    report = {"d": "04.03.2025", "t": "17:42:10", "hub": 1, "vehicle_id": "B7", "status": "at_stop"}
    assert read("vehicle", report | {"stop_id": 2, "speed": 0}, columns={"time": "d+t"}) == EVENTS["vehicle"]


def test_a_raw_report_may_count_local_time():
    report = {"timestamp": WALL * 1000, "hub": 1, "bus": "B7", "status": "at_stop", "zone": 2}
    assert read("vehicle", report, file_timezone="local") == EVENTS["vehicle"]


def test_a_missing_field_names_the_setting():
    with pytest.raises(Rejected, match="--columns bus="):
        read("vehicle", {"time": TIME, "hub": 1, "coach": "B7", "status": "at_stop"})
    for kind, field in ("trip", "pickup_time"), ("speed", "time"), ("control", "time"):
        with pytest.raises(Rejected, match=f"the {kind} has no .*--columns {field}="):
            read(kind, {"when": TIME})
    with pytest.raises(InputError, match="did you mean pickup_time"):
        decoder({"columns": {"pickup_tim": "t"}})


@pytest.mark.parametrize("timezone", [UTC, NEW_YORK])
def test_no_setting_for_files_changes_a_standard_message(timezone):
    columns = {"origin": "destination", "km": "miles", "kmh": "mph", "pickup_time": "time", "id": "zone"}
    files = {"distance_unit": "km", "decimal": "comma", "file_timezone": "Asia/Tokyo", "columns": columns}
    for kind, event in (EVENTS | {"trip": replace(EVENTS["trip"], miles=1.125)}).items():
        assert read(kind, encode(event, timezone), **files) == event


def test_zones_go_by_name_and_by_the_hub_that_they_joined():
    network, hub = find_hub(town(), "1+4", 2.0, "town")
    merged = Decoder(network, NEW_YORK)
    assert merged.trip(as_bytes(MESSAGES["trip"] | {"origin": 4, "destination": "zone 2"})) == replace(
        EVENTS["trip"], origin=hub
    )
    assert merged.speed(as_bytes(MESSAGES["speed"] | {"zone": "4"})).zone == hub
    for kind in ("vehicle", "control"):
        event = getattr(merged, kind)(as_bytes(MESSAGES[kind] | {"zone": "Zone 2"}))
        assert event == replace(EVENTS[kind], hub=hub)
    found = merged.vehicle(record(AT, position(stop="4")), b"hub:1")
    assert (found.hub, found.buses[0].stop) == (hub, hub)


def test_step_reads_as_the_topics_do():
    trip = {"t": AT * 1000, "origin": 1, "destination": 2}
    lines = [
        {"trip": {"op": "c", "after": trip}},
        {"trip": {"op": "d", "before": trip | {"t": AT * 1000 + 5000}, "after": None}},
        {"control": {"specversion": "1.0", "data": json.dumps(timed("control", AT * 10**6))}},
        {"speed": [MESSAGES["speed"]]},
        {"cycle": (AT + 170) * 1000},
    ]
    hub, complaints = Hub(town_setup(columns=["pickup_time=t"])), []
    (plan,) = answer(hub, map(as_bytes, lines), complaints.append)
    assert (plan.valid_from.timestamp(), plan.freshness.last_trip_time.timestamp()) == (AT + 170, AT)
    assert [control.kind for control in plan.controls] == ["close_stop"]
    assert len(complaints) == 1 and "line 4" in complaints[0] and "a JSON array" in complaints[0]

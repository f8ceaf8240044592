"""Reports from buses, GTFS-Realtime feeds and tickets, from bytes to events."""

import codecs
import json
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import pytest
from google.protobuf import json_format
from google.transit import gtfs_realtime_pb2 as gtfs
from hypothesis import given
from hypothesis import strategies as st

from stream.events.codec import MAX_BYTES, MAX_FEED_BYTES, Decoder, Rejected
from stream.events.kinds import encode
from stream.events.model import Trip, Vehicle
from tests.town import town
from tests.vehicle_feeds import STOPPED, feed, position, record

DECODER = Decoder(town(), ZoneInfo("America/New_York"))
NOON = datetime(2019, 7, 16, 12, tzinfo=UTC).timestamp()
REPORT = {"time": "2019-07-16T08:00:00-04:00", "hub": "1", "bus": "7", "status": "at_stop"}
TRIP = {"pickup_time": REPORT["time"], "origin": "1", "destination": "2", "fare": 9.0, "miles": 2.0}
WHOLE = record(NOON, position(trip="L1-1", stop="2", sequence=2, status=STOPPED, at=(40, -74)))


def message(base, **fields):
    return json.dumps(base | fields).encode()


@pytest.mark.parametrize(
    "value",
    [
        message(REPORT, zone="2", departure="9", boarded=3),
        message(REPORT, hub=1.0, bus=7, zone=2, departure=9, boarded="3", colour="red"),
        codecs.BOM_UTF8 + message(REPORT, time="2019-07-16T08:00:00", zone="2.0", departure="9", boarded=3.0),
        b"\n " + message(REPORT, time=NOON, zone="2", departure="9", boarded=3, alighted=None, header={}),
    ],
)
def test_a_report_in_any_spelling(value):
    report = Vehicle(NOON, "1", "7", "at_stop", "9", "2", boarded=3)
    assert DECODER.vehicle(value) == report == DECODER.vehicle(encode(report, UTC))


REFUSED = [
    (None, "malformed", "no value"),
    (b"", "malformed", "neither a JSON object nor"),
    (b"[1]", "malformed", "neither a JSON object nor"),
    (message(REPORT)[:-1], "malformed", "truncated"),
    (message(REPORT, status="parked"), "malformed", "'parked'.*status"),
    (message(TRIP), "malformed", "`time`"),
    (message(REPORT, bus=" "), "malformed", "`bus` is blank"),
    (message(REPORT, bus="B" * 129), "malformed", "128.*bus"),
    (message(REPORT, alighted=-1), "impossible", "alighted must be 0 to 1000"),
    (message(REPORT, time="1969-01-01T00:00:00Z"), "impossible", "1969"),
    (message(REPORT, note="x" * MAX_BYTES), "oversized", "limit is 65536"),
    (b'{"a":' + b"[" * 200, "oversized", "nested"),
    (b"\n" * (MAX_FEED_BYTES + 1), "oversized", "limit is 1000000"),
    (WHOLE[:-3], "malformed", "whole GTFS-Realtime"),
    (record(None, position()), "malformed", "no timestamp"),
    (record(NOON * 1000, position()), "impossible", "not in seconds"),
    (record(NOON, position("B" * 129)), "malformed", "has an id"),
    (b'{"header": {"timestamp": "soon"}}', "malformed", "timestamp"),
    (b'{"header": {"timestamp": 5}, "entity": [{"alert": {}}]}', "malformed", "is a VehiclePosition"),
]


@pytest.mark.parametrize(("value", "reason", "words"), REFUSED, ids=range(len(REFUSED)))
def test_a_refusal_names_its_cause(value, reason, words):
    with pytest.raises(Rejected, match=words) as refusal:
        DECODER.vehicle(value)
    assert refusal.value.reason == reason


@given(st.integers(0, len(WHOLE)), st.binary(max_size=4))
def test_a_damaged_feed_is_read_or_refused(at, junk):
    try:
        found = DECODER.vehicle(WHOLE[:at] + junk + WHOLE[at + len(junk) :])
    except Rejected as refusal:
        assert refusal.detail
    else:
        assert all(isinstance(one.bus, str) and one.time <= found.time for one in found.buses)


def test_protobuf_that_starts_like_json():
    some = feed(NOON, position())
    some.header.feed_version = "v" * (121 - some.header.ByteSize())
    assert some.SerializeToString().startswith(b"\n{")
    assert [one.bus for one in DECODER.vehicle(some.SerializeToString()).buses] == ["B1"]


def test_a_key_names_the_hub_and_several_hubs_need_it():
    assert [DECODER.vehicle(WHOLE, key).hub for key in (b"hub:3", b"3", None)] == ["3", None, None]
    with pytest.raises(Rejected, match="needs the key hub:ID"):
        Decoder(town(), UTC, several_hubs=True).vehicle(WHOLE, b"3")


def test_a_real_feed_reads_alike_in_all_three_forms(shared):
    value = (shared / "data/buses/mbta_vehicle_positions_2022-11-16.pb").read_bytes()
    real, found = gtfs.FeedMessage.FromString(value), DECODER.vehicle(value)
    assert (len(found.buses), sum(one.stopped for one in found.buses)) == (449, 43)
    assert [(one.bus, one.departure, one.time) for one in found.buses] == [
        (e.vehicle.vehicle.id, e.vehicle.trip.trip_id, e.vehicle.timestamp) for e in real.entity
    ]
    for snake_case in (True, False):
        text = json_format.MessageToJson(real, preserving_proto_field_name=snake_case).encode()
        assert len(text) > MAX_BYTES and DECODER.vehicle(text) == found


@pytest.mark.parametrize("mode", ["taxi", "shared", "", 3, None, ["bus"]])
def test_an_unknown_mode_is_a_taxi(mode):
    assert DECODER.trip(message(TRIP, mode=mode)) == Trip(NOON, "1", "2", fare=9, miles=2)


@pytest.mark.parametrize("mode", ["bus", " Bus"])
def test_a_ticket_keeps_nothing_of_a_taxi(mode):
    raw = {"pickup_datetime": "2019-07-16 08:00", "PULocationID": 1, "DOLocationID": 2, "fare_amount": 9}
    for value in message(TRIP, mode=mode, dropoff_time="2019-07-16T09:00:00"), message(raw, Mode=mode):
        assert DECODER.trip(value) == Trip(NOON, "1", "2", mode="bus")

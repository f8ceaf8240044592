import json
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from stream.events.codec import MAX_BYTES, MAX_DEPTH, Decoder, Rejected
from stream.events.kinds import encode
from stream.events.model import Speed, Trip
from stream.events.raw import NoEventError
from tests.town import town

NEW_YORK = ZoneInfo("America/New_York")
DECODER = Decoder(town(), NEW_YORK)
NOON_UTC = datetime(2019, 7, 16, 12, tzinfo=UTC).timestamp()
TRIP = {"pickup_time": "2019-07-16T08:00:00-04:00", "origin": "1", "destination": "2"}
SPEED = {"time": "2019-07-16T08:00:00-04:00", "mph": 17.5}


def message(base, **fields):
    return json.dumps(base | fields).encode()


@pytest.mark.parametrize(
    "fields",
    [
        {},
        {"origin": 1, "destination": 2.0},
        {"origin": "1.0", "destination": " 2"},
        {"pickup_time": "2019-07-16T12:00:00Z"},
        {"pickup_time": "2019-07-16 08:00:00"},
        {"passengers": 0, "fare": None},
        {"passengers": 1.0},
        {"passengers": "1"},
        {"vendor": {"name": "[" * 500, "tags": [[]] * 300}},
    ],
)
def test_spellings_of_one_trip(fields):
    assert DECODER.trip(message(TRIP, **fields)) == Trip(NOON_UTC, "1", "2")


def test_a_byte_order_mark_is_ignored():
    assert DECODER.trip(b"\xef\xbb\xbf" + message(TRIP, id=7)) == Trip(NOON_UTC, "1", "2", "7")


def test_a_zone_outside_the_network_is_no_error():
    assert DECODER.trip(message(TRIP, destination=264)).destination == "264"


def test_a_trip_through_the_repeated_autumn_hour_ends_after_it_starts():
    trip = DECODER.trip(message(TRIP, pickup_time="2019-11-03T01:50:00", dropoff_time="2019-11-03T01:10:00"))
    assert trip.dropoff_time - trip.time == 20 * 60


@pytest.mark.parametrize(
    ("value", "reason", "cause"),
    [
        (None, "malformed", "no value"),
        (b"\xff\xfe{", "malformed", "JSON"),
        (b"[1]", "malformed", "object"),
        (b'{"pickup_time": "2019-07-16T08:00:00Z", "origin": "1"}', "malformed", "destination"),
        (message(TRIP, pickup_time="yesterday"), "malformed", "pickup_time"),
        (message(TRIP, origin=True), "malformed", "origin"),
        (message(TRIP, id="x" * 129), "malformed", "id"),
        (message(TRIP, fare=-5), "impossible", "fare"),
        (message(TRIP, fare="nan"), "impossible", "fare"),
        (message(TRIP, passengers=-1), "impossible", "passengers"),
        (message(TRIP, passengers=10**30), "impossible", "passengers"),
        (message(TRIP, dropoff_time="2019-07-16T07:59:00-04:00"), "impossible", "dropoff_time"),
        (message(TRIP, pickup_time="9999-12-31T23:59:59"), "impossible", "9999"),
        (message(TRIP, note="x" * MAX_BYTES), "oversized", "bytes"),
        (message(TRIP)[:-1] + b', "x":' + b"[" * MAX_DEPTH + b"]" * MAX_DEPTH + b"}", "oversized", "nested"),
    ],
    ids=lambda value: str(value)[-40:],
)
def test_a_bad_trip_is_refused_with_its_cause(value, reason, cause):
    with pytest.raises(Rejected, match=cause) as refusal:
        DECODER.trip(value)
    assert refusal.value.reason == reason


@pytest.mark.parametrize(
    ("fields", "reason"),
    [
        ({}, "malformed"),
        ({"origin": "1"}, "malformed"),
        ({"link": "a", "points": [[91, 0]]}, "malformed"),
        ({"zone": "1", "mph": 0}, "impossible"),
        ({"zone": "1", "mph": 900}, "impossible"),
    ],
)
def test_a_bad_speed_is_refused(fields, reason):
    with pytest.raises(Rejected) as refusal:
        DECODER.speed(message(SPEED, **fields))
    assert refusal.value.reason == reason


@pytest.mark.parametrize(
    "event",
    [
        Trip(NOON_UTC + 0.25, "1", "9", "a", 3, 52.0, 17.5, NOON_UTC + 1800),
        Speed(NOON_UTC, 20.0, zone="2"),
        Speed(NOON_UTC, 20.0, origin="1", destination="2"),
        Speed(NOON_UTC, 20.0, link="4616", points=((40.7, -73.9), (40.8, -73.9))),
    ],
)
def test_an_encoded_event_reads_back(event):
    decode = DECODER.trip if isinstance(event, Trip) else DECODER.speed
    assert decode(encode(event, NEW_YORK)) == event


FIELDS = [
    *TRIP,
    *SPEED,
    *"id passengers fare miles dropoff_time zone link points".split(),  # noqa: SIM905
    *"tpep_pickup_datetime tpep_dropoff_datetime PULocationID DOLocationID pickup_latitude".split(),  # noqa: SIM905
    *"passenger_count fare_amount trip_seconds speed status data_as_of link_id link_points".split(),  # noqa: SIM905
]
JSON = st.recursive(
    st.none()
    | st.booleans()
    | st.integers()
    | st.floats()
    | st.text(max_size=8)
    | st.datetimes().map(str)
    | st.sampled_from(["inf", "1e400", "0001-01-01T00:00:00+14:00", "²", "40.7,-73.9 40"]),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=2), inner, max_size=2),
    max_leaves=4,
)
BASES = [
    TRIP,
    SPEED | {"zone": "1"},
    {"tpep_pickup_datetime": "2019-07-16 08:00:00", "PULocationID": 1, "DOLocationID": 2},
    {
        "data_as_of": "2019-07-16T08:00:00",
        "speed": "20",
        "link_id": "1",
        "link_points": "40.7,-73.9 40.8,-73.9",
    },
]
DAMAGED = st.builds(
    lambda base, fields: message(base, **fields),
    st.sampled_from(BASES),
    st.dictionaries(st.sampled_from(FIELDS), JSON, max_size=2),
)
SPLICED = st.builds(
    lambda v, at, junk: v[:at] + junk + v[at + 1 :], DAMAGED, st.integers(0, 90), st.binary(max_size=3)
)


@settings(max_examples=1500)
@given(DAMAGED | SPLICED | st.binary())
@example(b'{"a":' * 10_000)
@example(b'"' + b"[" * 200 + b'\\"' * 30_000)
def test_any_bytes_give_a_usable_event_or_a_refusal(value):
    for decode in (DECODER.trip, DECODER.speed):
        try:
            event = decode(value)
        except (Rejected, NoEventError) as refusal:
            assert str(refusal).encode()
        else:
            again = DECODER.trip if isinstance(event, Trip) else DECODER.speed
            assert again(encode(event, UTC)).time == pytest.approx(event.time, abs=1e-3)

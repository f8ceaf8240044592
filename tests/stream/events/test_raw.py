"""Records of the public feeds, as their APIs give them."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from planner.errors import InputError
from stream.events.codec import Decoder
from stream.events.kinds import encode
from stream.events.model import Speed, Trip
from stream.events.raw import NoEventError, from_raw
from stream.parsing.settings import FileSettings
from tests.stream.event_files.samples import NEW_YORK, TOWN, at

TRIP = {
    "tpep_pickup_datetime": "2019-11-03T01:50:00.000",
    "tpep_dropoff_datetime": "2019-11-03T01:10:00.000",
    "pulocationid": "132",
    "dolocationid": 265.0,
    "passenger_count": "2",
    "fare_amount": "52",
    "trip_distance": "0",
}
SPEED = {
    "Id": "1",
    "Speed": "21.13",
    "Status": "0",
    "DataAsOf": "11/4/2016 17:08:15",
    "linkId": "46",
    "linkPoints": "40.74047,-74.00925 40.74137,-74.00893 40.7607405,-7",
}
COORDINATES = {"pickup_datetime": "2015-01-15 19:05:39", "pickup_latitude": 40.61, "pickup_longitude": -73.8}


def test_a_trip():
    start = at("2019-11-03T01:50-04:00")
    assert from_raw(TRIP, TOWN, NEW_YORK) == Trip(start, "132", "265", None, 2, 52, None, start + 1200)


def test_a_cancelled_ride_is_no_trip_once_its_column_is_named():
    ride = b'{"pickup_time": "2024-05-13T08:00:00Z", "origin": "1", "destination": "2", "state": "%s"}'
    named = Decoder(TOWN, NEW_YORK, files=FileSettings(columns={"outcome": "state"}))
    assert named.trip(ride % b"Completed") == Decoder(TOWN, NEW_YORK).trip(ride % b"Cancelled by driver")
    with pytest.raises(NoEventError, match="cancelled"):
        named.trip(ride % b"Cancelled by driver")


def test_a_trip_with_coordinates():
    trip = from_raw(COORDINATES | {"dropoff_latitude": "41.5", "dropoff_longitude": "-74"}, TOWN, NEW_YORK)
    assert (trip.origin, trip.destination) == ("132", "outside")


def test_a_speed():
    points = ((40.74047, -74.00925), (40.74137, -74.00893))
    assert from_raw(SPEED, TOWN, NEW_YORK) == Speed(
        at("2016-11-04T17:08:15-04:00"), 21.13, link="46", points=points
    )


@pytest.mark.parametrize(
    "record", [SPEED | {"Status": "-101"}, SPEED | {"Speed": "0"}, TRIP | {"fare_amount": -52}]
)
def test_silent_sensors_and_refunds_are_ordinary(record):
    with pytest.raises(NoEventError):
        from_raw(record, TOWN, NEW_YORK)


@pytest.mark.parametrize(
    ("record", "message"),
    [
        ({"origin": 1, "destination": 2}, "no `pickup_time`"),
        (TRIP | {"tpep_pickup_datetime": "noon"}, "not a time"),
        (TRIP | {"dolocationid": None}, "no `destination`"),
        (COORDINATES | {"dropoff_latitude": 0, "dropoff_longitude": 0}, "no `destination`"),
        (SPEED | {"Speed": 900}, "impossible speed"),
    ],
)
def test_an_unusable_record_says_why(record, message):
    with pytest.raises(InputError, match=message):
        from_raw(record, TOWN, NEW_YORK)


SCALARS = (
    st.none() | st.booleans() | st.integers() | st.floats() | st.text("0123456789-+:/., TZe") | st.text()
)
FIELDS = [*TRIP, *SPEED, *COORDINATES, "trip_seconds", "dropoff_latitude", "dropoff_longitude"]


@settings(max_examples=400)
@given(
    st.sampled_from([TRIP, SPEED, COORDINATES | {"dolocationid": 1}]),
    st.dictionaries(st.sampled_from(FIELDS), SCALARS | st.lists(SCALARS, max_size=2), max_size=2),
)
def test_any_values_give_a_valid_event_or_an_input_error(record, changes):
    try:
        event = from_raw(record | changes, TOWN, NEW_YORK)
    except InputError:
        return
    decoder = Decoder(TOWN, NEW_YORK)
    again = (decoder.trip if isinstance(event, Trip) else decoder.speed)(encode(event, NEW_YORK))
    assert again.time == pytest.approx(event.time, abs=1e-5)

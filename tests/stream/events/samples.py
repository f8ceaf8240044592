"""One event of each kind, as its standard message and as it must be read."""

import json

from stream.events.codec import Decoder
from stream.events.model import Control, Speed, Trip, Vehicle
from stream.events.settings import PayloadSettings
from stream.parsing.settings import FileSettings
from tests.town import NEW_YORK, town

AT, TIME = 1_741_128_130, "2025-03-04T17:42:10-05:00"
WALL = AT - 5 * 3600
"""New York's wall time, counted as if it were UTC."""
MESSAGES = {
    "trip": {"pickup_time": TIME, "origin": "1", "destination": "2", "id": "a", "fare": 52.5},
    "speed": {"time": TIME, "mph": 17.5, "zone": "2"},
    "vehicle": {"time": TIME, "hub": "1", "bus": "B7", "status": "at_stop", "zone": "2"},
    "control": {"time": TIME, "hub": "1", "id": "7", "kind": "close_stop", "zone": "2"},
}
EVENTS = {
    "trip": Trip(AT, "1", "2", "a", fare=52.5),
    "speed": Speed(AT, 17.5, zone="2"),
    "vehicle": Vehicle(AT, "1", "B7", "at_stop", zone="2"),
    "control": Control(AT, "1", "7", "close_stop", AT, zone="2"),
}


def decoder(files=None, **payloads):
    return Decoder(town(), NEW_YORK, False, FileSettings(**files or {}), PayloadSettings(**payloads))


def as_bytes(value):
    return value if isinstance(value, bytes | None) else json.dumps(value).encode()


def read(kind, value, key=None, **files):
    return getattr(decoder(files), kind)(as_bytes(value), key)


def framed(number, value):
    return b"\0" + number.to_bytes(4) + as_bytes(value)


def timed(kind, time):
    return MESSAGES[kind] | {"pickup_time" if kind == "trip" else "time": time}

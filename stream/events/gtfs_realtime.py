"""GTFS-Realtime VehiclePositions, as protobuf or in its JSON form."""

import math
from collections.abc import Mapping
from typing import Any

from google.protobuf import json_format
from google.protobuf.message import DecodeError
from google.transit import gtfs_realtime_pb2 as gtfs

from planner.errors import InputError
from stream.events.model import Position, Positions
from stream.events.rules import NAME_LENGTH, unset_position
from stream.parsing.cells import plain_id

HUB_KEY = b"hub:"
"""The format has no field for a hub, so the record's key may name one after this."""


def from_protobuf(value: bytes) -> gtfs.FeedMessage:
    try:
        feed = gtfs.FeedMessage.FromString(value)
    except (DecodeError, UnicodeError):
        feed = gtfs.FeedMessage()
    if not feed.HasField("header"):
        raise InputError("it is not a whole GTFS-Realtime FeedMessage")
    return feed


def is_feed(record: Mapping[str, Any]) -> bool:
    """Whether a JSON object is a FeedMessage. A bus's report or an envelope may have a `header` too."""
    if "header" not in record or "bus" in record:
        return False
    return "entity" in record or len(record) == 1 or "realtime" in str(record["header"]).lower()


def from_json(record: Mapping[str, Any]) -> gtfs.FeedMessage:
    try:
        return json_format.ParseDict(dict(record), gtfs.FeedMessage(), ignore_unknown_fields=True)
    except (json_format.ParseError, ArithmeticError, AttributeError, TypeError, ValueError) as error:
        raise InputError(f"it is not a GTFS-Realtime FeedMessage: {error}") from None


def vehicles_of(feed: gtfs.FeedMessage) -> list[gtfs.FeedEntity]:
    entities = [entity for entity in feed.entity if not entity.is_deleted]
    vehicles = [entity for entity in entities if entity.HasField("vehicle")]
    if entities and not vehicles:
        raise InputError("none of the feed's entities is a VehiclePosition")
    return vehicles


def positions(feed: gtfs.FeedMessage, key: bytes | None) -> Positions:
    """No position is later than its feed, so one bus with a wrong clock cannot hide its next ones."""
    entities = vehicles_of(feed)
    time = feed.header.timestamp or max((entity.vehicle.timestamp for entity in entities), default=0)
    if not time:
        raise InputError("the feed has no timestamp, in its header or on a vehicle")
    found = tuple(one for entity in entities if (one := _position(entity, time)).bus)
    if entities and not found:
        raise InputError(f"no vehicle of the feed has an id of 1 to {NAME_LENGTH} characters")
    named = key.removeprefix(HUB_KEY) if key and key.startswith(HUB_KEY) else None
    return Positions(float(time), (named and plain_id(named.decode(errors="replace"))) or None, found)


def _position(entity: gtfs.FeedEntity, latest: int) -> Position:
    vehicle = entity.vehicle
    lat, lon = vehicle.position.latitude, vehicle.position.longitude
    if unset_position(lat, lon) or abs(lat) > 90 or abs(lon) > 180:
        lat = lon = math.nan
    return Position(
        time=float(min(vehicle.timestamp or latest, latest)),
        bus=_name(vehicle.vehicle.id or vehicle.vehicle.label or entity.id),
        departure=_name(vehicle.trip.trip_id) or None,
        stop=_name(vehicle.stop_id) or None,
        sequence=vehicle.current_stop_sequence if vehicle.HasField("current_stop_sequence") else None,
        stopped=vehicle.current_status == gtfs.VehiclePosition.STOPPED_AT,
        lat=lat,
        lon=lon,
        metres_per_second=vehicle.position.speed,
    )


def _name(text: str | bytes) -> str:
    """Empty if it cannot be an id. Protobuf gives bytes for text that is not UTF-8."""
    return plain_id(text) if isinstance(text, str) and len(text) <= NAME_LENGTH else ""

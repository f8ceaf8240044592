"""The table of event kinds. Whatever routes, reads or writes events looks its kind up here."""

from collections.abc import Callable
from datetime import tzinfo
from typing import Any, NamedTuple

import msgspec

from stream.events.codec import Decoder, control_message, speed_message, trip_message, vehicle_message
from stream.events.messages import ControlMessage, SpeedMessage, TripMessage, VehicleMessage
from stream.events.model import Control, Event, Positions, Speed, Trip, Vehicle
from stream.log import KafkaSettings


class Kind(NamedTuple):
    name: str
    message: type[msgspec.Struct]
    decode: Callable[[Decoder, bytes | None, bytes | None], Event]
    to_message: Callable[[Any, tzinfo], msgspec.Struct]
    key: Callable[[Any], str | None]
    """Keeps the events about one thing in order on one partition."""

    def topic(self, settings: KafkaSettings) -> str:
        return str(getattr(settings, f"{self.name}s_topic"))


KINDS: dict[type[Event], Kind] = {
    Trip: Kind("trip", TripMessage, Decoder.trip, trip_message, lambda trip: trip.id),
    Speed: Kind("speed", SpeedMessage, Decoder.speed, speed_message, lambda s: s.link or s.zone or s.origin),
    Vehicle: Kind("vehicle", VehicleMessage, Decoder.vehicle, vehicle_message, lambda report: report.bus),
    Control: Kind("control", ControlMessage, Decoder.control, control_message, lambda c: f"{c.hub}/{c.id}"),
}


def kind_of(event: Event) -> Kind:
    """Positions come on the topic of reports, but only reports are ever written."""
    return KINDS[Vehicle if isinstance(event, Positions) else type(event)]


def encode(event: Event, timezone: tzinfo) -> bytes:
    """The event as a message for its topic, with times in `timezone`."""
    return msgspec.json.encode(KINDS[type(event)].to_message(event, timezone))

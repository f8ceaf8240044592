"""Bytes to events and back.

Whatever the bytes, decoding gives an event, or raises `Rejected`, or `NoEventError` for a sound record of a
public feed that reports nothing.
"""

import codecs
import re
from datetime import datetime, tzinfo
from itertools import accumulate
from typing import Any, TypeVar

import msgspec

from planner.errors import InputError
from stream.events.messages import Reason, SpeedMessage, TripMessage, VehicleMessage
from stream.events.model import Event, Speed, Trip, Vehicle
from stream.events.raw import NoEventError, from_raw
from stream.events.rules import MAX_FARE, MAX_MPH, MAX_PASSENGERS, YEAR_2200
from stream.network.model import Network
from stream.parsing.cells import plain_id

MAX_BYTES = 65_536
MAX_DEPTH = 128
MAX_MILES = 100_000
MAX_TRIP_SECONDS = 24 * 3600

_UNREADABLE = (msgspec.MsgspecError, UnicodeDecodeError, RecursionError)
_NOT_BRACKETS = re.compile(rb'"(?:[^"\\]|\\.?)*+"?|[^][{}"]+', re.DOTALL)
_read_trip = msgspec.json.Decoder(TripMessage).decode
_read_speed = msgspec.json.Decoder(SpeedMessage).decode
_read_vehicle = msgspec.json.Decoder(VehicleMessage, strict=False).decode
_read_object = msgspec.json.Decoder(dict[str, Any]).decode

M = TypeVar("M", TripMessage, SpeedMessage)


class Rejected(Exception):
    """A record that belongs on the dead-letter topic."""

    def __init__(self, reason: Reason, detail: str) -> None:
        super().__init__(detail)
        self.reason: Reason = reason
        self.detail = detail[:300]


class Decoder:
    """Reads trips and speeds. `timezone` applies to times without an offset."""

    def __init__(self, network: Network, timezone: tzinfo) -> None:
        self._network = network
        self._zones: dict[object, str] = {zone: zone for zone in network.zones}
        self._timezone = timezone

    def trip(self, value: bytes | None) -> Event:
        """Runs for every trip in the city, so the usual case calls as little as it can."""
        if value is None or len(value) > 2 * MAX_DEPTH:
            value = _within_limits(value)
        try:
            message = _read_trip(value)
        except _UNREADABLE:
            second = self._read_leniently(value, TripMessage, "pickup_time")
            if not isinstance(second, TripMessage):
                return second
            message = second

        start, end = message.pickup_time, message.dropoff_time
        pickup = start.timestamp() if start.tzinfo else self._local(start)
        dropoff = None
        if not 0 < pickup < YEAR_2200:
            raise Rejected("impossible", f"pickup_time is in the year {start.year}")
        if end is not None:
            dropoff = end.timestamp() if end.tzinfo else self._local(end, not_before=pickup)
            if not 0 <= dropoff - pickup <= MAX_TRIP_SECONDS:
                raise Rejected("impossible", "dropoff_time must be 0 to 24 hours after pickup_time")
        passengers, fare, miles, trip_id = message.passengers or 1, message.fare, message.miles, message.id
        if not 0 < passengers <= MAX_PASSENGERS:
            raise Rejected("impossible", f"passengers must be 0 to {MAX_PASSENGERS}")
        if fare is not None and not 0 <= fare <= MAX_FARE:
            raise Rejected("impossible", f"fare must be 0 to {MAX_FARE}, not {fare}")
        if miles is not None and not 0 <= miles <= MAX_MILES:
            raise Rejected("impossible", f"miles must be 0 to {MAX_MILES}, not {miles}")
        known = self._zones.get
        origin = known(message.origin) or plain_id(message.origin)
        destination = known(message.destination) or plain_id(message.destination)
        if isinstance(trip_id, int):
            trip_id = str(trip_id)
        return Trip(pickup, origin, destination, trip_id, passengers, fare, miles, dropoff, message.mode)

    def speed(self, value: bytes | None) -> Event:
        value = _within_limits(value)
        try:
            message = _read_speed(value)
        except _UNREADABLE:
            second = self._read_leniently(value, SpeedMessage, "mph")
            if not isinstance(second, SpeedMessage):
                return second
            message = second

        time = message.time.timestamp() if message.time.tzinfo else self._local(message.time)
        if not 0 < time < YEAR_2200:
            raise Rejected("impossible", f"time is in the year {message.time.year}")
        if not 0 < message.mph <= MAX_MPH:
            raise Rejected("impossible", f"mph must be above 0 and at most {MAX_MPH}, not {message.mph}")
        if message.zone is not None:
            return Speed(time, message.mph, zone=plain_id(message.zone))
        if message.origin is not None and message.destination is not None:
            origin, destination = plain_id(message.origin), plain_id(message.destination)
            return Speed(time, message.mph, origin=origin, destination=destination)
        if message.link is not None and message.points:
            return Speed(time, message.mph, link=str(message.link), points=message.points)
        raise Rejected(
            "malformed", "a speed needs `zone`, `origin` with `destination`, or `link` with `points`"
        )

    def vehicle(self, value: bytes | None) -> Event:
        try:
            m = _read_vehicle(_within_limits(value).removeprefix(codecs.BOM_UTF8))
        except _UNREADABLE as error:
            raise Rejected("malformed", str(error)) from None
        time = m.time.timestamp() if m.time.tzinfo else self._local(m.time)
        if not 0 < time < YEAR_2200:
            raise Rejected("impossible", f"time is in the year {m.time.year}")
        stop = None if m.zone is None else plain_id(m.zone), m.direction
        return Vehicle(time, plain_id(m.hub), str(m.bus), m.status, m.departure, *stop, m.boarded, m.alighted)

    def _read_leniently(self, value: bytes, kind: type[M], own_field: str) -> M | Event:
        """Second try: a byte-order mark, numbers as text, or a raw record of a public feed."""
        try:
            record = _read_object(value.removeprefix(codecs.BOM_UTF8))
            if own_field in record:
                return msgspec.convert(record, kind, strict=False)
            return from_raw(record, self._network, self._timezone)
        except NoEventError:
            raise
        except (*_UNREADABLE, InputError) as error:
            raise Rejected("malformed", str(error)) from None

    def _local(self, naive: datetime, not_before: float = 0) -> float:
        """In the hour that repeats each autumn, the first reading unless that is too early."""
        first = naive.replace(tzinfo=self._timezone).timestamp()
        return first if first >= not_before else naive.replace(tzinfo=self._timezone, fold=1).timestamp()


def _within_limits(value: bytes | None) -> bytes:
    """Refuse what is too long or too deep before a parser spends time on it."""
    if value is None:
        raise Rejected("malformed", "the record has no value")
    if len(value) > MAX_BYTES:
        raise Rejected("oversized", f"{len(value)} bytes; the limit is {MAX_BYTES}")
    if value.count(b"[") + value.count(b"{") > MAX_DEPTH:
        steps = (1 if bracket in b"[{" else -1 for bracket in _NOT_BRACKETS.sub(b"", value))
        if any(depth > MAX_DEPTH for depth in accumulate(steps)):
            raise Rejected("oversized", f"nested deeper than {MAX_DEPTH} levels")
    return value


def trip_message(trip: Trip, timezone: tzinfo) -> TripMessage:
    pickup = datetime.fromtimestamp(trip.time, timezone)
    dropoff = None if trip.dropoff_time is None else datetime.fromtimestamp(trip.dropoff_time, timezone)
    passengers = None if trip.passengers == 1 else trip.passengers
    return TripMessage(
        pickup, trip.origin, trip.destination, trip.id, passengers, trip.fare, trip.miles, dropoff, trip.mode
    )


def speed_message(speed: Speed, timezone: tzinfo) -> SpeedMessage:
    site = speed.zone, speed.origin, speed.destination, speed.link, speed.points or None
    return SpeedMessage(datetime.fromtimestamp(speed.time, timezone), speed.mph, *site)


def vehicle_message(report: Vehicle, timezone: tzinfo) -> VehicleMessage:
    return VehicleMessage(datetime.fromtimestamp(report.time, timezone), *msgspec.structs.astuple(report)[1:])

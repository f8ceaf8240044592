"""Bytes to events and back.

Whatever the bytes, decoding gives an event, or raises `Rejected`, or `NoEventError` for a sound record of a
public feed that reports nothing.
"""

import codecs
import math
import re
from contextlib import suppress
from datetime import datetime, tzinfo
from itertools import accumulate
from typing import Any, TypeVar

import msgspec
from google.transit.gtfs_realtime_pb2 import FeedMessage

from planner.errors import InputError
from stream.events import gtfs_realtime
from stream.events.messages import ControlMessage, Reason, SpeedMessage, TripMessage, VehicleMessage
from stream.events.model import Control, Event, Positions, Speed, Trip, Vehicle
from stream.events.raw import NoEventError, from_raw
from stream.events.rules import MAX_FARE, MAX_MPH, MAX_PASSENGERS, MAX_RIDERS, YEAR_2200, is_ticket
from stream.events.settings import PayloadSettings
from stream.network.model import Network
from stream.parsing.cells import plain_id
from stream.parsing.settings import DEFAULTS, FileSettings

MAX_BYTES = 65_536
MAX_FEED_BYTES = 1_000_000
"""Of a GTFS-Realtime message, which holds a whole fleet. By default Kafka takes little more."""
MAX_DEPTH = 128
MAX_MILES = 100_000
MAX_TRIP_SECONDS = 24 * 3600
CONTROL_TARGETS = {
    "close_stop": "zone",
    "cancel_departure": "departure",
    "take_bus_out": "bus",
    "cap_fleet": "buses",
}

_UNREADABLE = (msgspec.MsgspecError, UnicodeDecodeError, RecursionError)
_NOT_BRACKETS = re.compile(rb'"(?:[^"\\]|\\.?)*+"?|[^][{}"]+', re.DOTALL)
_read_trip = msgspec.json.Decoder(TripMessage).decode
_read_speed = msgspec.json.Decoder(SpeedMessage).decode
_read_object = msgspec.json.Decoder(dict[str, Any]).decode

M = TypeVar("M", TripMessage, SpeedMessage)


class Rejected(Exception):
    """A record that belongs on the dead-letter topic."""

    def __init__(self, reason: Reason, detail: str) -> None:
        super().__init__(detail)
        self.reason: Reason = reason
        self.detail = detail[:300]


class Decoder:
    """Reads the value and key of a record. `timezone` applies to times without an offset."""

    def __init__(
        self,
        network: Network,
        timezone: tzinfo,
        several_hubs: bool = False,
        files: FileSettings = DEFAULTS,
        payloads: PayloadSettings | None = None,
    ) -> None:
        self._files, self._payloads = files, payloads or PayloadSettings()
        self._network, self._several_hubs = network, several_hubs
        self._zones: dict[object, str] = {zone: zone for zone in network.zones}
        self._timezone = timezone

    def trip(self, value: bytes | None, key: bytes | None = None) -> Event:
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

        if message.mode == "bus":  # A ticket's fare and times are not a taxi's.
            message.fare = message.miles = message.dropoff_time = None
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

    def speed(self, value: bytes | None, key: bytes | None = None) -> Event:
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

    def vehicle(self, value: bytes | None, key: bytes | None = None) -> Event:
        record = vehicle_record(value)
        if not isinstance(record, dict):
            return self._positions(record, key)
        try:
            m = msgspec.convert(record, VehicleMessage, strict=False)
        except _UNREADABLE as error:
            raise Rejected("malformed", str(error)) from None
        time = m.time.timestamp() if m.time.tzinfo else self._local(m.time)
        if not 0 < time < YEAR_2200:
            raise Rejected("impossible", f"time is in the year {m.time.year}")
        for field, riders in ("boarded", m.boarded), ("alighted", m.alighted):
            if not 0 <= (riders or 0) <= MAX_RIDERS:
                raise Rejected("impossible", f"{field} must be 0 to {MAX_RIDERS}, not {riders}")
        hub, bus = plain_id(m.hub), plain_id(m.bus)
        if not (hub and bus):
            raise Rejected("malformed", f"`{'bus' if hub else 'hub'}` is blank")
        departure, zone = (None if name is None else plain_id(name) or None for name in (m.departure, m.zone))
        return Vehicle(time, hub, bus, m.status, departure, zone, m.direction, m.boarded, m.alighted)

    def control(self, value: bytes | None, key: bytes | None = None) -> Control:
        try:
            record = _read_object(_within_limits(value).removeprefix(codecs.BOM_UTF8))
            m = msgspec.convert(record, ControlMessage, strict=False)
        except _UNREADABLE as error:
            raise Rejected("malformed", str(error)) from None
        time, start = self._instant("time", m.time), self._instant("start", m.start or m.time)
        end = self._instant("end", m.end) if m.end else math.inf
        if end <= start:
            raise Rejected("impossible", "the control's end must be after its start")
        for field in CONTROL_TARGETS.values():
            # A `close_hub` with a zone was more likely meant to close one stop than the whole service.
            if m.kind != "undo" and (needed := CONTROL_TARGETS.get(m.kind) == field) == (
                getattr(m, field) is None
            ):
                raise Rejected("malformed", f"{m.kind} {'needs' if needed else 'takes no'} `{field}`")
        zone, departure, bus = (
            None if name is None else plain_id(name) for name in (m.zone, m.departure, m.bus)
        )
        return Control(
            time, plain_id(m.hub), m.id, m.kind, start, end, zone, departure, bus, m.buses, m.reason
        )

    def _instant(self, field: str, time: datetime) -> float:
        if not 1970 < time.year < 2200:
            raise Rejected("impossible", f"{field} is in the year {time.year}")
        return time.timestamp() if time.tzinfo else self._local(time)

    def _positions(self, feed: FeedMessage, key: bytes | None) -> Positions:
        try:
            found = gtfs_realtime.positions(feed, key)
        except InputError as error:
            raise Rejected("malformed", str(error)) from None
        if found.time >= YEAR_2200:
            raise Rejected("impossible", f"the timestamp {found.time:.0f} is not in seconds since 1970")
        if found.hub is None and self._several_hubs:
            raise Rejected("malformed", "with several hubs, a GTFS-Realtime record needs the key hub:ID")
        return found

    def _read_leniently(self, value: bytes, kind: type[M], own_field: str) -> M | Event:
        """Second try: a byte-order mark, numbers as text, an unknown `mode`, or a public feed's record."""
        try:
            record = _read_object(value.removeprefix(codecs.BOM_UTF8))
            if own_field in record:
                record["mode"] = "bus" if is_ticket(record.get("mode")) else "taxi"
                return msgspec.convert(record, kind, strict=False)
            return from_raw(record, self._network, self._timezone, self._files)
        except NoEventError:
            raise
        except (*_UNREADABLE, InputError) as error:
            raise Rejected("malformed", str(error)) from None

    def _local(self, naive: datetime, not_before: float = 0) -> float:
        """In the hour that repeats each autumn, the first reading unless that is too early."""
        first = naive.replace(tzinfo=self._timezone).timestamp()
        return first if first >= not_before else naive.replace(tzinfo=self._timezone, fold=1).timestamp()


def vehicle_record(value: bytes | None, limit: int = MAX_FEED_BYTES) -> dict[str, Any] | FeedMessage:
    """A GTFS-Realtime feed in either of its forms, or else a JSON object."""
    if value is None or len(value) > limit:
        value = _within_limits(value, limit)
    text = value.removeprefix(codecs.BOM_UTF8)
    try:
        if not text.lstrip().startswith(b"{"):
            return gtfs_realtime.from_protobuf(value)
        try:
            record = _read_object(_within_limits(text, limit))
        except (*_UNREADABLE, Rejected):
            with suppress(InputError):  # A header of 123 bytes makes protobuf start as JSON does.
                return gtfs_realtime.from_protobuf(value)
            raise
        if "header" in record and "bus" not in record:
            return gtfs_realtime.from_json(record)
    except (*_UNREADABLE, InputError) as error:
        raise Rejected("malformed", str(error)) from None
    _within_limits(value)
    return record


def _within_limits(value: bytes | None, limit: int = MAX_BYTES) -> bytes:
    """Refuse what is too long or too deep before a parser spends time on it."""
    if value is None:
        raise Rejected("malformed", "the record has no value")
    if len(value) > limit:
        raise Rejected("oversized", f"{len(value)} bytes; the limit is {limit}")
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


def control_message(control: Control, timezone: tzinfo) -> ControlMessage:
    times: dict[str, Any] = {
        name: datetime.fromtimestamp(seconds, timezone)
        if (seconds := getattr(control, name)) < math.inf
        else None
        for name in ("time", "start", "end")
    }
    return ControlMessage(**msgspec.structs.asdict(control) | times)

"""Bytes to events and back.

Whatever the bytes, decoding gives an event, or raises `Rejected`, or `NoEventError` for a sound record that
reports nothing, such as a silent sensor's or a deleted row. While a Schema Registry that the record needs
cannot be asked, it raises `LogError`.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime, tzinfo
from functools import partial
from typing import Any, Literal, TypeVar, cast

import msgspec
from google.transit.gtfs_realtime_pb2 import FeedMessage
from msgspec.structs import replace

from planner.errors import InputError
from stream.events import gtfs_realtime
from stream.events.fields import CONTROL, SPEED, TRIP, VEHICLE, FieldReader, Shape
from stream.events.messages import ControlMessage, SpeedMessage, TripMessage, VehicleMessage
from stream.events.model import Control, Event, Positions, Speed, Trip, Vehicle
from stream.events.payloads.reader import PayloadReader, Wanted
from stream.events.raw import NoEventError, from_raw
from stream.events.rejection import MAX_BYTES as MAX_BYTES
from stream.events.rejection import MAX_DEPTH as MAX_DEPTH
from stream.events.rejection import MAX_FEED_BYTES as MAX_FEED_BYTES
from stream.events.rejection import UNREADABLE, within_depth, within_size
from stream.events.rejection import Rejected as Rejected
from stream.events.rules import MAX_FARE, MAX_MPH, MAX_PASSENGERS, MAX_RIDERS, YEAR_2200
from stream.events.settings import PayloadSettings
from stream.network.model import Network
from stream.parsing.cells import plain_id
from stream.parsing.settings import DEFAULTS, FileSettings

MAX_MILES = 100_000
MAX_TRIP_SECONDS = 24 * 3600
_TOO_LATE_YEAR = 2200
CONTROL_TARGETS = {
    "close_stop": "zone",
    "cancel_departure": "departure",
    "take_bus_out": "bus",
    "cap_fleet": "buses",
}

M = TypeVar("M", TripMessage, SpeedMessage)


def _quick_reader(message: type[M], has_mappings: bool) -> Callable[[bytes], M]:
    """Takes only what needs no second look: no row marked as deleted, and no field that may be mapped."""
    deleted = ("deleted", Literal["false"] | None, msgspec.field(default=None, name="__deleted"))
    plain = msgspec.defstruct("Plain", [deleted], bases=(message,), forbid_unknown_fields=has_mappings)
    return msgspec.json.Decoder(cast(type[M], plain)).decode


class Decoder:
    """Reads the value and key of a record, on one thread. `timezone` applies to times without an offset.

    Raises InputError for settings that cannot be used, and connects to nothing until a record needs it.
    """

    def __init__(
        self,
        network: Network,
        timezone: tzinfo,
        several_hubs: bool = False,
        files: FileSettings = DEFAULTS,
        payloads: PayloadSettings | None = None,
    ) -> None:
        self._network, self._timezone, self._several_hubs = network, timezone, several_hubs
        self._files = network.file_settings(files)
        self._fields = FieldReader(self._files, timezone)
        self._payloads = PayloadReader(payloads or PayloadSettings())
        self._wanted = {
            shape.name: Wanted(
                is_event=partial(self._fields.is_event, shape=shape),
                feeds=shape is VEHICLE,
                completed=partial(self._fields.completed, shape=shape),
            )
            for shape in (TRIP, SPEED, VEHICLE, CONTROL)
        }
        self._read_trip = _quick_reader(TripMessage, self._fields.has_mappings)
        self._read_speed = _quick_reader(SpeedMessage, self._fields.has_mappings)
        numbered = [int(zone) for zone in network.zones if zone.isdecimal() and len(zone) < 16]
        self._zones: dict[object, str] = {zone: self._zone(zone) for zone in (*network.zones, *numbered)}

    def trip(self, value: bytes | None, key: bytes | None = None) -> Event:
        """Runs for every trip in the city, so the usual case calls as little as it can."""
        try:
            if value is None or len(value) > 2 * MAX_DEPTH:
                value = within_depth(within_size(value))
            message = self._read_trip(value)
        except (*UNREADABLE, Rejected):
            second = self._message_or_raw(value, key, TRIP)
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
        origin = known(message.origin) or self._zone(message.origin)
        destination = known(message.destination) or self._zone(message.destination)
        if isinstance(trip_id, int):
            trip_id = str(trip_id)
        return Trip(pickup, origin, destination, trip_id, passengers, fare, miles, dropoff, message.mode)

    def speed(self, value: bytes | None, key: bytes | None = None) -> Event:
        with suppress(*UNREADABLE, Rejected):
            return self._speed(self._read_speed(within_depth(within_size(value))))
        second = self._message_or_raw(value, key, SPEED)
        return self._speed(second) if isinstance(second, SpeedMessage) else second

    def _speed(self, message: SpeedMessage) -> Speed:
        time = message.time.timestamp() if message.time.tzinfo else self._local(message.time)
        if not 0 < time < YEAR_2200:
            raise Rejected("impossible", f"time is in the year {message.time.year}")
        if not 0 < message.mph <= MAX_MPH:
            raise Rejected("impossible", f"mph must be above 0 and at most {MAX_MPH}, not {message.mph}")
        if message.zone is not None:
            return Speed(time, message.mph, zone=self._zone(message.zone))
        if message.origin is not None and message.destination is not None:
            origin, destination = self._zone(message.origin), self._zone(message.destination)
            return Speed(time, message.mph, origin=origin, destination=destination)
        if message.link is not None and message.points:
            return Speed(time, message.mph, link=str(message.link), points=message.points)
        raise Rejected(
            "malformed", "a speed needs `zone`, `origin` with `destination`, or `link` with `points`"
        )

    def vehicle(self, value: bytes | None, key: bytes | None = None) -> Event:
        record = _report_or_feed(self._opened(value, key, VEHICLE, MAX_FEED_BYTES))
        if not isinstance(record, dict):
            return self._positions(record, key)
        within_size(value)
        m = self._fields.message(record, VEHICLE)
        time = m.time.timestamp() if m.time.tzinfo else self._local(m.time)
        if not 0 < time < YEAR_2200:
            raise Rejected("impossible", f"time is in the year {m.time.year}")
        for field, riders in ("boarded", m.boarded), ("alighted", m.alighted):
            if not 0 <= (riders or 0) <= MAX_RIDERS:
                raise Rejected("impossible", f"{field} must be 0 to {MAX_RIDERS}, not {riders}")
        hub, bus = self._zone(m.hub), plain_id(m.bus)
        if not (hub and bus):
            raise Rejected("malformed", f"`{'bus' if hub else 'hub'}` is blank")
        departure = None if m.departure is None else plain_id(m.departure) or None
        zone = None if m.zone is None else self._zone(m.zone) or None
        return Vehicle(time, hub, bus, m.status, departure, zone, m.direction, m.boarded, m.alighted)

    def control(self, value: bytes | None, key: bytes | None = None) -> Control:
        m = self._fields.message(self._opened(value, key, CONTROL), CONTROL)
        time, start = self._instant("time", m.time), self._instant("start", m.start or m.time)
        end = self._instant("end", m.end) if m.end and m.end.year < _TOO_LATE_YEAR else math.inf
        if end <= start:
            raise Rejected("impossible", "the control's end must be after its start")
        for field in CONTROL_TARGETS.values():
            # A `close_hub` with a zone was more likely meant to close one stop than the whole service.
            if m.kind != "undo" and (needed := CONTROL_TARGETS.get(m.kind) == field) == (
                getattr(m, field) is None
            ):
                raise Rejected("malformed", f"{m.kind} {'needs' if needed else 'takes no'} `{field}`")
        hub, zone = self._zone(m.hub), None if m.zone is None else self._zone(m.zone)
        departure, bus = (None if name is None else plain_id(name) for name in (m.departure, m.bus))
        return Control(time, hub, m.id, m.kind, start, end, zone, departure, bus, m.buses, m.reason)

    def _opened(
        self, value: bytes | None, key: bytes | None, shape: Shape[Any], limit: int = MAX_BYTES
    ) -> Any:
        """The record's fields or, on the topic of vehicles, perhaps a feed."""
        if key and not value:
            raise NoEventError("a tombstone")
        return self._payloads.read(within_size(value, limit), self._wanted[shape.name])

    def _message_or_raw(self, value: bytes | None, key: bytes | None, shape: Shape[M]) -> M | Event:
        record = self._opened(value, key, shape)
        if self._fields.is_message(record, shape):
            return self._fields.message(record, shape)
        self._fields.check_columns(record, shape)
        try:
            return from_raw(record, self._network, self._timezone, self._files)
        except NoEventError:
            raise
        except (*UNREADABLE, InputError) as error:
            raise Rejected("malformed", str(error)) from None

    def _zone(self, name: object) -> str:
        return self._network.zone_of(plain_id(name))

    def _instant(self, field: str, time: datetime) -> float:
        if not 1970 < time.year < _TOO_LATE_YEAR:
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
        zone_of = self._network.zone_of
        buses = tuple(replace(one, stop=one.stop and zone_of(one.stop)) for one in found.buses)
        return Positions(found.time, found.hub and zone_of(found.hub), buses)

    def _local(self, naive: datetime, not_before: float = 0) -> float:
        """In the hour that repeats each autumn, the first reading unless that is too early."""
        first = naive.replace(tzinfo=self._timezone).timestamp()
        return first if first >= not_before else naive.replace(tzinfo=self._timezone, fold=1).timestamp()


def vehicle_record(value: bytes | None, limit: int = MAX_FEED_BYTES) -> dict[str, Any] | FeedMessage:
    """A GTFS-Realtime feed in either of its forms, or else a JSON object."""
    wanted = Wanted(is_event=lambda _: True, feeds=True)
    try:
        return _report_or_feed(PayloadReader(PayloadSettings()).read(within_size(value, limit), wanted))
    except NoEventError:
        return {}


def _report_or_feed(record: dict[str, Any] | FeedMessage) -> dict[str, Any] | FeedMessage:
    if not (isinstance(record, dict) and gtfs_realtime.is_feed(record)):
        return record
    try:
        return gtfs_realtime.from_json(record)
    except InputError as error:
        raise Rejected("malformed", str(error)) from None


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

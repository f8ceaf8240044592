"""The messages on the input and dead-letter topics. Their fields are a public interface."""

from datetime import datetime
from typing import Annotated, Literal, TypeAlias

from msgspec import Meta, Struct

from planner.snapshot import Direction
from stream.events.model import ControlKind, Mode, Status
from stream.events.rules import NAME_LENGTH

Name: TypeAlias = Annotated[str, Meta(min_length=1, max_length=NAME_LENGTH)]
Zone: TypeAlias = Name | Annotated[int, Meta(ge=-(2**63), le=2**63 - 1)] | float
Point: TypeAlias = tuple[Annotated[float, Meta(ge=-90, le=90)], Annotated[float, Meta(ge=-180, le=180)]]
Reason: TypeAlias = Literal["malformed", "oversized", "impossible", "future"]


class TripMessage(Struct, gc=False, omit_defaults=True):
    """A taxi trip. The same `id` may come again, repeated or completed with its drop-off."""

    pickup_time: datetime
    origin: Zone
    destination: Zone
    id: Name | int | None = None
    passengers: Annotated[int, Meta(description="Absent or 0 means 1.")] | None = None
    fare: float | None = None
    miles: float | None = None
    dropoff_time: datetime | None = None
    mode: Annotated[Mode, Meta(description="`bus` for a ticket, timed when the rider chose the bus.")] = (
        "taxi"
    )


class SpeedMessage(Struct, gc=False, omit_defaults=True):
    """A speed for a `zone`, an `origin` with a `destination`, or a `link` with its `points`."""

    time: datetime
    mph: float
    zone: Zone | None = None
    origin: Zone | None = None
    destination: Zone | None = None
    link: Name | int | None = None
    points: Annotated[tuple[Point, ...], Meta(description="[[lat, lon], ...]")] | None = None


class VehicleMessage(Struct, gc=False, omit_defaults=True):
    """A report from a bus, with the riders who got on and off if it counts them."""

    time: datetime
    hub: Zone
    bus: Zone
    status: Status
    departure: Annotated[Zone, Meta(description="The id of the departure that it is making.")] | None = None
    zone: Zone | None = None
    direction: Direction | None = None
    boarded: int | None = None
    alighted: int | None = None


class ControlMessage(Struct, gc=False, omit_defaults=True):
    """An operator's control. A later one with its `id` replaces it, or with the kind `undo` ends it."""

    time: Annotated[datetime, Meta(description="When it was sent.")]
    hub: Zone
    id: Name
    kind: ControlKind | Literal["undo"]
    start: Annotated[datetime, Meta(description="Absent means at once.")] | None = None
    end: Annotated[datetime, Meta(description="Absent means until it is undone.")] | None = None
    zone: Annotated[Zone, Meta(description="For `close_stop`.")] | None = None
    departure: Annotated[Zone, Meta(description="For `cancel_departure`.")] | None = None
    bus: Annotated[Zone, Meta(description="For `take_bus_out`.")] | None = None
    buses: Annotated[int, Meta(ge=0, le=1_000_000, description="For `cap_fleet`.")] | None = None
    reason: Annotated[str, Meta(max_length=200, description="Riders may see it.")] = ""


class Origin(Struct, frozen=True):
    """Where a record lies in the log."""

    topic: str
    partition: int
    offset: int


class DeadLetter(Struct, frozen=True, kw_only=True):
    """A record that could not be used."""

    schema_version: int = 1
    reason: Reason
    detail: str
    origin: Origin
    size: Annotated[int, Meta(description="Bytes in the record's value.")]
    value_base64: Annotated[bytes, Meta(description="The value, or its start if `truncated`.")]
    truncated: bool
    preview: Annotated[str, Meta(description="The value's first characters, for reading.")]

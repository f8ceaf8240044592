"""Events as the rest of Hubline sees them: checked, with times in seconds since the epoch."""

import math
from typing import Literal, TypeAlias

from msgspec import Struct
from msgspec.msgpack import encode

from planner.snapshot import Direction

Mode: TypeAlias = Literal["taxi", "bus"]
Status: TypeAlias = Literal["departed", "at_stop", "returned", "out_of_service", "in_service"]
ControlKind: TypeAlias = Literal["close_stop", "close_hub", "cancel_departure", "take_bus_out", "cap_fleet"]


class Trip(Struct, frozen=True, gc=False):
    """A taxi trip or a bus ticket. It may come twice under one `id`: at its start, and with its drop-off."""

    time: float
    """The pickup."""
    origin: str
    destination: str
    id: str | None = None
    passengers: int = 1
    fare: float | None = None
    miles: float | None = None
    dropoff_time: float | None = None
    mode: Mode = "taxi"
    """A bus ticket is timed when its rider chose the bus."""

    @property
    def known_at(self) -> float:
        return self.dropoff_time or self.time


class Speed(Struct, frozen=True, gc=False):
    """A speed reading for a zone, a pair of zones, or a road link given by (lat, lon) points."""

    time: float
    mph: float
    zone: str | None = None
    origin: str | None = None
    destination: str | None = None
    link: str | None = None
    points: tuple[tuple[float, float], ...] = ()

    @property
    def known_at(self) -> float:
        return self.time


class Vehicle(Struct, frozen=True, gc=False):
    """A report from a bus. `zone` and `direction` are those of the stop that it is at."""

    time: float
    hub: str
    bus: str
    status: Status
    departure: str | None = None
    zone: str | None = None
    direction: Direction | None = None
    boarded: int | None = None
    alighted: int | None = None

    @property
    def known_at(self) -> float:
        return self.time


_AT_ONE_TIME = ("returned", "in_service", "departed", "at_stop", "out_of_service")


def report_order(report: Vehicle) -> tuple[float, int, bool, bytes]:
    """By time, and within one instant as a bus would act: back before out again, riders off before on."""
    return report.time, _AT_ONE_TIME.index(report.status), report.direction == "to_hub", encode(report)


class Position(Struct, frozen=True, gc=False):
    """Where a bus is. `stop` is the one that it is `stopped` at, or else its next. Unknown `lat` is NaN."""

    time: float
    bus: str
    departure: str | None
    stop: str | None
    sequence: int | None
    stopped: bool
    lat: float
    lon: float
    metres_per_second: float


class Positions(Struct, frozen=True, gc=False):
    """One message of a GTFS-Realtime feed. Without a `hub`, it is for the hub that reads it."""

    time: float
    hub: str | None
    buses: tuple[Position, ...]

    @property
    def known_at(self) -> float:
        return self.time


class Control(Struct, frozen=True, gc=False):
    """An operator's order to a hub, sent at `time`. An `undo` ends the control that has its `id`."""

    time: float
    hub: str
    id: str
    kind: ControlKind | Literal["undo"]
    start: float
    end: float = math.inf
    zone: str | None = None
    departure: str | None = None
    bus: str | None = None
    buses: int | None = None
    reason: str = ""

    @property
    def known_at(self) -> float:
        return self.time


class Call(Struct, frozen=True, gc=False, array_like=True):
    """What a departure offers the travellers of one zone: when they board, and when they arrive."""

    departure: str
    from_hub: bool
    zone: int
    boards: float
    arrives: float


class Ride(Struct, frozen=True, gc=False, array_like=True):
    """A counted trip to or from the hub: what plans are scored on. `zone` indexes the network's zones."""

    time: float
    from_hub: bool
    zone: int
    riders: int
    by_bus: bool = False


Observation: TypeAlias = Trip | Speed | Vehicle | Positions
Event: TypeAlias = Observation | Control

"""The orders and the changes that a plan carries."""

from datetime import datetime
from typing import Annotated, Literal, TypeAlias

from msgspec import Meta, Struct

from planner.snapshot import Direction

ChangeKind: TypeAlias = Literal["opened", "closed", "rerouted", "buses", "frequency"]
NoticeKind: TypeAlias = Literal[
    "bus_replaced", "moved", "retimed", "stops_changed", "cancelled", "reinstated"
]


class StopTime(Struct, frozen=True):
    """When a bus reaches a zone: to set down on `from_hub`, to pick up on `to_hub`."""

    zone: str
    direction: Direction
    time: datetime


class Departure(Struct, frozen=True, kw_only=True):
    """One bus's round trip from the hub."""

    id: Annotated[str, Meta(description="The same in every plan that lists this trip.")]
    line: str
    bus: str
    time: Annotated[datetime, Meta(description="When the bus leaves the hub.")]
    stops: tuple[StopTime, ...]
    return_time: Annotated[datetime, Meta(description="When the bus is back at the hub.")]
    locked: Annotated[
        bool, Meta(description="No later plan will move or cancel it, unless reports leave it without a bus.")
    ]
    to_hub_line: (
        Annotated[str, Meta(description="The line whose stops it makes on the way back, if not its own.")]
        | None
    ) = None
    delay_minutes: Annotated[float, Meta(description="How late its bus is expected to leave.")] = 0.0


class Block(Struct, frozen=True):
    """A stretch of time in which a bus is on duty, and paid."""

    bus: str
    start: datetime
    end: datetime


class Notice(Struct, frozen=True, kw_only=True):
    """How a departure differs from what the plan before listed."""

    departure: str
    kind: NoticeKind
    detail: Annotated[str, Meta(description="The difference in words.")]
    control: Annotated[str, Meta(description="The id of the operator's control behind it.")] | None = None


class Performance(Struct, frozen=True, kw_only=True):
    """What the buses have reported since the plan before. Every field is a count, to be summed over plans."""

    departures: int = 0
    punctual_departures: int = 0
    pickups: Annotated[int, Meta(description="Calls at stops on the way to the hub.")] = 0
    punctual_pickups: int = 0
    arrivals: Annotated[int, Meta(description="Calls at stops on the way out, and returns to the hub.")] = 0
    punctual_arrivals: int = 0
    breakdowns: int = 0
    riders: Annotated[int, Meta(description="Counted on board.")] = 0
    expected_riders: Annotated[float, Meta(description="What plans expected of the same calls.")] = 0.0
    let_down: Annotated[
        float, Meta(description="An estimate of the riders whose bus was full, far too late or never came.")
    ] = 0.0


class Change(Struct, frozen=True, kw_only=True):
    """How one line differs from the plan before."""

    line: str
    kind: ChangeKind
    detail: Annotated[str, Meta(description="The change in words.")]

"""The orders and the changes that a plan carries."""

from datetime import datetime
from typing import Annotated, Literal, TypeAlias

from msgspec import Meta, Struct

from planner.snapshot import Direction

ChangeKind: TypeAlias = Literal["opened", "closed", "rerouted", "buses", "frequency"]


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
    locked: Annotated[bool, Meta(description="No later plan will move or cancel it.")]


class Change(Struct, frozen=True, kw_only=True):
    """How one line differs from the plan before."""

    line: str
    kind: ChangeKind
    detail: Annotated[str, Meta(description="The change in words.")]

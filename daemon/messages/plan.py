"""The message on the plans topic."""

from datetime import datetime
from typing import Annotated

from msgspec import UNSET, Meta, Struct, UnsetType

from daemon.messages.departure import Block, Change, Departure, Notice, Performance
from planner.plan import Plan


class Freshness(Struct, frozen=True, kw_only=True):
    """How recent the data behind a plan was."""

    last_trip_time: datetime | None
    last_speed_time: datetime | None
    trips_in_window: Annotated[int, Meta(description="Trips to or from the hub in the demand window.")]
    silent: Annotated[bool, Meta(description="Trips have stopped arriving; demand is assumed.")]


class PlanMessage(Plan, frozen=True, kw_only=True):
    """A plan with its place in time and the departures that carry it out."""

    sequence: Annotated[int, Meta(description="Rises by one with each plan of this hub.")]
    valid_from: datetime
    valid_until: datetime
    degraded: Annotated[bool, Meta(description="The solver failed; this is the best plan at hand.")] = False
    degraded_reason: str | None = None
    freshness: Freshness
    changes: tuple[Change, ...] = ()
    departures: tuple[Departure, ...] = ()
    notices: tuple[Notice, ...] = ()
    blocks: tuple[Block, ...] | UnsetType = UNSET
    performance: Performance = Performance()

"""The message on the plans topic."""

from collections.abc import Mapping
from datetime import datetime
from typing import Annotated, Self

from msgspec import Meta, Struct

from daemon.messages.control import ListedControl, RefusedControl
from daemon.messages.departure import Block, Change, Departure, Notice, Performance
from planner.money import DOLLARS, Money
from planner.params import Choice
from planner.plan import Plan


class Freshness(Struct, frozen=True, kw_only=True):
    """How recent the data behind a plan was."""

    last_trip_time: datetime | None
    last_speed_time: datetime | None
    trips_in_window: Annotated[int, Meta(description="Trips to or from the hub in the demand window.")]
    silent: Annotated[bool, Meta(description="Trips have stopped arriving; demand is assumed.")]


class Estimate(Struct, frozen=True, kw_only=True):
    value: float
    standard_error: float


class ChoiceEstimate(Struct, frozen=True, kw_only=True):
    """The coefficients of choice that a plan was made with, named as their settings are."""

    bus_constant: Estimate
    wait_weight: Estimate
    utility_per_minute: Estimate
    utility_per_dollar: Annotated[Estimate, Meta(description="Per unit of the plan's currency.")]
    travellers: Annotated[int, Meta(description="Choices that the estimate rests on; old ones count less.")]

    @classmethod
    def of(
        cls, choice: Choice, errors: Mapping[str, float], travellers: float, money: Money = DOLLARS
    ) -> Self:
        fields = {
            name: Estimate(
                value=money.setting_in_local(name, getattr(choice, name)),
                standard_error=float(f"{money.setting_in_local(name, error):.3g}"),
            )
            for name, error in errors.items()
        }
        return cls(**fields, travellers=round(travellers))


class HourAhead(Struct, frozen=True, kw_only=True):
    """The travellers forecast for one hour, by bus or taxi, over all zones."""

    start: datetime
    from_hub: Estimate
    to_hub: Estimate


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
    blocks: tuple[Block, ...] = ()
    performance: Performance = Performance()
    choice: ChoiceEstimate | None = None
    forecast: tuple[HourAhead, ...] = ()
    controls: tuple[ListedControl, ...] = ()
    refused_controls: tuple[RefusedControl, ...] = ()

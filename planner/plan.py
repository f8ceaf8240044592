"""The planner's output."""

from typing import Annotated, Literal, Self, TypeAlias

from msgspec import Meta, Struct
from msgspec.structs import replace

from planner.money import Money
from planner.snapshot import Direction

Reason: TypeAlias = Literal[
    "never_serve",
    "unreachable",
    "out_of_the_way",
    "unprofitable",
    "full",
    "no_bus",
    "change_cost",
    "not_found",
]


class Line(Struct, frozen=True):
    """A round trip. Stops are in driving order and leave out the hub; either leg may be empty."""

    id: str
    from_hub: tuple[str, ...]
    to_hub: tuple[str, ...]
    buses: int
    frequency_per_hour: float
    cycle_minutes: Annotated[float, Meta(description="One round trip, with stops and layover.")] = 0.0
    riders_per_hour: float = 0.0
    load: Annotated[float, Meta(description="Share of the seats taken on the fuller leg.")] = 0.0

    def stops(self, direction: Direction) -> tuple[str, ...]:
        return self.from_hub if direction == "from_hub" else self.to_hub


class Totals(Struct, frozen=True):
    """The score of a plan, in its currency and in riders, an hour."""

    objective_per_hour: float = 0.0
    riders_per_hour: float = 0.0
    served_share: float = 0.0
    revenue_per_hour: float = 0.0
    energy_saving_per_hour: float = 0.0
    operating_cost_per_hour: float = 0.0
    buses: int = 0

    def in_currency(self, money: Money) -> Self:
        """Of totals in dollars."""
        amounts = (
            "objective_per_hour",
            "revenue_per_hour",
            "energy_saving_per_hour",
            "operating_cost_per_hour",
        )
        return replace(self, **{name: money.local(getattr(self, name)) for name in amounts})


class Unserved(Struct, frozen=True):
    """Why a zone with demand has no stop. `reason` is a fixed word, `detail` a sentence."""

    zone: str
    direction: Direction
    demand_per_hour: float
    reason: Reason
    detail: str


class Plan(Struct, frozen=True, kw_only=True):
    """Lines for one hub, their score, and how they were found."""

    schema_version: int = 1
    hub: str
    method: Annotated[
        str,
        Meta(description="The method whose plan won; kept or repaired for the one in force; or timetable."),
    ]
    proven: Annotated[bool, Meta(description="The exact stage proved each route the best one left.")] = False
    deadline_hit: Annotated[bool, Meta(description="The time limit cut the search short.")] = False
    lines: tuple[Line, ...]
    totals: Totals
    currency: Annotated[str, Meta(description="The ISO 4217 code of its amounts.")] = "USD"
    coverage: Annotated[dict[Direction, float], Meta(description="Share of demand that has a stop.")]
    stage_seconds: dict[str, float] = {}
    unserved: tuple[Unserved, ...] = ()
    no_service: Annotated[str | None, Meta(description="Why there are no lines, if there are none.")] = None

    def in_currency(self, money: Money) -> Self:
        """Of a plan in dollars, as the planner makes them."""
        return replace(self, totals=self.totals.in_currency(money), currency=money.currency)

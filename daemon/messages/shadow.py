"""The message on the shadow topic."""

from datetime import datetime
from typing import Annotated

from msgspec import Meta, Struct

from planner.plan import Totals


class Score(Struct, frozen=True, kw_only=True):
    """One plan's result in the period, as hourly rates, and its running sums of money and riders."""

    totals: Totals
    cumulative_objective: float
    cumulative_riders: float


class Comparison(Struct, frozen=True, kw_only=True):
    """The live plans and each named fixed plan, scored on the trips that started in one period."""

    schema_version: int = 1
    hub: str
    period_start: datetime
    period_end: datetime
    since: Annotated[datetime, Meta(description="Where every running sum starts.")]
    trips: Annotated[int, Meta(description="Trips scored, with those of earlier periods that came late.")]
    live: Score
    fixed: dict[str, Score]
    currency: Annotated[str, Meta(description="The ISO 4217 code of its amounts.")] = "USD"

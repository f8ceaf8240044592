"""The message on the shadow topic."""

from datetime import datetime

from msgspec import Struct

from planner.plan import Totals


class Score(Struct, frozen=True, kw_only=True):
    """One plan's result in the period, and its running sums since shadowing began."""

    totals: Totals
    cumulative_objective: float
    cumulative_riders: float


class Comparison(Struct, frozen=True, kw_only=True):
    """The live plans and each named fixed plan, scored on the trips that started in one period."""

    schema_version: int = 1
    hub: str
    period_start: datetime
    period_end: datetime
    trips: int
    live: Score
    fixed: dict[str, Score]

"""What a backtest reports: ratios of the simulator's sums."""

from collections.abc import Mapping
from math import nan
from typing import NamedTuple


class Measure(NamedTuple):
    """One sum divided by another, so that it means the same over an hour, a day or a whole run."""

    key: str
    label: str
    unit: str
    """With $ for the currency: see `words.unit`."""
    part: str
    whole: str
    decimals: int
    scale: float = 1.0
    better: int = 0
    """1 if more is better, -1 if less is."""

    def of(self, sums: Mapping[str, float]) -> float:
        return self.scale * sums[self.part] / sums[self.whole] if sums[self.whole] > 0 else nan


OBJECTIVE = Measure("objective_per_hour", "Objective", "$ an hour", "objective", "hours", 0, better=1)
RIDERS = Measure("riders_per_hour", "Riders", "riders an hour", "riders", "hours", 1, better=1)
WAIT = Measure("wait_minutes", "Wait", "minutes", "wait_minutes", "riders", 1, better=-1)
LOAD = Measure("load_percent", "Load", "% of seats, fuller leg", "load", "departures", 1, 100)
CHURN = Measure("churn_percent_per_hour", "Churn", "% of served demand an hour", "moved", "hours", 1, 100, -1)
LEFT_BEHIND = Measure(
    "left_behind_per_hour", "Left by a full bus", "riders an hour", "left", "hours", 1, 1, -1
)
DEPARTURES = Measure("departures_per_hour", "Departures", "buses an hour", "departures", "hours", 1)
LET_DOWN = Measure(
    "let_down_percent", "Let down", "% of those who chose the bus", "let_down", "chose_bus", 1, 100, -1
)
PUNCTUAL_PICKUPS = Measure(
    "punctual_pickups_percent", "Punctual pickups", "%", "punctual_pickups", "pickups", 1, 100, 1
)
PUNCTUAL_ARRIVALS = Measure(
    "punctual_arrivals_percent", "Punctual arrivals", "% of riders", "punctual_riders", "riders", 1, 100, 1
)
MISSED = Measure("missed_departures_per_day", "Missed departures", "a day", "missed", "hours", 1, 24, -1)
PAID_BUSES = Measure("paid_buses", "Paid buses", "bus hours an hour", "paid_hours", "hours", 1)
EXPECTED_RIDERS = Measure(
    "expected_riders_per_hour", "Expected riders", "riders an hour", "expected_riders", "hours", 1
)
SERVED = Measure("served_percent", "Served", "% of travellers", "riders", "travellers", 1, 100, 1)
RIDE = Measure("ride_minutes", "Ride", "minutes", "ride_minutes", "riders", 1, better=-1)
COST_PER_RIDER = Measure("cost_per_rider", "Cost per rider", "$", "cost", "riders", 2, better=-1)
SUBSIDY_PER_RIDER = Measure("subsidy_per_rider", "Subsidy per rider", "$", "subsidy", "riders", 2, better=-1)
MEASURES = (
    OBJECTIVE,
    RIDERS,
    SERVED,
    WAIT,
    RIDE,
    LOAD,
    LEFT_BEHIND,
    DEPARTURES,
    Measure("operating_cost_per_hour", "Operating cost", "$ an hour", "cost", "hours", 0),
    CHURN,
    LET_DOWN,
    Measure(
        "punctual_departures_percent",
        "Punctual departures",
        "%",
        "punctual_departures",
        "departures",
        1,
        100,
        1,
    ),
    PUNCTUAL_PICKUPS,
    PUNCTUAL_ARRIVALS,
    MISSED,
    Measure("breakdowns_per_day", "Breakdowns", "a day", "breakdowns", "hours", 1, 24),
    PAID_BUSES,
    EXPECTED_RIDERS,
    COST_PER_RIDER,
    SUBSIDY_PER_RIDER,
)

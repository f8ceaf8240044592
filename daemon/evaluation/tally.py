"""Sums by clock hour, and the measures that are ratios of them."""

from collections import defaultdict
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from planner.arrays import Floats


class Measure(NamedTuple):
    """One sum divided by another, so that it means the same over an hour, a day or a whole run."""

    key: str
    label: str
    unit: str
    part: str
    whole: str
    decimals: int
    scale: float = 1.0
    better: int = 0
    """1 if more is better, -1 if less is."""


OBJECTIVE = Measure("objective_per_hour", "Objective", "$ an hour", "objective", "hours", 0, better=1)
RIDERS = Measure("riders_per_hour", "Riders", "riders an hour", "riders", "hours", 1, better=1)
WAIT = Measure("wait_minutes", "Wait", "minutes", "wait_minutes", "riders", 1, better=-1)
LOAD = Measure("load_percent", "Load", "% of seats, fuller leg", "load", "departures", 1, 100)
CHURN = Measure("churn_percent_per_hour", "Churn", "% of served demand an hour", "moved", "hours", 1, 100, -1)
LEFT_BEHIND = Measure(
    "left_behind_per_hour", "Left by a full bus", "riders an hour", "left", "hours", 1, 1, -1
)
DEPARTURES = Measure("departures_per_hour", "Departures", "buses an hour", "departures", "hours", 1)
MEASURES = (
    OBJECTIVE,
    RIDERS,
    Measure("served_percent", "Served", "% of travellers", "riders", "travellers", 1, 100, 1),
    WAIT,
    Measure("ride_minutes", "Ride", "minutes", "ride_minutes", "riders", 1, better=-1),
    LOAD,
    LEFT_BEHIND,
    DEPARTURES,
    Measure("operating_cost_per_hour", "Operating cost", "$ an hour", "cost", "hours", 0),
    CHURN,
)


class Tally:
    """Named sums for each hour since `origin`. A month of them takes a few hundred kilobytes."""

    def __init__(self, origin: float) -> None:
        self.origin = origin
        self._sums: dict[str, dict[int, float]] = defaultdict(partial(defaultdict, float))

    def add(self, times: ArrayLike, **amounts: ArrayLike) -> None:
        """Count each amount in the hour of its time."""
        hours, slots = np.unique((np.atleast_1d(times) - self.origin) // 3600, return_inverse=True)
        for name, amount in amounts.items():
            sums = np.bincount(slots, np.broadcast_to(np.asarray(amount, np.float64), slots.shape))
            for hour, value in zip(hours.tolist(), sums.tolist(), strict=True):
                self._sums[name][int(hour)] += value

    def hours(self) -> list[int]:
        """The hours in which a plan was in force."""
        return sorted(self._sums["hours"])

    def column(self, name: str, hours: list[int]) -> Floats:
        return np.array([self._sums[name].get(hour, 0.0) for hour in hours])

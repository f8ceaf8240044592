"""A finished backtest: each measure by hour and in all, and how sure the differences are."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from itertools import groupby
from math import nan, sqrt
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
from scipy.special import stdtrit

from daemon.evaluation.measures import Measure
from daemon.hub.settings import LIVE
from daemon.simulation.incidents import Incident
from daemon.simulation.tally import Tally
from planner.arrays import Flags, Floats, Ints
from planner.money import DOLLARS, Money

AMOUNTS = frozenset({"objective", "cost", "fares"})
"""The sums that are money."""
CONFIDENCE = 0.95
FEWEST_DAYS = 3
SHORTEST_DAY_HOURS = 12.0
GAP_HOURS, GAP_SHARE = 8, 0.02
"""So many hours in a row, each with under this share of a busy hour's travellers, are no night but a gap."""


class Difference(NamedTuple):
    """Live less a rival. The interval is NaN when there are too few days."""

    value: float
    low: float
    high: float


class Results:
    """Gaps in the data are left out: a fixed plan driving empty through one would hand live the win."""

    def __init__(
        self,
        tallies: Mapping[str, Tally],
        timezone: ZoneInfo,
        staged: Sequence[Incident] = (),
        money: Money = DOLLARS,
    ) -> None:
        """The tallies are in dollars, and the results in `money`."""
        self._tallies, self.money = tallies, money
        live = tallies[LIVE]
        hours = live.hours()
        dates = np.array(
            [datetime.fromtimestamp(live.origin + 3600 * h, timezone).toordinal() for h in hours]
        )
        travellers = live.column("travellers", hours)
        kept = np.isin(dates, dates[travellers > 0]) & ~_in_gaps(travellers)
        starts = live.origin + 3600.0 * np.array(hours)
        for incident in staged:  # A closed hub is no gap.
            kept |= (incident.start < starts + 3600) & (starts < incident.end)
        self.gap_hours = float(live.column("hours", hours)[~kept].sum())
        self._hours = [hour for hour, keep in zip(hours, kept, strict=True) if keep]
        self._day = _number_days(dates[kept], self.sums(LIVE, "hours"))

        self.timezone = timezone
        self.plans = list(tallies)
        self.rivals = self.plans[1:]
        self.cases = list(live.what_if)
        """The other ways in which travellers might choose."""
        self.times = [live.origin + 3600 * hour for hour in self._hours]
        self.days = len(set(self._day))
        self.hours = float(self.sums(LIVE, "hours").sum())

    def sums(self, plan: str, name: str, case: str | None = None) -> Floats:
        """By hour. A `case` has sums of its own for riders, and the plan's costs."""
        if name == "subsidy":
            return self.sums(plan, "cost") - self.sums(plan, "fares", case)
        tally = self._tallies[plan]
        if case is None or name == "cost":
            return self._scale(name) * tally.column(name, self._hours)
        sums = self._scale(name) * tally.what_if[case].column(name, self._hours)
        return sums - self.sums(plan, "cost") if name == "objective" else sums

    def by_zone(self, plan: str) -> dict[str, dict[str, float]]:
        return self._by_part(plan, "zone")

    def by_line(self, plan: str) -> dict[str, dict[str, float]]:
        """Pay belongs to buses and not to lines, so it is shared out by their hours on the road."""
        lines = self._by_part(plan, "line")
        pay = float(self.sums(plan, "cost").sum()) - sum(sums["cost"] for sums in lines.values())
        road_hours = sum(sums["road_hours"] for sums in lines.values())
        for sums in lines.values():
            sums["cost"] += pay * sums["road_hours"] / road_hours if road_hours else 0.0
            sums["subsidy"] = sums["cost"] - sums["fares"]
        return lines

    def busiest_zones(self, plan: str, line: str) -> list[str]:
        return [zone for zone, _ in self._tallies[plan].riders_by_stop[line].most_common(2)]

    def hourly(self, plan: str, measure: Measure) -> Floats:
        return self.grouped(plan, measure, np.arange(len(self._hours)))

    def grouped(self, plan: str, measure: Measure, groups: Ints) -> Floats:
        """The measure over each group of hours; `groups` numbers them from 0."""
        return _ratio(measure, *self._grouped_sums(plan, measure, groups))

    def total(self, plan: str, measure: Measure, case: str | None = None) -> float:
        return measure.of({n: float(self.sums(plan, n, case).sum()) for n in (measure.part, measure.whole)})

    def difference(self, rival: str, measure: Measure) -> Difference:
        """The hours of a day rise and fall together, so the jackknife leaves out a whole day at a time."""
        value = self.total(LIVE, measure) - self.total(rival, measure)
        if self.days < FEWEST_DAYS:
            return Difference(value, nan, nan)
        others = self._without_each_day(LIVE, measure) - self._without_each_day(rival, measure)
        margin = float(stdtrit(self.days - 1, (1 + CONFIDENCE) / 2) * sqrt((self.days - 1) * others.var()))
        return Difference(value, value - margin, value + margin)

    def _scale(self, name: str) -> float:
        return self.money.rate if name in AMOUNTS else 1.0

    def _by_part(self, plan: str, kind: str) -> dict[str, dict[str, float]]:
        parts = self._tallies[plan].by_part(kind, self._hours)
        for sums in parts.values():
            sums.update({name: self._scale(name) * total for name, total in sums.items()})
        return parts

    def _without_each_day(self, plan: str, measure: Measure) -> Floats:
        part, whole = self._grouped_sums(plan, measure, self._day)
        return _ratio(measure, part.sum() - part, whole.sum() - whole)

    def _grouped_sums(self, plan: str, measure: Measure, groups: Ints) -> Floats:
        return np.array(
            [np.bincount(groups, self.sums(plan, name)) for name in (measure.part, measure.whole)]
        )


def _in_gaps(travellers: Floats) -> Flags:
    busy = np.square(travellers).sum() / max(
        travellers.sum(), 1
    )  # the hour that a traveller finds, on average
    runs = [(bare, len(list(run))) for bare, run in groupby(travellers <= GAP_SHARE * busy)]
    return np.array([bare and length >= GAP_HOURS for bare, length in runs for _ in range(length)], bool)


def _ratio(measure: Measure, part: Floats, whole: Floats) -> Floats:
    return measure.scale * part / np.where(whole > 0, whole, nan)


def _number_days(dates: Ints, hours: Floats) -> Ints:
    """A scrap of a day is no evidence of its own, so it joins the day beside it."""
    _, day = np.unique(dates, return_inverse=True)
    full = np.bincount(day, hours) >= SHORTEST_DAY_HOURS
    numbers: Ints = np.maximum(np.cumsum(full) - 1, 0)[day]
    return numbers

"""Named sums by clock hour, over the time that counts."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Sequence
from functools import partial

import numpy as np

from planner.arrays import Floats


class Tally:
    """A month takes a few hundred kilobytes. Whatever falls outside `spans` is not counted."""

    def __init__(self, origin: float, spans: Sequence[tuple[float, float]]) -> None:
        """`origin` is any full hour on the local clock before the spans, which are in order."""
        self.origin, self._spans = origin, spans
        self._edges = [edge for span in spans for edge in span]
        self._sums: dict[int, dict[str, float]] = defaultdict(partial(defaultdict, float))
        for span in spans:
            self.spread(*span, hours=1.0)

    def add(self, time: float, **amounts: float) -> None:
        if bisect_right(self._edges, time) % 2:
            sums = self._sums[int((time - self.origin) // 3600)]
            for name, amount in amounts.items():
                sums[name] += amount

    def spread(self, start: float, end: float, **per_hour: float) -> None:
        """Count at these rates from `start` to `end`."""
        for first, last in self._spans:
            time, until = max(start, first), min(end, last)
            while time < until:
                stop = min(until, time + 3600 - (time - self.origin) % 3600)
                self.add(time, **{name: rate * (stop - time) / 3600 for name, rate in per_hour.items()})
                time = stop

    def hours(self) -> list[int]:
        """Those with any time that counts, numbered from `origin`."""
        return sorted(self._sums)

    def column(self, name: str, hours: list[int]) -> Floats:
        return np.array([self._sums[hour][name] for hour in hours], np.float64)

    def total(self, name: str) -> float:
        return sum(sums[name] for sums in self._sums.values())

"""Named sums by clock hour, over the time that counts."""

from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Sequence
from functools import partial
from typing import Literal, TypeAlias

import numpy as np

from planner.arrays import Floats

Part: TypeAlias = tuple[Literal["line", "zone"], str]


class Tally:
    """A month of a city takes some 10 MB. Whatever falls outside `spans` is not counted."""

    def __init__(self, origin: float, spans: Sequence[tuple[float, float]], by_part: bool = True) -> None:
        """`origin` is any full hour on the local clock before the spans, which are in order."""
        self.origin, self._spans = origin, spans
        self._edges = [edge for span in spans for edge in span]
        self._sums: dict[int, dict[str, float]] = defaultdict(partial(defaultdict, float))
        self._by_part = by_part
        for span in spans:
            self.spread(*span, hours=1.0)
        self._places = {hour: place for place, hour in enumerate(self.hours())}
        self._parts: dict[tuple[Part, str], Floats] = defaultdict(partial(np.zeros, len(self._places)))
        self.riders_by_stop: dict[str, Counter[str]] = defaultdict(Counter)
        """By line and zone, warm-up included: it only serves to name a line by where it goes."""
        self.what_if: dict[str, Tally] = {}
        """By the name of another way to choose, the sums of the travellers who chose so."""

    def add(self, time: float, *parts: Part, **amounts: float) -> None:
        """Count toward the whole, and toward each of `parts`."""
        if bisect_right(self._edges, time) % 2:
            sums = self._sums[hour := int((time - self.origin) // 3600)]
            for name, amount in amounts.items():
                sums[name] += amount
                for part in parts if self._by_part else ():
                    self._parts[part, name][self._places[hour]] += amount

    def spread(self, start: float, end: float, *parts: Part, **per_hour: float) -> None:
        """Count at these rates from `start` to `end`."""
        for first, last in self._spans:
            time, until = max(start, first), min(end, last)
            while time < until:
                stop = min(until, time + 3600 - (time - self.origin) % 3600)
                amounts = {name: rate * (stop - time) / 3600 for name, rate in per_hour.items()}
                self.add(time, *parts, **amounts)
                time = stop

    def hours(self) -> list[int]:
        """Those with any time that counts, numbered from `origin`."""
        return sorted(self._sums)

    def column(self, name: str, hours: list[int]) -> Floats:
        return np.array([self._sums[hour][name] for hour in hours], np.float64)

    def by_part(self, kind: str, hours: list[int]) -> dict[str, dict[str, float]]:
        """Each line's or each zone's sums over `hours`. A sum that it lacks reads as 0."""
        places = [self._places[hour] for hour in hours]
        found: dict[str, dict[str, float]] = defaultdict(partial(defaultdict, float))
        for ((its_kind, key), name), sums in self._parts.items():
            if its_kind == kind and (total := float(sums[places].sum())):
                found[key][name] = total
        return dict(found)

    def total(self, name: str) -> float:
        return sum(sums[name] for sums in self._sums.values())

"""What a forecast is made from: trips, and the spans of time in which trips could have been seen."""

from collections.abc import Iterable
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from planner.arrays import Flags, Floats, Ints


class Spans(NamedTuple):
    """Stretches of time, in order and apart."""

    starts: Floats
    ends: Floats

    def within(self, start: float, end: float) -> "Spans":
        starts, ends = np.maximum(self.starts, start), np.minimum(self.ends, end)
        return Spans(starts[starts < ends], ends[starts < ends])

    def without(self, gaps: Iterable[tuple[float, float]]) -> "Spans":
        spans = self
        for start, end in gaps:
            parts = zip(spans.within(-np.inf, start), spans.within(end, np.inf), strict=True)
            spans = Spans(*map(np.concatenate, parts))
        return spans

    def contain(self, times: Floats) -> Flags:
        inside: Flags = np.searchsorted(self.starts, times, "right") > np.searchsorted(
            self.ends, times, "right"
        )
        return inside

    def seconds(self) -> float:
        return float((self.ends - self.starts).sum())

    def seconds_before(self, times: Floats) -> Floats:
        """How much of the spans lies before each time."""
        last = np.searchsorted(self.starts, times, "right")
        total = np.concatenate([[0.0], np.cumsum(self.ends - self.starts)])
        overshoot = np.maximum(np.concatenate([[-np.inf], self.ends])[last] - times, 0.0)
        seconds: Floats = total[last] - overshoot
        return seconds


class Unseen(NamedTuple):
    """Moments in which the feeds showed only some of a cell's travellers, in no order."""

    time: Floats = np.zeros(0)
    cell: Ints = np.zeros(0, np.int64)
    seconds: Floats = np.zeros(0)
    """The moment's length, times the share that was not shown."""
    riders: Floats = np.zeros(0)
    """Those expected in these seconds."""


class Evidence(NamedTuple):
    """The trips, in order of pickup, that started while the feed was alive.

    A cell is a zone's index for a trip from the hub, and that plus the number of zones for one to it.
    """

    alive: Spans
    time: Floats
    cell: Ints
    riders: Floats
    delay_seconds: Floats
    """From the pickup until the trip was first reported."""
    unseen: Unseen

    @classmethod
    def of(cls, rides: NDArray[np.void], alive: Spans, unseen: Unseen = Unseen()) -> Self:  # noqa: B008
        inside = alive.contain(unseen.time)
        unseen = Unseen(
            unseen.time[inside], unseen.cell[inside], unseen.seconds[inside], unseen.riders[inside]
        )
        rides = rides[alive.contain(rides["time"])]
        cell, riders, delay = rides["cell"].astype(np.int64), rides["riders"] * 1.0, rides["delay"] * 1.0
        return cls(alive, np.ascontiguousarray(rides["time"]), cell, riders, delay, unseen)

    @property
    def party(self) -> float:
        """The size of the average rider's party. Riders who come together are one piece of evidence."""
        return float(np.square(self.riders).sum() / self.riders.sum()) if len(self.riders) else 1.0

    def riders_between(self, start: float, end: float, cells: int) -> Floats:
        """By cell, with those expected in place of the unseen."""
        chosen, unseen = slice(*np.searchsorted(self.time, (start, end))), self.unseen
        riders = np.bincount(self.cell[chosen], self.riders[chosen], cells).astype(np.float64)
        if len(unseen.time):
            riders += np.bincount(
                unseen.cell, unseen.riders * ((start <= unseen.time) & (unseen.time < end)), cells
            )
        return riders

"""A clock that the events themselves move, so that history runs at full speed and always alike.

Each partition is read up to the next cycle's time and then waits. The cycle is due once every partition
waits or has run idle. A cycle therefore sees the same events however they were partitioned and fetched.

No single timestamp is trusted. Where a partition seems to have passed the cycle, its next few events
vote, and the lower median of their times is the partition's time.
"""

import math
from collections.abc import Container
from datetime import timedelta
from itertools import islice
from statistics import median_low
from typing import Annotated, NamedTuple

from msgspec import Meta, Struct

from stream.events.model import Control
from stream.ingest.intake import Intake, PartitionBuffer, Refusal, Taken
from stream.log import Partition

VOTERS = 5
MAJORITY = VOTERS // 2 + 1
LOOKAHEAD = 10_000
"""Most records that a buffer holds back while it looks for voters."""


class ClockSettings(Struct, frozen=True, kw_only=True):
    """How far timestamps are believed."""

    max_ahead: Annotated[
        timedelta, Meta(description="An event further ahead of the clock than this is a dead letter.")
    ] = timedelta(hours=2)
    max_gap: Annotated[
        timedelta, Meta(description="On event time, skip the cycles of a longer gap in the data.")
    ] = timedelta(days=1)


class ClockState(Struct, frozen=True):
    next_cycle: float | None = None
    last_busy_cycle: float | None = None
    """The latest cycle that had new events."""


class Step(NamedTuple):
    taken: Taken
    due: float | None
    """The time of a cycle to run once `taken` is ingested. The clock has already moved past it."""
    full: frozenset[Partition]
    """Partitions that need no more records for now."""


class _Vote(NamedTuple):
    times: list[float]
    complete: bool
    """More records could not change it."""


class EventClock:
    def __init__(
        self, interval_seconds: float, settings: ClockSettings, state: ClockState | None = None
    ) -> None:
        self._interval = interval_seconds
        self._max_ahead = settings.max_ahead.total_seconds()
        self._max_gap = settings.max_gap.total_seconds()
        kept = state.next_cycle if state else None  # The interval may have changed since.
        self._next_cycle = None if kept is None else self._cycle_after(kept - 0.5)
        self._last_busy_cycle = state.last_busy_cycle if state else None

    def state(self) -> ClockState:
        return ClockState(self._next_cycle, self._last_busy_cycle)

    def step(self, intake: Intake, idle: Container[Partition]) -> Step:
        """Take the events before the next cycle. `idle` are the partitions known to have no more for now."""
        taken = Taken()
        buffers = intake.buffers.items()
        if self._next_cycle is None:
            votes = {at: self._read_to(buffer, 0, False, taken) for at, buffer in buffers}
            if _decided(votes, idle):
                self._next_cycle = self._first_cycle(list(votes.values()))
            if self._next_cycle is None:
                return Step(taken, None, _complete(votes))

        cycle = self._next_cycle
        votes = {at: self._read_to(buffer, cycle, at in idle, taken) for at, buffer in buffers}
        if taken.events:
            self._last_busy_cycle = cycle
        if not (_decided(votes, idle) and any(self._credible(vote, cycle) for vote in votes.values())):
            return Step(taken, None, _complete(votes))

        resumes = self._cycle_after(min(t for vote in votes.values() for t in vote.times if t >= cycle))
        in_gap = cycle - (self._last_busy_cycle or cycle) >= self._max_gap
        self._next_cycle = resumes if in_gap else self._cycle_after(cycle)
        return Step(taken, cycle, frozenset())

    def _read_to(self, buffer: PartitionBuffer, cycle: float, idle: bool, taken: Taken) -> _Vote:
        """Release records until the buffer's time reaches `cycle`. Returns the vote that stopped it."""
        while True:
            buffer.release(buffer.first_from(cycle), taken)
            vote = _vote(buffer, cycle)
            if not vote.times or not (vote.complete or idle):
                return vote
            lane_time = median_low(vote.times)
            if buffer.items[0].time >= max(cycle, lane_time) + self._max_ahead:
                buffer.refuse(0, "future", "its time is ahead of the events around it by more than max_ahead")
            elif lane_time >= cycle:
                return vote
            buffer.release(1, taken)  # If it is only a little early, the windows hold it until its time.

    def _credible(self, vote: _Vote, cycle: float) -> bool:
        """One event may move the clock a little; only a majority may carry it over a gap."""
        return len(vote.times) >= MAJORITY or any(time < cycle + self._max_ahead for time in vote.times)

    def _first_cycle(self, votes: list[_Vote]) -> float | None:
        """The cycle after the earliest event, not counting outliers from long before the rest."""
        times = [time for vote in votes for time in vote.times]
        if len(times) < 2:
            return None
        trusted = [vote for vote in votes if len(vote.times) >= MAJORITY] or votes
        anchor = min(median_low(vote.times) for vote in trusted if vote.times)
        return self._cycle_after(min(time for time in times if time >= anchor - self._max_gap))

    def _cycle_after(self, time: float) -> float:
        return (math.floor(time / self._interval + 1e-9) + 1) * self._interval


def _vote(buffer: PartitionBuffer, cycle: float) -> _Vote:
    """The times of the buffer's next events. A trip that spans `cycle` is on neither side, and abstains."""
    times = []
    for item in islice(buffer.items, LOOKAHEAD):
        if not isinstance(item, (Refusal, Control)) and not item.time < cycle <= item.known_at:
            times.append(item.time)
            if len(times) == VOTERS:
                return _Vote(times, complete=True)
    return _Vote(times, complete=len(buffer.items) >= LOOKAHEAD)


def _complete(votes: dict[Partition, _Vote]) -> frozenset[Partition]:
    return frozenset(partition for partition, vote in votes.items() if vote.complete)


def _decided(votes: dict[Partition, _Vote], idle: Container[Partition]) -> bool:
    return all(vote.complete or partition in idle for partition, vote in votes.items())

"""When to stop searching: at a deadline, when cancelled, or after a repeatable amount of work."""

import math
import threading
import time
import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from planner.arrays import Ints
from planner.jit import atomic_load, subroutine

STEPS_PER_WORK = 1_000_000_000
"""A step is about a nanosecond of one core. Each module charges its loops at fixed rates, named `*_STEPS`.

They decide where a work limit falls, so changing one changes the plans that a seed gives.
"""

UNLIMITED = 1 << 62


class StoppingCriterion:
    """A limit on time and on work. Either may be absent.

    A kernel takes `flag` and `steps_left`, returns when `halted(flag)` or when it has taken that many
    steps, and its caller then calls `spend`. Work is counted, never timed, so it stops every run alike.
    """

    def __init__(self, seconds: float | None = None, work: float | None = None) -> None:
        self._deadline = math.inf if seconds is None else time.monotonic() + seconds
        self._allowed = UNLIMITED if work is None else int(min(work * STEPS_PER_WORK, UNLIMITED))
        self._spent = 0
        self._flag: Ints = np.zeros(1, np.int64)
        self._timer: threading.Timer | None = None
        self._parent: StoppingCriterion | None = None
        self._charged = True
        self._parts: weakref.WeakSet[StoppingCriterion] = weakref.WeakSet()
        self._lock = threading.Lock()

    @property
    def flag(self) -> Ints:
        """For `halted`. It is raised at the deadline for as long as this object is kept."""
        with self._lock:
            if self.timed_out:
                self._flag[0] = 1
            elif self._timer is None and self.remaining_seconds < threading.TIMEOUT_MAX:
                self._timer = threading.Timer(self.remaining_seconds, self._flag.fill, [1])
                self._timer.daemon = True
                self._timer.start()
                weakref.finalize(self, self._timer.cancel)
        return self._flag

    @property
    def remaining_seconds(self) -> float:
        """Infinite without a deadline."""
        return 0.0 if self._flag[0] else max(0.0, self._deadline - time.monotonic())

    @property
    def steps_left(self) -> int:
        """`UNLIMITED` without a work limit."""
        return UNLIMITED if self._allowed == UNLIMITED else max(0, self._allowed - self._spent)

    @property
    def steps_affordable(self) -> float:
        """For planning effort ahead: the steps left, or without a work limit, about what the time allows."""
        return self.remaining_seconds * STEPS_PER_WORK if self._allowed == UNLIMITED else self.steps_left

    @property
    def steps_spent(self) -> int:
        return self._spent

    @property
    def limited(self) -> bool:
        """Whether there is a deadline or a work limit at all."""
        return self._deadline < math.inf or self._allowed < UNLIMITED

    @property
    def timed_out(self) -> bool:
        """Cancelled or past the deadline. Unlike spent work, this makes a run unrepeatable."""
        return self.remaining_seconds == 0

    @property
    def expired(self) -> bool:
        return self.timed_out or self.steps_left == 0

    def cancel(self) -> None:
        """Stop now, with every part. Any thread may call this."""
        with self._lock:
            self._flag[0] = 1
            parts = list(self._parts)
        for part in parts:
            part.cancel()

    def spend(self, steps: int) -> None:
        """Charge work to this allowance, and to those it is a part of."""
        with self._lock:
            self._spent += int(steps)
        if self._parent is not None and self._charged:
            self._parent.spend(steps)

    def part(self, share: float, work_share: float | None = None) -> "StoppingCriterion":
        """A share of the time left and of the work left, cancelled with this one.

        A part's allowance is fixed when it is made, so parts on different threads do not affect each
        other. Two that run side by side would each take `part(1, 0.5)`.
        """
        part = StoppingCriterion(self.remaining_seconds * share if share else 0.0)
        if self._allowed < UNLIMITED:
            part._allowed = int(self.steps_left * (share if work_share is None else work_share))
        part._parent = self
        with self._lock:
            part._flag[0] = self._flag[0]
            self._parts.add(part)
        return part

    def capped(self, work: float) -> "StoppingCriterion":
        """All that is left, but no more work than this."""
        part = self.part(1)
        part._allowed = int(min(part._allowed, work * STEPS_PER_WORK))
        return part

    def on_trial(self) -> "StoppingCriterion":
        """All that is left, for work that may be thrown away: it is not charged here unless by `spend`."""
        part = self.part(1)
        part._charged = False
        return part


Stop = StoppingCriterion
"""The released name. Inside the planner, a stop is where a bus halts."""


class StepBudget(NamedTuple):
    """A criterion as the route kernels see it."""

    flag: Ints
    steps: Ints  # one number: the steps left


@contextmanager
def budget_of(limit: StoppingCriterion) -> Iterator[StepBudget]:
    """Lend a kernel what is left of `limit`, and charge what it took."""
    steps = limit.steps_left
    budget = StepBudget(limit.flag, np.array([steps], np.int64))
    yield budget
    limit.spend(steps - budget.steps[0])


@subroutine
def halted(flag: Ints) -> bool:
    """Read a `StoppingCriterion.flag`. A plain read could be hoisted out of the loop that it should end."""
    return bool(atomic_load(flag) != 0)


@subroutine
def exhausted(budget: StepBudget) -> bool:
    return bool(budget.steps[0] <= 0) or halted(budget.flag)

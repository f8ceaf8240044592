"""A `StoppingCriterion` as the route kernels see it."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from planner.arrays import Ints
from planner.jit import halted, subroutine
from planner.stop import StoppingCriterion


class Budget(NamedTuple):
    flag: Ints
    steps: Ints  # one number: the steps left


@contextmanager
def budget_of(stop: StoppingCriterion) -> Iterator[Budget]:
    """Lend a kernel what is left of `stop`, and charge what it took."""
    steps = stop.steps_left
    budget = Budget(stop.flag, np.array([steps], np.int64))
    yield budget
    stop.spend(steps - budget.steps[0])


@subroutine
def exhausted(budget: Budget) -> bool:
    return bool(budget.steps[0] <= 0) or halted(budget.flag)

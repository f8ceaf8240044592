"""The paper's Algorithm 2: go next to the zone that leaves the most demand within reach.

A zone's potential, the weight within reach of it, can only fall: as a route goes on, and from one route to
the next. So its last value is a ceiling, and most zones need not be looked at again.
"""

from typing import NamedTuple

import numpy as np

from planner.arrays import Floats, Ints
from planner.jit import kernel, subroutine
from planner.routes.problem import MUST_SERVE, Problem, Route, pack, unpack, with_weight, within_reach
from planner.stop import StepBudget, StoppingCriterion, budget_of, exhausted

GRACE_STEPS = 20_000_000
"""Work that is done in full even past the limit: many times what a city of 250 zones takes."""

ZONE_STEPS = 2


class _Workspace(NamedTuple):
    problem: Problem
    weight: Floats  # of the zones still unserved
    reach: Ints  # those that the route can still get to in time
    first_ceiling: Floats  # on each zone's potential as a first stop
    later_ceiling: Floats
    budget: StepBudget


def heuristic_routes(problem: Problem, weight: Floats, count: int, limit: StoppingCriterion) -> list[Route]:
    """Up to `count` routes. There is always an answer: past the limit, each stop is the handiest."""
    packed, reach = pack(problem), np.empty(len(weight), np.int64)
    with budget_of(limit) as budget:
        first, later = np.full((2, len(weight)), np.inf)
        work = _Workspace(problem, weight.copy(), reach, first, later, budget)
        _extend_routes(work, count, packed, GRACE_STEPS)
    return unpack(packed)


@kernel
def _extend_routes(work: _Workspace, count: int, packed: Ints, grace_steps: int) -> None:
    problem, weight, reach, first_ceiling, later_ceiling, budget = work
    end, grace_over = 0, budget.steps[0] - grace_steps
    for _ in range(count):
        start, size, ride_minutes, onward = end, with_weight(weight, reach), 0.0, problem.direct_minutes
        while size and end - start < problem.max_stops:
            zone = _handiest(weight, reach[:size], onward)
            if budget.steps[0] > grace_over or not exhausted(budget):
                ceiling = first_ceiling if end == start else later_ceiling
                zone = _most_promising(work, reach[:size], zone, ride_minutes, onward, ceiling)
            for other in range(len(weight) if end == start else 0):
                later_ceiling[other] = first_ceiling[other]
            packed[end], weight[zone], end = zone, 0.0, end + 1
            ride_minutes, onward = ride_minutes + onward[zone], problem.hop_minutes[zone]
            size = within_reach(problem, reach[:size], zone, ride_minutes, reach)
        end += end > start


@subroutine
def _most_promising(
    work: _Workspace, reach: Ints, handiest: int, ride_minutes: float, onward: Floats, ceiling: Floats
) -> int:
    """The zone with the highest potential; of equals, the heaviest. The handiest sets a bar early."""
    problem, weight = work.problem, work.weight
    best, most = handiest, _potential(problem, weight, reach, handiest, ride_minutes + onward[handiest])
    for zone in reach:
        if ceiling[zone] >= most:
            ceiling[zone] = _potential(problem, weight, reach, zone, ride_minutes + onward[zone])
            work.budget.steps[0] -= ZONE_STEPS * len(reach)
            if ceiling[zone] > most or (ceiling[zone] == most and weight[zone] > weight[best]):
                best, most = zone, ceiling[zone]
    return best


@subroutine
def _potential(problem: Problem, weight: Floats, reach: Ints, zone: int, ride_minutes: float) -> float:
    """The weight of the other zones within reach. A zone's own counts only as far as it must be served."""
    hops, potential = problem.hop_minutes[zone], MUST_SERVE * (weight[zone] >= MUST_SERVE)
    for k in range(len(reach)):
        other = np.uint64(reach[k])
        in_time = ride_minutes + hops[other] <= problem.latest_minutes[other]
        potential += weight[other] * (in_time & (reach[k] != zone))
    return float(potential)


@subroutine
def _handiest(weight: Floats, reach: Ints, onward: Floats) -> int:
    """The zone with the most weight for the square of its minutes away."""
    best = reach[0]
    for zone in reach:
        if weight[zone] * onward[best] ** 2 > weight[best] * onward[zone] ** 2:
            best = zone
    return int(best)

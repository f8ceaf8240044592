"""The paper's Algorithm 2: go next to the zone that leaves the most demand within reach."""

import numpy as np

from planner.arrays import Floats, Ints, kernel, subroutine
from planner.routes.budget import Budget, budget_of
from planner.routes.problem import Problem, Route, pack, unpack, with_weight, within_reach
from planner.stop import Stop, halted

GRACE_STEPS = 20_000_000
"""Work that is done in full even past the deadline: several times what a city of 250 zones takes."""


def heuristic_routes(problem: Problem, weight: Floats, count: int, stop: Stop) -> list[Route]:
    """Up to `count` routes. There is always an answer: past the deadline, buses go to the nearest zone."""
    packed, reach = pack(problem), np.empty(len(weight), np.int64)
    with budget_of(stop) as budget:
        _extend_routes(problem, weight.copy(), count, reach, packed, budget)
    return unpack(packed)


@kernel
def _extend_routes(
    problem: Problem, weight: Floats, count: int, reach: Ints, packed: Ints, budget: Budget
) -> None:
    end, grace_over = 0, budget.steps[0] - GRACE_STEPS
    for _ in range(count):
        start, size, ride_minutes, onward = end, with_weight(weight, reach), 0.0, problem.direct_minutes
        while size and end - start < problem.max_stops:
            if budget.steps[0] < grace_over and halted(budget.flag):
                zone = _nearest(reach[:size], onward)
            else:
                zone = _most_promising(problem, weight, reach[:size], ride_minutes, onward)
                budget.steps[0] -= size * size
            packed[end], weight[zone], end = zone, 0.0, end + 1
            ride_minutes, onward = ride_minutes + onward[zone], problem.hop_minutes[zone]
            size = within_reach(problem, reach[:size], zone, ride_minutes, reach)
        end += end > start


@subroutine
def _most_promising(
    problem: Problem, weight: Floats, reach: Ints, ride_minutes: float, onward: Floats
) -> int:
    """The zone from which the most weight is within reach, its own included; of equals, the nearest."""
    best, most = reach[0], -1.0
    for zone in reach:
        arrival, hops, potential = ride_minutes + onward[zone], problem.hop_minutes[zone], 0.0
        for k in range(len(reach)):
            other = np.uint64(reach[k])
            in_time = arrival + hops[other] <= problem.latest_minutes[other]
            potential += weight[other] * (in_time | (np.int64(other) == zone))
        if potential > most or (potential == most and onward[zone] < onward[best]):
            best, most = zone, potential
    return int(best)


@subroutine
def _nearest(reach: Ints, onward: Floats) -> int:
    best = reach[0]
    for zone in reach:
        if onward[zone] < onward[best]:
            best = zone
    return int(best)

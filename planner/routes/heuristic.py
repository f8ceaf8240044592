"""The paper's Algorithm 2: go next to the zone that leaves the most demand within reach."""

import numpy as np

from planner.arrays import Floats, Ints, kernel, subroutine
from planner.routes.problem import Problem, Route


def heuristic_routes(problem: Problem, count: int) -> list[Route]:
    """Up to `count` routes. It is not stopped by a deadline, so that there is always an answer."""
    stops, ends = np.empty_like(problem.zones), np.zeros(count + 1, np.int64)
    made = _extend_routes(problem, problem.weight.copy(), np.empty_like(stops), stops, ends)
    return [tuple(stops[ends[k] : ends[k + 1]].tolist()) for k in range(made)]


@kernel
def _extend_routes(problem: Problem, weight: Floats, reach: Ints, stops: Ints, ends: Ints) -> int:
    for made in range(len(ends) - 1):
        length = _extend_route(problem, weight, reach, stops[ends[made] :])
        if length == 0:
            return made
        ends[made + 1] = ends[made] + length
    return len(ends) - 1


@subroutine
def _extend_route(problem: Problem, weight: Floats, reach: Ints, stops: Ints) -> int:
    size = 0
    for zone in range(len(weight)):
        reach[size] = zone
        size += weight[zone] > 0
    length, ride_minutes, onward = 0, 0.0, problem.direct_minutes
    while size and length < problem.max_stops:
        best, most = 0, -1.0
        for zone in reach[:size]:
            potential = _potential(problem, weight, zone, ride_minutes + onward[zone])
            if potential > most:
                best, most = zone, potential
        stops[length], weight[best] = best, 0.0
        length, ride_minutes, onward = length + 1, ride_minutes + onward[best], problem.hop_minutes[best]
        before, size = size, 0
        for zone in reach[:before]:
            reach[size] = zone
            size += zone != best and ride_minutes + onward[zone] <= problem.latest_minutes[zone]
    return length


@subroutine
def _potential(problem: Problem, weight: Floats, zone: int, ride_minutes: float) -> float:
    onward, total = problem.hop_minutes[zone], float(weight[zone])
    for other in range(len(weight)):
        if other != zone and ride_minutes + onward[other] <= problem.latest_minutes[other]:
            total += weight[other]
    return total

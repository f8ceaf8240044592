"""Improve a few routes together by ruin and recreate, with simulated annealing.

Like `planner.search`, it follows Christiaens and Vanden Berghe's slack induction by string removals, but for
coverage alone. It proves nothing and needs no table, so it also serves where the exact search cannot finish.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from planner.arrays import Flags, Floats, Ints
from planner.jit import kernel, subroutine
from planner.jit.random import RandomState, coarse_below, coarse_uniform
from planner.routes.problem import END, MUST_SERVE, Problem, Route
from planner.stop import StepBudget, StoppingCriterion, budget_of, halted

HOT, COLD = 0.3, 0.01
"""The first and last temperature, in the weight of a typical stop."""

MINUTE = 0.003
"""What a minute of driving costs, in the same unit. A quicker route has room for more."""

NEIGHBOURS = 15
LONGEST_CUT = 6
BLINK = 0.02
"""The chance of overlooking a position for a zone, which keeps refilling from always undoing the cut."""

MOVE_STEPS, ZONE_STEPS, INSERT_STEPS, POSITION_STEPS, RETIME_STEPS = 300, 2, 20, 5, 10


class _Workspace(NamedTuple):
    problem: Problem
    weight: Floats
    zones: Ints  # those with weight
    stops: Ints  # by route
    length: Ints
    ride_minutes: Floats  # by route and position
    spare_minutes: Floats  # the delay that this stop and those after it can bear
    worth: Floats  # by route
    changed: Flags  # by route, in this move
    route_of: Ints  # by zone, END if unserved
    loose: Ints  # zones to try to insert
    served_nearby: Ints
    priority: Floats  # of each loose zone
    random: RandomState


def anneal(
    problem: Problem, weight: Floats, routes: Sequence[Route], steps: int, limit: StoppingCriterion, seed: int
) -> list[Route]:
    """As many routes, heaviest first and empty ones dropped, that together weigh at least as much."""
    zones, count, width = np.flatnonzero(weight > 0), len(routes), problem.max_stops + 1
    if not count or not len(zones):
        return []
    best = np.full((count, width), END)
    for stops, route in zip(best, routes, strict=True):
        stops[: len(route)] = route
    (ride, spare), length = np.empty((2, count, width)), np.zeros(count, np.int64)
    by_route = np.empty_like(best), length, ride, spare, np.zeros(count), np.ones(count, bool)
    route_of, loose, served_nearby = np.full((3, len(weight)), END)
    by_zone = route_of, loose, served_nearby, np.empty(len(weight))
    random = np.random.default_rng(seed).integers(1 << 62, size=1).astype(np.uint64)
    work = _Workspace(problem, weight, zones, *by_route, *by_zone, random)
    served = weight[[zone for route in routes for zone in route] or zones]
    typical = float(np.mean(served % MUST_SERVE)) or 1e-6
    with budget_of(limit) as budget:
        _anneal(work, best.copy(), best, typical, min(steps, limit.steps_left), budget)
    found = [tuple(stops[: stops.index(END)]) for stops in best.tolist()]
    return sorted(filter(None, found), key=lambda route: -weight[list(route)].sum())


@kernel
def _anneal(
    work: _Workspace, accepted: Ints, best: Ints, typical_weight: float, steps: int, budget: StepBudget
) -> None:
    """Leave the heaviest routes seen in `best`. They start in `accepted`, which holds those to go back to."""
    _restore(work, accepted)
    weight, zones = work.weight, work.zones
    minute, everything = MINUTE * typical_weight, 0.0
    for zone in zones:
        everything += weight[zone]
    most, minutes = _totals(work)
    merit, taken = most - minute * minutes, 0
    while taken < steps and most < everything - 1e-12 and not halted(budget.flag):
        temperature = typical_weight * HOT * (COLD / HOT) ** (taken / steps)
        taken += _refill(work, _ruin(work)) + ZONE_STEPS * len(zones) + MOVE_STEPS
        worth, minutes = _totals(work)
        if worth > most + 1e-13:
            most = worth
            for route in range(len(best)):
                _save(work, route, best)
        if worth - minute * minutes > merit + temperature * np.log(coarse_uniform(work.random)):
            merit = worth - minute * minutes
            for route in range(len(best)):
                if work.changed[route]:
                    _save(work, route, accepted)
                    work.changed[route] = False
        else:
            _restore(work, accepted)
    budget.steps[0] -= taken


@subroutine
def _ruin(work: _Workspace) -> int:
    """Cut one or two stretches around a random zone. Lists as loose those and the unserved nearby."""
    zones, random = work.zones, work.random
    centre, some = zones[coarse_below(random, len(zones))], coarse_below(random, len(work.length))
    if work.length[some] and coarse_uniform(random) < 0.7:
        centre = work.stops[some, coarse_below(random, work.length[some])]
    hops, radius = work.problem.hop_minutes[centre], np.inf
    for _ in range(len(zones) // NEIGHBOURS):  # on average, NEIGHBOURS zones are nearer than all of these
        radius = min(radius, hops[zones[coarse_below(random, len(zones))]])
    loose = served = 0
    for zone in zones:
        if hops[zone] <= radius or zone == centre:
            if work.route_of[zone] == END:
                work.loose[loose], loose = zone, loose + 1
            else:
                work.served_nearby[served], served = zone, served + 1
    if not served and work.length[some]:  # free the end of a route to head this way
        work.served_nearby[0], served = work.stops[some, work.length[some] - 1], 1
    for _ in range(1 + coarse_below(random, 2) if served else 0):
        zone = work.served_nearby[coarse_below(random, served)]
        if work.route_of[zone] != END:
            loose = _cut(work, zone, loose)
    return loose


@subroutine
def _cut(work: _Workspace, zone: int, loose: int) -> int:
    route, at = work.route_of[zone], 0
    stops, length = work.stops[route], work.length[route]
    while stops[at] != zone:
        at += 1
    size = 1 + coarse_below(work.random, min(length, LONGEST_CUT))
    start = max(0, min(at - coarse_below(work.random, size), length - size))
    for k in range(start, length):
        if k < start + size:
            work.loose[loose], work.route_of[stops[k]], loose = stops[k], END, loose + 1
        else:
            stops[k - size] = stops[k]
    work.length[route], work.changed[route] = length - size, True
    _retime(work, route)
    return loose


@subroutine
def _refill(work: _Workspace, loose: int) -> int:
    """Insert the loose zones, usually the heavier first. Returns the steps taken."""
    steps, shuffle = 0, coarse_uniform(work.random) < 0.15
    for k in range(loose):
        luck = coarse_uniform(work.random)
        work.priority[k] = luck if shuffle else work.weight[work.loose[k]] * (0.3 + 0.7 * luck)
    for left in range(loose, 0, -1):
        first = 0
        for k in range(left):
            if work.priority[k] > work.priority[first]:
                first = k
        zone = work.loose[first]
        work.loose[first], work.priority[first] = work.loose[left - 1], work.priority[left - 1]
        steps += left + _insert(work, zone)
    return steps


@subroutine
def _insert(work: _Workspace, zone: int) -> int:
    """Put a zone where it delays a route least, if it fits anywhere. Returns the steps taken."""
    problem, random = work.problem, work.random
    hops, least, best_route, best_at, steps = problem.hop_minutes, np.inf, END, 0, INSERT_STEPS
    for route in range(len(work.length)):
        stops, ride, length = work.stops[route], work.ride_minutes[route], work.length[route]
        for at in range(length + 1 if length < problem.max_stops else 0):
            steps += POSITION_STEPS
            arrival = ride[at - 1] + hops[stops[at - 1], zone] if at else problem.direct_minutes[zone]
            if arrival > problem.latest_minutes[zone]:
                break
            delay = arrival + hops[zone, stops[at]] - ride[at] if at < length else arrival - ride[at - 1]
            if delay <= work.spare_minutes[route, at] and delay < least and coarse_uniform(random) > BLINK:
                least, best_route, best_at = delay, route, at
    if best_route != END:
        stops = work.stops[best_route]
        for at in range(work.length[best_route], best_at, -1):
            stops[at] = stops[at - 1]
        stops[best_at], work.route_of[zone], work.changed[best_route] = zone, best_route, True
        work.length[best_route] += 1
        _retime(work, best_route)
        steps += RETIME_STEPS * work.length[best_route]
    return steps


@subroutine
def _retime(work: _Workspace, route: int) -> None:
    stops, ride, spare = work.stops[route], work.ride_minutes[route], work.spare_minutes[route]
    problem, hops, length, worth = work.problem, work.problem.hop_minutes, work.length[route], 0.0
    for at in range(length):
        zone = stops[at]
        ride[at] = ride[at - 1] + hops[stops[at - 1], zone] if at else problem.direct_minutes[zone]
        worth += work.weight[zone]
    # The last position stands for the hub, as `ride[-1]`: no route is long enough to use it.
    work.worth[route], spare[length], ride[-1] = worth, np.inf, 0.0
    for at in range(length - 1, -1, -1):
        spare[at] = min(spare[at + 1], problem.latest_minutes[stops[at]] - ride[at])


@subroutine
def _totals(work: _Workspace) -> tuple[float, float]:
    """The weight of all routes, and their minutes."""
    worth = minutes = 0.0
    for route in range(len(work.length)):
        worth += work.worth[route]
        minutes += work.ride_minutes[route, work.length[route] - 1]
    return worth, minutes


@subroutine
def _save(work: _Workspace, route: int, saved: Ints) -> None:
    for at in range(work.length[route]):
        saved[route, at] = work.stops[route, at]
    saved[route, work.length[route]] = END


@subroutine
def _restore(work: _Workspace, saved: Ints) -> None:
    """Undo the changed routes."""
    for route in range(len(saved)):
        for at in range(work.length[route] * work.changed[route]):
            work.route_of[work.stops[route, at]] = END
    for route in range(len(saved)):
        if work.changed[route]:
            at = 0
            while saved[route, at] != END:
                work.stops[route, at], work.route_of[saved[route, at]] = saved[route, at], route
                at += 1
            work.length[route], work.changed[route] = at, False
            _retime(work, route)

"""Improve a few routes together: take out stretches of neighbouring stops, refill greedily, and anneal.

This proves nothing and needs no table, so it also serves where the exact search cannot finish.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from planner.arrays import Flags, Floats, Ints
from planner.jit import halted, kernel, subroutine
from planner.routes.budget import Budget, budget_of
from planner.routes.problem import END, MUST_SERVE, Problem, Route
from planner.stop import StoppingCriterion

HOT, COLD = 0.3, 0.01
"""The first and last temperature, in the weight of a typical stop."""

MINUTE = 0.003
"""What a minute of driving costs, in the same unit. A quicker route has room for more."""

NEIGHBOURS = 15
LONGEST_CUT = 6
BLINK = 0.02
"""The chance of overlooking a place for a zone, which keeps refilling from always undoing the cut."""


class _Draft(NamedTuple):
    stops: Ints  # by route
    length: Ints
    ride_minutes: Floats  # by route and position
    spare_minutes: Floats  # the delay that this stop and those after it can bear
    worth: Floats  # by route
    route_of: Ints  # by zone, END if unserved
    changed: Flags  # by route, in this move
    loose: Ints  # zones to try to insert
    priority: Floats
    served_nearby: Ints
    random: Ints  # one number: the state of the generator


def anneal(
    problem: Problem, weight: Floats, routes: Sequence[Route], steps: int, stop: StoppingCriterion, seed: int
) -> list[Route]:
    """As many routes, heaviest first and empty ones dropped, that together weigh at least as much."""
    zones, count, width = np.flatnonzero(weight > 0), len(routes), problem.max_stops + 1
    if not count or not len(zones):
        return []
    best = np.full((count, width), END)
    for stops, route in zip(best, routes, strict=True):
        stops[: len(route)] = route
    draft = _Draft(
        np.empty_like(best),
        np.zeros(count, np.int64),
        np.empty((count, width)),
        np.empty((count, width)),
        np.zeros(count),
        np.full(len(weight), END),
        np.ones(count, bool),
        np.empty(len(weight), np.int64),
        np.empty(len(weight)),
        np.empty(len(weight), np.int64),
        np.random.default_rng(seed).integers(1 << 62, size=1),
    )
    served = weight[[zone for route in routes for zone in route] or zones]
    typical = float(np.mean(served % MUST_SERVE)) or 1e-6
    with budget_of(stop) as budget:
        _anneal(
            problem, weight, zones, draft, best.copy(), best, typical, min(steps, stop.steps_left), budget
        )
    found = [tuple(stops[: stops.index(END)]) for stops in best.tolist()]
    return sorted(filter(None, found), key=lambda route: -weight[list(route)].sum())


@kernel
def _anneal(
    problem: Problem,
    weight: Floats,
    zones: Ints,
    draft: _Draft,
    accepted: Ints,
    best: Ints,
    typical_weight: float,
    steps: int,
    budget: Budget,
) -> None:
    """Leave the heaviest routes seen in `best`. They start in `accepted`, which holds those to go back to."""
    _restore(problem, weight, draft, accepted)
    minute, everything = MINUTE * typical_weight, 0.0
    for zone in zones:
        everything += weight[zone]
    most, minutes = _totals(draft)
    merit, taken = most - minute * minutes, 0
    while taken < steps and most < everything - 1e-12 and not halted(budget.flag):
        temperature = typical_weight * HOT * (COLD / HOT) ** (taken / steps)
        taken += _refill(problem, weight, draft, _ruin(problem, weight, zones, draft)) + 2 * len(zones) + 300
        worth, minutes = _totals(draft)
        if worth > most + 1e-13:
            most = worth
            for route in range(len(best)):
                _save(draft, route, best)
        if worth - minute * minutes > merit + temperature * np.log(_uniform(draft.random)):
            merit = worth - minute * minutes
            for route in range(len(best)):
                if draft.changed[route]:
                    _save(draft, route, accepted)
                    draft.changed[route] = False
        else:
            _restore(problem, weight, draft, accepted)
    budget.steps[0] -= taken


@subroutine
def _ruin(problem: Problem, weight: Floats, zones: Ints, draft: _Draft) -> int:
    """Cut one or two stretches around a random zone. Lists as loose those and the unserved nearby."""
    centre, some = zones[_below(draft.random, len(zones))], _below(draft.random, len(draft.length))
    if draft.length[some] and _uniform(draft.random) < 0.7:
        centre = draft.stops[some, _below(draft.random, draft.length[some])]
    hops, radius = problem.hop_minutes[centre], np.inf
    for _ in range(len(zones) // NEIGHBOURS):  # on average, NEIGHBOURS zones are nearer than all of these
        radius = min(radius, hops[zones[_below(draft.random, len(zones))]])
    loose = served = 0
    for zone in zones:
        if hops[zone] <= radius or zone == centre:
            if draft.route_of[zone] == END:
                draft.loose[loose], loose = zone, loose + 1
            else:
                draft.served_nearby[served], served = zone, served + 1
    if not served and draft.length[some]:  # free the end of a route to head this way
        draft.served_nearby[0], served = draft.stops[some, draft.length[some] - 1], 1
    for _ in range(1 + _below(draft.random, 2) if served else 0):
        zone = draft.served_nearby[_below(draft.random, served)]
        if draft.route_of[zone] != END:
            loose = _cut(problem, weight, draft, zone, loose)
    return loose


@subroutine
def _cut(problem: Problem, weight: Floats, draft: _Draft, zone: int, loose: int) -> int:
    route, at = draft.route_of[zone], 0
    stops, length = draft.stops[route], draft.length[route]
    while stops[at] != zone:
        at += 1
    size = 1 + _below(draft.random, min(length, LONGEST_CUT))
    start = max(0, min(at - _below(draft.random, size), length - size))
    for k in range(start, length):
        if k < start + size:
            draft.loose[loose], draft.route_of[stops[k]], loose = stops[k], END, loose + 1
        else:
            stops[k - size] = stops[k]
    draft.length[route], draft.changed[route] = length - size, True
    _retime(problem, weight, draft, route)
    return loose


@subroutine
def _refill(problem: Problem, weight: Floats, draft: _Draft, loose: int) -> int:
    """Insert the loose zones, usually the heavier first. Returns the steps taken."""
    steps, shuffle = 0, _uniform(draft.random) < 0.15
    for k in range(loose):
        luck = _uniform(draft.random)
        draft.priority[k] = luck if shuffle else weight[draft.loose[k]] * (0.3 + 0.7 * luck)
    for left in range(loose, 0, -1):
        first = 0
        for k in range(left):
            if draft.priority[k] > draft.priority[first]:
                first = k
        zone = draft.loose[first]
        draft.loose[first], draft.priority[first] = draft.loose[left - 1], draft.priority[left - 1]
        steps += left + _insert(problem, weight, draft, zone)
    return steps


@subroutine
def _insert(problem: Problem, weight: Floats, draft: _Draft, zone: int) -> int:
    """Put a zone where it delays a route least, if it fits anywhere. Returns the steps taken."""
    hops, least, best_route, best_at, steps = problem.hop_minutes, np.inf, END, 0, 20
    for route in range(len(draft.length)):
        stops, ride, length = draft.stops[route], draft.ride_minutes[route], draft.length[route]
        for at in range(length + 1 if length < problem.max_stops else 0):
            steps += 5
            arrival = ride[at - 1] + hops[stops[at - 1], zone] if at else problem.direct_minutes[zone]
            if arrival > problem.latest_minutes[zone]:
                break
            delay = arrival + hops[zone, stops[at]] - ride[at] if at < length else arrival - ride[at - 1]
            if delay <= draft.spare_minutes[route, at] and delay < least and _uniform(draft.random) > BLINK:
                least, best_route, best_at = delay, route, at
    if best_route != END:
        stops = draft.stops[best_route]
        for at in range(draft.length[best_route], best_at, -1):
            stops[at] = stops[at - 1]
        stops[best_at], draft.route_of[zone], draft.changed[best_route] = zone, best_route, True
        draft.length[best_route] += 1
        _retime(problem, weight, draft, best_route)
        steps += 10 * draft.length[best_route]
    return steps


@subroutine
def _retime(problem: Problem, weight: Floats, draft: _Draft, route: int) -> None:
    stops, ride, spare = draft.stops[route], draft.ride_minutes[route], draft.spare_minutes[route]
    length, worth = draft.length[route], 0.0
    for at in range(length):
        zone = stops[at]
        ride[at] = (
            ride[at - 1] + problem.hop_minutes[stops[at - 1], zone] if at else problem.direct_minutes[zone]
        )
        worth += weight[zone]
    # The last place stands for the hub, as `ride[-1]`: no route is long enough to use it.
    draft.worth[route], spare[length], ride[-1] = worth, np.inf, 0.0
    for at in range(length - 1, -1, -1):
        spare[at] = min(spare[at + 1], problem.latest_minutes[stops[at]] - ride[at])


@subroutine
def _totals(draft: _Draft) -> tuple[float, float]:
    """The weight of all routes, and their minutes."""
    worth = minutes = 0.0
    for route in range(len(draft.length)):
        worth += draft.worth[route]
        minutes += draft.ride_minutes[route, draft.length[route] - 1]
    return worth, minutes


@subroutine
def _save(draft: _Draft, route: int, saved: Ints) -> None:
    for at in range(draft.length[route]):
        saved[route, at] = draft.stops[route, at]
    saved[route, draft.length[route]] = END


@subroutine
def _restore(problem: Problem, weight: Floats, draft: _Draft, saved: Ints) -> None:
    """Undo the changed routes."""
    for route in range(len(saved)):
        for at in range(draft.length[route] * draft.changed[route]):
            draft.route_of[draft.stops[route, at]] = END
    for route in range(len(saved)):
        if draft.changed[route]:
            at = 0
            while saved[route, at] != END:
                draft.stops[route, at], draft.route_of[saved[route, at]] = saved[route, at], route
                at += 1
            draft.length[route], draft.changed[route] = at, False
            _retime(problem, weight, draft, route)


@subroutine
def _uniform(state: Ints) -> float:
    """In (0, 1], from Knuth's 64-bit linear congruential generator."""
    state[0] = state[0] * 6364136223846793005 + 1442695040888963407
    return float(((state[0] >> 33) & 0x7FFFFFFF) + 1) / (1 << 31)


@subroutine
def _below(state: Ints, limit: int) -> int:
    return int((1 - _uniform(state)) * limit)

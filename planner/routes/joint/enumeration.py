"""Route enumeration: list every route that is worth at least so much and has no room for another stop."""

from typing import NamedTuple

import numpy as np

from planner.arrays import Floats, Ints
from planner.jit import kernel, subroutine
from planner.routes.exact.dominance import Dominance, dominated, remember
from planner.routes.exact.grid import Grid
from planner.routes.exact.q_routes import fill, keep_hops
from planner.routes.exact.tree import advance, arrival, list_children
from planner.routes.exact.workspace import Tree, Workspace, make_workspace
from planner.routes.problem import Problem
from planner.stop import StepBudget, StoppingCriterion, budget_of, exhausted

VISIT_STEPS, LEVEL_STEPS = 150, 20


class RouteList(NamedTuple):
    """Route k is `stops[ends[k]:ends[k + 1]]`."""

    stops: Ints
    ends: Ints


def enumerate_routes(
    problem: Problem, grid: Grid, price: Floats, bar: float, most: int, limit: StoppingCriterion
) -> RouteList | None:
    """A route over each set of stops whose price is above `bar`, or over one that includes it.

    None if there are more than `most`, or if `limit` comes first.
    """
    listed = RouteList(np.empty(most * min(problem.max_stops, 20), np.int64), np.zeros(most + 1, np.int64))
    work = make_workspace(problem, grid, hash_bits=20)._replace(weight=price + 1e-15)
    work.multipliers.best[:-1] = work.weight * grid.crowded  # q-routes leave these zones out
    with budget_of(limit) as budget:
        count = _enumerate(work, bar, listed, budget)
    return None if count < 0 else RouteList(listed.stops[: listed.ends[count]], listed.ends[: count + 1])


@kernel
def _enumerate(work: Workspace, bar: float, listed: RouteList, budget: StepBudget) -> int:
    problem, tree, dominance, price = work.problem, work.tree, work.dominance, work.weight
    budget.steps[0] -= keep_hops(work.grid, work.q_routes, price)
    budget.steps[0] -= fill(work.grid, work.q_routes, price, price)
    level = count = 0
    list_children(work, 0, bar)
    while level >= 0:
        if not advance(problem, tree, price, level, bar):
            level -= 1
            continue
        zone = tree.zone[level + 1]
        # Of two orders of the same stops that end alike, the later can lead to no set that the other cannot.
        stops_key = tree.key[level + 1] = tree.key[level] ^ dominance.served_code[zone]
        if _seen(dominance, stops_key ^ dominance.last_code[zone], tree.ride_minutes[level + 1]):
            continue
        level += 1
        budget.steps[0] -= VISIT_STEPS + list_children(work, level, bar)
        if tree.reach_count[level] == 0 and tree.collected[level] > bar:
            budget.steps[0] -= LEVEL_STEPS * level
            if not _has_room(problem, tree, level) and not _seen(dominance, stops_key, 0.0):
                start = listed.ends[count]
                if count + 1 == len(listed.ends) or start + level > len(listed.stops):
                    return -1
                for k in range(level):
                    listed.stops[start + k] = tree.zone[k + 1]
                listed.ends[count + 1], count = start + level, count + 1
        if exhausted(budget):
            return -1
    return count


@subroutine
def _seen(dominance: Dominance, key: int, ride_minutes: float) -> bool:
    seen = dominated(dominance, key, ride_minutes, 0.0)
    if not seen:
        remember(dominance, key, ride_minutes, 0.0)
    return seen


@subroutine
def _has_room(problem: Problem, tree: Tree, length: int) -> bool:
    """Whether some unserved zone fits before one of the stops."""
    spare_minutes, hops = np.inf, problem.hop_minutes
    for level in range(length if length < problem.max_stops else 0, 0, -1):
        stop, ride_minutes = tree.zone[level], tree.ride_minutes[level]
        spare_minutes = min(spare_minutes, problem.latest_minutes[stop] - ride_minutes)
        for zone in tree.reach[level - 1][: tree.reach_count[level - 1]]:
            if arrival(problem, tree, level - 1, zone) + hops[zone, stop] - ride_minutes <= spare_minutes:
                served = False
                for later in range(level, length + 1):
                    served |= tree.zone[later] == zone
                if not served:
                    return True
    return False

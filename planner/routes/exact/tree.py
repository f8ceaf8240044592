"""Depth-first search for the heaviest route, best bound first."""

from typing import NamedTuple

import numpy as np

from planner.arrays import Floats, Ints
from planner.jit import subroutine
from planner.routes.budget import Budget, exhausted
from planner.routes.exact.dominance import Memo, dominated, key_of, remember
from planner.routes.exact.grid import Grid
from planner.routes.exact.q_routes import HUB, Walks, onward
from planner.routes.problem import END, Problem, with_weight, within_reach


class Tree(NamedTuple):
    """The path being searched. Level 0 is the hub, and level k its kth stop."""

    zone: Ints
    ride_minutes: Floats
    collected: Floats
    key: Ints
    reach: Ints  # by level, the zones that are unserved and still in time
    reach_count: Ints
    child: Ints  # by level, the next stops not yet tried
    child_bound: Floats
    child_count: Ints


def make_tree(problem: Problem) -> Tree:
    levels, n = problem.max_stops + 1, len(problem.zones)
    zone, key, reach_count, child_count = np.full((4, levels), HUB)
    ride_minutes, collected = np.zeros((2, levels))
    reach, child = np.empty((2, levels, n), np.int64)
    return Tree(
        zone, ride_minutes, collected, key, reach, reach_count, child, np.empty((levels, n)), child_count
    )


@subroutine
def search(
    problem: Problem,
    grid: Grid,
    walks: Walks,
    tree: Tree,
    memo: Memo,
    weight: Floats,
    penalty: Floats,
    route: Ints,
    best: float,
    least_gain: float,
    steps: int,
    budget: Budget,
) -> tuple[float, bool]:
    """Write to `route` any that beats `best`. Returns the best weight, and whether no route can beat it."""
    level, pause, arrived = 0, budget.steps[0] - steps, True
    while budget.steps[0] > pause and not exhausted(budget):
        bar = best * (1 + 1e-13) + least_gain
        if arrived:
            budget.steps[0] -= list_children(problem, grid, walks, tree, weight, penalty, level, bar)
        budget.steps[0] -= 80 + tree.child_count[level] + 2 * level
        if not advance(problem, tree, weight, level, bar):
            if level == 0:
                return best, True
            remember(memo, tree.key[level], tree.ride_minutes[level], tree.collected[level])
            level, arrived = level - 1, False
            continue
        ride_minutes, collected = tree.ride_minutes[level + 1], tree.collected[level + 1]
        key = tree.key[level + 1] = key_of(problem, memo, tree.zone[1 : level + 2], ride_minutes)
        arrived = not dominated(memo, key, ride_minutes, collected)
        level += arrived
        if arrived and collected > bar:
            best, route[level] = collected, END
            for k in range(level):
                route[k] = tree.zone[k + 1]
    return best, False


@subroutine
def list_children(
    problem: Problem,
    grid: Grid,
    walks: Walks,
    tree: Tree,
    weight: Floats,
    penalty: Floats,
    level: int,
    bar: float,
) -> int:
    """List what is within reach, and the next stops whose bound is above `bar`. Returns the steps taken.

    The rest of a route lies within reach. So it weighs no more than the best walk's prizes plus the penalties
    within reach and those of the stops left. Nor does it weigh more than the heaviest zones within reach, one
    for each stop left, where a lighter next stop takes the place of the last of those.
    """
    here, reach = tree.zone[level], tree.reach[level]
    if level:
        before = tree.reach[level - 1][: tree.reach_count[level - 1] * (level < problem.max_stops)]
        tree.reach_count[level] = within_reach(problem, before, here, tree.ride_minutes[level], reach)
    else:
        tree.reach_count[level] = with_weight(weight, reach)
    reach = reach[: tree.reach_count[level]]
    stops_left, bounds, count = problem.max_stops - level, tree.child_bound[level], 0
    cutoff = _kth_heaviest(weight, reach, stops_left, bounds) if stops_left < len(reach) else 0.0
    heaviest = tree.collected[level] + cutoff * stops_left
    penalties = tree.collected[level] + penalty[len(weight)] * stops_left
    for zone in reach:
        heaviest += max(0.0, weight[np.uint64(zone)] - cutoff)
        penalties += penalty[np.uint64(zone)]
    for zone in reach:
        delay_minutes = arrival(problem, tree, level, zone) - problem.direct_minutes[zone]
        by_walk = penalties + onward(grid, walks, here, zone, delay_minutes)
        by_weight = heaviest - max(0.0, cutoff - weight[zone])
        tree.child[level, count], bounds[count] = zone, min(by_walk, by_weight)
        count += bounds[count] > bar
    tree.child_count[level] = count
    return 60 + 7 * len(reach)


@subroutine
def _kth_heaviest(weight: Floats, zones: Ints, k: int, top: Floats) -> float:
    """`top` is scratch space, for the heaviest so far in falling order."""
    for at in range(k):
        top[at] = 0.0
    for zone in zones:
        at = k
        while at and top[at - 1] < weight[zone]:
            top[at], at = top[at - 1], at - 1
        top[at] = weight[zone]
    return float(top[k - 1])


@subroutine
def advance(problem: Problem, tree: Tree, weight: Floats, level: int, bar: float) -> bool:
    """Move the child with the highest bound to the next level of the path, if that bound is above `bar`."""
    child, bound, last, best = tree.child[level], tree.child_bound[level], tree.child_count[level] - 1, END
    for k in range(last + 1):
        if bound[k] > bar:
            best, bar = k, bound[k]
    if best == END:
        return False
    zone = tree.zone[level + 1] = child[best]
    child[best], bound[best], tree.child_count[level] = child[last], bound[last], last
    tree.ride_minutes[level + 1] = arrival(problem, tree, level, zone)
    tree.collected[level + 1] = tree.collected[level] + weight[zone]
    return True


@subroutine
def arrival(problem: Problem, tree: Tree, level: int, zone: int) -> float:
    """The ride to `zone` as the next stop after this level."""
    hop = problem.hop_minutes[tree.zone[level], zone] if level else problem.direct_minutes[zone]
    return float(tree.ride_minutes[level] + hop)

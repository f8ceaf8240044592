"""Depth-first search for the heaviest route, best bound first."""

from typing import NamedTuple

import numpy as np

from planner.arrays import Floats, Ints, subroutine
from planner.routes.budget import Budget, exhausted
from planner.routes.grid import Grid
from planner.routes.memo import Memo, dominated, key_of, remember
from planner.routes.problem import END, Problem, with_weight, within_reach
from planner.routes.walks import HUB, Walks, onward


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
    tree.reach_count[0] = with_weight(weight, tree.reach[0])
    while budget.steps[0] > pause and not exhausted(budget):
        bar = best * (1 + 1e-13) + least_gain
        if arrived:
            _list_children(problem, grid, walks, tree, weight, penalty, level, bar)
            budget.steps[0] -= 40 + 5 * tree.reach_count[level]
        zone = _take_child(tree, level, bar)
        arrived = zone != END and _enter(problem, tree, memo, weight, level + 1, zone)
        budget.steps[0] -= 60 + tree.child_count[level] + 2 * level
        if arrived:
            level += 1
            if tree.collected[level] > bar:
                best, route[level] = tree.collected[level], END
                for k in range(level):
                    route[k] = tree.zone[k + 1]
        elif zone == END:
            if level == 0:
                return best, True
            remember(memo, tree.key[level], tree.ride_minutes[level], tree.collected[level])
            level -= 1
    return best, False


@subroutine
def _enter(problem: Problem, tree: Tree, memo: Memo, weight: Floats, level: int, zone: int) -> bool:
    """Make `zone` the stop at this level, unless a path as good has been searched."""
    before = level - 1
    hop = problem.hop_minutes[tree.zone[before], zone] if before else problem.direct_minutes[zone]
    ride_minutes, collected = tree.ride_minutes[before] + hop, tree.collected[before] + weight[zone]
    key = key_of(problem, memo, tree.zone[1:level], zone, ride_minutes)
    if dominated(memo, key, ride_minutes, collected):
        return False
    tree.zone[level], tree.key[level] = zone, key
    tree.ride_minutes[level], tree.collected[level] = ride_minutes, collected
    reach = tree.reach[before][: tree.reach_count[before] if level < problem.max_stops else 0]
    tree.reach_count[level] = within_reach(problem, reach, zone, ride_minutes, tree.reach[level])
    return True


@subroutine
def _list_children(
    problem: Problem,
    grid: Grid,
    walks: Walks,
    tree: Tree,
    weight: Floats,
    penalty: Floats,
    level: int,
    bar: float,
) -> None:
    """List the next stops whose bound is above `bar`.

    The rest of a route lies within reach. So it weighs no more than all that is within reach, nor than the
    best walk's prizes plus the penalties that are within reach and those of the stops left.
    """
    reach, here = tree.reach[level][: tree.reach_count[level]], tree.zone[level]
    everything = penalties = tree.collected[level]
    for zone in reach:
        everything += weight[np.uint64(zone)]
        penalties += penalty[np.uint64(zone)]
    penalties += penalty[len(weight)] * (problem.max_stops - level)
    hops, count = problem.hop_minutes[here] if level else problem.direct_minutes, 0
    for zone in reach:
        delay_minutes = tree.ride_minutes[level] + hops[zone] - problem.direct_minutes[zone]
        bound = penalties + onward(grid, walks, here, zone, delay_minutes)
        tree.child[level, count], tree.child_bound[level, count] = zone, bound
        count += bound > bar
    tree.child_count[level] = count if everything > bar else 0


@subroutine
def _take_child(tree: Tree, level: int, bar: float) -> int:
    """Remove and return the next stop with the highest bound, or END if none is above `bar`."""
    child, bound, last, best = tree.child[level], tree.child_bound[level], tree.child_count[level] - 1, END
    for k in range(last + 1):
        if bound[k] > bar:
            best, bar = k, bound[k]
    if best == END:
        return END
    zone = child[best]
    child[best], bound[best], tree.child_count[level] = child[last], bound[last], last
    return int(zone)

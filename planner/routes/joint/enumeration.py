"""List every route that is worth at least so much and has no room for another stop."""

from typing import NamedTuple

import numpy as np

from planner.arrays import Floats, Ints
from planner.jit import kernel, subroutine
from planner.routes.budget import Budget, budget_of, exhausted
from planner.routes.exact.dominance import Memo, dominated, make_memo, remember
from planner.routes.exact.grid import Grid
from planner.routes.exact.q_routes import Walks, fill, keep_hops, make_walks
from planner.routes.exact.tree import Tree, advance, arrival, list_children, make_tree
from planner.routes.problem import Problem
from planner.stop import StoppingCriterion


class Listing(NamedTuple):
    """Route k is `stops[ends[k]:ends[k + 1]]`."""

    stops: Ints
    ends: Ints


def list_routes(
    problem: Problem, grid: Grid, price: Floats, bar: float, most: int, stop: StoppingCriterion
) -> Listing | None:
    """A route over each set of stops whose price is above `bar`, or over one that includes it.

    None if there are more than `most`, or if `stop` comes first.
    """
    n = len(price)
    listing = Listing(np.empty(most * min(problem.max_stops, 20), np.int64), np.zeros(most + 1, np.int64))
    parts = problem, grid, make_walks(grid), make_tree(problem), make_memo(n, 20)
    with budget_of(stop) as budget:
        count = _list_routes(*parts, price + 1e-15, np.zeros(n + 1), bar, listing, budget)
    return None if count < 0 else Listing(listing.stops[: listing.ends[count]], listing.ends[: count + 1])


@kernel
def _list_routes(
    problem: Problem,
    grid: Grid,
    walks: Walks,
    tree: Tree,
    memo: Memo,
    price: Floats,
    no_penalty: Floats,
    bar: float,
    listing: Listing,
    budget: Budget,
) -> int:
    budget.steps[0] -= keep_hops(grid, walks, price) + fill(grid, walks, price, price)
    level = count = 0
    list_children(problem, grid, walks, tree, price, no_penalty, 0, bar)
    while level >= 0:
        if not advance(problem, tree, price, level, bar):
            level -= 1
            continue
        zone = tree.zone[level + 1]
        # Of two orders of the same stops that end alike, the later can lead to no set that the other cannot.
        stops_key = tree.key[level + 1] = tree.key[level] ^ memo.served_code[zone]
        if _seen(memo, stops_key ^ memo.last_code[zone], tree.ride_minutes[level + 1]):
            continue
        level += 1
        budget.steps[0] -= 150 + list_children(problem, grid, walks, tree, price, no_penalty, level, bar)
        if tree.reach_count[level] == 0 and tree.collected[level] > bar:
            budget.steps[0] -= 20 * level
            if not _has_room(problem, tree, level) and not _seen(memo, stops_key, 0.0):
                start = listing.ends[count]
                if count + 1 == len(listing.ends) or start + level > len(listing.stops):
                    return -1
                for k in range(level):
                    listing.stops[start + k] = tree.zone[k + 1]
                listing.ends[count + 1], count = start + level, count + 1
        if exhausted(budget):
            return -1
    return count


@subroutine
def _seen(memo: Memo, key: int, ride_minutes: float) -> bool:
    seen = dominated(memo, key, ride_minutes, 0.0)
    if not seen:
        remember(memo, key, ride_minutes, 0.0)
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

"""All that one thread's searches read and write. Kernels make no arrays, so it is made beforehand."""

from typing import NamedTuple

import numpy as np

from planner.arrays import Floats, Ints
from planner.routes.exact.dominance import Dominance, make_dominance
from planner.routes.exact.grid import Grid
from planner.routes.exact.q_routes import HUB, QRoutes, make_q_routes
from planner.routes.problem import Problem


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


class Multipliers(NamedTuple):
    """Vectors by zone, with the multiplier of `max_stops` at the end."""

    best: Floats
    trial: Floats
    prize: Floats
    visits: Floats
    excess: Floats  # the running average of visits beyond those allowed


class Workspace(NamedTuple):
    problem: Problem
    grid: Grid
    q_routes: QRoutes
    multipliers: Multipliers
    tree: Tree
    dominance: Dominance
    weight: Floats  # by zone, what a route collects there
    least_gain: float  # a better route weighs at least so much more


def make_workspace(problem: Problem, grid: Grid, hash_bits: int) -> Workspace:
    levels, n = problem.max_stops + 1, len(problem.zones)
    zone, key, reach_count, child_count = np.full((4, levels), HUB)
    ride_minutes, collected = np.zeros((2, levels))
    (reach, child), bound = np.empty((2, levels, n), np.int64), np.empty((levels, n))
    tree = Tree(zone, ride_minutes, collected, key, reach, reach_count, child, bound, child_count)
    multipliers, dominance = Multipliers(*np.zeros((5, n + 1))), make_dominance(n, hash_bits)
    return Workspace(problem, grid, make_q_routes(grid), multipliers, tree, dominance, problem.weight, 0.0)

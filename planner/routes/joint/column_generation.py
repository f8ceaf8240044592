"""Column generation: prices on zones that prove how much a number of routes can cover.

Split each zone's weight into a price and a remainder. Routes that cover the zone collect the remainder once,
and the price at least once. So `count` routes cover at most all remainders plus `count` times the dearest
route, whatever the prices are. The master program's duals lead to the prices that make this least.
"""

from typing import NamedTuple

import numpy as np

from planner.arrays import Floats
from planner.routes.exact.branch_and_bound import BranchAndBound
from planner.routes.exact.grid import Grid
from planner.routes.joint.master import Master, Relaxation
from planner.routes.problem import Problem
from planner.stop import StoppingCriterion

SMOOTHING = 0.5
"""Dual smoothing: duals swing widely, so routes are sought at prices this near to the best so far."""

QUICK_SEARCHES, QUICK_STEPS = 8, 3_000_000


class Prices(NamedTuple):
    by_zone: Floats
    dearest_route: float  # no route's stops have a higher price
    upper: float
    converged: bool = False  # no other prices give a lower bound


def find_prices(problem: Problem, grid: Grid, master: Master, count: int, limit: StoppingCriterion) -> Prices:
    """Add routes to `master` until none would improve it, or until `limit`."""
    solver, weight = BranchAndBound(problem, grid, hash_bits=18), problem.weight
    best = Prices(np.zeros(len(weight)), 0.0, float(weight.sum()))
    smoothing = 0.0
    while relaxation := master.solve(limit):
        if best.upper <= relaxation.value + 1e-7:
            return best._replace(converged=True)
        dual = np.minimum(relaxation.zone_price, weight)
        price = smoothing * best.by_zone + (1 - smoothing) * dual
        # The dearest route gives the bound. Those after it do not overlap it, and suit the master as well.
        found = solver.routes(price, count, limit, floor=relaxation.route_price * (1 - smoothing))
        dearest = found[0].upper if found else relaxation.route_price * (1 - smoothing)
        if (upper := float((weight - price).sum()) + count * dearest) < best.upper:
            best = Prices(price, dearest, upper)
        bar = relaxation.route_price + 1e-10
        if master.add_routes(each.route for each in found if dual[list(each.route)].sum() > bar):
            smoothing = SMOOTHING
        elif smoothing:
            smoothing = 0.0
        else:
            return best._replace(converged=not limit.expired)
    return best


def solve_with_search(
    problem: Problem, solver: BranchAndBound, master: Master, count: int, limit: StoppingCriterion
) -> Relaxation | None:
    """Solve `master`, with the routes that a few quick searches find to improve it. This proves nothing."""
    for _ in range(QUICK_SEARCHES):
        if not (relaxation := master.solve(limit)):
            return None
        price, floor = np.minimum(relaxation.zone_price, problem.weight), relaxation.route_price + 1e-6
        found = solver.routes(price, count, limit, floor=floor, steps_each=QUICK_STEPS)
        if not master.add_routes(each.route for each in found if each.route):
            return relaxation
    return master.solve(limit)

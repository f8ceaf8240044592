"""Lagrangian relaxation: multipliers make it unprofitable for a q-route to return to a zone.

Take a multiplier off each zone's weight, and one more off every stop. What is left is the zone's prize. A
route pays each zone's multiplier at most once, and that of a stop at most `max_stops` times. So its weight
is at most the best q-route's prizes plus those payments, whatever the multipliers are. They are tuned with
Barahona and Anbil's volume algorithm: subgradient steps along a running average of the q-routes' visits.
"""

import numpy as np

from planner.arrays import Floats
from planner.jit import subroutine
from planner.routes.exact.q_routes import HUB, count_visits, fill, onward
from planner.routes.exact.workspace import Multipliers, Workspace
from planner.stop import StepBudget, exhausted

FIRST_STRIDE, LONGER, SHORTER = 0.3, 1.3, 0.85
NEWEST_SHARE = 0.25
"""The newest q-route's share in the running average."""

ZONE_STEPS = 30


@subroutine
def tighten(work: Workspace, target: float, upper: float, turns: int, budget: StepBudget) -> float:
    """Take so many turns to lower the bound `upper` toward `target`, and return it.

    The table is left filled for the best multipliers, which may take one more turn. The first call for a
    route has no `upper` yet, and takes only that turn.
    """
    multipliers, stride, improved = work.multipliers, FIRST_STRIDE, False
    for turn in range(turns + 1):
        last = turn == turns or upper <= target or exhausted(budget)
        if last and improved:
            break
        _move(multipliers, work.weight, 0.0 if last else stride * (upper - target))
        newest_share = NEWEST_SHARE if upper < np.inf else 1.0
        bound = _bound(work, newest_share, budget)
        improved = bound < upper
        stride = min(2.0, stride * (LONGER if improved else SHORTER))
        if improved:
            upper = bound
            for k in range(len(multipliers.best)):
                multipliers.best[k] = multipliers.trial[k]
        if last:
            break
    return upper


@subroutine
def _move(multipliers: Multipliers, weight: Floats, fall: float) -> None:
    """Set trial multipliers that would lower a linear bound by `fall`. Heavy zones move most."""
    best, excess, heaviest, norm = multipliers.best, multipliers.excess, 0.0, 1e-300
    for k in range(len(best)):
        most = weight[k] if k < len(weight) else heaviest
        heaviest = max(heaviest, most)
        movable = best[k] < most if excess[k] > 0 else best[k] > 0
        multipliers.trial[k] = movable * excess[k] * most
        norm += multipliers.trial[k] * excess[k]
    for k in range(len(best)):
        moved = best[k] + multipliers.trial[k] * fall / norm
        multipliers.trial[k] = max(0.0, min(moved, weight[k] if k < len(weight) else heaviest))


@subroutine
def _bound(work: Workspace, newest_share: float, budget: StepBudget) -> float:
    """Fill the table for the trial multipliers, note the best q-route's visits, and return the bound."""
    problem, grid, q_routes = work.problem, work.grid, work.q_routes
    multipliers, weight = work.multipliers, work.weight
    trial, visits, n = multipliers.trial, multipliers.visits, len(weight)
    for zone in range(n):
        multipliers.prize[zone] = max(0.0, weight[zone] - trial[zone] - trial[n])
        if grid.crowded[zone]:  # q-routes leave it out, so its multiplier must stand for all its weight
            trial[zone], multipliers.prize[zone] = max(0.0, weight[zone] - trial[n]), 0.0
    budget.steps[0] -= fill(grid, q_routes, weight, multipliers.prize) + ZONE_STEPS * n
    paid, first, most, stops = trial[n] * problem.max_stops, 0, -1.0, 0.0
    for zone in range(n):
        paid, visits[zone] = paid + trial[zone], 0.0
        prizes = onward(grid, q_routes, HUB, zone, 0.0)
        if weight[zone] > 0 and prizes > most:
            first, most = zone, prizes
    count_visits(grid, q_routes, first, visits)
    for zone in range(n + 1):
        excess = stops - problem.max_stops
        if zone < n:
            paying = visits[zone] * (multipliers.prize[zone] > 0)
            excess, stops = 0.0 if grid.crowded[zone] else paying - 1, stops + paying
        multipliers.excess[zone] += newest_share * (excess - multipliers.excess[zone])
    return float(paid + most)

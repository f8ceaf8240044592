"""Penalties that make it unprofitable for a walk to return to a zone, and so tighten the bound.

Take a penalty off each zone's weight, and one more off every stop. What is left is the zone's prize. A route
pays each zone's penalty at most once, and the stop penalty at most `max_stops` times. So its weight is at
most the best walk's prizes plus that many penalties, whatever the penalties are. They are tuned with the
volume algorithm: subgradient steps along a running average of the walks' visits.
"""

from typing import NamedTuple

import numpy as np

from planner.arrays import Floats
from planner.jit import subroutine
from planner.routes.budget import Budget, exhausted
from planner.routes.exact.grid import Grid
from planner.routes.exact.q_routes import HUB, Walks, count_visits, fill, onward
from planner.routes.problem import Problem

FIRST_STRIDE, LONGER, SHORTER = 0.3, 1.3, 0.85
NEWEST_SHARE = 0.25
"""The newest walk's share in the running average."""


class Penalties(NamedTuple):
    """Vectors by zone, with the stop penalty at the end."""

    best: Floats
    trial: Floats
    prize: Floats
    visits: Floats
    excess: Floats  # the running average of visits beyond those allowed


def make_penalties(zones: int) -> Penalties:
    return Penalties(*np.zeros((5, zones + 1)))


@subroutine
def tighten(
    problem: Problem,
    grid: Grid,
    walks: Walks,
    penalties: Penalties,
    weight: Floats,
    target: float,
    upper: float,
    turns: int,
    budget: Budget,
) -> float:
    """Take so many steps to lower the bound `upper` toward `target`, and return it.

    The table is left filled for the best penalties, which may take one more turn. The first call for a route
    has no `upper` yet, and takes only that turn.
    """
    stride, improved = FIRST_STRIDE, False
    for turn in range(turns + 1):
        last = turn == turns or upper <= target or exhausted(budget)
        if last and improved:
            break
        _step(penalties, weight, 0.0 if last else stride * (upper - target))
        newest_share = NEWEST_SHARE if upper < np.inf else 1.0
        bound = _bound(problem, grid, walks, penalties, weight, newest_share, budget)
        improved = bound < upper
        stride = min(2.0, stride * (LONGER if improved else SHORTER))
        if improved:
            upper = bound
            for k in range(len(penalties.best)):
                penalties.best[k] = penalties.trial[k]
        if last:
            break
    return upper


@subroutine
def _step(penalties: Penalties, weight: Floats, fall: float) -> None:
    """Set trial penalties that would lower the bound by `fall` if it were linear. Heavy zones move most."""
    best, excess, heaviest, norm = penalties.best, penalties.excess, 0.0, 1e-300
    for k in range(len(best)):
        most = weight[k] if k < len(weight) else heaviest
        heaviest = max(heaviest, most)
        movable = best[k] < most if excess[k] > 0 else best[k] > 0
        penalties.trial[k] = movable * excess[k] * most
        norm += penalties.trial[k] * excess[k]
    for k in range(len(best)):
        moved = best[k] + penalties.trial[k] * fall / norm
        penalties.trial[k] = max(0.0, min(moved, weight[k] if k < len(weight) else heaviest))


@subroutine
def _bound(
    problem: Problem,
    grid: Grid,
    walks: Walks,
    penalties: Penalties,
    weight: Floats,
    newest_share: float,
    budget: Budget,
) -> float:
    """Fill the table for the trial penalties, note the best walk's visits, and return the bound."""
    trial, visits, n = penalties.trial, penalties.visits, len(weight)
    for zone in range(n):
        penalties.prize[zone] = max(0.0, weight[zone] - trial[zone] - trial[n])
        if grid.crowded[zone]:  # walks leave it out, so its penalty must stand for all of its weight
            trial[zone], penalties.prize[zone] = max(0.0, weight[zone] - trial[n]), 0.0
    budget.steps[0] -= fill(grid, walks, weight, penalties.prize) + 30 * n
    paid, first, most, stops = trial[n] * problem.max_stops, 0, -1.0, 0.0
    for zone in range(n):
        paid, visits[zone] = paid + trial[zone], 0.0
        prizes = onward(grid, walks, HUB, zone, 0.0)
        if weight[zone] > 0 and prizes > most:
            first, most = zone, prizes
    count_visits(grid, walks, first, visits)
    for zone in range(n + 1):
        excess = stops - problem.max_stops
        if zone < n:
            paying = visits[zone] * (penalties.prize[zone] > 0)
            excess, stops = 0.0 if grid.crowded[zone] else paying - 1, stops + paying
        penalties.excess[zone] += newest_share * (excess - penalties.excess[zone])
    return float(paid + most)

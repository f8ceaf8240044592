"""The restricted master problem: a linear program that chooses among known routes, and prices each zone.

    maximize   the sum of weight[i] * served[i],   with 0 <= served[i] <= 1 and taken[r] >= 0
    zone i     served[i] <= the sum of taken[r] over the routes that stop at i
    fleet      the sum of taken[r] <= count
    cut        its three served[i] <= 1 + the sum of taken[r] * ceil(stops of r among the three / 2)

The cuts are the subset-row cuts of Jepsen, Petersen, Spoorendonk and Pisinger, in a form for covering. Whole
routes keep them: to serve three zones takes two routes, or one that has them all. Three half-taken routes
with two of the zones each do not, which is how the cuts tighten the bound.
"""

from collections.abc import Iterable
from typing import NamedTuple

import highspy
import numpy as np
from scipy.sparse import csr_array

from planner.arrays import Floats, Ints
from planner.routes.problem import Route
from planner.stop import StoppingCriterion

SCALE = 1000.0
"""Weights are scaled up to stand clear of the solver's absolute tolerances."""

PRIMAL, DUAL = 4, 1
SOLVE_STEPS, ENTRY_STEPS, PIVOT_STEPS, SEPARATION_STEPS = 1_000_000, 40, 2, 70_000


class Relaxation(NamedTuple):
    value: float
    served: Floats
    taken: Floats
    zone_price: Floats
    route_price: float
    cut_price: Floats


class Master:
    def __init__(self, weight: Floats, count: int) -> None:
        n = len(weight)
        self.routes: list[Route] = []
        self.cuts: Ints = np.empty((0, 3), np.int64)
        self._weight = weight
        self._column: dict[frozenset[int], int] = {}
        self._lp = highspy.Highs()  # type: ignore[no-untyped-call]
        self._lp.silent()
        self._lp.setOptionValue("presolve", "off")
        self._add_rows(csr_array((n + 1, 0)), np.append(np.zeros(n), count))
        self._add_columns(csr_array(np.eye(n, dtype=bool)), SCALE * weight, 1.0)

    def add_routes(self, routes: Iterable[Route]) -> int:
        """Returns how many were new."""
        before = len(self.routes)
        for route in routes:
            if self._column.setdefault(frozenset(route), len(self.routes)) == len(self.routes):
                self.routes.append(route)
        stops = self.incidence(self.routes[before:])
        columns = np.hstack((-stops, np.ones((len(stops), 1)), -_halves(stops, self.cuts)))
        self._add_columns(csr_array(columns), np.zeros(len(stops)), np.inf)
        return len(stops)

    def add_cuts(self, cuts: Ints) -> None:
        rows = np.hstack((self.incidence(cuts.tolist()), -_halves(self.incidence(self.routes), cuts).T))
        self._add_rows(csr_array(rows), np.ones(len(cuts)))
        self.cuts = np.vstack((self.cuts, cuts))

    def require(self, route: Route, required: bool) -> None:
        """Make the program take all of a known route, or let it choose again."""
        self._lp.changeColBounds(len(self._weight) + self._column[frozenset(route)], float(required), np.inf)
        self._lp.setOptionValue("simplex_strategy", DUAL)

    def solve(self, limit: StoppingCriterion) -> Relaxation | None:
        """None if stopped."""
        if limit.expired:
            return None
        lp, n = self._lp, len(self._weight)
        lp.setOptionValue("time_limit", lp.getRunTime() + limit.remaining_seconds)
        lp.run()
        lp.setOptionValue("simplex_strategy", PRIMAL)  # new columns leave the last solution feasible
        pivots = lp.getInfo().simplex_iteration_count
        limit.spend(SOLVE_STEPS + lp.getNumNz() * (ENTRY_STEPS + PIVOT_STEPS * pivots))
        if lp.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        solution = lp.getSolution()
        values, prices = np.array(solution.col_value), np.maximum(np.array(solution.row_dual) / -SCALE, 0)
        value = float(self._weight @ values[:n])
        return Relaxation(value, values[:n], values[n:], prices[:n], float(prices[n]), prices[n + 1 :])

    def incidence(self, routes: list[Route]) -> Floats:
        """A row for each route, with 1 at its stops."""
        stops = np.zeros((len(routes), len(self._weight)))
        for row, route in zip(stops, routes, strict=True):
            row[list(route)] = 1
        return stops

    def _add_rows(self, rows: csr_array, upper: Floats) -> None:
        lower = np.full(len(upper), -np.inf)
        self._lp.addRows(len(upper), lower, upper, rows.nnz, rows.indptr[:-1], rows.indices, rows.data)
        self._lp.setOptionValue("simplex_strategy", DUAL)

    def _add_columns(self, columns: csr_array, gain: Floats, most: float) -> None:
        bounds = np.zeros(len(gain)), np.full(len(gain), most)
        entries = columns.nnz, columns.indptr[:-1], columns.indices, columns.data.astype(float)
        self._lp.addCols(len(gain), -gain, *bounds, *entries)


def _halves(stops: Floats, cuts: Ints) -> Floats:
    return np.asarray(np.ceil(stops[:, cuts].sum(axis=2) / 2))


def violated_cuts(master: Master, relaxation: Relaxation, most: int, limit: StoppingCriterion) -> Ints:
    """The cuts that the relaxation breaks worst, as rows of three zones, favouring high prices."""
    used = np.flatnonzero(relaxation.taken > 1e-7)
    stops, taken = master.incidence([master.routes[k] for k in used]), relaxation.taken[used]
    limit.spend(SEPARATION_STEPS * len(relaxation.served))
    spare = taken @ stops - relaxation.served
    found: dict[tuple[int, ...], float] = {}
    for zone in np.flatnonzero(stops[taken < 1 - 1e-7].any(axis=0)):
        near = np.flatnonzero(stops[stops[:, zone] > 0].any(axis=0) & (np.arange(len(spare)) != zone))
        others, with_zone = stops[:, near], taken * stops[:, zone]
        # ceil(k / 2) = k - pairs + 2 * threes, for k of three zones on a route.
        single = with_zone @ others - spare[near]
        excess = single[:, None] + single + (others.T * (taken - 2 * with_zone)) @ others - 1 - spare[zone]
        price = np.minimum(relaxation.zone_price[near], relaxation.zone_price[zone])
        urgency = np.triu(excess * (excess > 0.02), 1) * np.sqrt(np.minimum.outer(price, price) + 1e-9)
        if urgency.any():
            pair = near[list(np.unravel_index(urgency.argmax(), urgency.shape))]
            found[tuple(sorted((int(zone), *pair.tolist())))] = urgency.max()
    return np.array(sorted(found, key=lambda cut: -found[cut])[:most], np.int64).reshape(-1, 3)

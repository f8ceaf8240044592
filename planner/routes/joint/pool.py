"""Many listed routes, priced all at once so that the master program need hold only the few that matter."""

from collections import Counter

import numpy as np
from scipy.sparse import csr_array, hstack

from planner.arrays import Floats, Ints
from planner.routes.joint.enumeration import RouteList
from planner.routes.joint.master import Master, Relaxation
from planner.routes.problem import Route
from planner.stop import StoppingCriterion

BATCH = 40
CUT_STEPS, PRICING_STEPS = 15, 2  # for each entry of the matrix


class Pool:
    def __init__(self, listed: RouteList | None, zones: int) -> None:
        listed = listed or RouteList(np.empty(0, np.int64), np.zeros(1, np.int64))
        self._listed = listed
        self._number = np.arange(len(listed.ends) - 1)
        entries = np.ones(len(listed.stops)), listed.stops.copy(), listed.ends.copy()
        self._rows = csr_array(entries, shape=(len(self._number), zones))  # cuts add columns

    def add_cuts(self, cuts: Ints, limit: StoppingCriterion) -> None:
        members = np.zeros((self._rows.shape[1], len(cuts)))
        np.put_along_axis(members, cuts.T, 1, axis=0)
        halves = self._rows @ csr_array(members)
        halves.data = np.ceil(halves.data / 2)
        self._rows = hstack((self._rows, halves), format="csr")
        limit.spend(CUT_STEPS * self._rows.nnz)

    def profit(self, relaxation: Relaxation) -> Floats:
        """What the relaxation would gain, at its prices, from each route."""
        prices = np.concatenate((relaxation.zone_price, relaxation.cut_price))
        return np.asarray(self._rows @ prices - relaxation.route_price)

    def keep(self, relaxation: Relaxation, least_profit: float, most: int | None = None) -> None:
        profit = self.profit(relaxation)
        kept = np.flatnonzero(profit > least_profit)
        if most is not None:
            kept = kept[np.argsort(-profit[kept], kind="stable")[:most]]
        self._rows, self._number = self._rows[kept], self._number[kept]

    def solve(self, master: Master, limit: StoppingCriterion) -> Relaxation | None:
        """The master's optimum as if it held every route here. None if stopped."""
        stops, ends = self._listed
        while relaxation := master.solve(limit):
            limit.spend(PRICING_STEPS * self._rows.nnz)
            profit = self.profit(relaxation)
            gainers = np.flatnonzero(profit > 1e-9)
            gainers = self._number[gainers[np.argsort(-profit[gainers], kind="stable")]]
            routes = [tuple(stops[ends[k] : ends[k + 1]].tolist()) for k in gainers[: 10 * BATCH]]
            if not master.add_routes(_varied(routes)):
                break
        return relaxation


def _varied(routes: list[Route]) -> list[Route]:
    """The first few routes that are not near copies of those before them."""
    uses: Counter[int] = Counter()
    chosen: list[Route] = []
    for route in routes:
        if len(chosen) < BATCH and sum(map(uses.__getitem__, route)) < 1.5 * len(route):
            chosen.append(route)
            uses.update(route)
    return chosen

"""Choose all routes together, and bound what any choice could cover.

Exact routes, annealed, come first. Prices on zones then give a bound, and show which routes could be part of
a better answer. Those are listed, the bound is tightened over them, and dives look for whole answers.
"""

import numpy as np

from planner.routes.annealing import anneal
from planner.routes.exact import exact_routes
from planner.routes.grid import Grid, least_proof_steps, make_grid
from planner.routes.listing import list_routes
from planner.routes.master import Master, Relaxation, broken_triples
from planner.routes.pool import Pool
from planner.routes.pricing import Prices, find_prices
from planner.routes.problem import Problem, Route, Solution, covered, without
from planner.stop import Stop

DEFAULT_WORK = 8.0
"""The effort when there is no limit."""

TOLERANCE = 1e-7
MOST_LISTED, MOST_DIVED = 400_000, 20_000
TRIPLE_ROUNDS, TRIPLES_A_ROUND = 10, 30
PATIENCE = 150
"""Dives in a row that find nothing better, after which more are not worth the time."""


def joint_routes(problem: Problem, count: int, stop: Stop, seed: int) -> Solution:
    stop = stop.part(0.98, 1) if stop.limited else stop.capped(DEFAULT_WORK)
    search = _Search(problem, count, stop, seed)
    search.run()
    routes = sorted(search.routes, key=lambda route: -covered(problem.weight, [route]))
    stopped = stop.expired and not search.proven
    return Solution(routes, search.upper, search.proven, stopped, search.timed_out or stop.timed_out)


class _Search:
    def __init__(self, problem: Problem, count: int, stop: Stop, seed: int) -> None:
        self._problem, self._count, self._stop = problem, count, stop
        self._random = np.random.default_rng(seed)
        greedy = exact_routes(problem, count, stop.part(0.15), seed)
        self.routes, self.timed_out = greedy.routes, greedy.timed_out
        self.lower = covered(problem.weight, self.routes)
        self.upper = min(greedy.upper, float(problem.weight.sum()))

    @property
    def proven(self) -> bool:
        return self.lower >= self.upper - TOLERANCE

    def run(self) -> None:
        zones = len(self._problem.zones)
        if self._count == zones:
            self._shed_routes()
        if not self.proven:
            self._anneal(0.1, 4000 * zones**2)
        thorough = (
            not self.proven and self._affordable(0.2) > least_proof_steps(self._problem) and self._prove()
        )
        if not self.proven and not thorough:
            self._anneal(0.95, 200_000 * zones**2)

    def _offer(self, routes: list[Route]) -> None:
        """Keep these if they are better, with each zone on the first route that has it."""
        if (lower := covered(self._problem.weight, routes)) > self.lower:
            lefts = (without(self._problem.weight, routes[:k]) for k in range(len(routes)))
            kept = [
                tuple(zone for zone in route if left[zone]) for route, left in zip(routes, lefts, strict=True)
            ]
            self.lower, self.routes = lower, [route for route in kept if route]

    def _affordable(self, share: float) -> float:
        return share * self._stop.steps_affordable

    def _anneal(self, share: float, most_steps: int) -> None:
        steps, seed = int(min(self._affordable(share), most_steps)), int(self._random.integers(1 << 62))
        routes = self.routes + [()] * (self._count - len(self.routes))
        self._offer(anneal(self._problem, self._problem.weight, routes, steps, self._stop, seed))

    def _shed_routes(self) -> None:
        """With no limit on their number, cover everything with as few routes as annealing can."""
        equal = np.ones(len(self._problem.zones))
        while len(self.routes) > 1 and not self._stop.expired:
            steps, seed = (
                int(min(self._affordable(0.3), 10_000 * len(equal) ** 2)),
                int(self._random.integers(1 << 62)),
            )
            fewer = anneal(self._problem, equal, sorted(self.routes, key=len)[1:], steps, self._stop, seed)
            if without(equal, fewer).any():
                return
            self.routes = fewer

    def _prove(self) -> bool:
        """Lower the bound and dive. Returns whether the dives had every route that could help."""
        grid, master = make_grid(self._problem, self._stop), Master(self._problem.weight, self._count)
        master.add_routes(self.routes)
        part = self._stop.part(0.6)
        prices = find_prices(self._problem, grid, master, self._count, part)
        self.upper, self.timed_out = min(self.upper, prices.upper), self.timed_out or part.timed_out
        if self.proven or not prices.settled:
            return False
        pool, outside = self._list(grid, prices)
        thorough = outside <= self.lower + TOLERANCE
        relaxation = self._tighten(master, pool, outside)
        if relaxation:
            pool.keep(relaxation, self.lower - relaxation.value, MOST_DIVED)
            self._dive_repeatedly(master, pool)
        return thorough

    def _list(self, grid: Grid, prices: Prices) -> tuple[Pool, float]:
        """The routes that a better answer may use, and a bound on answers that use any other.

        A route whose price falls short of the dearest takes its shortfall off the bound that the prices give.
        """
        shortfall = prices.upper - self.lower
        while True:
            part = self._stop.part(0.15)
            bar = prices.dearest_route - shortfall
            listing = list_routes(self._problem, grid, prices.by_zone, bar, MOST_LISTED, part)
            self.timed_out |= part.timed_out
            if listing or self._stop.expired or shortfall < TOLERANCE:
                return Pool(listing, len(prices.by_zone)), prices.upper - shortfall * bool(listing)
            shortfall /= 3

    def _tighten(self, master: Master, pool: Pool, outside: float) -> Relaxation | None:
        for rounds_left in range(TRIPLE_ROUNDS, -1, -1):
            if not (relaxation := pool.solve(master, self._stop)):
                return None
            self.upper = min(self.upper, max(self.lower, outside, relaxation.value))
            pool.keep(relaxation, self.lower - relaxation.value)
            triples = broken_triples(master, relaxation, TRIPLES_A_ROUND, self._stop)
            if self.proven or not rounds_left or not len(triples):
                break
            master.add_triples(triples)
            pool.add_triples(triples, self._stop)
        return relaxation

    def _dive_repeatedly(self, master: Master, pool: Pool) -> None:
        fruitless = 0
        while not self.proven and not self._stop.expired and fruitless < PATIENCE:
            before = self.lower
            self._dive(master, pool)
            fruitless = 0 if self.lower > before else fruitless + 1

    def _dive(self, master: Master, pool: Pool) -> None:
        """Require one part-taken route after another, until all are whole or the answer cannot be better."""
        required: list[Route] = []
        while (
            relaxation := pool.solve(master, self._stop)
        ) and relaxation.value > self.lower + TOLERANCE / 2:
            taken = relaxation.taken
            part_taken = taken * (np.abs(taken - 0.5) < 0.5 - 1e-6)
            if not part_taken.any():
                self._offer(
                    [
                        master.routes[k]
                        for k in np.argsort(-taken, kind="stable")[: self._count]
                        if taken[k] > 0.5
                    ]
                )
                break
            required.append(master.routes[np.argmax(part_taken * self._random.uniform(0.5, 1, len(taken)))])
            master.require(required[-1], True)
        for route in required:
            master.require(route, False)

"""Choose all routes together, and bound what any choice could cover.

Exact routes, annealed, come first. Prices on zones then give a bound, and show which routes could be part of
a better answer. Those are listed, the bound is tightened over them, and dives look for whole answers.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from planner.arrays import Floats
from planner.routes.annealing import anneal
from planner.routes.exact.branch_and_bound import Prover
from planner.routes.exact.greedy import exact_routes
from planner.routes.exact.grid import Grid, least_proof_steps, make_grid
from planner.routes.joint.column_generation import Prices, find_prices, solve_with_search
from planner.routes.joint.diving import dive
from planner.routes.joint.enumeration import list_routes
from planner.routes.joint.master import Master, Relaxation, broken_triples
from planner.routes.joint.pool import Pool
from planner.routes.problem import Problem, Route, Solution, covered, without
from planner.stop import StoppingCriterion

DEFAULT_WORK = 8.0
"""The effort when there is no limit."""

TOLERANCE = 1e-7
MOST_LISTED, MOST_DIVED = 400_000, 20_000
TRIPLE_ROUNDS, TRIPLES_A_ROUND = 10, 30
PATIENCE = 150
"""Dives in a row that find nothing better, after which more are not worth the time."""


def joint_routes(problem: Problem, count: int, stop: StoppingCriterion, seed: int) -> Solution:
    stop = stop.part(0.98, 1) if stop.limited else stop.capped(DEFAULT_WORK)
    search = _Search(problem, count, stop, seed)
    search.run()
    routes = sorted(search.routes, key=lambda route: -covered(problem.weight, [route]))
    stopped = stop.expired and not search.proven
    return Solution(routes, search.upper, search.proven, stopped, search.timed_out or stop.timed_out)


class _Search:
    def __init__(self, problem: Problem, count: int, stop: StoppingCriterion, seed: int) -> None:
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
        if self._count == len(self._problem.zones):
            self._shed_routes()
        if not self.proven:
            self._anneal(0.1, 4000)
        affordable = self._stop.steps_affordable > 5 * least_proof_steps(self._problem)
        dived = affordable and not self.proven and self._bound_and_dive()
        if not self.proven and not dived:
            self._anneal(0.95, 200_000)

    def _offer(self, routes: list[Route]) -> None:
        """Keep these if they are better, with each zone on the first route that has it."""
        if (lower := covered(self._problem.weight, routes)) > self.lower:
            self.lower, self.routes, served = lower, [], set[int]()
            for route in routes:
                if rest := tuple(zone for zone in route if zone not in served):
                    self.routes.append(rest)
                    served.update(rest)

    def _annealed(
        self, weight: Floats, routes: list[Route], share: float, steps_per_pair: int
    ) -> list[Route]:
        steps = min(share * self._stop.steps_affordable, steps_per_pair * len(weight) ** 2)
        return anneal(
            self._problem, weight, routes, int(steps), self._stop, int(self._random.integers(1 << 62))
        )

    def _anneal(self, share: float, steps_per_pair: int) -> None:
        routes = self.routes + [()] * (self._count - len(self.routes))
        self._offer(self._annealed(self._problem.weight, routes, share, steps_per_pair))

    def _shed_routes(self) -> None:
        """With no limit on their number, cover everything with as few routes as annealing can."""
        equal = np.ones(len(self._problem.zones))
        while len(self.routes) > 1 and not self._stop.expired:
            fewer = self._annealed(equal, sorted(self.routes, key=len)[1:], 0.3, 10_000)
            if without(equal, fewer).any():
                return
            self.routes = fewer

    def _bound_and_dive(self) -> bool:
        """Returns whether the prices settled in time for the dives."""
        problem, stop = self._problem, self._stop
        grid, master = make_grid(problem, stop), Master(problem.weight, self._count)
        master.add_routes(self.routes)
        part = stop.part(0.6)
        prices = find_prices(problem, grid, master, self._count, part)
        self.upper, self.timed_out = min(self.upper, prices.upper), self.timed_out or part.timed_out
        if self.proven or not prices.settled:
            return False
        pool, outside = self._list(grid, prices)
        if relaxation := self._tighten(master, pool, outside):
            pool.keep(relaxation, self.lower - relaxation.value, MOST_DIVED)
        if outside <= self.lower + TOLERANCE:
            self._dive_repeatedly(master, partial(pool.solve, master, stop))
        else:  # there were too many routes to list, so the dives must search for them
            prover = Prover(problem, grid, memo_bits=14)
            self._dive_repeatedly(
                master, partial(solve_with_search, problem, prover, master, self._count, stop)
            )
        return True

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

    def _dive_repeatedly(self, master: Master, solve: Callable[[], Relaxation | None]) -> None:
        fruitless = 0
        while not self.proven and not self._stop.expired and fruitless < PATIENCE:
            routes = dive(master, solve, self.lower + TOLERANCE / 2, self._random)
            self._offer(routes)
            fruitless = 0 if routes else fruitless + 1

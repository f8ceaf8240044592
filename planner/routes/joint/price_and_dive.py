"""Choose all routes together by column generation, route enumeration, cuts and diving.

Exact routes, annealed, come first. Prices on zones then give a bound, and show which routes could be part of
a better answer. Those are listed, cuts tighten the bound over them, and dives look for whole answers.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from planner.arrays import Floats
from planner.routes.annealing import anneal
from planner.routes.exact.branch_and_bound import BranchAndBound
from planner.routes.exact.greedy import exact_routes
from planner.routes.exact.grid import Grid, least_proof_steps, make_grid
from planner.routes.joint.column_generation import Prices, find_prices, solve_with_search
from planner.routes.joint.enumeration import enumerate_routes
from planner.routes.joint.master import Master, Relaxation, violated_cuts
from planner.routes.joint.pool import Pool
from planner.routes.problem import Problem, Route, Solution, covered, without
from planner.stop import StoppingCriterion

DEFAULT_WORK = 8.0
"""The effort when there is no limit."""

TOLERANCE = 1e-7
MOST_LISTED, MOST_DIVED = 400_000, 20_000
CUT_ROUNDS, CUTS_A_ROUND = 10, 30
FIRST_PAIR_STEPS, SHED_PAIR_STEPS, LAST_PAIR_STEPS = 4000, 10_000, 200_000  # of annealing, per pair of zones
PATIENCE = 150
"""Dives in a row that find nothing better, after which more are not worth the time."""


def joint_routes(problem: Problem, count: int, limit: StoppingCriterion, seed: int) -> Solution:
    limit = limit.part(0.98, 1) if limit.limited else limit.capped(DEFAULT_WORK)
    search = _Search(problem, count, limit, seed)
    search.run()
    routes = sorted(search.routes, key=lambda route: -covered(problem.weight, [route]))
    stopped = limit.expired and not search.proven
    return Solution(routes, search.upper, search.proven, stopped, search.timed_out or limit.timed_out)


class _Search:
    def __init__(self, problem: Problem, count: int, limit: StoppingCriterion, seed: int) -> None:
        self._problem, self._count, self._limit = problem, count, limit
        self._random = np.random.default_rng(seed)
        greedy = exact_routes(problem, count, limit.part(0.15), seed)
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
            self._anneal(0.1, FIRST_PAIR_STEPS)
        affordable = self._limit.steps_affordable > 5 * least_proof_steps(self._problem)
        dived = affordable and not self.proven and self._bound_and_dive()
        if not self.proven and not dived:
            self._anneal(0.95, LAST_PAIR_STEPS)

    def _offer(self, routes: list[Route]) -> None:
        """Keep these if they are better, with each zone on the first route that has it."""
        if (lower := covered(self._problem.weight, routes)) > self.lower:
            self.lower, self.routes, served = lower, [], set[int]()
            for route in routes:
                if rest := tuple(zone for zone in route if zone not in served):
                    self.routes.append(rest)
                    served.update(rest)

    def _annealed(self, weight: Floats, routes: list[Route], share: float, pair_steps: int) -> list[Route]:
        steps = min(share * self._limit.steps_affordable, pair_steps * len(weight) ** 2)
        seed = int(self._random.integers(1 << 62))
        return anneal(self._problem, weight, routes, int(steps), self._limit, seed)

    def _anneal(self, share: float, pair_steps: int) -> None:
        routes = self.routes + [()] * (self._count - len(self.routes))
        self._offer(self._annealed(self._problem.weight, routes, share, pair_steps))

    def _shed_routes(self) -> None:
        """With no limit on their number, cover everything with as few routes as annealing can."""
        equal = np.ones(len(self._problem.zones))
        while len(self.routes) > 1 and not self._limit.expired:
            fewer = self._annealed(equal, sorted(self.routes, key=len)[1:], 0.3, SHED_PAIR_STEPS)
            if without(equal, fewer).any():
                return
            self.routes = fewer

    def _bound_and_dive(self) -> bool:
        """Returns whether the prices converged in time for the dives."""
        problem, limit = self._problem, self._limit
        grid, master = make_grid(problem, limit), Master(problem.weight, self._count)
        master.add_routes(self.routes)
        part = limit.part(0.6)
        prices = find_prices(problem, grid, master, self._count, part)
        self.upper, self.timed_out = min(self.upper, prices.upper), self.timed_out or part.timed_out
        if self.proven or not prices.converged:
            return False
        pool, outside = self._list(grid, prices)
        if relaxation := self._tighten(master, pool, outside):
            pool.keep(relaxation, self.lower - relaxation.value, MOST_DIVED)
        if outside <= self.lower + TOLERANCE:
            self._dive_repeatedly(master, partial(pool.solve, master, limit))
        else:  # there were too many routes to list, so the dives must search for them
            solver = BranchAndBound(problem, grid, hash_bits=14)
            solve = partial(solve_with_search, problem, solver, master, self._count, limit)
            self._dive_repeatedly(master, solve)
        return True

    def _list(self, grid: Grid, prices: Prices) -> tuple[Pool, float]:
        """The routes that a better answer may use, and a bound on answers that use any other.

        A route whose price falls short of the dearest takes its shortfall off the bound that the prices give.
        """
        shortfall = prices.upper - self.lower
        while True:
            part = self._limit.part(0.15)
            bar = prices.dearest_route - shortfall
            listed = enumerate_routes(self._problem, grid, prices.by_zone, bar, MOST_LISTED, part)
            self.timed_out |= part.timed_out
            if listed or self._limit.expired or shortfall < TOLERANCE:
                return Pool(listed, len(prices.by_zone)), prices.upper - shortfall * bool(listed)
            shortfall /= 3

    def _tighten(self, master: Master, pool: Pool, outside: float) -> Relaxation | None:
        for rounds_left in range(CUT_ROUNDS, -1, -1):
            if not (relaxation := pool.solve(master, self._limit)):
                return None
            self.upper = min(self.upper, max(self.lower, outside, relaxation.value))
            pool.keep(relaxation, self.lower - relaxation.value)
            cuts = violated_cuts(master, relaxation, CUTS_A_ROUND, self._limit)
            if self.proven or not rounds_left or not len(cuts):
                break
            master.add_cuts(cuts)
            pool.add_cuts(cuts, self._limit)
        return relaxation

    def _dive_repeatedly(self, master: Master, solve: Callable[[], Relaxation | None]) -> None:
        fruitless = 0
        while not self.proven and not self._limit.expired and fruitless < PATIENCE:
            routes = dive(master, solve, self.lower + TOLERANCE / 2, self._random)
            self._offer(routes)
            fruitless = 0 if routes else fruitless + 1


def dive(
    master: Master, solve: Callable[[], Relaxation | None], bar: float, random: np.random.Generator
) -> list[Route]:
    """Whole routes that cover more than `bar`, or none if this dive falls short or is stopped.

    `solve` solves `master`, and may add routes to it. Chance makes each dive take another way.
    """
    required: list[Route] = []
    found: list[Route] = []
    while not found and (relaxation := solve()) and relaxation.value > bar:
        taken = relaxation.taken
        part_taken = taken * (taken > 1e-6) * (taken < 1 - 1e-6)
        if part_taken.any():
            luck = random.uniform(0.5, 1, len(taken))
            required.append(master.routes[np.argmax(part_taken * luck)])
            master.require(required[-1], True)
        else:
            found = [master.routes[k] for k in np.flatnonzero(taken > 0.5)]
    for route in required:
        master.require(route, False)
    return found

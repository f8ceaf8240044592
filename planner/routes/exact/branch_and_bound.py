"""Branch and bound for the heaviest route: an orienteering problem with a deadline at each zone.

Searching the `tree` and tightening its `lagrangian` bound take turns, each twice as long as the last, so an
easy route never pays for a tight bound.
"""

from typing import NamedTuple

import numpy as np

from planner.arrays import Floats, Ints
from planner.jit import kernel
from planner.routes.exact.grid import Grid
from planner.routes.exact.lagrangian import tighten
from planner.routes.exact.q_routes import keep_hops
from planner.routes.exact.tree import search
from planner.routes.exact.workspace import Workspace, make_workspace
from planner.routes.problem import END, Problem, Route, covered, pack, unpack, with_weight
from planner.stop import UNLIMITED, StepBudget, StoppingCriterion, budget_of, exhausted

MOST_TURNS = 64
"""Turns of tightening between searches. Past this, only the searches get longer."""

LEAST_SEARCH_STEPS = 20_000


class Found(NamedTuple):
    route: Route
    upper: float  # no route over the same zones weighs more
    proven: bool


class BranchAndBound:
    """One thread's searches."""

    def __init__(self, problem: Problem, grid: Grid, hash_bits: int) -> None:
        self._work = make_workspace(problem, grid, hash_bits)
        self.multipliers = self._work.multipliers

    def routes(
        self,
        weight: Floats,
        count: int,
        limit: StoppingCriterion,
        *,
        steps_each: int = UNLIMITED,
        floor: float = 0.0,
        gain: float = 0.0,
    ) -> list[Found]:
        """The heaviest route, then the heaviest over the zones left, and so on, up to `count`.

        It ends early when no route weighs more than `floor`, or with one that it could not prove within
        `steps_each`, which may be empty. A better route is taken to weigh at least `gain` more.
        """
        packed, upper = pack(self._work.problem), np.full(count, np.inf)
        work = self._work._replace(weight=weight.copy(), least_gain=gain)
        with budget_of(limit) as budget:
            proven, gave_up = _prove_routes(work, packed, upper, steps_each, floor, budget)
        routes = [*unpack(packed), ()]
        return [Found(routes[k], float(upper[k]), k < proven) for k in range(proven + gave_up)]

    def begin(self, weight: Floats) -> None:
        """Turn to the heaviest route over these zones, and give it up at once."""
        self.routes(weight, 1, StoppingCriterion(work=0))

    def attempt(
        self, weight: Floats, found: Found, turns: int, steps: int, gain: float, limit: StoppingCriterion
    ) -> Found:
        """Go on with the route last given up: tighten for so many turns, then search for so many steps."""
        route, best = pack(self._work.problem, [found.route]), covered(weight, [found.route])
        upper = found.upper if turns else np.inf  # with no turns, the table is only filled
        work = self._work._replace(weight=weight, least_gain=gain)
        with budget_of(limit) as budget:
            best, upper, proven = _attempt(work, route, best, upper, turns, steps, budget)
        return Found(tuple(route[: np.argmin(route)].tolist()), best if proven else upper, proven)


@kernel
def _attempt(
    work: Workspace, route: Ints, best: float, upper: float, turns: int, steps: int, budget: StepBudget
) -> tuple[float, float, bool]:
    upper = tighten(work, best, upper, turns, budget)
    best, proven = search(work, route, best, steps, budget)
    return best, upper, proven


@kernel
def _prove_routes(
    work: Workspace, packed: Ints, upper: Floats, steps_each: int, floor: float, budget: StepBudget
) -> tuple[int, bool]:
    """Returns how many routes were proven, and whether it gave up on one more."""
    weight, multipliers, end = work.weight, work.multipliers, 0
    for k in range(len(upper)):
        route, best, proven, turns = packed[end:], floor, False, 0
        if with_weight(weight, work.tree.reach[0]) == 0:
            return k, False
        work.dominance.search[0] += 1
        budget.steps[0] -= keep_hops(work.grid, work.q_routes, weight)
        give_up = budget.steps[0] - steps_each
        while not proven:
            if budget.steps[0] < give_up or exhausted(budget):
                return k, True
            before, some = budget.steps[0], min(turns, MOST_TURNS)
            upper[k] = tighten(work, best, upper[k], some, budget)
            # Half as long for the search. It starts afresh, but dominance skips what it has finished.
            steps = LEAST_SEARCH_STEPS + (before - budget.steps[0]) * max(1, turns // MOST_TURNS) // 2
            best, proven = search(work, route, best, steps, budget)
            turns = max(4, 2 * turns)
        upper[k] = best
        for zone in range(len(multipliers.best)):
            multipliers.best[zone] = 0.0  # they suit the area of this route, not of the next
        if route[0] == END:
            return k, False
        while packed[end] != END:
            weight[packed[end]], end = 0.0, end + 1
        end += 1
    return len(upper), False

"""Find the heaviest route and prove it so, by turns searching the tree and tightening its bound."""

from typing import NamedTuple

import numpy as np

from planner.arrays import Floats, Ints
from planner.jit import kernel
from planner.routes.budget import Budget, budget_of, exhausted
from planner.routes.exact.dominance import Memo, make_memo
from planner.routes.exact.grid import Grid
from planner.routes.exact.lagrangian import Penalties, make_penalties, tighten
from planner.routes.exact.q_routes import Walks, keep_hops, make_walks
from planner.routes.exact.tree import Tree, make_tree, search
from planner.routes.problem import END, Problem, Route, covered, pack, unpack, with_weight
from planner.stop import UNLIMITED, StoppingCriterion

MOST_TURNS = 64
"""Turns of tightening between searches. Past this, only the searches get longer."""


class Found(NamedTuple):
    route: Route
    upper: float  # no route over the same zones weighs more
    proven: bool


class Prover:
    """The memory of one thread's searches."""

    def __init__(self, problem: Problem, grid: Grid, memo_bits: int) -> None:
        n = len(problem.zones)
        self.penalties = make_penalties(n)
        self._parts = (
            problem,
            grid,
            make_walks(grid),
            self.penalties,
            make_tree(problem),
            make_memo(n, memo_bits),
        )

    def routes(
        self,
        weight: Floats,
        count: int,
        stop: StoppingCriterion,
        *,
        steps_each: int = UNLIMITED,
        floor: float = 0.0,
        gain: float = 0.0,
    ) -> list[Found]:
        """The heaviest route, then the heaviest over the zones left, and so on, up to `count`.

        It ends early when no route weighs more than `floor`, or with one that it could not prove within
        `steps_each`, which may be empty. A better route is taken to weigh at least `gain` more.
        """
        packed, upper = pack(self._parts[0]), np.full(count, np.inf)
        with budget_of(stop) as budget:
            proven, gave_up = _prove_routes(
                *self._parts, weight.copy(), packed, upper, steps_each, floor, gain, budget
            )
        routes = [*unpack(packed), ()]
        return [Found(routes[k], float(upper[k]), k < proven) for k in range(proven + gave_up)]

    def begin(self, weight: Floats) -> None:
        """Turn to the heaviest route over these zones, and give it up at once."""
        self.routes(weight, 1, StoppingCriterion(work=0))

    def attempt(
        self, weight: Floats, found: Found, turns: int, steps: int, gain: float, stop: StoppingCriterion
    ) -> Found:
        """Go on with the route last given up: tighten for so many turns, then search for so many steps."""
        route, best = pack(self._parts[0], [found.route]), covered(weight, [found.route])
        upper = found.upper if turns else np.inf  # with no turns, the table is just filled for the penalties
        with budget_of(stop) as budget:
            best, upper, proven = _attempt(
                *self._parts, weight, route, best, upper, turns, steps, gain, budget
            )
        return Found(tuple(route[: np.argmin(route)].tolist()), best if proven else upper, proven)


@kernel
def _attempt(
    problem: Problem,
    grid: Grid,
    walks: Walks,
    penalties: Penalties,
    tree: Tree,
    memo: Memo,
    weight: Floats,
    route: Ints,
    best: float,
    upper: float,
    turns: int,
    steps: int,
    gain: float,
    budget: Budget,
) -> tuple[float, float, bool]:
    upper = tighten(problem, grid, walks, penalties, weight, best, upper, turns, budget)
    best, proven = search(
        problem, grid, walks, tree, memo, weight, penalties.best, route, best, gain, steps, budget
    )
    return best, upper, proven


@kernel
def _prove_routes(
    problem: Problem,
    grid: Grid,
    walks: Walks,
    penalties: Penalties,
    tree: Tree,
    memo: Memo,
    weight: Floats,
    packed: Ints,
    upper: Floats,
    steps_each: int,
    floor: float,
    gain: float,
    budget: Budget,
) -> tuple[int, bool]:
    """Returns how many routes were proven, and whether it gave up on one more."""
    end = 0
    for k in range(len(upper)):
        route, best, proven, turns = packed[end:], floor, False, 0
        if with_weight(weight, tree.reach[0]) == 0:
            return k, False
        memo.search[0] += 1
        budget.steps[0] -= keep_hops(grid, walks, weight)
        give_up = budget.steps[0] - steps_each
        while not proven:
            if budget.steps[0] < give_up or exhausted(budget):
                return k, True
            before, some = budget.steps[0], min(turns, MOST_TURNS)
            upper[k] = tighten(problem, grid, walks, penalties, weight, best, upper[k], some, budget)
            # Half as long for the search. It starts afresh, but the memo skips what it has finished.
            steps = 20_000 + (before - budget.steps[0]) * max(1, turns // MOST_TURNS) // 2
            best, proven = search(
                problem, grid, walks, tree, memo, weight, penalties.best, route, best, gain, steps, budget
            )
            turns = max(4, 2 * turns)
        upper[k] = best
        for zone in range(len(penalties.best)):
            penalties.best[zone] = 0.0  # they suit the area of this route, not of the next
        if route[0] == END:
            return k, False
        while packed[end] != END:
            weight[packed[end]], end = 0.0, end + 1
        end += 1
    return len(upper), False

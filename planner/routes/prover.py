"""Find the heaviest route and prove it so, by turns searching the tree and tightening its bound."""

from typing import NamedTuple

import numpy as np

from planner.arrays import Floats, Ints, kernel
from planner.routes.budget import Budget, budget_of, exhausted
from planner.routes.grid import Grid
from planner.routes.memo import Memo, make_memo
from planner.routes.penalties import Penalties, make_penalties, tighten
from planner.routes.problem import END, Problem, Route, pack, unpack
from planner.routes.tree import Tree, make_tree, search
from planner.routes.walks import Walks, keep_hops, make_walks
from planner.stop import UNLIMITED, Stop

import os

FIRST, RATIO, GROWTH, KEEP = eval(os.environ.get("PRO", "4,0.5,2,0"))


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
        stop: Stop,
        *,
        known: Route = (),
        steps_each: int = UNLIMITED,
        floor: float = 0.0,
        gain: float = 0.0,
    ) -> list[Found]:
        """The heaviest route, then the heaviest over the zones left, and so on, up to `count`.

        It ends early when no route weighs more than `floor`, or with one that it could not prove within
        `steps_each`, which may be empty. `known` is a first route to beat.
        """
        packed, upper = pack(self._parts[0], [known]), np.full(count, np.inf)
        with budget_of(stop) as budget:
            proven, gave_up = _prove_routes(
                *self._parts, weight.copy(), packed, upper, steps_each, floor, gain, budget
            )
        routes = [*unpack(packed), ()]
        return [Found(routes[k], float(upper[k]), k < proven) for k in range(proven + gave_up)]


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
    least_gain: float,
    budget: Budget,
) -> tuple[int, bool]:
    end = 0
    for k in range(len(upper)):
        route, best, left = packed[end:], 0.0, 0.0
        for zone in route:
            if zone == END:
                break
            best += weight[zone]
        for zone in range(len(weight)):
            left += weight[zone]
            penalties.best[zone] *= KEEP if k else 1
        if left <= floor:
            return k, False
        best, proven, turn, turns = max(best, floor), False, 0, 0
        memo.search[0] += 1
        budget.steps[0] -= keep_hops(grid, walks, weight)
        give_up = budget.steps[0] - steps_each
        while not proven:
            if budget.steps[0] < give_up or exhausted(budget):
                return k, True
            before = budget.steps[0]
            upper[k] = tighten(
                problem, grid, walks, penalties, weight, best, upper[k], (turn, turn + min(turns, 64)), budget
            )
            steps = int(RATIO * (before - budget.steps[0]) * max(1, turns / 64)) + 20_000
            best, proven = search(
                problem,
                grid,
                walks,
                tree,
                memo,
                weight,
                penalties.best,
                route,
                best,
                least_gain,
                steps,
                budget,
            )
            turn, turns = turn + min(turns, 64) + 1, max(FIRST, int(GROWTH * turns))
        upper[k] = best
        if packed[end] == END:
            return k, False
        while packed[end] != END:
            weight[packed[end]], end = 0.0, end + 1
        end += 1
    return len(upper), False

"""The one way in to every route method."""

import time
from collections.abc import Iterable
from typing import Literal, TypeAlias

import numpy as np
from msgspec import Struct

from planner.arrays import Floats
from planner.errors import InputError
from planner.params import Params
from planner.routes.annealing import anneal
from planner.routes.exact.branch_and_bound import BranchAndBound, Found
from planner.routes.exact.greedy import exact_routes
from planner.routes.exact.grid import make_grid
from planner.routes.heuristic import heuristic_routes
from planner.routes.joint.enumeration import enumerate_routes
from planner.routes.problem import (
    MUST_SERVE,
    Problem,
    Route,
    Solution,
    covered,
    demand_shares,
    make_problem,
    without,
)
from planner.snapshot import DIRECTIONS, Direction, Snapshot
from planner.stop import StoppingCriterion

Method: TypeAlias = Literal["heuristic", "exact", "joint", "baseline"]

MEND_STEPS = 30_000_000


class Routes(Struct, frozen=True):
    """Routes of one direction, with stops in driving order. Shares are of that direction's demand.

    No set of routes that keeps the rules, as many as were asked for, covers more than `bound`. `proven` means
    for exact that each route is the best one left, and for joint that the coverage meets the bound.
    """

    routes: tuple[tuple[str, ...], ...]
    coverage: float
    bound: float
    proven: bool
    seconds: float
    stopped: bool = False  # a limit on time or work cut the search short
    timed_out: bool = False  # it was the one on time, so another run may differ


def find_routes(
    snapshot: Snapshot,
    direction: Direction,
    params: Params,
    method: Method,
    limit: StoppingCriterion | None = None,
) -> Routes:
    """Find `params.search.routes` routes, or if that is None, enough to cover all that can be covered.

    Raises InputError if they cannot take in all of `must_serve`.
    """
    started = time.perf_counter()
    limit = limit or StoppingCriterion(params.search.time_limit, params.search.work_limit)
    problem = make_problem(snapshot, direction, params)
    count, seed = min(params.search.routes or len(problem.zones), len(problem.zones)), params.search.seed
    if not count:
        solution = Solution([], proven=method in ("exact", "joint"))
    elif method == "heuristic":
        solution = Solution(heuristic_routes(problem, problem.weight, count, limit), stopped=limit.expired)
    elif method == "exact":
        solution = exact_routes(problem, count, limit, seed)
    elif method == "joint":
        from planner.routes.joint.price_and_dive import joint_routes  # HiGHS and scipy are slow to load

        solution = joint_routes(problem, count, limit, seed)
    else:
        from planner.routes.baseline.stops import baseline_routes  # so is networkx

        solution = baseline_routes(snapshot, direction, problem, count, limit)
    if _missing(problem, solution.routes):
        solution = solution._replace(routes=_mend(snapshot, direction, problem, count, seed), proven=False)

    shares = demand_shares(snapshot, direction)[problem.zones]
    coverage, order = covered(shares, solution.routes), 1 if direction == "from_hub" else -1
    ids = [snapshot.zones[zone] for zone in problem.zones]
    return Routes(
        routes=tuple(tuple(ids[zone] for zone in route[::order]) for route in solution.routes),
        coverage=min(coverage, 1.0),
        bound=min(max(coverage, _bound(problem, shares, solution.upper, count)), 1.0),
        proven=solution.proven,
        seconds=time.perf_counter() - started,
        stopped=solution.stopped,
        timed_out=solution.timed_out or (solution.stopped and limit.timed_out),
    )


def warm_up(methods: Iterable[Method]) -> None:
    """Compile or load the kernels of these methods, so that no time limit has to pay for it."""
    minutes, demand = 1 - np.eye(3), dict.fromkeys(DIRECTIONS, np.ones(3))
    snapshot = Snapshot("0", ("0", "1", "2"), minutes, minutes, demand, demand)
    problem = make_problem(snapshot, "from_hub", Params())
    grid, weight = make_grid(problem, StoppingCriterion()), problem.weight
    for method in methods:
        find_routes(snapshot, "from_hub", Params(), method)
        if method in ("exact", "joint"):  # the kernels that only hard problems reach
            anneal(problem, weight, [()], 1, StoppingCriterion(), 0)
            solver = BranchAndBound(problem, grid, hash_bits=4)
            solver.begin(weight)
            solver.attempt(weight, Found((), np.inf, proven=False), 0, 0, 0.0, StoppingCriterion())
        if method == "joint":
            enumerate_routes(problem, grid, weight, 0.0, 10, StoppingCriterion())


def _bound(problem: Problem, shares: Floats, upper: float, count: int) -> float:
    """The method's own bound as a share, or the heaviest zones that there are stops for, if that is less."""
    required = np.count_nonzero(problem.weight >= MUST_SERVE)
    return float(min(upper - MUST_SERVE * required, np.sort(shares)[::-1][: count * problem.max_stops].sum()))


def _missing(problem: Problem, routes: list[Route]) -> list[int]:
    return [int(zone) for zone in problem.zones[without(problem.weight, routes) >= MUST_SERVE]]


def _mend(snapshot: Snapshot, direction: Direction, problem: Problem, count: int, seed: int) -> list[Route]:
    """Routes taken one at a time can miss a zone that must be served where routes chosen together do not.

    This short search ignores the limits, since without it there is no answer at all.
    """
    required = np.where(problem.weight >= MUST_SERVE, 1.0, 0.0)
    routes = anneal(problem, required, [()] * count, MEND_STEPS, StoppingCriterion(), seed)
    if missing := _missing(problem, routes):
        raise InputError(
            f"found no way to serve all of must_serve {direction} with routes = {count}, under the limits on "
            f"detour and stops; the nearest leaves out {', '.join(snapshot.zones[zone] for zone in missing)}"
        )
    routes += [()] * (count - len(routes))
    return anneal(problem, problem.weight, routes, MEND_STEPS, StoppingCriterion(), seed)

"""The one way in to every route method."""

import time
from collections.abc import Iterable
from typing import Literal, TypeAlias

import numpy as np
from msgspec import Struct

from planner.params import Params
from planner.routes.heuristic import heuristic_routes
from planner.routes.problem import covered, demand_shares, make_problem
from planner.snapshot import DIRECTIONS, Direction, Snapshot
from planner.stop import Stop

Method: TypeAlias = Literal["heuristic", "exact", "joint", "baseline"]


class Routes(Struct, frozen=True):
    """Routes of one direction, with stops in driving order."""

    routes: tuple[tuple[str, ...], ...]
    coverage: float
    bound: float
    proven: bool
    seconds: float
    stopped: bool = False


def find_routes(
    snapshot: Snapshot, direction: Direction, params: Params, method: Method, stop: Stop | None = None
) -> Routes:
    started = time.perf_counter()
    problem = make_problem(snapshot, direction, params)
    routes = heuristic_routes(problem, params.search.routes or len(problem.zones))
    shares = demand_shares(snapshot, direction)[problem.zones]
    order = 1 if direction == "from_hub" else -1
    named = tuple(tuple(snapshot.zones[problem.zones[z]] for z in route[::order]) for route in routes)
    return Routes(named, covered(shares, routes), float(shares.sum()), False, time.perf_counter() - started)


def warm_up(methods: Iterable[Method]) -> None:
    minutes, ones = 1 - np.eye(3), dict.fromkeys(DIRECTIONS, np.ones(3))
    for method in methods:
        find_routes(
            Snapshot("0", ("0", "1", "2"), minutes, minutes, ones, ones), "from_hub", Params(), method
        )

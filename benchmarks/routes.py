"""The route solvers, alone and against their peers: `python -m benchmarks.routes [PART]...`.

The parts are exact, joint, recursion, cp_sat, pyvrp and large, about seven minutes in all. The peers come
with the `bench` extra.
"""

import sys
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from multiprocessing import get_context
from statistics import mean, median
from unittest.mock import patch

import numpy as np

from benchmarks.common import DATA, print_table
from benchmarks.large_city import one_cycle
from benchmarks.route_peers.recursion import recursion_routes
from planner.params import Params, Rules, Search
from planner.routes import Method, Routes, find_routes, warm_up
from planner.routes.exact.greedy import EASY_STEPS
from planner.routes.heuristic import heuristic_routes
from planner.routes.problem import Problem, Route, covered, make_problem
from planner.snapshot import DIRECTIONS, Direction, Snapshot
from planner.stop import UNLIMITED, Stop
from stream.files.snapshot import read_snapshot

JFK = "jfk-weekday-daily"
SEEDS = range(3)


@cache
def snapshot(name: str) -> Snapshot:
    return read_snapshot(DATA / "snapshots" / f"{name}.json")


def solve(
    method: Method, name: str = JFK, direction: Direction = "from_hub", detour: float = 1.5, **search: float
) -> Routes:
    params = Params(rules=Rules(detour=detour), search=Search(**search))
    return find_routes(snapshot(name), direction, params, method)


def jfk_problem() -> Problem:
    return make_problem(snapshot(JFK), "from_hub", Params())


def percent(share: float) -> str:
    return f"{100 * share:.2f}%"


def peer_coverage(problem: Problem, routes: list[Route]) -> float:
    """Peers work in whole ticks, so their routes are checked again in minutes."""
    for route in map(np.array, routes):
        rides = np.cumsum([problem.direct_minutes[route[0]], *problem.hop_minutes[route[:-1], route[1:]]])
        assert np.all(rides <= problem.latest_minutes[route] + 0.01)
    return covered(problem.weight, routes)


def exact() -> None:
    def timed(direction: Direction, detour: float, cores: int) -> tuple[Routes, float]:
        with patch("planner.routes.exact.greedy.EASY_STEPS", EASY_STEPS if cores == 2 else UNLIMITED):
            runs = [solve("exact", JFK, direction, detour) for _ in range(5)]
        return runs[0], median(run.seconds for run in runs)

    def rows() -> Iterator[list[object]]:
        for detour in 1.5, 2, 3, 3.5:
            for direction in DIRECTIONS:
                (found, two), (_, one) = timed(direction, detour, 2), timed(direction, detour, 1)
                yield [detour, direction, len(found.routes), found.proven, f"{one:.3f}", f"{two:.3f}"]

    print_table(["Detour", "Direction", "Routes", "Proven", "One core, s", "Two cores, s"], rows())


def joint() -> None:
    def row(name: str, direction: Direction, count: int) -> list[object]:
        greedy = solve("exact", name, direction, routes=count)
        found = solve("joint", name, direction, routes=count, time_limit=10)
        shares = map(percent, (greedy.coverage, found.coverage, found.bound))
        gap = "proven" if found.proven else percent(1 - found.coverage / found.bound)
        return [name.replace("-weekday", ""), direction, count, *shares, gap, f"{found.seconds:.1f}"]

    names = sorted(path.stem for path in (DATA / "snapshots").glob("*.json"))
    cases = [(name, direction, 18) for name in names for direction in DIRECTIONS]
    cases += [(JFK, "from_hub", 9), (JFK, "from_hub", 37)]
    header = ["Snapshot", "Direction", "Routes", "Exact", "Joint", "Bound", "Gap", "Seconds"]
    print_table(header, (row(*case) for case in cases))


def recursion() -> None:
    problem, started = jfk_problem(), time.perf_counter()
    routes = recursion_routes(problem)
    seconds = time.perf_counter() - started
    ours = sorted((solve("exact") for _ in range(5)), key=lambda run: run.seconds)[2]
    theirs = [{snapshot(JFK).zones[zone] for zone in problem.zones[list(route)]} for route in routes]
    same = theirs == list(map(set, ours.routes))
    row = [f"{seconds:.1f}", f"{ours.seconds:.4f}", f"{seconds / ours.seconds:,.0f}", same]
    print_table(["Recursion, s", "Exact, s", "Ratio", "Same stops on every route"], [row])


def cp_sat() -> None:
    from benchmarks.route_peers.cp_sat import cp_sat_route

    problem, ours = jfk_problem(), solve("exact", routes=1)
    [hint] = heuristic_routes(problem, problem.weight, 1, Stop())

    def rows() -> Iterator[list[object]]:
        yield ["Exact", f"{ours.seconds:.3f}", percent(ours.coverage), percent(ours.bound)]
        for seconds in 10, 60:
            started = time.perf_counter()
            route, bound = cp_sat_route(problem, hint, seconds)
            taken = time.perf_counter() - started
            yield ["CP-SAT", f"{taken:.0f}", percent(peer_coverage(problem, [route])), percent(bound)]

    print_table(["First route", "Seconds", "Coverage", "Bound"], rows())


def pyvrp() -> None:
    from benchmarks.route_peers.vrp import pyvrp_routes

    def spread(shares: list[float]) -> str:
        return f"{percent(mean(shares))} ({percent(min(shares))} to {percent(max(shares))})"

    def row(seconds: float) -> list[object]:
        theirs = [peer_coverage(problem, pyvrp_routes(problem, 18, seconds, seed)) for seed in SEEDS]
        ours = [solve("joint", routes=18, time_limit=seconds, seed=seed).coverage for seed in SEEDS]
        return [seconds, spread(theirs), spread(ours)]

    problem = jfk_problem()
    print_table(["Limit, s", "PyVRP, 18 routes", "Joint, 18 routes"], map(row, (0.3, 1, 10)))


def large() -> None:
    def row(time_limit: float, method: str) -> list[object]:
        with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
            cycle = fresh.submit(one_cycle, time_limit, method).result()
        stages = ", ".join(f"{stage} {seconds:.1f}" for stage, seconds in cycle.stage_seconds.items())
        figures = (
            f"{cycle.seconds:.1f}",
            stages,
            cycle.megabytes,
            f"{cycle.objective:,.0f}",
            cycle.proven,
            cycle.faults,
        )
        return [cycle.zones_with_demand, method, time_limit, *figures]

    header = [
        "Zones with demand",
        "Method",
        "Limit, s",
        "Cycle, s",
        "Stages, s",
        "Peak MB",
        "$/h",
        "Proven",
        "Faults",
    ]
    cases = (10, "heuristic"), (10, "best")
    print_table(header, (row(*case) for case in cases))


PARTS = {part.__name__: part for part in (exact, joint, recursion, cp_sat, pyvrp, large)}

if __name__ == "__main__":
    if not set(sys.argv[1:]) <= PARTS.keys():
        sys.exit(__doc__)
    warm_up(["exact", "joint"])
    for chosen in sys.argv[1:] or PARTS:
        PARTS[chosen]()

"""Rank the baseline's paths, and give each the stops that the operator's rules allow."""

from collections.abc import Iterator

import numpy as np

from planner.arrays import Floats
from planner.model.detour import outward_minutes
from planner.routes.baseline.candidates import Path, cross_over, shortest_paths, zone_weights
from planner.routes.baseline.pruning import dissimilar, length, long_and_direct, without_subsets
from planner.routes.baseline.streets import adjacency, positions
from planner.routes.problem import MUST_SERVE, Problem, Route, Solution
from planner.snapshot import Direction, Snapshot
from planner.stop import StoppingCriterion

# The paper prints none of its thresholds. Lengths are in typical links, so that they suit any city.
PATHS_PER_ZONE = 3
LEAST_LINKS = 3.0
MOST_CIRCUITY = 2.0
LEAST_LINKS_APART = 0.25


def baseline_routes(
    snapshot: Snapshot, direction: Direction, problem: Problem, count: int, limit: StoppingCriterion
) -> Solution:
    position = {zone: k for k, zone in enumerate(problem.zones.tolist())}
    weight = problem.weight.copy()
    routes: list[Route] = []
    search = limit.part(0.6)
    for path in _ranked_paths(snapshot, direction, problem, search):
        if route := _stops_along(problem, weight, [position[zone] for zone in path if zone in position]):
            routes.append(route)
            weight[list(route)] = 0
        if len(routes) == count or not weight.any():
            break
    return Solution(routes, stopped=search.expired, timed_out=search.timed_out)


def _ranked_paths(
    snapshot: Snapshot, direction: Direction, problem: Problem, limit: StoppingCriterion
) -> Iterator[Path]:
    """Paths to the zones that must be served, those that survive pruning, and then paths to any zone left."""
    hub, minutes = snapshot.index[snapshot.hub], outward_minutes(snapshot, direction)
    zones = np.flatnonzero(np.isfinite(minutes[hub]))
    graph, points = adjacency(minutes, hub, zones), positions(snapshot.miles, zones)
    link_miles = float(np.median([length(link, points) for link in graph.edges]))
    demand = np.zeros(len(minutes))
    demand[problem.zones] = problem.weight
    ends = problem.zones[np.argsort(-problem.weight, kind="stable")].tolist()

    shortest = shortest_paths(graph, hub, ends, PATHS_PER_ZONE, limit)
    weight = zone_weights(shortest, minutes, demand % MUST_SERVE)
    paths = cross_over((path for choices in shortest.values() for path in choices), limit)
    paths = without_subsets(long_and_direct(paths, points, LEAST_LINKS * link_miles, MOST_CIRCUITY), points)
    paths.sort(key=lambda path: -weight[list(path)].sum())

    yield from (shortest[end][0] for end in ends if demand[end] >= MUST_SERVE)
    yield from dissimilar(paths, points, LEAST_LINKS_APART * link_miles)
    yield from (shortest[end][0] for end in ends)
    yield from ((end,) for end in ends)


def _stops_along(problem: Problem, weight: Floats, passed: list[int]) -> Route:
    """Stop at the heaviest unserved zones that a path passes, for as long as every stop is in time."""
    stops: list[int] = []
    for zone in sorted((zone for zone in passed if weight[zone] > 0), key=lambda zone: -weight[zone]):
        trial = sorted([*stops, zone], key=passed.index)
        rides = np.cumsum([problem.direct_minutes[trial[0]], *problem.hop_minutes[trial[:-1], trial[1:]]])
        if len(trial) <= problem.max_stops and np.all(rides <= problem.latest_minutes[trial]):
            stops = trial
    return tuple(stops)

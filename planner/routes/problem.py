"""One direction as kernels see it: routes run outward from the hub, and each zone has a deadline."""

import math
from collections.abc import Iterable
from typing import NamedTuple, TypeAlias

import numpy as np

from planner.arrays import Floats, Ints
from planner.errors import InputError
from planner.jit import subroutine
from planner.model.detour import counted_stop_minutes, latest_minutes, outward_minutes
from planner.model.rules import check_named_zones
from planner.params import Params
from planner.snapshot import Direction, Snapshot

Route: TypeAlias = tuple[int, ...]
"""Stops from the hub outward, as positions in a `Problem`."""

END = -1
"""Follows the last stop of a route in an array."""


class Problem(NamedTuple):
    """The zones that are worth a stop and may have one.

    `hop_minutes` obeys the triangle inequality. So a route that drops a stop stays feasible, and a zone
    that a route can no longer reach in time never comes back within reach.
    """

    zones: Ints  # positions in the snapshot
    direct_minutes: Floats  # from the hub
    hop_minutes: Floats  # from stop to stop, with the time at the first if that counts
    latest_minutes: Floats
    weight: Floats  # share of the direction's demand, plus `MUST_SERVE`
    max_stops: int


class Solution(NamedTuple):
    routes: list[Route]
    upper: float = math.inf  # on the weight that any routes, as many as were asked for, can cover
    proven: bool = False
    stopped: bool = False
    timed_out: bool = False


MUST_SERVE = 2.0
"""The weight of a zone that must be served. Shares add up to 1, so it outweighs all demand."""


def make_problem(snapshot: Snapshot, direction: Direction, params: Params) -> Problem:
    latest = latest_minutes(snapshot, direction, params.rules)
    weight = demand_shares(snapshot, direction)
    check_named_zones(snapshot, params.rules)
    for zone in dict.fromkeys(params.rules.must_serve):
        if latest[snapshot.index[zone]] < 0:
            raise InputError(f"must_serve names zone {zone!r}, but no road joins it to the hub")
        weight[snapshot.index[zone]] += MUST_SERVE
    zones = np.flatnonzero((weight > 0) & (latest >= 0))
    minutes = outward_minutes(snapshot, direction)
    hops = np.ascontiguousarray(minutes[np.ix_(zones, zones)], np.float64)
    hops += counted_stop_minutes(params)
    direct = minutes[snapshot.index[snapshot.hub], zones].astype(np.float64)
    max_stops = min(params.rules.max_stops or len(zones), len(zones))
    return Problem(zones, direct, hops, latest[zones], weight[zones], max_stops)


def demand_shares(snapshot: Snapshot, direction: Direction) -> Floats:
    demand = np.asarray(snapshot.demand[direction], np.float64)
    return demand / (float(demand.sum()) or 1.0)


def covered(weight: Floats, routes: Iterable[Route]) -> float:
    """The weight of the zones on these routes, each counted once."""
    return float(weight[sorted({zone for route in routes for zone in route})].sum())


def without(weight: Floats, routes: Iterable[Route]) -> Floats:
    """The weight that these routes leave for others."""
    left = weight.copy()
    left[[zone for route in routes for zone in route]] = 0
    return left


def pack(problem: Problem, routes: Iterable[Route] = ()) -> Ints:
    """Routes end to end, for a kernel, with room for each zone to have its own."""
    stops = [stop for route in routes for stop in (*route, END)]
    packed = np.full(2 * len(problem.zones) + 1, END, np.int64)
    packed[: len(stops)] = stops
    return packed


def unpack(packed: Ints) -> list[Route]:
    """The routes before the first empty one."""
    routes: list[Route] = []
    stops = iter(packed.tolist())
    while route := tuple(iter(stops.__next__, END)):
        routes.append(route)
    return routes


@subroutine
def with_weight(weight: Floats, zones: Ints) -> int:
    """List the zones that have weight, and return how many."""
    size = 0
    for zone in range(len(weight)):
        zones[size] = zone
        size += weight[zone] > 0
    return size


@subroutine
def within_reach(problem: Problem, reach: Ints, stop: int, ride_minutes: float, still: Ints) -> int:
    """List the zones of `reach` that are still in time after this stop, and return how many."""
    size, hops = 0, problem.hop_minutes[stop]
    for k in range(len(reach)):
        zone = np.uint64(reach[k])
        still[np.uint64(size)] = zone
        size += (np.int64(zone) != stop) & (ride_minutes + hops[zone] <= problem.latest_minutes[zone])
    return size

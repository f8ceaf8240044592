"""Small awkward cities, and brute force over them that shares no code with the planner."""

import itertools
import math

import numpy as np
from hypothesis import strategies as st
from scipy.sparse.csgraph import csgraph_from_dense, floyd_warshall

from planner.params import Params, Rules, Search
from planner.snapshot import DIRECTIONS, Snapshot


def city(minutes, demand):
    """Zone "0" is the hub."""
    minutes = floyd_warshall(csgraph_from_dense(np.array(minutes, float), null_value=np.inf))
    demand = dict.fromkeys(DIRECTIONS, np.array(demand, float))
    zones = tuple(map(str, range(len(minutes))))
    return Snapshot("0", zones, np.ascontiguousarray(minutes), minutes / 3, demand, demand)


def random_city(seed, size, shape="plane", demand="uneven"):
    rng = np.random.default_rng(seed)
    points = rng.uniform(0, 20, (size, 2))
    points[0] = -15, 5
    if shape == "twins":  # zones in the same place, or nearly
        points[2::2] = points[1:-1:2] + rng.choice([0, 0.01], (len(points[2::2]), 1))
    minutes = np.linalg.norm(points[:, None] - points, axis=2)
    if shape == "plane":
        minutes = minutes * rng.uniform(1, 1.4, minutes.shape) + 1
    elif shape == "ties":
        minutes = rng.integers(1, 5, minutes.shape) + 4.0 * (np.arange(size)[:, None] * np.arange(size) == 0)
    elif shape == "islands":
        minutes[rng.random(minutes.shape) < 0.65] = np.inf
    riders = {
        "uneven": rng.gamma(0.7, 5, size),
        "counts": rng.integers(0, 4, size),
        "equal": np.ones(size),
        "extreme": 10.0 ** rng.uniform(-18, 3, size),
    }[demand]
    return city(minutes, riders)


@st.composite
def cases(draw, most_zones=8, must_serve=False):
    """A snapshot, a direction, and parameters with some of the operator's rules."""
    size = draw(st.integers(3, most_zones))
    shape = draw(st.sampled_from(["plane", "ties", "twins", "islands"]))
    demand = draw(st.sampled_from(["uneven", "counts", "equal", "extreme"]))
    snapshot = random_city(draw(st.integers(0, 10**6)), size, shape, demand)
    never = draw(st.sampled_from([(), (), ("1",)]))
    rules = Rules(
        detour=draw(st.sampled_from([1.5, 1.0, 1.25, 2.0, 3.0])),
        max_detour_minutes=draw(st.sampled_from([None, None, 0.0, 12.0])),
        detour_allowance_minutes=draw(st.sampled_from([0.0, 0.0, 9.0])),
        detour_counts_stops=draw(st.booleans()),
        max_stops=draw(st.sampled_from([None, None, 1, 2, 3])),
        must_serve=tuple(draw(st.sets(st.sampled_from(snapshot.zones[2:]), max_size=3 * must_serve))),
        never_serve=never,
    )
    search = Search(routes=draw(st.sampled_from([1, 2, 3, None])))
    return snapshot, draw(st.sampled_from(DIRECTIONS)), Params(rules=rules, search=search)


def allowed(snapshot, direction, params, outward):
    """Whether zone indices, from the hub outward, keep every rule on one route."""
    rules, hub = params.rules, snapshot.index[snapshot.hub]
    minutes = snapshot.minutes if direction == "from_hub" else snapshot.minutes.T
    if len(set(outward)) < len(outward) or len(outward) > (rules.max_stops or math.inf):
        return False
    ride = 0.0
    for before, zone in itertools.pairwise((hub, *outward)):
        direct, ride = minutes[hub, zone], ride + minutes[before, zone]
        if zone == hub or snapshot.zones[zone] in rules.never_serve or math.isinf(ride):
            return False
        extra = max((rules.detour - 1) * direct, rules.detour_allowance_minutes)
        cap = math.inf if rules.max_detour_minutes is None else rules.max_detour_minutes
        if ride > direct + min(extra, cap) + 1e-6:
            return False
        ride += params.service.stop_minutes * rules.detour_counts_stops
    return True


def every_route(snapshot, direction, params, start=()):
    for zone in range(len(snapshot.zones)):
        if allowed(snapshot, direction, params, route := (*start, zone)):
            yield route
            yield from every_route(snapshot, direction, params, route)


def stop_sets(snapshot, direction, params):
    return {frozenset(), *map(frozenset, every_route(snapshot, direction, params))}


def share(snapshot, direction, zones):
    demand = snapshot.demand[direction]
    return demand[list(zones)].sum() / (demand.sum() or 1)


def best_coverage(snapshot, direction, params):
    """The most that the routes asked for can cover, or None if they cannot take in `must_serve`."""
    sets = unions = stop_sets(snapshot, direction, params)
    for _ in range((params.search.routes or len(snapshot.zones)) - 1):
        unions = {a | b for a in unions for b in sets}
    required = {snapshot.index[zone] for zone in params.rules.must_serve}
    return max((share(snapshot, direction, zones) for zones in unions if required <= zones), default=None)


def checked(snapshot, direction, params, found):
    """The routes as outward zone indices, once they are seen to keep the rules and to cover what they say."""
    order = 1 if direction == "from_hub" else -1
    routes = [tuple(snapshot.index[zone] for zone in route[::order]) for route in found.routes]
    stops = [zone for route in routes for zone in route]
    required = {snapshot.index[zone] for zone in params.rules.must_serve}
    assert all(route and allowed(snapshot, direction, params, route) for route in routes)
    assert len(routes) <= (params.search.routes or math.inf)
    assert len(stops) == len(set(stops))
    assert required <= set(stops)
    assert all(snapshot.demand[direction][zone] > 0 for zone in set(stops) - required)
    assert math.isclose(found.coverage, share(snapshot, direction, stops), abs_tol=1e-12)
    return routes

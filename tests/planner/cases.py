"""Small cities, and the model in plain Python that shares no code with the planner."""

import dataclasses
import functools
import itertools
import math

import numpy as np
from hypothesis import strategies as st
from msgspec.structs import replace

from planner.params import Choice, Params, Rules, Search, Service
from planner.plan import Line
from planner.snapshot import DIRECTIONS
from stream.files.snapshot import read_snapshot
from tests.planner.routes.cases import allowed, city, random_city

SNAPSHOTS = [
    *(f"jfk-weekday-{period}" for period in ("daily", "am", "pm", "offpeak", "night")),
    "lga-weekday-daily",
]


@functools.cache
def real(shared, name="jfk-weekday-daily"):
    return read_snapshot(shared / "data" / "snapshots" / f"{name}.json")


def with_demand(snapshot, from_hub, to_hub=None, taxi_fare=40.0):
    demand = {
        "from_hub": np.array(from_hub, float),
        "to_hub": np.array(from_hub if to_hub is None else to_hub, float),
    }
    fares = dict.fromkeys(DIRECTIONS, np.full(len(snapshot.zones), taxi_fare))
    return dataclasses.replace(snapshot, demand=demand, taxi_fare=fares)


def two_roads(demand=(0, 20, 20, 20, 20)):
    """Zones 1 and 2 lie 10 and 20 minutes east of the hub, and zones 3 and 4 as far west."""
    east = np.array([0.0, 10, 20, -10, -20])
    return with_demand(city(np.abs(east[:, None] - east), demand), demand)


def town(seed, size, shape="plane", riders=8.0):
    demand = np.random.default_rng(seed).gamma(0.7, riders, (2, size)).round(1)
    return with_demand(random_city(seed, size, shape), *demand)


def quick(params=None, **search):
    params = params or Params()
    return replace(params, search=replace(params.search, **{"work_limit": 0.01} | search))


@st.composite
def cases(draw, most_zones=8, most_buses=6, must_serve=False):
    """A snapshot, and parameters with some of the operator's rules."""
    shape = draw(st.sampled_from(["plane", "plane", "ties", "twins", "islands"]))
    riders = draw(st.sampled_from([8.0, 1.0, 80.0]))
    snapshot = town(draw(st.integers(0, 10**6)), draw(st.integers(3, most_zones)), shape, riders)
    headways = draw(st.sampled_from([(0.0, 60.0), (0.0, 60.0), (25.0, 45.0), (40.0, 40.0), (0.0, 240.0)]))
    rules = Rules(
        detour=draw(st.sampled_from([1.5, 1.1, 2.5])),
        max_detour_minutes=draw(st.sampled_from([None, None, 6.0])),
        detour_allowance_minutes=draw(st.sampled_from([0.0, 0.0, 15.0])),
        detour_counts_stops=draw(st.booleans()),
        max_stops=draw(st.sampled_from([None, None, 1, 2])),
        min_headway_minutes=headways[0],
        max_headway_minutes=headways[1],
        must_serve=tuple(draw(st.sets(st.sampled_from(snapshot.zones[2:]), max_size=3 * must_serve))),
        never_serve=draw(st.sampled_from([(), (), ("1",)])),
    )
    service = Service(
        fleet=draw(st.integers(1, most_buses)),
        cost_per_bus_hour=draw(st.sampled_from([0.0, 0.0, 20.0, 100.0])),
        interlining=draw(st.sampled_from([None, True])),
        let_down_cost=0.0,
        cost_per_mile=draw(st.sampled_from([0.42, 0.0, 3.0])),
        stop_minutes=draw(st.sampled_from([0.5, 3.0])),
    )
    choice = draw(st.sampled_from([Choice(), Choice(utility_per_minute=-0.05, wait_weight=2.0)]))
    return snapshot, Params(rules=rules, service=service, choice=choice, search=Search())


def round_trip(snapshot, line, params):
    """Minutes and miles."""
    path = [snapshot.index[zone] for zone in (snapshot.hub, *line.from_hub, *line.to_hub, snapshot.hub)]
    minutes, miles = (matrix[path[:-1], path[1:]].sum() for matrix in (snapshot.minutes, snapshot.miles))
    return minutes + (len(path) - 2) * params.service.stop_minutes + params.service.layover_minutes, miles


def objective(snapshot, line, params, frequency):
    """Of one line at a frequency, or at each of an array of them. With interlining, `line.buses` is free."""
    service, choice, hub = params.service, params.choice, snapshot.index[snapshot.hub]
    cycle, length = round_trip(snapshot, line, params)
    paid = frequency * cycle / 60 if service.interlining else line.buses
    total = -service.cost_per_mile * length * frequency - service.cost_per_bus_hour * paid
    for direction, stops, minutes, miles in (
        ("from_hub", line.from_hub, snapshot.minutes, snapshot.miles),
        ("to_hub", line.to_hub[::-1], snapshot.minutes.T, snapshot.miles.T),
    ):
        ride, riders, dollars = 0, 1e-300, 0
        for previous, zone in itertools.pairwise([hub, *map(snapshot.index.get, stops)]):
            ride = ride + minutes[previous, zone]
            bus = choice.utility_per_minute * (ride + choice.wait_weight * 30 / frequency)
            bus = np.exp(bus + choice.bus_constant + choice.utility_per_dollar * service.bus_fare)
            taxi = choice.utility_per_minute * minutes[hub, zone] + choice.taxi_constant
            taxi = np.exp(taxi + choice.utility_per_dollar * snapshot.taxi_fare[direction][zone])
            here = snapshot.demand[direction][zone] * bus / (bus + taxi)
            ride = ride + service.stop_minutes + service.boarding_seconds / 60 * here / frequency
            km = miles[hub, zone] * 1.609344
            v = min(max(60 * km / minutes[hub, zone], 10), 130)
            grams = km * (217 + 0.253 * v + 0.00965 * v**2) / (1 + 0.096 * v - 0.000421 * v**2)
            riders, dollars = riders + here, dollars + here * (service.bus_fare + grams / 2820 * 3)
        total = total + dollars * np.minimum(riders, service.seats * frequency) / riders
    return total


def best_objective(snapshot, line, params, buses):
    """Of one line with so many buses, over a fine grid of frequencies."""
    rules, cycle = params.rules, round_trip(snapshot, line, params)[0]
    low, high = 60 / rules.max_headway_minutes, 60 / max(cycle / buses, rules.min_headway_minutes)
    if high < low - 1e-9:
        return -math.inf
    return objective(snapshot, replace(line, buses=buses), params, np.geomspace(low, high, 2000)).max()


def keeps_route_rules(snapshot, line, params):
    hub = snapshot.index[snapshot.hub]
    out, back = ([snapshot.index[zone] for zone in stops] for stops in (line.from_hub, line.to_hub[::-1]))
    if not (allowed(snapshot, "from_hub", params, out) and allowed(snapshot, "to_hub", params, back)):
        return False
    if not (out and back):
        return True
    legs = snapshot.minutes[[hub, *out[:-1]], out].sum(), snapshot.minutes[back, [hub, *back[:-1]]].sum()
    return snapshot.minutes[out[-1], back[-1]] <= min(legs) + 1e-6


def assert_feasible(snapshot, lines, params):
    rules = params.rules
    assert sum(line.buses for line in lines) <= params.service.buses
    busy = [line.frequency_per_hour * round_trip(snapshot, line, params)[0] / 60 for line in lines]
    assert (
        sum(busy if params.service.interlining else np.ceil(np.array(busy) - 1e-9)) > rules.min_buses - 1e-5
    )
    assert len({line.id for line in lines}) == len(lines)
    for direction in DIRECTIONS:
        stops = [zone for line in lines for zone in line.stops(direction)]
        assert len(stops) == len(set(stops))
        assert set(rules.must_serve) <= set(stops)
    for line in lines:
        assert keeps_route_rules(snapshot, line, params)
        shortest = max(rules.min_headway_minutes, round_trip(snapshot, line, params)[0] / line.buses)
        assert shortest - 1e-6 <= 60 / line.frequency_per_hour <= rules.max_headway_minutes + 1e-6


def optimum(snapshot, params):
    """The best objective of any plan at all, or -inf if none keeps the rules. For three or four zones."""
    zones, fleet = snapshot.zones[1:], params.service.buses
    legs = [leg for size in range(len(zones) + 1) for leg in itertools.permutations(zones, size)]
    best = {(frozenset(), 0): 0.0}
    for out, back in itertools.product(legs, legs):
        line = Line("", out, back, 0, 0.0)
        if (out or back) and keeps_route_rules(snapshot, line, params):
            places = frozenset([*((zone, 0) for zone in out), *((zone, 1) for zone in back)])
            earns = {n: best_objective(snapshot, line, params, n) for n in range(1, fleet + 1)}
            for ((served, used), value), n in itertools.product(list(best.items()), earns):
                if used + n <= fleet and not served & places:
                    key = served | places, used + n
                    best[key] = max(best.get(key, -math.inf), value + earns[n])
    required = set(itertools.product(params.rules.must_serve, (0, 1)))
    return max((value for (served, _), value in best.items() if required <= served), default=-math.inf)

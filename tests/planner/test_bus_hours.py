"""Paying for buses by the hour: the cost, the charge for full buses, the minimum, and no service."""

import dataclasses
import itertools
import math

import numpy as np
import pytest
from msgspec.structs import replace
from scipy.stats import norm

import planner
from planner.errors import InputError
from planner.model import economics
from planner.params import Params, Rules, Service
from planner.plan import Line
from planner.snapshot import Spread
from tests.planner.cases import (
    assert_feasible,
    keeps_route_rules,
    objective,
    quick,
    real,
    round_trip,
    town,
    two_roads,
)

METHODS = [
    *({"method": method} for method in ("heuristic", "exact", "baseline", "joint", "best")),
    {"method": "exact", "fleet_method": "sqp"},
]
EAST = Line("L1", ("1", "2"), ("2", "1"), 3, 2.0)  # 47 minutes and 40 / 3 miles


def paid(min_buses=0, **service):
    return Params(rules=Rules(min_buses=min_buses), service=Service(**{"cost_per_bus_hour": 100} | service))


@pytest.mark.parametrize(("interlining", "bus_hours"), [(None, 3 + 2), (False, 3 + 2), (True, 2 * 47 / 60)])
def test_a_line_pays_for_its_whole_buses_or_for_the_time_of_its_trips(interlining, bus_hours):
    lines, params = [EAST, Line("idle", ("3",), (), 2, 0.0)], paid(interlining=interlining, seats=2)
    free, totals = (
        planner.score(two_roads(), lines, each).totals
        for each in (paid(cost_per_bus_hour=0, seats=2), params)
    )
    assert totals.operating_cost_per_hour == pytest.approx(0.42 * 2 * 40 / 3 + 100 * bus_hours)
    assert totals.objective_per_hour == pytest.approx(free.objective_per_hour - 100 * bus_hours)
    assert economics.operating_cost(economics.rates_of(params.service), 10.0, 90.0) == pytest.approx(154.2)


@pytest.mark.parametrize("interlining", [None, True])
@pytest.mark.parametrize("search", METHODS)
def test_every_method_runs_fewer_buses_and_only_lines_that_pay(search, interlining):
    snapshot, params = town(3, 14, riders=30.0), quick(paid(interlining=interlining), **search)
    free = planner.solve(snapshot, quick(**search))
    plan = planner.solve(snapshot, params)
    earned = [objective(snapshot, line, params, line.frequency_per_hour) for line in plan.lines]
    assert 0 < plan.totals.buses < free.totals.buses
    assert min(earned) > 0
    assert plan.totals.objective_per_hour == pytest.approx(sum(earned))
    assert sum(earned) > planner.score(snapshot, free.lines, params).totals.objective_per_hour
    assert plan.no_service is None


def test_riders_without_a_seat_are_charged_only_with_interlining():
    snapshot = dataclasses.replace(two_roads([0, 0, 150, 0, 0]), spread=Spread(1.0, 0.15))

    def overflow(**service):
        (line,) = planner.solve(snapshot, quick(paid(cost_per_bus_hour=300, **service))).lines
        wanted, seats = line.riders_per_hour / 2, 40 * line.frequency_per_hour
        riders = norm(wanted, math.sqrt(wanted + (0.15 * wanted) ** 2))
        return riders.expect(lambda n: n - seats, lb=seats) / wanted

    none, some, dear = (overflow(interlining=True, let_down_cost=cost) for cost in (0, 10, 100))
    assert none > 1.2 * some > 3 * dear
    assert overflow(let_down_cost=0) == overflow(let_down_cost=100)


def every_line(snapshot, params):
    zones = snapshot.zones[1:]
    legs = [leg for size in range(len(zones) + 1) for leg in itertools.permutations(zones, size)]
    lines = (Line("", out, back, 0, 0.0) for out, back in itertools.product(legs, legs) if out or back)
    return [line for line in lines if keeps_route_rules(snapshot, line, params)]


def optimum_with_minimum(snapshot, params, steps):
    """Over every set of lines, each at every frequency that takes a whole number of 1 / `steps` buses."""
    fleet, interlining = params.service.fleet, params.service.interlining
    best = {(frozenset(), 0, 0): 0.0}
    for line in every_line(snapshot, params):
        cycle = round_trip(snapshot, line, params)[0]
        places = frozenset([*((zone, 0) for zone in line.from_hub), *((zone, 1) for zone in line.to_hub)])
        others = [item for item in best.items() if not item[0][0] & places]
        for step in range(int(cycle / 60 * steps), fleet * steps + 1):
            frequency = max(1.0, step / steps * 60 / cycle)
            buses = math.ceil(frequency * cycle / 60 - 1e-9)
            earns = objective(snapshot, replace(line, buses=buses), params, frequency)
            for (served, used, busy), value in others:
                if used + buses <= fleet:
                    key = served | places, used + buses, busy + (step if interlining else buses * steps)
                    best[key] = max(best.get(key, -math.inf), value + earns)
    return max(value for (_, _, busy), value in best.items() if busy >= params.rules.min_buses * steps)


@pytest.mark.parametrize("interlining", [None, True])
@pytest.mark.parametrize(("seed", "min_buses"), [(0, 1), (1, 2), (2, 3), (3, 2), (4, 1), (5, 3)])
def test_a_minimum_is_kept_at_no_more_loss_than_brute_force_finds(seed, min_buses, interlining):
    snapshot = town(seed, 4, riders=4.0)
    params = quick(paid(min_buses, fleet=3, interlining=interlining, let_down_cost=0))
    plan = planner.solve(snapshot, params)
    assert_feasible(snapshot, plan.lines, params)
    assert plan.totals.objective_per_hour > optimum_with_minimum(snapshot, params, 6) - 0.5


@pytest.mark.parametrize("interlining", [None, True])
@pytest.mark.parametrize("demand", [0, 1])
@pytest.mark.parametrize("search", METHODS)
def test_every_method_keeps_a_minimum_and_no_more(search, demand, interlining):
    snapshot, params = (
        two_roads([0, *[demand] * 4]),
        quick(paid(3, fleet=5, interlining=interlining), **search),
    )
    plan = planner.solve(snapshot, params)
    assert_feasible(snapshot, plan.lines, params)
    assert planner.violations(snapshot, plan.lines, params) == []
    assert -340 < plan.totals.objective_per_hour < 0


def test_a_plan_in_force_below_the_minimum_is_replaced_however_dear_the_change():
    params = quick(paid(3, interlining=True), change_cost=1000.0)
    plan = planner.solve(two_roads(), params, in_force=[EAST])
    assert_feasible(two_roads(), plan.lines, params)


@pytest.mark.parametrize(("interlining", "buses"), [(None, "2"), (True, "1.567")])
def test_idle_buses_do_not_count_towards_the_minimum(interlining, buses):
    faults = planner.violations(two_roads(), [EAST], paid(3, interlining=interlining))
    assert faults == [f"the lines keep {buses} buses in service, but min_buses is 3"]


def test_a_minimum_that_cannot_be_kept_is_refused():
    with pytest.raises(InputError, match="min_buses is 4, but the fleet has 3"):
        planner.check_rules(two_roads(), paid(4, fleet=3))
    hourly = Params(rules=Rules(min_buses=20, min_headway_minutes=60))
    with pytest.raises(InputError, match=r"found no plan.* keep \d buses in service, but min_buses is 20"):
        planner.solve(two_roads(), quick(hourly))


@pytest.mark.parametrize("interlining", [None, True])
def test_an_empty_plan_names_the_loss_of_the_best_line(interlining):
    snapshot, params = town(2, 4, riders=0.5), quick(paid(interlining=interlining))
    hourly = [
        replace(line, buses=math.ceil(round_trip(snapshot, line, params)[0] / 60))
        for line in every_line(snapshot, params)
    ]
    frequencies = [
        np.linspace(1, line.buses * 60 / round_trip(snapshot, line, params)[0], 500) for line in hourly
    ]
    loss = -max(
        objective(snapshot, line, params, f).max() for line, f in zip(hourly, frequencies, strict=True)
    )
    plan = planner.solve(snapshot, params)
    assert plan.lines == ()
    assert plan.no_service == f"No line pays: the best one found would lose ${loss:.2f} an hour."


@pytest.mark.parametrize("search", METHODS)
@pytest.mark.parametrize(
    ("demand", "params", "words"),
    [
        (0, paid(), "no demand"),
        (20, paid(fleet=0), "no bus"),
        (1, paid(), "would lose"),
        (20, Params(rules=Rules(max_headway_minutes=5), service=Service(fleet=1)), "a fleet of 1"),
    ],
)
def test_an_empty_plan_says_why(search, demand, params, words):
    assert words in planner.solve(two_roads([0, *[demand] * 4]), quick(params, **search)).no_service


def test_a_zone_that_would_not_pay_for_its_bus_is_explained_so():
    plan = planner.solve(two_roads([0, 60, 60, 0, 2]), quick(paid()))
    assert {entry.zone for entry in plan.unserved} == {"4"}
    assert {entry.reason for entry in plan.unserved} <= {"out_of_the_way", "unprofitable"}


@pytest.mark.parametrize("seed", range(3))
def test_a_short_search_opens_the_one_line_that_pays_on_a_quiet_night(shared, seed):
    night = real(shared, "jfk-weekday-night")
    quiet = dataclasses.replace(night, demand={d: riders / 5 for d, riders in night.demand.items()})
    params = quick(paid(interlining=True), work_limit=0.1, seed=seed)
    (line,) = planner.solve(quiet, params).lines
    assert objective(quiet, line, params, line.frequency_per_hour) > 0
    assert min(len(line.from_hub), len(line.to_hub)) > 3

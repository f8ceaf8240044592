import re

import numpy as np
import pytest
from hypothesis import given
from msgspec.structs import replace

import planner
from planner.params import Params, Rules, Service
from planner.plan import Line
from planner.snapshot import DIRECTIONS
from tests.planner.cases import best_objective, cases, keeps_route_rules, quick, town, two_roads, with_demand


def why(snapshot, params, zone, in_force=()):
    plan = planner.solve(snapshot, params, in_force=in_force)
    return next((u.reason, u.detail) for u in plan.unserved if (u.zone, u.direction) == (zone, "from_hub"))


@given(cases(most_zones=12))
def test_exactly_the_zones_with_demand_and_no_stop_are_listed_by_demand(case):
    snapshot, params = case
    plan = planner.solve(snapshot, quick(params, method="heuristic"))
    left_out = {
        (zone, direction, demand)
        for direction in DIRECTIONS
        for zone, demand in zip(snapshot.zones[1:], snapshot.demand[direction][1:], strict=True)
        if demand and not any(zone in line.stops(direction) for line in plan.lines)
    }
    assert {(u.zone, u.direction, u.demand_per_hour) for u in plan.unserved} == left_out
    assert (np.diff([u.demand_per_hour for u in plan.unserved]) <= 0).all()
    assert not any(re.search(r"\$(nan|inf|-)", u.detail) for u in plan.unserved)


@pytest.mark.parametrize("seed", range(4))
def test_a_missed_gain_is_real_and_so_is_finding_no_line_that_fits(seed):
    snapshot = town(seed, 25, riders=4.0)
    params = quick(Params(rules=Rules(detour=1.3), service=Service(fleet=8)), method="baseline", routes=3)
    plan = planner.solve(snapshot, params)
    for entry in plan.unserved:
        gains = {}
        for line in plan.lines:
            stops = line.stops(entry.direction)
            for i in range(len(stops) + 1):
                longer = replace(line, **{entry.direction: (*stops[:i], entry.zone, *stops[i:])})
                if keeps_route_rules(snapshot, longer, params):
                    after, before = (best_objective(snapshot, x, params, 8) for x in (longer, line))
                    gains[line.id] = max(gains.get(line.id, -np.inf), after - before)
        if entry.detail.startswith("No line"):
            assert not gains
        elif named := re.match(r"A stop on (L\d+)", entry.detail):
            assert named[1] in gains
            assert entry.reason != "not_found" or gains[named[1]] > 0
    assert len({entry.reason for entry in plan.unserved}) > 1


def test_rules_and_roads():
    assert why(two_roads(), quick(Params(rules=Rules(never_serve=("2",)))), "2")[0] == "never_serve"
    dead_end = two_roads()
    dead_end.minutes[2, [0, 1, 3, 4]] = np.inf
    assert why(dead_end, quick(), "2")[0] == "unreachable"


def test_too_little_demand():
    reason, detail = why(two_roads([0, 20, 0.001, 0, 0]), quick(), "2")
    assert (reason, detail[:47]) == ("unprofitable", "A stop on L1, which suits it best, would lose $")
    reason, detail = why(two_roads([0, 20, 0, 0, 1e-6]), quick(), "4")
    assert (reason, detail[-30:]) == (
        "out_of_the_way",
        " own would lose $5.60 an hour.",
    )  # 40 / 3 miles at $0.42


def test_too_few_buses_or_seats():
    one_bus = quick(Params(service=Service(fleet=1)))
    assert why(two_roads([0, 20, 20, 5, 5]), one_bus, "4")[0] == "no_bus"
    assert why(with_demand(two_roads(), [0, 500, 5, 0, 0], [0] * 5), one_bus, "2")[0] == "full"


def test_a_gain_too_small_for_a_change():
    in_force = [Line("L1", ("2",), ("2",), 1, 1.2)]
    params = quick(Params(service=Service(fleet=1)), change_cost=100.0)
    assert why(two_roads([0, 1, 20, 0, 0]), params, "1", in_force)[0] == "change_cost"

import itertools
import json

import msgspec
import pytest
from hypothesis import given

import planner
from planner.fleet.knapsack import allocate_buses
from planner.fleet.pairing import pair_legs
from planner.model.inputs import build_model
from planner.model.table import build_table, lines_in, loop_of
from planner.params import Params, Search, Service
from planner.plan import Line
from tests.planner.cases import (
    SNAPSHOTS,
    assert_feasible,
    best_objective,
    cases,
    keeps_route_rules,
    objective,
    real,
    town,
    two_roads,
)


@given(cases(most_zones=7, most_buses=7))
def test_the_fleet_equals_enumeration(case):
    snapshot, params = case
    zones = snapshot.zones[1:]
    lines = [Line("", zones[i : i + 2], zones[i : i + 1], 0, 0.0) for i in range(0, len(zones), 2)]
    table = build_table([loop_of(snapshot, line) for line in lines])
    allocate_buses(build_model(snapshot, params), table)

    counts = range(params.service.buses + 1)
    options = [[n and best_objective(snapshot, line, params, n) for n in counts] for line in lines]
    enumerated = max(
        sum(option[n] for option, n in zip(options, buses, strict=True))
        for buses in itertools.product(counts, repeat=len(lines))
        if sum(buses) in counts
    )
    running = lines_in(snapshot, table)
    found = sum(objective(snapshot, line, params, line.frequency_per_hour) for line in running)
    assert sum(line.buses for line in running) in counts
    assert enumerated - 1e-6 <= found <= enumerated * 1.001 + 1e-6  # the grid can step over a peak


def test_a_quiet_line_runs_less_often_than_it_could_and_leaves_buses_over():
    snapshot = two_roads([0, 6, 0, 0, 0])
    (line,) = planner.solve(snapshot, Params(search=Search(method="exact"))).lines
    assert line.buses == 1
    assert 1 < line.frequency_per_hour < 60 / line.cycle_minutes
    found = objective(snapshot, line, Params(), line.frequency_per_hour)
    assert found == pytest.approx(best_objective(snapshot, line, Params(), 61))


@pytest.mark.parametrize("seed", range(12))
def test_pairing_makes_the_most_pairs_with_the_least_gap(seed):
    snapshot, params = town(seed, 8, "ties" if seed % 2 else "islands"), Params()
    out = [zone for zone in range(1, 6) if snapshot.minutes[0, zone] < 1e9]
    back = [zone for zone in range(4, 8) if snapshot.minutes[zone, 0] < 1e9]

    def rank(pairs):
        gap = sum(abs(snapshot.demand["from_hub"][a] - snapshot.demand["to_hub"][b]) for a, b in pairs)
        return -len(pairs), round(gap, 9)

    def may_pair(a, b):
        return a and b and keeps_route_rules(snapshot, Line("", (str(a),), (str(b),), 0, 0.0), params)

    matchings = (zip(order, back, strict=False) for order in itertools.permutations([*out, 0, 0]))
    best = min(rank([pair for pair in matching if may_pair(*pair)]) for matching in matchings)
    loops = pair_legs(build_model(snapshot, params), [([a], []) for a in out] + [([], [b]) for b in back])
    assert rank([(a[0], b[0]) for a, b in loops if a and b]) == best
    assert [sorted(zone for leg in legs for zone in leg) for legs in zip(*loops, strict=True)] == [out, back]


@pytest.mark.parametrize(
    ("name", "reference"), list(zip(SNAPSHOTS, (7502, 7121, 9155, 8031, 6636, 5645), strict=True))
)
def test_three_exact_stages_give_the_reference_objective(shared, name, reference):
    plan = planner.solve(real(shared, name), Params(search=Search(method="exact", routes=37)))
    assert (plan.method, plan.proven, plan.deadline_hit) == ("exact", True, False)
    assert 0.999 < plan.totals.objective_per_hour / reference < 1.01  # many pairings tie on the gap in demand


@pytest.mark.parametrize("method", ["heuristic", "baseline", "joint"])
def test_other_methods_pass_the_checker(shared, checker, method):
    plan = planner.solve(real(shared), Params(search=Search(method=method, routes=9, work_limit=0.5)))
    theirs = checker.Snapshot(checker.read(shared / "data/snapshots/jfk-weekday-daily.json"))
    totals, problems = checker.evaluate(theirs, json.loads(msgspec.json.encode(plan)))
    assert (plan.method, problems) == (method, [])
    assert msgspec.to_builtins(plan.totals) == pytest.approx(totals)


@pytest.mark.parametrize(("seed", "fleet"), [(0, 4), (1, 9), (2, 30)])
def test_sqp_comes_near_the_knapsack_and_never_beats_it(seed, fleet):
    def solved(fleet_method):
        params = Params(
            service=Service(fleet=fleet), search=Search(method="exact", fleet_method=fleet_method)
        )
        plan = planner.solve(town(seed, 14, riders=20.0), params)
        assert_feasible(town(seed, 14), plan.lines, params)
        return plan.totals.objective_per_hour

    assert 0.93 <= solved("sqp") / solved("knapsack") <= 1 + 1e-9

import dataclasses

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from msgspec.structs import replace

import planner
from planner.params import Params, Service
from planner.plan import Line
from planner.snapshot import shortest_minutes
from tests.planner.cases import assert_feasible, cases, quick, town, two_roads, with_demand

EAST = Line("east", ("1", "2"), ("2", "1"), 1, 1.2)
WEST = Line("L1", ("3", "4"), ("4", "3"), 1, 1.2)


def fleet(buses, **search):
    return quick(Params(service=Service(fleet=buses)), **search)


def shaken(snapshot, seed, deviation):
    noise = np.random.default_rng(seed).lognormal(0, deviation, snapshot.minutes.shape)
    return dataclasses.replace(snapshot, minutes=shortest_minutes(snapshot.minutes * noise))


@pytest.mark.parametrize("method", ["exact", "best"])
def test_a_line_keeps_its_id_and_a_new_one_avoids_reserved_ids(method):
    plan = planner.solve(two_roads(), fleet(2, method=method), in_force=[EAST], reserved_ids={"L1", "L3"})
    assert {line.id: line.from_hub for line in plan.lines} == {"east": ("1", "2"), "L2": ("3", "4")}


def test_the_id_of_a_closed_line_is_not_handed_to_an_unrelated_one():
    plan = planner.solve(two_roads([0, 20, 20, 0, 0]), fleet(1), in_force=[WEST])
    assert [(line.id, line.from_hub) for line in plan.lines] == [("L2", ("1", "2"))]


@pytest.mark.parametrize("method", ["exact", "best"])
@pytest.mark.parametrize(("share_of_gain", "stops"), [(0.8, ("3", "4")), (1.0, ("1", "2"))])
def test_a_line_moves_only_if_the_gain_exceeds_the_charge_for_its_riders(method, share_of_gain, stops):
    snapshot = two_roads([0, 10, 10, 14, 14])
    east, west = (planner.score(snapshot, [line], Params()).totals for line in (EAST, WEST))
    cost = share_of_gain * (west.objective_per_hour - east.objective_per_hour) / east.riders_per_hour
    (line,) = planner.solve(snapshot, fleet(1, method=method, change_cost=cost), in_force=[EAST]).lines
    assert line.from_hub == stops


def test_the_plan_in_force_stands_to_the_last_digit_through_small_changes_in_demand():
    snapshot = town(3, 40)
    first = planner.solve(snapshot, fleet(20, work_limit=0.2))
    later = with_demand(snapshot, 1.02 * snapshot.demand["from_hub"], 0.99 * snapshot.demand["to_hub"])
    second = planner.solve(later, fleet(20, work_limit=0.1, change_cost=2.0), in_force=first.lines)
    assert second.method == "kept"
    assert second.lines == planner.score(later, first.lines, Params()).lines


def test_a_cost_of_change_keeps_riders_on_their_lines_when_traffic_breaks_the_plan():
    first, later = planner.solve(town(3, 60), fleet(25, work_limit=0.1)), shaken(town(3, 60), 0, 0.1)
    assert planner.violations(later, first.lines, Params())
    plans = [
        planner.solve(later, fleet(25, work_limit=0.1, change_cost=c), in_force=first.lines) for c in (0, 8)
    ]
    free, charged = (planner.moved_share(later, first.lines, plan.lines, Params()) for plan in plans)
    assert charged < 0.1 < free
    assert plans[1].totals.objective_per_hour > 0.96 * plans[0].totals.objective_per_hour


def test_a_repair_drops_the_quiet_stop_that_made_a_busy_one_late():
    snapshot, heard = two_roads([0, 1, 20, 0, 0]), []
    snapshot.minutes[1, 2] = 25
    planner.solve(snapshot, fleet(1), in_force=[EAST], on_plan=heard.append)
    assert heard[0].method == "repaired"
    assert [(line.id, line.from_hub, line.to_hub) for line in heard[0].lines] == [
        ("east", ("2",), ("2", "1"))
    ]


def test_with_no_demand_left_the_lines_close():
    assert planner.solve(two_roads([0] * 5), fleet(2, change_cost=2.0), in_force=[EAST]).lines == ()


@given(cases(most_zones=10), st.integers(0, 99), st.sampled_from([0.0, 1.0, 50.0]))
def test_any_plan_in_force_leads_to_feasible_plans(case, seed, change_cost):
    snapshot, params = case
    random, heard = np.random.default_rng(seed), []

    def leg():
        return tuple(random.choice([*snapshot.zones, "gone"], random.integers(4)).tolist())

    in_force = [
        Line(f"L{random.integers(4)}", leg(), leg(), int(random.integers(4)), 1.5) for _ in range(seed % 4)
    ]
    for traffic in snapshot, shaken(snapshot, seed, 0.2):
        heard.clear()
        plan = planner.solve(
            traffic, quick(params, change_cost=change_cost), in_force=in_force, on_plan=heard.append
        )
        for offered in *heard, plan:
            assert_feasible(traffic, offered.lines, params)
        in_force = plan.lines


def test_moved_share_counts_demand_that_changes_line_or_loses_it():
    snapshot = two_roads([0, 10, 30, 5, 5])
    after = [replace(EAST, from_hub=("2",), to_hub=("1",)), replace(WEST, from_hub=("1", "3"))]
    assert planner.moved_share(snapshot, [EAST], after, Params()) == (10 + 30) / 80
    assert planner.moved_share(snapshot, [], after, Params()) == 0

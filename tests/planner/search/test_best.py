import dataclasses
import math
import threading

import msgspec
import numpy as np
import pytest
from hypothesis import given, settings

import planner
from planner.errors import InputError
from planner.params import Params, Search, Service
from planner.snapshot import Spread
from planner.stop import STEPS_PER_WORK, StoppingCriterion
from tests.planner.cases import SNAPSHOTS, assert_feasible, cases, optimum, quick, real, town, two_roads

BEST_KNOWN_BEFORE = dict(zip(SNAPSHOTS, (7994, 7604, 9657, 8459, 7240, 6106), strict=True))


@settings(max_examples=40)
@given(cases(most_zones=4, most_buses=4, must_serve=True))
def test_tiny_cities_are_solved_to_the_optimum_and_refused_only_if_there_is_none(case):
    snapshot, params = case
    best = optimum(snapshot, params)
    if best == -math.inf:
        with pytest.raises(InputError, match="must_serve"):
            planner.solve(snapshot, quick(params))
    else:
        plan = planner.solve(snapshot, quick(params))
        assert plan.totals.objective_per_hour == pytest.approx(best, rel=2e-3, abs=1e-6)


@pytest.mark.parametrize("name", SNAPSHOTS)
def test_a_little_work_beats_plain_annealing_and_passes_the_checker(shared, checker, name):
    plan = planner.solve(real(shared, name), quick(work_limit=0.45))
    theirs = checker.Snapshot(checker.read(shared / f"data/snapshots/{name}.json"))
    totals, problems = checker.evaluate(theirs, msgspec.to_builtins(plan))
    assert (plan.method, plan.proven, problems) == ("best", True, [])
    assert msgspec.to_builtins(plan.totals) == pytest.approx(totals)
    assert totals["objective_per_hour"] > BEST_KNOWN_BEFORE[name]


@given(cases(most_zones=12))
def test_best_is_never_below_the_three_stages(case):
    snapshot, params = case
    best, staged = (planner.solve(snapshot, quick(params, method=method)) for method in ("best", "exact"))
    assert best.totals.objective_per_hour >= staged.totals.objective_per_hour - 1e-6


def test_two_chains_repeat_with_or_without_a_distant_deadline_and_differ_by_seed():
    def lines(**search):
        return planner.solve(town(0, 80), quick(work_limit=0.6, **search)).lines

    assert lines() == lines(time_limit=600.0) != lines(seed=1)


def test_each_plan_reported_is_feasible_and_better_than_the_last():
    snapshot, heard = town(1, 60), []
    plan = planner.solve(snapshot, quick(work_limit=0.1), on_plan=heard.append)
    assert [earlier.method for earlier in heard] == ["heuristic", "exact", "best"]
    assert (np.diff([earlier.totals.objective_per_hour for earlier in heard]) > 0).all()
    assert heard[-1].lines == plan.lines
    for earlier in heard:
        assert_feasible(snapshot, earlier.lines, Params())


@pytest.mark.parametrize("cancel_after", [0, 0.2])
def test_a_cancelled_solve_returns_a_plan_and_says_so(cancel_after):
    stop = StoppingCriterion(work=1e6)
    threading.Timer(cancel_after, stop.cancel).start()
    plan = planner.solve(town(1, 60), Params(), stop)
    assert plan.deadline_hit
    assert plan.lines
    assert_feasible(town(1, 60), plan.lines, Params())


def test_a_time_limit_alone_is_used_up():
    planner.warm_up(Params())
    plan = planner.solve(town(1, 60), Params(search=Search(time_limit=0.5)))
    assert sum(plan.stage_seconds.values()) > 0.3


@pytest.mark.parametrize("method", ["heuristic", "exact", "baseline", "joint", "best"])
@pytest.mark.parametrize(("demand", "fleet"), [(0, 5), (20, 0)])
def test_no_demand_or_no_buses_gives_an_empty_plan_at_once(method, demand, fleet):
    params = Params(service=Service(fleet=fleet), search=Search(method=method))
    plan = planner.solve(two_roads([0, demand, demand, 0, 0]), params)
    assert (plan.lines, plan.totals.objective_per_hour) == ((), 0)
    assert "search" not in plan.stage_seconds


def test_a_huge_fleet_at_no_cost_stops_at_the_most_departures():
    params = quick(Params(service=Service(budget_per_hour=1e15, cost_per_mile=0.0)))
    assert {line.frequency_per_hour for line in planner.solve(two_roads(), params).lines} == {120}


def test_a_spread_buys_spare_seats():
    snapshot, params = two_roads([0, 0, 200, 0, 0]), quick(Params(service=Service(cost_per_mile=6.0)))
    uncertain = dataclasses.replace(snapshot, spread=Spread(2.0, 0.2))
    (tight,), (roomy,) = (planner.solve(case, params).lines for case in (snapshot, uncertain))
    assert tight.load == pytest.approx(1, abs=1e-3)
    assert roomy.load < 0.9


def test_a_handful_of_stops_does_not_use_up_the_work():
    stop = StoppingCriterion(work=4)
    assert planner.solve(two_roads(), Params(), stop).lines
    assert stop.steps_left > 3.5 * STEPS_PER_WORK

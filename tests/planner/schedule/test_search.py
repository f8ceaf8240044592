"""The search for departures, against brute force and against a recount."""

import math
from itertools import pairwise, product

import numpy as np
import pytest
from msgspec.structs import replace

import planner
from planner.params import Rules, Search
from planner.plan import Line
from planner.schedule import Fleet, schedule
from planner.stop import StoppingCriterion
from tests.planner.schedule.cases import brief, choosing, dollars, listed, params, problem, town

LINES = [Line("L1", ("A", "B"), ("B", "A"), 2, 1.0), Line("L2", ("C", "D"), ("D", "C"), 2, 1.0)]


def searched(given, settings, lines=LINES, work=0.02):
    return schedule(given, lines, settings, StoppingCriterion(work=work))


def random_demand(seed, steps=6):
    demand = np.random.default_rng(seed).uniform(0, 1, (steps, 2, 5)) ** 2 * 120
    demand[:, :, 0] = 0
    return {"demand": demand, "step_seconds": 1800.0}


def best_of(given, settings, times, at_once, charge):
    every = product(at_once, repeat=len(times))
    schedules = (
        [(t, *legs) for t, trips in zip(times, choice, strict=True) for legs in trips] for choice in every
    )
    return max(dollars(given, trips, settings.service) - charge(trips) for trips in schedules)


def small_case(seed, times, **service):
    outlook = random_demand(seed)
    settings = params(cost_per_bus_hour=100.0 * (seed % 2), **service)
    given = problem(town(outlook["demand"].mean(axis=0)), buses=3 + seed % 3, minutes=times, **outlook)
    return given, replace(settings, rules=Rules(min_headway_minutes=1, max_headway_minutes=600))


def overdue(trips, lines):
    """A line that never leaves, and a way back that is never made, are each a minute overdue."""
    return 40 * (2 * lines - 2 * len({trip[1:] for trip in trips}))


@pytest.mark.parametrize("seed", range(8))
def test_it_finds_the_best_times_for_two_lines(seed):
    times, (one, other) = (10, 35, 60), ((line.from_hub, line.to_hub) for line in LINES)
    given, settings = small_case(seed, times, interlining=False)
    best = best_of(
        given, settings, times, [[], [one], [other], [one, other]], lambda trips: overdue(trips, 2)
    )
    found = brief(searched(given, settings, work=0.4).added)
    assert dollars(given, found, settings.service) - overdue(found, 2) == pytest.approx(best, rel=0.01)


@pytest.mark.parametrize("seed", range(4))
def test_it_finds_the_best_stops_for_two_trips(seed):
    """The line stops at A, and B is on no line. Nothing goes to C or D."""
    times, line = (35, 60), Line("L1", ("A",), ("A",), 2, 1.0)
    given, settings = small_case(seed, times)
    given.outlook.demand[:, :, 3:] = given.snapshot.demand["from_hub"][3:] = given.snapshot.demand["to_hub"][
        3:
    ] = 0
    legs = [(), ("A",), ("B",), ("A", "B")]
    at_once = [[], *([(out, back[::-1])] for out in legs for back in legs if out or back)]

    def charge(trips):
        deviations = sum(len({"A"} ^ set(leg)) for trip in trips for leg in trip[1:])
        return deviations + 40 * (not trips) + 40 * (not any("A" in trip[2] for trip in trips))

    found = brief(searched(given, settings, [line], work=0.4).added)
    best = best_of(given, settings, times, at_once, charge)
    assert dollars(given, found, settings.service) - charge(found) == pytest.approx(best, rel=0.01)


@pytest.mark.parametrize("seed", range(6))
def test_after_any_search_the_riders_are_those_of_a_recount_and_the_rules_hold(seed):
    outlook = random_demand(seed, steps=12)
    given = problem(
        town(outlook["demand"].mean(axis=0)), buses=4, listed=200, end=200, minutes=range(200), **outlook
    )
    settings = replace(params(), rules=Rules(min_headway_minutes=12, max_stops=3, detour=1.3))
    trips = searched(given, settings).added
    found = [[sum(t.riders[: len(t.from_hub)]), sum(t.riders[len(t.from_hub) :])] for t in trips]
    recount = choosing(given, brief(trips))
    assert np.sum(found) == pytest.approx(recount.sum(), rel=0.02)
    # Two points stand for a whole wait. Pickups are left out, as two at one moment may split either way.
    np.testing.assert_allclose(np.array(found)[:, 0], recount[:, 0], rtol=0.15, atol=0.3)
    assert dollars(given, brief(trips), settings.service) > dollars(
        given, brief(schedule(given, LINES, settings).added), settings.service
    )
    as_lines = [Line("", t.from_hub, t.to_hub, 9, 1.0) for t in trips]
    assert not [fault for line in as_lines for fault in planner.violations(given.snapshot, [line], settings)]
    assert {(t.from_hub, t.to_hub) for t in trips} - {(line.from_hub, line.to_hub) for line in LINES}
    for line in LINES:
        gaps = [b.time - a.time for a, b in pairwise(t for t in trips if t.line == line.id)]
        assert min(gaps) >= 12 * 60


def test_a_surge_gets_an_extra_trip_unless_headways_must_be_kept():
    demand = np.full((8, 2, 5), 15.0)
    demand[2:4, 0, 1] = 200
    given = problem(town(demand[0]), listed=70, end=200, demand=demand, step_seconds=1800.0)
    kept = given._replace(horizon=given.horizon._replace(keep_headways=True))
    free, spaced = (
        [t.time / 60 for t in searched(g, params(cost_per_bus_hour=100), LINES[:1]).added]
        for g in (given, kept)
    )
    assert sum(60 < minute <= 135 for minute in free) >= 3
    assert min(np.diff(spaced)) >= 60


def test_a_line_that_loses_money_still_keeps_the_longest_headway_while_it_is_open():
    quiet, settings = (
        town(np.full((2, 5), 2.0)),
        replace(params(cost_per_bus_hour=100), rules=Rules(max_headway_minutes=30)),
    )
    line = replace(LINES[0], buses=3, frequency_per_hour=2.0)
    last = listed(schedule(problem(quiet), [line], settings).added[0], fixed=True)
    times = [
        t.time / 60 for t in searched(problem(quiet, end=200, commitments=[last]), settings, [line]).added
    ]
    assert times[:2] == [40, 70]


@pytest.mark.parametrize(("price", "runs"), [(10.0, True), (0.0, False)])
def test_a_listed_trip_that_has_stopped_paying_runs_if_breaking_our_word_costs_more(price, runs):
    """It costs $150 and its riders pay $110, but five of them are waiting already."""
    quiet, settings = (
        town([[0, 3, 3, 0, 0], [0, 1.5, 1.5, 0, 0]]),
        params(cost_per_bus_hour=100, let_down_cost=price),
    )
    trip = schedule(problem(quiet, minutes=[30]), LINES[:1], settings).added[0]
    kept = searched(problem(quiet, commitments=[listed(trip)]), settings, []).kept
    assert brief(kept.values()) == brief([trip] * runs)


def test_time_that_is_paid_anyway_is_used_and_a_block_is_not_opened_for_one_trip():
    """A trip takes 67 minutes, and earns about $200."""
    demand = np.zeros((8, 2, 5))
    demand[4:6, 0, 1] = 28
    given = problem(town(demand.mean(axis=0)), end=400, minutes=[180], demand=demand, step_seconds=1800.0)
    runs = {}
    for name, paid, shortest in (
        ("short", [], 3600),
        ("long", [], 4 * 3600),
        ("sunk", [(0, 5 * 3600)], 4 * 3600),
    ):
        fleet = Fleet([(0, math.inf)], paid, 3600.0, shortest)
        runs[name] = len(
            searched(given._replace(fleet=fleet), params(cost_per_bus_hour=100), LINES[:1]).added
        )
    assert runs == {"short": 1, "long": 0, "sunk": 1}


def test_no_trip_leaves_on_a_bus_that_cannot_be_called_in_time():
    fleet = Fleet([(0, math.inf)] * 5, [], 3600.0, 4 * 3600.0)
    given = problem(town(np.full((2, 5), 60.0)), end=200, fleet=fleet)
    assert min(trip.time for trip in searched(given, params(cost_per_bus_hour=100)).added) >= 3600


def test_the_seed_decides_the_result():
    given = problem(town(np.full((2, 5), 30.0)), end=400, **random_demand(0, 16))
    one, same, other = (
        searched(given, replace(params(), search=Search(seed=seed)), work=0.003) for seed in (1, 1, 2)
    )
    assert one == same != other


def test_a_search_whose_time_is_up_gives_the_lines_at_their_headways():
    given, limit = problem(town(np.full((2, 5), 30.0)), end=200), StoppingCriterion(work=100)
    limit.cancel()
    assert brief(schedule(given, LINES, params(), limit).added) == brief(
        schedule(given, LINES, params()).added
    )


def test_totals_are_those_of_the_coming_hour():
    given = problem(town([[0, 30, 0, 0, 0], [0] * 5]), minutes=[59], end=60)
    totals = schedule(given, LINES[:1], params(cost_per_bus_hour=120)).totals
    riders = choosing(given, [(59, ("A", "B"), ("B", "A"))]).sum()
    assert totals.riders_per_hour == pytest.approx(riders, rel=0.01)
    assert totals.objective_per_hour == pytest.approx(10 * totals.riders_per_hour - 0.42 * 30 - 2)

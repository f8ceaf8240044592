"""The search among a timetable's trips, against brute force."""

import math
from itertools import combinations

import pytest

from planner.plan import Line
from planner.schedule import BusTrip, Commitment, schedule, solver
from planner.stop import StoppingCriterion
from tests.planner.schedule.cases import brief, calls_of, choosing, dollars, params, problem, town
from tests.planner.schedule.test_search import random_demand

LEGS = {"L1": (("A", "B"), ("B", "A")), "L2": (("C", "D"), ("D", "C"))}
LINES = [Line(name, *legs, 2, 1.0) for name, legs in LEGS.items()]


def pending(minute, line):
    out, back = LEGS[line]
    calls, minutes, _ = calls_of(town(), minute, out, back)
    times = [sum(calls[key]) if key[0] == 0 else calls[key][0] for key in calls] + [minute + minutes - 5]
    times = tuple(60 * time for time in times)
    trip = BusTrip(
        line=line,
        to_hub_line=line,
        time=60.0 * minute,
        from_hub=out,
        to_hub=back,
        published=times,
        expected=times,
        ready=times[-1],
        riders=(0.0,) * 4,
    )
    return Commitment(trip, 0.0, False, 0, trip.time, timetabled=True, pending=True)


def timetabled(given):
    return given._replace(horizon=given.horizon._replace(timetabled=(0, math.inf)))


@pytest.mark.parametrize("seed", range(8))
def test_it_keeps_the_trips_that_pay_with_their_promises(seed):
    """With no line to add a trip to, and no listed time to move one to, it can only cancel."""
    outlook, settings = random_demand(seed), params(cost_per_bus_hour=150.0)
    trips = [pending(10, "L1"), pending(22, "L2"), pending(34, "L1"), pending(46, "L2"), pending(58, "L1")]
    outlook["demand"] *= 0.6
    given = problem(town(outlook["demand"].mean(axis=0)), commitments=trips, **outlook)
    given = timetabled(given._replace(horizon=given.horizon._replace(listed_until=0.0)))
    everything = brief(each.trip for each in trips)
    prices = 10 * (0.5 * 4 + solver.COUNTING_ON_IT * choosing(given, everything).sum(axis=1))

    def merit(kept):
        return dollars(given, [everything[i] for i in kept], settings.service) + prices[list(kept)].sum()

    best = max(merit(kept) for n in range(6) for kept in combinations(range(5), n))
    found = schedule(given, [], settings, StoppingCriterion(work=0.05))
    assert not found.added
    assert merit(found.kept) == pytest.approx(best, abs=3)


def test_lines_run_at_their_headways_only_where_the_timetable_ends():
    given = problem(town(), commitments=[pending(20, "L1")], end=200)
    given = given._replace(horizon=given.horizon._replace(timetabled=(0, 60 * 100)))
    found = schedule(given, LINES, params())
    assert found.kept[0].published == pytest.approx(given.commitments[0].trip.published, abs=1)
    assert [trip.time / 60 for trip in found.added] == [100, 100, 160, 160]


def test_a_trip_is_not_run_within_the_lock_window_or_while_the_service_is_closed():
    trips = [pending(5, "L1"), pending(20, "L1"), pending(40, "L2")]
    given = timetabled(problem(town(), commitments=trips, minutes=(5, 40)))
    assert list(schedule(given, LINES, params()).kept) == [2]

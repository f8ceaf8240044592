"""Published times, by hand and against buses that are driven at random."""

import numpy as np
import pytest

from planner.outlook import Variability
from planner.params import Params
from planner.plan import Line
from planner.schedule import Commitment, schedule
from tests.planner.schedule.cases import listed, params, problem, town

LOOP = Line("L1", ("A", "B"), ("D", "C"), 2, 1.0)


def first_trip(given, settings=None):
    return schedule(given, [LOOP], settings or params()).added[0]


def minutes(seconds):
    return pytest.approx(np.divide(seconds, 60).tolist(), abs=0.02)


def slowed(factor_at):
    matrix = town().minutes
    return lambda zones, times: np.array([matrix[np.ix_(zones, zones)] * factor_at(t / 60) for t in times])


def test_in_steady_traffic_a_trip_takes_its_drives_and_stops():
    trip = first_trip(problem(town()))
    assert minutes(trip.published) == [30, 40.5, 52, 62.5, 90]
    assert minutes(trip.ready) == 95


def test_each_hop_is_timed_for_when_it_is_driven():
    """Drives grow by a hundredth each minute: 20 × 1.1 = 22, then 10 × 1.325 = 13.25."""
    trip = first_trip(problem(town(), bus_minutes=slowed(lambda minute: 1 + minute / 100)))
    assert minutes(trip.published[:2]) == [32, 45.75]


def test_riders_take_time_to_get_off():
    crowd = town([[0, 1e6, 0, 0, 0], [0] * 5])
    assert minutes(first_trip(problem(crowd), Params()).published[1]) == 40.5 + 40 * 2.75 / 60


def test_published_times_and_recovery_cover_the_share_of_drives_that_they_should():
    trip = first_trip(problem(town(), variability=Variability(hop=0.2, trip=0.08)))
    rng = np.random.default_rng(0)
    clock, shared, late = np.full(50_000, 10.0), rng.normal(0, 0.08, 50_000), []
    for stop, (hop, published) in enumerate(
        zip((20, 10, 11, 10, 27), np.divide(trip.published, 60), strict=True)
    ):
        clock = clock + hop * (1 + shared + rng.normal(0, 0.2, len(clock)))
        late.append(np.mean(clock > published + (5 if stop in (2, 3) else 10)))
        clock = np.maximum(clock, published) if stop in (2, 3) else clock
        assert clock.mean() == pytest.approx(trip.expected[stop] / 60, abs=0.3)
        clock = clock + 0.5 * (stop < 4)
    assert [late[2], late[3], late[4]] == pytest.approx([0.07, 0.07, 0.04], abs=0.015) and max(
        late[:2]
    ) < 0.04
    assert np.mean(clock + 5 <= trip.ready / 60) == pytest.approx(2 / 3, abs=0.05)


@pytest.mark.parametrize(("factor", "fixed", "back"), [(1.05, False, 90), (1.5, False, 129), (1.5, True, 90)])
def test_a_listed_trip_gets_later_times_only_if_traffic_forces_it_and_it_is_not_locked(factor, fixed, back):
    given = problem(
        town(),
        commitments=[listed(first_trip(problem(town())), fixed=fixed)],
        bus_minutes=slowed(lambda _: factor),
    )
    trip = schedule(given, [], params()).kept[0]
    assert minutes([trip.published[-1], trip.expected[-1]]) == [back, 12 + 78 * factor]


def test_a_bus_is_followed_from_where_it_last_was():
    trip = first_trip(problem(town()))
    at_b = Commitment(trip, 0.0, True, 2, 50 * 60.0, tracked=True)
    expected = [
        schedule(problem(town(), commitments=[c]), [], params()).kept[0].expected[2:]
        for c in (at_b, at_b._replace(silent_until=70 * 60.0))
    ]
    assert minutes(expected[0]) == [61.5, 72, 99.5]
    assert minutes(expected[1]) == [70, 80.5, 108]

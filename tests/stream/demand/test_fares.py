"""Fares from trips, with the tariff behind them."""

import pytest

from planner.errors import InputError
from stream.demand.fares import Tariff
from stream.events.model import Trip
from tests.stream.windows.town import DAY, HOUR, NOON, by_pair, restarted, windows


def fares(some, now=NOON):
    some.advance(now)
    return by_pair(some.snapshot(now, HOUR).taxi_fare)


def priced(*dollars):
    return [Trip(NOON - HOUR + n, "hub", "b", fare=fare) for n, fare in enumerate(dollars)]


def test_the_tariff_is_by_the_mile_in_each_direction_or_flat():
    found = fares(windows(tariff=Tariff(taxi_base_fare=3, taxi_fare_per_mile=2, taxi_flat_fares={"d": "52"})))
    assert (found["hub", "b"], found["b", "hub"]) == (3 + 2 * 6, 3 + 2 * 7)
    assert found["hub", "d"] == found["d", "hub"] == 52


@pytest.mark.parametrize(
    ("dollars", "expected"),
    [
        ([900], 17.5),
        ([31.25, 31.25], 31.25),
        ([30, 900], 30),
        ([30, 900, 0.01, 32, 31], 31),
        ([0, -5, None, 0, -5, None, 30, 30], 30),
        ([30] * 50 + [40] * 5, 30),
        ([30] * 50 + [40] * 6, 40),
    ],
)
def test_the_fare_is_the_median_of_the_latest_trips(dollars, expected):
    some = windows()
    some.add(priced(*dollars)[::-1])
    assert (fares(some)["hub", "b"], fares(some)["b", "hub"]) == (expected, 20)
    some.advance(NOON + DAY)
    assert fares(restarted(some), NOON + 9 * DAY)["hub", "b"] == expected


def test_a_trip_has_one_vote_however_often_it_is_sent():
    some = windows()
    some.add([Trip(NOON - HOUR, "hub", "b", "t1", fare=900, dropoff_time=NOON - n) for n in range(1, 9)])
    assert fares(some)["hub", "b"] == 17.5


def test_history_sets_fares_but_not_those_still_to_be_paid():
    some = windows()
    under_way = [Trip(NOON - 60, "hub", "c", fare=99, dropoff_time=NOON + 60)] * 3
    some.seed([priced(30, 31, 32) + under_way], before=NOON)
    assert (fares(some)["hub", "b"], fares(some)["hub", "c"]) == (31, 25)


@pytest.mark.parametrize(
    ("flat", "named"), [({"x": "5"}, "'x'"), ({"a": "free"}, "'free'"), ({"a": "-1"}, "'-1'")]
)
def test_a_bad_flat_fare_is_named(flat, named):
    with pytest.raises(InputError, match=named):
        windows(tariff=Tariff(taxi_flat_fares=flat))

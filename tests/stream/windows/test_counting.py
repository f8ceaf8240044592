"""What counts, once, and when."""

from datetime import timedelta

import numpy as np
import pytest
from msgspec.structs import replace

from planner.errors import InputError
from stream.events.model import Ride, Speed, Trip
from stream.travel_times import held
from stream.travel_times.live import TravelTimes
from stream.windows import Windows, WindowSettings
from tests.stream.windows.town import (
    DAY,
    HOUR,
    MINUTE,
    NEW_YORK,
    NOON,
    RAW,
    TOWN,
    demand,
    encoded,
    restarted,
    steady,
    windows,
)

PICKUP = Trip(NOON - 20 * MINUTE, "hub", "b", "t1")
COMPLETE = replace(PICKUP, fare=30.0, miles=6.0, dropoff_time=NOON - MINUTE)


@pytest.fixture
def observed(monkeypatch):
    """All that the travel times are told."""
    told, observe = [], TravelTimes.observe

    def spy(self, finished, speeds, reports, now):
        told.extend([*finished, *speeds])
        return observe(self, finished, speeds, reports, now)

    monkeypatch.setattr(TravelTimes, "observe", spy)
    return told


def test_the_window_is_riders_an_hour_by_direction():
    some = windows(forecasting=RAW, window=timedelta(minutes=30))
    some.add(
        [
            Trip(NOON - 30 * MINUTE - 1, "hub", "a"),
            Trip(NOON - 30 * MINUTE, "hub", "a", passengers=3),
            Trip(NOON - 1, "c", "hub"),
            Trip(NOON - 1, "a", "b"),
            Trip(NOON - 1, "hub", "hub"),
            Trip(NOON, "d", "hub"),
        ]
    )
    assert demand(some, NOON) == {("hub", "a"): 6, ("c", "hub"): 2}
    assert some.freshness(NOON) == (NOON - 1, None, 2, False)


@pytest.mark.parametrize(
    ("records", "outcomes"),
    [
        ([PICKUP, PICKUP], {"counted": 1, "duplicate": 1}),
        ([PICKUP, COMPLETE], {"counted": 1, "completed": 1}),
        ([COMPLETE, PICKUP], {"counted": 1, "duplicate": 1}),
        ([COMPLETE], {"counted": 1}),
        ([PICKUP, COMPLETE, COMPLETE, PICKUP], {"counted": 1, "completed": 1, "duplicate": 2}),
    ],
)
def test_a_trip_counts_once_even_across_cycles_and_restarts(records, outcomes, observed):
    some, seen, rides = windows(forecasting=RAW), [], []
    for second, record in enumerate(records):
        seen += some.add([record]).elements()
        rides += some.advance(NOON + second)
        some = restarted(some, forecasting=RAW)
    assert {outcome: seen.count(outcome) for outcome in seen} == outcomes
    assert rides == [Ride(PICKUP.time, True, 2, 1)]
    assert demand(some, NOON + 10) == {("hub", "b"): 1}
    assert observed == [COMPLETE] * (COMPLETE in records)


def test_trips_without_an_id_are_all_different(observed):
    some = windows(forecasting=RAW)
    assert some.add([replace(COMPLETE, id=None)] * 2) == {"counted": 2}
    some = restarted(some, forecasting=RAW)
    assert some.add([replace(COMPLETE, id=None)]) == {"counted": 1}
    assert demand(some, NOON) == {("hub", "b"): 3}
    assert len(observed) == 3


def test_a_passenger_who_changes_destination_counts_where_first_bound():
    for records in (
        [PICKUP, replace(COMPLETE, destination="c")],
        [replace(COMPLETE, destination="c"), PICKUP],
    ):
        some = windows(forecasting=RAW)
        some.add(records)
        assert demand(some, NOON) == {("hub", "b"): 1}


@pytest.mark.parametrize("hours", [2.99, 3.01, 9])
def test_the_drop_off_of_a_long_trip_does_not_count_it_again(hours):
    some, dropoff = windows(), PICKUP.time + hours * HOUR
    some.add([PICKUP])
    rides = some.advance(NOON) + some.advance(dropoff + 29 * MINUTE)
    some.add([replace(COMPLETE, dropoff_time=dropoff)])
    assert len(rides + some.advance(dropoff + 30 * MINUTE)) == 1


def test_late_is_older_than_the_last_cycle_by_more_than_the_grace():
    some, edge = windows(forecasting=RAW), NOON - 30 * MINUTE
    assert some.add([Trip(NOON - 400 * DAY, "hub", "d")]) == {"counted": 1}
    some.advance(NOON)
    assert some.add([Trip(edge - 1, "hub", "a"), Speed(edge - 1, 20.0, "a")]) == {"late": 2}
    assert some.add([Trip(edge, "hub", "b"), Trip(edge - 9, "hub", "c", dropoff_time=edge)]) == {"counted": 2}
    assert demand(some, NOON + MINUTE) == {("hub", "b"): 1, ("hub", "c"): 1}


def test_a_trip_outside_the_network_is_no_demand_but_shows_the_feed_alive(observed):
    some = windows()
    events = [
        replace(COMPLETE, destination="mars"),
        Trip(NOON - 5, "mars", "hub"),
        Speed(NOON - 5, 9.0, "mars"),
    ]
    assert some.add(events) == {"outside_network": 3}
    assert demand(some, NOON) == {}
    assert some.freshness(NOON) == (NOON - 5, None, 0, False)
    assert observed == []


def test_events_ahead_of_their_time_wait(observed):
    early, unaware = windows(), windows()
    reading, ahead = Speed(NOON - 10 * MINUTE, 5.0, "a"), Trip(NOON - 10 * MINUTE, "hub", "c", "t2")
    early.add([PICKUP, COMPLETE, reading, ahead])
    unaware.add([PICKUP])
    now = NOON - 10 * MINUTE
    assert early.advance(now) == unaware.advance(now)
    assert demand(early, now) == demand(unaware, now)
    assert early.snapshot(now, HOUR).taxi_fare["from_hub"][2] == 2.5 + 2.5 * 6
    assert early.freshness(now) == unaware.freshness(now)
    assert observed == []
    assert early.advance(NOON) == [Ride(ahead.time, True, 3, 1)]
    assert observed == [COMPLETE, reading]


def test_a_speed_reading_counts_once(observed):
    some, reading = windows(), Speed(NOON - MINUTE, 12.0, origin="a", destination="b")
    assert some.add([reading, reading, replace(reading, mph=13.0)]) == {"counted": 2, "duplicate": 1}
    some.advance(NOON)
    assert restarted(some).add([reading]) == {"duplicate": 1}
    assert len(observed) == 2
    assert some.freshness(NOON).last_speed == reading.time


def test_the_feed_is_silent_after_a_set_time_or_before_its_first_trip():
    some = windows(silent_after=timedelta(minutes=25))
    assert some.freshness(NOON).silent
    some.add([PICKUP])
    some.advance(NOON)
    assert [some.freshness(NOON + m * MINUTE).silent for m in (5, 6)] == [False, True]


def test_past_the_limit_the_city_is_refused_before_the_hub():
    some = windows(forecasting=RAW, max_tracked=100)
    city = [Trip(NOON - 1, "a", "b", f"city{n}") for n in range(1000)]
    assert some.add(city) == {"counted": 79, "overflow": 921}  # the 80th entry is the second they came in
    assert some.add([Trip(NOON - 1, "hub", "a")] * 1000) == {"counted": 20, "overflow": 980}
    assert demand(some, NOON) == {("hub", "a"): 20}
    some.advance(NOON + 4 * HOUR)
    assert some.add([Trip(NOON + 4 * HOUR, "a", "b", "later")]) == {"counted": 1}


def test_the_points_of_links_count_toward_the_limit():
    some, points = windows(max_tracked=1000), ((40.0, -74.0),) * 400
    outcomes = [some.add([Speed(NOON, 9.0, link=str(n), points=points)]) for n in range(9)]
    assert outcomes == [{"counted": 1}] * 8 + [{"overflow": 1}]


def test_the_state_stops_growing():
    some, sizes = windows(), []
    for day in range(17):
        start = NOON + day * DAY
        some.add(steady(start, start + DAY, 20, fare=9.0) + steady(start, start + DAY, 20, "c", "d"))
        for quarter in range(1, 5):
            some.advance(start + DAY * quarter / 4)
        sizes.append(len(encoded(some)))
    assert sizes[3] < sizes[8] == sizes[16]


def test_shortest_paths_are_found_again_only_when_times_change(monkeypatch):
    calls, shortest_minutes = [], held.shortest_minutes
    monkeypatch.setattr(held, "shortest_minutes", lambda m: calls.append(m) or shortest_minutes(m))
    some = windows()
    some.add([Speed(NOON - n, 20.0, origin="hub", destination="b") for n in range(1, 4)])
    some.advance(NOON)
    usual = some.snapshot(NOON, HOUR)
    some.add([Speed(NOON + n, 2.0, origin="hub", destination="b") for n in range(20)])
    some.advance(NOON + MINUTE)
    slow = some.snapshot(NOON + MINUTE, HOUR).minutes
    assert some.snapshot(NOON + MINUTE, HOUR).minutes is slow
    assert len(calls) == 1
    assert np.all(slow <= (slow[:, :, None] + slow).min(axis=1) + 1e-9)
    assert np.array_equal(usual.minutes, TOWN.minutes)


def test_impossible_settings_are_named():
    with pytest.raises(InputError, match="hub 'x'"):
        Windows(TOWN, "x", NEW_YORK, WindowSettings())
    with pytest.raises(InputError, match="window"):
        WindowSettings(window=timedelta(0))
    with pytest.raises(InputError, match="grace"):
        WindowSettings(grace=timedelta(days=2))


@pytest.mark.parametrize("names", [("x", "y"), (None, None)])
def test_a_trip_sent_complete_at_its_pickup_counts_at_once_and_once(names):
    some = windows(forecasting=RAW)
    some.add([Trip(NOON - 60, "hub", "a", name, 1, 99.0, 3.0, NOON + 1000) for name in names])
    assert [ride.riders for ride in some.advance(NOON)] == [1, 1]
    early = some.snapshot(NOON, 3600)
    assert early.demand["from_hub"][1] == 2 and early.taxi_fare["from_hub"][1] == 10
    assert not some.freshness(NOON).silent
    some = restarted(some, forecasting=RAW)
    assert some.advance(NOON + 600) == some.advance(NOON + 1200) == []
    later = some.snapshot(NOON + 1200, 3600)
    assert later.demand["from_hub"][1] == 2 and later.taxi_fare["from_hub"][1] == 99

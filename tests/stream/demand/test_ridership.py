"""Whole demand and choice in a simulated loop, against the travellers who really came."""

import random
from collections import Counter

import numpy as np
import pytest
from msgspec.structs import replace
from pytest import approx

from planner.params import Choice
from stream.demand.history import collect
from stream.events.model import Call, Trip, Vehicle
from stream.windows import WindowSettings
from tests.stream.demand.loop import CITY, PER_HOUR, Loop
from tests.stream.windows.town import HOUR, MINUTE, MONDAY, NOON, TOWN, WEEK, encoded, windows

SHY = Choice(bus_constant=-2.5, wait_weight=2)
WHOLE = 24 * PER_HOUR


def share(choice, wait=18, longer=5, dearer=-25):
    utility = (
        choice.utility_per_minute * (choice.wait_weight * wait + longer) + choice.utility_per_dollar * dearer
    )
    return 1 / (1 + np.exp(choice.taxi_constant - choice.bus_constant - utility))


@pytest.mark.parametrize(
    "case",
    [
        {},
        {"tickets": 1},
        {"tickets": 0.5},
        {"tickets": 1, "reports": False},
        {"seats": 28},
        {"seats": 28, "tickets": 1},
        {"missed": 0.15},
        {"silent": 0.2},
        {"uncounted": 0.15},
    ],
    ids=str,
)
def test_demand_stays_whole_and_the_choice_is_found(case):
    loop = Loop(truth=SHY if "seats" not in case else Choice(), **case)
    some, rides, demands, choices = loop.drive()
    assert bool(loop.let_down) == ("seats" in case or "missed" in case)
    assert demands[24:].sum(axis=(1, 2)).mean() == approx(WHOLE, rel=0.04)
    assert demands[24:, :, [4, 6, 9]].mean() == approx(PER_HOUR, rel=0.08)  # most of these take the bus
    assert share(choices[-1]) == approx(share(loop.truth), abs=0.02)
    assert len(set(choices)) <= 6
    if "silent" not in case:
        until = loop.end - 3 * HOUR
        counted = Counter((ride.from_hub, ride.zone) for ride in rides if ride.time < until)
        came = Counter((out, zone) for time, out, zone in loop.came if time < until)
        assert counted.total() == approx(came.total(), rel=0.01)
        assert counted == (came if case.get("tickets") == 1 else approx(came, rel=0.1))
    next_week = MONDAY + WEEK + HOUR
    some.advance(loop.end)
    learned = some.snapshot(next_week, 6 * HOUR).demand
    then = sum(HOUR <= time - MONDAY < 7 * HOUR for time, _, _ in loop.came) / 6
    assert sum(rates.sum() for rates in learned.values()) == approx(then, rel=0.03)


def test_true_settings_stay_in_force():
    assert set(Loop(seed=1).drive()[3]) == {Choice()}


def test_learning_can_be_switched_off():
    assert set(Loop(6, SHY, settings=WindowSettings(learn_choice=False)).drive()[3]) == {Choice()}


@pytest.mark.parametrize("reports", [True, False])
def test_without_counts_nobody_is_thought_to_have_left_the_taxis(reports):
    loop = Loop(6, riding=False, counts=False, reports=reports)
    _, rides, demands, choices = loop.drive()
    loop.calls = []
    _, same_rides, same_demands, _ = loop.drive()
    assert rides == same_rides
    assert (demands == same_demands).all()
    assert set(choices) == {Choice()}


def test_reports_alone_keep_to_the_usual():
    loop = Loop(6, SHY)
    _, _, usual, _ = loop.drive(events=[])
    _, _, demands, choices = loop.drive(events=[e for e in loop.events if isinstance(e, Vehicle)])
    assert demands == approx(usual)
    assert set(choices) == {Choice()}


def test_restarts_and_repeated_reports_change_nothing():
    loop = Loop(6, SHY, seats=20, tickets=0.5, silent=0.1)
    doubled = loop.events + random.Random(0).sample(loop.events, 500)
    plain, disturbed = loop.drive(), loop.drive(True, sorted(doubled, key=lambda event: event.time))
    assert encoded(plain[0]) == encoded(disturbed[0])
    assert (plain[1], plain[3]) == (disturbed[1], disturbed[3])
    assert (plain[2] == disturbed[2]).all()


def test_reports_that_name_no_departure_still_count():
    loop = Loop(3)
    named = loop.drive()[1]
    events = [
        replace(e, bus=e.departure, departure=None) if isinstance(e, Vehicle) else e for e in loop.events
    ]
    assert len(loop.drive(events=events)[1]) == len(named)


def by_bus(reports):
    """The riders counted on a departure at 12:30 to `a` and `b`, which has been on offer since noon."""
    some, leaves = windows(), NOON + 30 * MINUTE
    some.offer(NOON, [Call("d", True, zone, leaves, leaves + 10 * MINUTE * zone) for zone in (1, 2)])
    some.add(
        [
            Vehicle(leaves + 60 * minutes, "hub", "B1", status, "d", **fields)
            for minutes, status, fields in reports
        ]
    )
    rides = some.advance(NOON + 3 * HOUR)
    assert all(NOON <= ride.time <= leaves and ride.by_bus for ride in rides)
    return Counter(TOWN.zones[ride.zone] for ride in rides)


def off(minutes, zone, riders):
    return minutes, "at_stop", {"zone": zone, "direction": "from_hub", "alighted": riders}


@pytest.mark.parametrize(
    ("reports", "riders"),
    [
        ([(0, "departed", {"boarded": 9}), off(10, "a", 6), off(20, "b", 3)], {"a": 6, "b": 3}),
        ([(0, "departed", {"boarded": 12}), off(10, "a", 6), off(20, "b", 3)], {"a": 8, "b": 4}),
        ([(0, "departed", {"boarded": 9}), off(10, "a", 2), (12, "out_of_service", {})], {"a": 2, "b": 7}),
        ([off(10, "a", 6), off(11, "a", 6), off(20, "b", 3)], {"a": 6, "b": 3}),
        ([(0, "departed", {"boarded": 10**6}), off(10, "a", 6), off(20, "nowhere", 3)], {"a": 6}),
    ],
    ids=["whole", "some missed", "breakdown", "no departure and a repeat", "nonsense"],
)
def test_riders_are_put_back_where_and_when_they_chose(reports, riders):
    assert by_bus(reports) == riders


def test_history_counts_a_let_down_rider_once_and_no_bus_fare():
    ticket = Trip(NOON, "hub", "a", "t", fare=10.0, mode="bus")
    taxis = [Trip(NOON + HOUR, "hub", "a", "t", fare=30.0), Trip(NOON + WEEK, "hub", "a", "t", fare=31.0)]
    rides, _ = collect([[ticket, *taxis]], CITY, "hub", np.inf)
    assert rides[["time", "cents"]].tolist() == [(NOON, 0), (NOON + WEEK, 3100)]

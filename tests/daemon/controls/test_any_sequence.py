"""Random controls and undoings. What each forbids is worked out here from what was sent."""

import random
from itertools import pairwise
from math import inf

import pytest
from msgspec.structs import replace

from tests.daemon.controls.desk import Desk

KINDS = "close_stop", "close_hub", "cancel_departure", "take_bus_out", "cap_fleet"
CITIES = [
    {},
    {"reports": True},
    {"must_serve": "5,9", "min_buses": 10},
    {"reports": True, "cost_per_bus_hour": 20, "block_notice": "20m", "shortest_block": "1h"},
    {"cost_per_bus_hour": 20, "block_notice": "20m", "shortest_block": "1h"},
]


def send_any(desk, dice, sent):
    kind = dice.choice(KINDS)
    coming = [trip for trip in desk.plan.departures if trip.time.timestamp() > desk.now + 300]
    if sent and dice.random() < 0.4:
        del sent[desk.send("undo", dice.choice(sorted(sent)))]
    elif kind == "cancel_departure" and coming:
        trip = dice.choice(coming)
        sent[desk.send(kind, departure=trip.id)] = kind, trip.id, desk.now, None
    elif kind != "cancel_departure":
        target = {
            "close_stop": {"zone": str(dice.randint(2, 9))},
            "take_bus_out": {"bus": f"B{dice.randint(1, 12)}"},
            "cap_fleet": {"buses": dice.randint(0, 8)},
        }.get(kind, {})
        start, length = dice.choice((1, 1, 12, 33)), dice.choice((11, 27, 200, inf))
        span = {"start": start} | ({"end": start + length} if length < inf else {})
        times = desk.now + 60 * start, desk.now + 60 * (start + length)
        sent[desk.send(kind, **target, **span)] = kind, next(iter(target.values()), None), *times


def check_obeyed(desk, sent):
    plan, everything = desk.plan, (*desk.under_way, *desk.plan.departures)
    listed = {control.id for control in plan.controls}
    assert not plan.degraded, plan.degraded_reason
    assert listed <= sent.keys() and not plan.refused_controls
    for id, (kind, target, start, end) in sent.items():
        if kind == "cancel_departure":
            assert target not in {trip.id for trip in everything}
            continue
        assert (id in listed) == (desk.now < end)
        for trip in everything if kind == "close_stop" else ():
            # A bus may be ahead of its times on the way out, but never at a pickup.
            ahead = [s for s in trip.stops if trip in plan.departures or s.direction == "to_hub"]
            assert not [
                s for s in ahead if s.zone == target and max(start, desk.now + 1) <= s.time.timestamp() < end
            ]
        for trip in plan.departures:
            if start <= (leaves := trip.time.timestamp() + 60 * trip.delay_minutes) + 3 and leaves + 3 < end:
                assert kind != "close_hub" and (kind, target) != ("take_bus_out", trip.bus)
                out = {
                    t.bus
                    for t in everything
                    if t.time <= trip.time and leaves < t.return_time.timestamp() - 600
                }
                assert kind != "cap_fleet" or len(out) <= target


def check_told(desk, before, ever):
    """Whatever a plan does to a locked trip, it says so, and names a control that was sent."""
    now = {trip.id: trip for trip in desk.plan.departures}
    for old in before.departures:
        if old.locked and old.time.timestamp() > desk.now:
            new = now.get(old.id)
            if new is None or (new.time, new.stops) != (old.time, old.stops):
                assert any(n.control in ever for n in desk.plan.notices if n.departure == old.id)
    assert all(notice.control in notice.detail for notice in desk.plan.notices if notice.control)
    for bus in {trip.bus for trip in now.values()}:
        own = sorted((t for t in now.values() if t.bus == bus), key=lambda trip: trip.time)
        assert all((a.return_time - b.time).total_seconds() < 900 for a, b in pairwise(own))


def play(seed, cycles=16, **more):
    dice, desk, sent, ever, plans = (
        random.Random(seed),
        Desk(**CITIES[seed % len(CITIES)], **more),
        {},
        set(),
        [],
    )
    desk.cycle(4)
    for _ in range(cycles):
        for _ in range(dice.randint(0, 2)):
            send_any(desk, dice, sent)
            ever |= sent.keys()
        before = desk.plan
        plans.append(replace(desk.cycle(), stage_seconds={}))
        check_obeyed(desk, sent)
        check_told(desk, before, ever)
    return desk, sent, plans


@pytest.mark.parametrize("seed", [0, 3, *(pytest.param(n, marks=pytest.mark.long) for n in range(5, 25))])
def test_every_control_is_obeyed_and_undone(seed):
    desk, sent, plans = play(seed)
    assert any(notice.control for plan in plans for notice in plan.notices)
    for id in sent:
        desk.send("undo", id)
    trips = [trip for _ in range(3) for trip in desk.cycle(seconds=1200).departures]
    assert desk.plan.controls == () and not any(notice.control for notice in desk.plan.notices)
    if not desk.setup.params.service.cost_per_bus_hour:
        assert len({block.bus for block in desk.plan.blocks}) == 12 and len({trip.bus for trip in trips}) > 8
    assert {stop.zone for trip in trips for stop in trip.stops} == set("23456789")


def test_a_restart_before_each_cycle_changes_no_plan():
    assert play(1, 10, restarts=True)[2] == play(1, 10)[2]

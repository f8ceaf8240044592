"""Duty, audited from the messages alone, and the choice of buses against brute force."""

import dataclasses
from collections import defaultdict
from datetime import timedelta
from itertools import product
from math import inf

import msgspec
import numpy as np
import pytest

from daemon.dispatch import Dispatcher, DispatchSettings, DispatchState
from daemon.dispatch.assignment import LATE, Bus, Job, Terms, assign
from planner.errors import InputError
from planner.plan import Line
from tests.daemon.dispatch.city import MIDNIGHT, NEW_YORK, dispatched, fleet, street

HOUR = 3600


def minutes_of(blocks, start=0, end=10**6):
    """By bus, its minutes on duty between two."""
    found = defaultdict(set)
    for block in blocks:
        first, last = (round((time.timestamp() - MIDNIGHT) / 60) for time in (block.start, block.end))
        found[block.bus] |= set(range(max(first, start), min(last, end)))
    return {bus: minutes for bus, minutes in found.items() if minutes}


def day(seed, cost=100.0, hours=16, **settings):
    """Lines come and go, traffic changes, and the dispatcher restarts before every plan."""
    rng, state, lines, params = np.random.default_rng(seed), None, [], fleet(12, cost_per_bus_hour=cost)
    for at in range(0, 60 * hours, 15):
        if at % 120 == 0:
            lines = [
                Line(f"L{n}", (z,), (z,), 3, rng.uniform(1, 2))
                for n, z in enumerate("ABC")
                if rng.random() < 0.7
            ]
        snapshot = dataclasses.replace(
            street(slowdown=rng.uniform(1, 1.1)),
            demand=dict.fromkeys(("from_hub", "to_hub"), np.full(4, 30.0)),
        )
        dispatcher, now = (
            Dispatcher(DispatchSettings(**settings), params, NEW_YORK, state),
            MIDNIGHT + 60 * at,
        )
        yield at, dispatched(dispatcher, params, now, now + 900, snapshot, lines, work=0.001)
        state = msgspec.msgpack.decode(msgspec.msgpack.encode(dispatcher.state()), type=DispatchState)


@pytest.mark.parametrize(
    ("seed", "notice", "shortest"), [(0, 60, 240), (1, 60, 240), (2, 120, 180), (3, 0, 60), (4, 30, 480)]
)
def test_blocks_are_firm_within_the_notice_long_enough_and_hold_every_departure(seed, notice, shortest):
    duty, before, made = defaultdict(set), None, []
    for at, plan in day(
        seed, block_notice=timedelta(minutes=notice), shortest_block=timedelta(minutes=shortest)
    ):
        if before:
            assert minutes_of(plan.blocks, at, at + notice) == minutes_of(before.blocks, at, at + notice)
        assert all(block.end - block.start >= timedelta(minutes=shortest) for block in plan.blocks)
        for bus, minutes in minutes_of(plan.blocks, at, at + 15).items():
            duty[bus] |= minutes
        made += [d for d in plan.departures if d.time.timestamp() < MIDNIGHT + 60 * (at + 15)]
        before = plan
    assert len(made) > 20
    assert all((d.time.timestamp() - MIDNIGHT) // 60 in duty[d.bus] for d in made)
    driven = sum((d.return_time - d.time).total_seconds() / 60 for d in made)
    assert sum(map(len, duty.values())) < min(1.7 * driven, 0.6 * 12 * 16 * 60)


def test_if_drivers_cost_nothing_every_bus_is_on_duty_an_hour_past_the_plan():
    for at, plan in day(0, cost=0.0, hours=2):
        assert minutes_of(plan.blocks, at, at + 75) == {
            f"B{n}": set(range(at, at + 75)) for n in range(1, 13)
        }


@pytest.mark.parametrize("cost", [0.0, 100.0])
def test_the_fleet_differs_by_time_of_week(cost):
    on_duty, on_road = defaultdict(set), defaultdict(set)
    for at, plan in day(1, cost, fleet_by_time=("Tue 06:00-11:00=1", "Mon 00:00-24:00=0")):
        on_duty[at] = minutes_of(plan.blocks, at, at + 15).keys()
        for d in plan.departures:
            if d.time.timestamp() < MIDNIGHT + 60 * (at + 15):
                on_road[d.bus] |= {d.time.hour, d.return_time.hour}
    assert {bus for at in range(360, 660, 15) for bus in on_duty[at]} == {"B1"}
    assert {bus for bus, hours in on_road.items() if hours & {7, 8, 9, 10}} == {"B1"}
    assert len(on_duty[120]) > 1 and len(on_duty[840]) > 1


@pytest.mark.parametrize("entry", ["06:00-11:00", "06:00-11:00=many", "mornings=3"])
def test_a_bad_fleet_by_time_is_named(entry):
    with pytest.raises(InputError, match="fleet_by_time"):
        DispatchSettings(fleet_by_time=(entry,))


def pay(jobs, buses):
    """Seconds paid if a bus signs off only for over an hour, after four on duty, plus delays."""
    total = 0.0
    for bus in set(buses):
        start = free = -inf
        for job in (job for job, own in zip(jobs, buses, strict=True) if own == bus):
            total += LATE * max(0, free - job.time)
            if job.time > max(free, start + 4 * HOUR) + HOUR:
                total, start = total + (max(free - start, 4 * HOUR) if start > -inf else 0), job.time
            free = max(free, job.time) + job.seconds
        total += max(free - start, 4 * HOUR)
    return total


def test_buses_are_chosen_for_about_the_least_pay():
    excess = []
    for seed in range(20):
        rng = np.random.default_rng(seed)
        jobs = [Job(time, rng.uniform(1, 2.5) * HOUR, 0.0) for time in np.sort(rng.uniform(0, 7 * HOUR, 6))]
        buses = [Bus(number, -inf, -inf, [(0, inf)], []) for number in range(1, 7)]
        least = min(pay(jobs, choice) for choice in product(*(range(n + 1) for n in range(6))))
        excess.append(pay(jobs, assign(buses, jobs, Terms(0.0, 4 * HOUR, inf))) / least - 1)
    assert np.median(excess) == pytest.approx(0) and np.mean(excess) < 0.02

"""Random days of re-planning, traffic, missed cycles and restarts, audited from the messages alone."""

import dataclasses
from collections import defaultdict
from datetime import timedelta
from itertools import pairwise
from typing import NamedTuple

import msgspec
import numpy as np
import pytest
from msgspec.structs import replace

from daemon.dispatch import Dispatcher, DispatchSettings, DispatchState
from planner.plan import Line
from tests.daemon.dispatch.city import MIDNIGHT, NEW_YORK, dispatched, fleet, snapshot_of

LAYOVER_SECONDS = 300


class Published(NamedTuple):
    now: float
    lock_seconds: float
    fleet: int
    lines: list
    departures: tuple


def busy(snapshot):
    return dataclasses.replace(snapshot, demand=dict.fromkeys(snapshot.demand, np.arange(7.0) * 5))


def random_line(rng, name):
    out, back = (tuple(map(str, rng.permutation(list("ABCDEF"))[: rng.integers(low, 4)])) for low in (1, 0))
    return Line(name, out, back, int(rng.integers(1, 5)), float(rng.uniform(0.7, 6)))


def random_day(seed, restart_every_cycle=False):
    rng = np.random.default_rng(seed)
    roads, interval = rng.uniform(4, 35, (7, 7)), int(rng.choice([120, 300, 900, 3600]))
    hours = ("03:00-09:30",) if seed % 3 == 0 else ()
    now, lines, state, snapshot = MIDNIGHT, {}, None, busy(snapshot_of(roads, roads))
    for cycle in range(70):
        if reconfigure := cycle == 0 or rng.random() < 0.06:
            lock, buses = timedelta(minutes=int(rng.choice([0, 10, 45]))), int(rng.integers(1, 12))
        if reconfigure or restart_every_cycle:
            state = state and msgspec.msgpack.decode(msgspec.msgpack.encode(state), type=DispatchState)
            settings = DispatchSettings(lock_window=lock, service_hours=hours)
            dispatcher = Dispatcher(settings, fleet(buses), NEW_YORK, state)
        for name in ("L1", "L2", "L3", "L4"):
            if (draw := rng.random()) < 0.15:
                lines[name] = random_line(rng, name)
            elif draw < 0.19:
                lines.pop(name, None)
        if rng.random() < 0.3:
            snapshot = busy(snapshot_of(roads * rng.uniform(0.6, 2.0, roads.shape), roads))
        work = 0.0005 * (seed % 2)
        departures, *_ = dispatched(
            dispatcher, fleet(buses), now, now + interval, snapshot, [*lines.values()], work=work
        )
        state = dispatcher.state()
        yield Published(now, lock.total_seconds(), buses, list(lines.values()), departures), state
        now += interval * (int(rng.integers(2, 30)) if rng.random() < 0.05 else 1)


def leaves(departure):
    return departure.time.timestamp()


def audit(plans):
    """Act on each plan until the next comes, as a dispatch system would. Returns the trips made."""
    made, coming, known = [], (), set()
    for plan in plans:
        made += [d for d in coming if leaves(d) < plan.now]
        promised = [d for d in coming if plan.now <= leaves(d) and (d.locked or is_near(d, plan))]
        assert [d for d in plan.departures if d.locked] == [replace(d, locked=True) for d in promised]
        assert all(d.locked for d in plan.departures if is_near(d, plan))
        assert all(leaves(d) >= plan.now for d in plan.departures)
        coming = plan.departures
        check_buses([*made, *coming])
        check_new_orders(plan, [*made, *coming], known)
        known |= {d.id for d in coming}
    return made


def is_near(departure, plan):
    return leaves(departure) < plan.now + plan.lock_seconds


def check_buses(trips):
    assert len({trip.id for trip in trips}) == len(trips)
    by_bus = defaultdict(list)
    for trip in trips:
        by_bus[trip.bus].append(trip)
    for own in by_bus.values():
        for first, second in pairwise(own):
            assert first.return_time.timestamp() + LAYOVER_SECONDS - 1 <= leaves(second)


def check_new_orders(plan, trips, known):
    """A trip keeps the stops and the spacing of the plan that first listed it."""
    lines = {line.id: line for line in plan.lines}
    for i, trip in enumerate(trips):
        if leaves(trip) < plan.now or trip.locked:
            continue
        times = [trip.time, *(stop.time for stop in trip.stops), trip.return_time]
        assert times == sorted(times)
        out = [other for other in trips[: i + 1] if other.return_time > trip.time]
        assert len(out) <= plan.fleet
        assert int(trip.bus.removeprefix("B")) <= plan.fleet
        if trip.id not in known:
            line = lines[trip.line]
            assert tuple(stop.zone for stop in trip.stops) == line.from_hub + line.to_hub
            earlier = [leaves(other) for other in trips[:i] if other.line == line.id]
            assert leaves(trip) - max(earlier, default=0) >= 3600 / line.frequency_per_hour - 1


@pytest.mark.parametrize("seed", range(40))
def test_no_promise_is_broken(seed):
    made = audit(plan for plan, _ in random_day(seed))
    assert made
    if seed % 3 == 0:
        assert all("03:00" <= f"{trip.time:%H:%M}" < "09:30" for trip in made)


@pytest.mark.parametrize("seed", range(5))
def test_a_restart_changes_nothing(seed):
    assert list(random_day(seed)) == list(random_day(seed, restart_every_cycle=True))


def test_the_state_stays_small():
    assert max(len(state.orders) for seed in (1, 2) for _, state in random_day(seed)) < 100


@pytest.mark.parametrize(
    "fault",
    [
        lambda d: replace(d, bus="B1"),
        lambda d: replace(d, time=d.time + timedelta(seconds=1)) if d.locked else d,
    ],
    ids=["one bus for all", "a locked departure moves"],
)
def test_the_audit_notices(fault):
    plans = [plan for plan, _ in random_day(1)]
    with pytest.raises(AssertionError):
        audit(plan._replace(departures=tuple(map(fault, plan.departures))) for plan in plans)

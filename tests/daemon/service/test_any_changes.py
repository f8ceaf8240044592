"""An operator's month drawn at random and run by the daemon, with its orders audited from the plans alone."""

import random
from collections import defaultdict
from itertools import count, pairwise
from typing import NamedTuple

import pytest
from msgspec.structs import replace

from daemon.service.clock import Clock
from stream.events.model import Vehicle
from tests.broker import eventually
from tests.daemon.service.town import MORNING

LAYOVER_SECONDS = 300
SETTINGS = {
    "interval": ["2m", "5m", "7m", "20m"],
    "fleet": ["3", "6", "12"],
    "timezone": ["UTC", "Asia/Kolkata", "America/Chicago"],
    "cost_per_bus_hour": ["0", "20"],
    "departures_ahead": ["1h", "3h"],
}
CHANGES = (
    *SETTINGS,
    "zones",
    "zones",
    "hubs",
    "clock",
    "clock",
    "input",
    "plans",
    "state",
    "restore",
    "rewind",
)


class Seen(NamedTuple):
    """A plan, with what only the test knows."""

    plan: object
    time: float
    clock_ahead: float
    zones: list


class Month:
    def __init__(self, rig, seed, reporting=False):
        self.reporting, self.driven = reporting, {}
        self.rig, self.chance, self.folders = rig, random.Random(seed), count()
        self.time, self.ahead, self.fed = MORNING, 0, MORNING - 3600
        self.zones, self.hubs, self.settings = list(rig.town.network.zones[:10]), ["1"], {"interval": "5m"}
        self.stored = rig.stored()
        self.service = self.backup = None
        self.plans_lost, self.seen, self.made = False, [], []

    def run(self, cycles):
        for cycle in range(cycles):
            change = self.chance.choice(CHANGES) if 4 < cycle < cycles - 3 and cycle % 2 else None
            if self.ahead and (change or cycle > cycles - 4):
                self.restart(self.chance.random() < 0.5)
                self.time, self.ahead = min(self.time, self.seen[-1].time + 300), 0
            elif change:
                self.change(change)
            self.cycle()
            self.backup = self.stored.back_up()[0] if cycle % 9 == 3 and not self.ahead else self.backup
        return self.seen

    def cycle(self):
        before = self.service.published[:] if self.service else []
        self.rig.feed(self.rig.town.events((self.time - self.fed) / 60, self.fed, per_minute=6))
        self.rig.feed(self.reports() if self.reporting else ())
        self.fed, self.shown = self.time, self.time + self.ahead
        self.service = self.service or self.start()
        (plan,) = eventually(lambda: [p for p in self.service.published[len(before) :] if p.hub == "1"], 30)
        self.seen.append(Seen(plan, self.time, self.ahead, self.zones))
        self.time = plan.valid_until.timestamp() - self.ahead + 1

    def reports(self):
        """Each bus drives its trip as it was last listed before it left."""
        self.driven |= {
            d.id: d
            for d in (self.seen[-1].plan.departures if self.seen else ())
            if leaves(d) < self.time and d.id not in self.driven
        }
        for d in self.driven.values():
            calls = [
                (d.time, "departed"),
                *((s.time, "at_stop", s.zone, s.direction) for s in d.stops),
                (d.return_time, "returned"),
            ]
            for time, status, *place in calls:
                if self.fed <= time.timestamp() < self.time:
                    yield Vehicle(time.timestamp(), "1", d.bus, status, d.id, *place)

    def start(self):
        network = self.rig.town.with_zones(self.zones, self.rig.folder / str(next(self.folders)))
        setups = [self.rig.town.setup(network=network, hub=hub, **self.settings) for hub in self.hubs]
        return self.rig.service(*setups, time=Clock(time=lambda: self.shown))

    def restart(self, really=True):
        if really and self.service:
            self.service.end()
            self.service = None

    def change(self, change):
        chance, log = self.chance, self.rig.log
        if change in ("state", "restore", "clock") and self.plans_lost:
            return  # Then nothing is left that knows of the buses.
        self.made.append(change)
        if change == "clock":
            self.ahead = chance.choice([600, 1800, 3000, 86_400 * 400])
            self.restart(chance.random() < 0.5)
            return
        self.restart()
        if change in SETTINGS:
            self.settings[change] = chance.choice(SETTINGS[change])
        elif change == "zones":
            self.zones = ["1", "2", *chance.sample(self.rig.town.network.zones[2:], chance.randint(7, 10))]
            chance.shuffle(self.zones)
        elif change == "hubs":
            self.hubs = ["1"] if len(self.hubs) > 1 else ["2", "1"]
        elif change == "restore":
            self.stored.restore(self.backup, "the backup")
        elif change == "rewind":
            self.stored.rewind(0)
        else:
            kafka = self.rig.kafka
            log.delete(
                {"input": kafka.trips_topic, "plans": kafka.plans_topic, "state": self.stored.topic}[change]
            )
            self.plans_lost |= change == "plans"
        if change == "state" and chance.random() < 0.5:  # while the last plan still holds
            self.time = max(self.seen[-1].time + 5, self.time - 50)


def leaves(departure):
    return departure.time.timestamp()


def audit(month):
    """Act on each plan until the next comes, as a dispatch system would. Returns the trips that were made.

    A daemon whose clock is ahead takes the departures of the time between to have left, and so they do.
    """
    made, coming = [], []
    assert [seen.plan.sequence for seen in month] == list(range(1, len(month) + 1))
    for plan, time, ahead, zones in month:
        assert plan.valid_from.timestamp() <= time + ahead < plan.valid_until.timestamp()
        assert not plan.degraded
        assert {stop.zone for departure in plan.departures for stop in departure.stops} <= set(zones)
        made += [d for d in coming if leaves(d) < time]
        unlisted = [d for d in coming if time <= leaves(d) < time + ahead]
        listed = {departure.id: departure for departure in plan.departures}
        told = {(notice.departure, notice.kind) for notice in plan.notices}
        for old in coming:
            if old.locked and time + ahead <= leaves(old) < time + ahead + 86_400:
                stops = tuple(stop for stop in old.stops if stop.zone in zones)
                assert listed.get(old.id) == (replace(old, stops=stops) if stops else None)
                assert stops == old.stops or (old.id, "stops_changed" if stops else "cancelled") in told
        coming = [*unlisted, *plan.departures]
        check_buses([*made, *(d for d in coming if leaves(d) < time + 86_400)])
    return made


def check_buses(trips):
    assert len({trip.id for trip in trips}) == len(trips)
    by_bus = defaultdict(list)
    for trip in sorted(trips, key=leaves):
        by_bus[trip.bus].append(trip)
    for own in by_bus.values():
        for first, second in pairwise(own):
            assert first.return_time.timestamp() + LAYOVER_SECONDS - 1 <= leaves(second)


@pytest.mark.parametrize(
    "seed", [*range(3), *(pytest.param(n, marks=pytest.mark.long) for n in range(3, 60))]
)
def test_no_change_breaks_a_promise(in_memory, seed):
    month = Month(in_memory, seed)
    made = audit(month.run(cycles=36))
    last = month.seen[-1]
    assert len(made) > 5 and len(set(month.made)) > 3
    assert min(map(leaves, last.plan.departures)) < last.time + 3600
    assert last.plan.freshness.trips_in_window > 0


@pytest.mark.parametrize("seed", [60, *(pytest.param(n, marks=pytest.mark.long) for n in range(61, 90))])
def test_no_change_sends_out_a_reporting_bus_that_is_far_from_back(in_memory, seed):
    """Reports let a bus be counted on before its published return, but not by a large part of a trip."""
    month = Month(in_memory, seed, reporting=True)
    assert not any(seen.plan.degraded for seen in month.run(cycles=36))
    trips = sorted(month.driven.values(), key=lambda trip: (trip.bus, trip.time))
    assert len(trips) > 5
    for first, second in pairwise(trips):
        assert first.bus != second.bus or first.return_time.timestamp() - leaves(second) < 600


def test_the_audit_notices_a_daemon_that_forgets_its_buses(in_memory):
    month = Month(in_memory, 0)
    for _ in range(7):
        month.cycle()
    for change in "state", "plans":
        month.change(change)
    month.cycle()
    month.seen[-1] = month.seen[-1]._replace(plan=replace(month.seen[-1].plan, sequence=8))
    with pytest.raises(AssertionError):
        audit(month.seen)
    audit(month.seen[:-1])

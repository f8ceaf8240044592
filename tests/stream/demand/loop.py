"""A simulated town whose travellers answer the buses on offer, driven through `Windows` alone."""

import math
from bisect import bisect_left
from collections import defaultdict
from dataclasses import dataclass, field

import msgspec
import numpy as np

from planner.params import Choice, Params, Service
from stream.events.model import Call, Trip, Vehicle
from stream.network.model import Network
from stream.windows import Windows, WindowSettings, WindowsState
from tests.stream.windows.town import DAY, HOUR, MINUTE, MONDAY, NEW_YORK

ZONES = ("hub", *"abcdefghijkl")
_place = np.array([0.0, *np.linspace(15, 37, 12)])
_apart = np.abs(_place - _place[:, None])
CITY = Network(ZONES, ZONES, 40 + _place / 500, np.full(13, -74.0), _apart, _apart / 3)
FARES = [0, 18, 30, 22, 52, 26, 52, 20, 35, 52, 28, 40, 52]
LINES = ((1, 2, 3, 4), (5, 6, 7, 8), (9, 10, 11))
"""Zone 12 never has a bus."""
PER_HOUR = 20.0
"""Travellers of each zone, each way."""
INTERVAL, PATIENCE = 10 * MINUTE, 20 * MINUTE


def travellers(rng, start, end):
    count = rng.poisson(24 * PER_HOUR * (end - start) / HOUR)
    times = np.sort(rng.uniform(start, end, count))
    return zip(
        times.tolist(), (rng.random(count) < 0.5).tolist(), rng.integers(1, 13, count).tolist(), strict=True
    )


def trip(time, out, zone, **fields):
    return Trip(time, *(("hub", ZONES[zone]) if out else (ZONES[zone], "hub")), **fields)


@dataclass
class Loop:
    hours: float = 12
    truth: Choice = field(default_factory=Choice)
    seats: int = 100
    tickets: float = 0.0
    """The share of riders who have one."""
    counts: bool = True
    reports: bool = True
    silent: float = 0.0
    """The share of departures that run without a report..."""
    missed: float = 0.0
    """...and that never run."""
    uncounted: float = 0.0
    """The share of riders whom the counter misses at stops."""
    riding: bool = True
    seed: int = 0
    settings: WindowSettings = field(default_factory=WindowSettings)

    def __post_init__(self):
        self.rng, self.end = np.random.default_rng(self.seed), MONDAY + self.hours * HOUR
        self.events, self.calls, self.came, self.let_down = [], [], [], 0
        departures = sorted(self._timetable())
        self._queues = defaultdict(list)
        self._choose()
        self._run(departures)
        self.events.sort(key=lambda event: event.time)

    def windows(self, state=None):
        params = Params(service=Service(seats=self.seats))
        return Windows(CITY, "hub", NEW_YORK, self.settings, state, params, PATIENCE)

    def drive(self, restarts=False, events=None):
        """After two days of history. Returns the windows, their rides, and each cycle's demand and choice."""
        some, rng = self.windows(), np.random.default_rng(99)
        some.seed([[trip(*who, fare=FARES[who[2]]) for who in travellers(rng, MONDAY - 2 * DAY, MONDAY)]])
        events = self.events if events is None else events
        times, taken, rides, demands, choices = [event.time for event in events], 0, [], [], []
        for now in np.arange(MONDAY, self.end + 1, INTERVAL).tolist():
            some.add(events[taken : (taken := bisect_left(times, now))])
            rides += some.advance(now)
            demands.append(list(some.snapshot(now, HOUR).demand.values()))
            choices.append(some.choice())
            some.offer(now, [call for call in self.calls if now <= call.boards < now + 3 * HOUR])
            if restarts:
                stored = msgspec.msgpack.encode(some.state())
                some = self.windows(msgspec.msgpack.decode(stored, type=WindowsState))
        return some, rides, np.array(demands), choices

    def _timetable(self):
        for line, stops in enumerate(LINES):
            time = MONDAY + 5 * MINUTE
            while time < self.end + HOUR:
                name, hop = f"{line}-{time}", self.rng.uniform(2, 9) * MINUTE
                out = time + _place[stops[0]] * MINUTE + hop * np.arange(len(stops))
                back = out[-1] + 5 * MINUTE + hop * np.arange(len(stops))
                home = float(back[-1] + _place[stops[0]] * MINUTE)
                calls = [Call(name, True, z, time, at) for z, at in zip(stops, out.tolist(), strict=True)]
                calls += [
                    Call(name, False, z, at, home) for z, at in zip(stops[::-1], back.tolist(), strict=True)
                ]
                self.calls += calls
                yield time, name, calls
                time += int(self.rng.integers(12, 61)) * MINUTE

    def _choose(self):
        by_cell, c = defaultdict(list), self.truth
        for call in sorted(self.calls, key=lambda call: call.boards):
            by_cell[call.from_hub, call.zone].append(call)
        for n, (time, out, zone) in enumerate(travellers(self.rng, MONDAY, self.end)):
            self.came.append((time, out, zone))
            call = next((call for call in by_cell[out, zone] if call.boards >= time), None)
            utility = -math.inf
            if call and self.riding:
                minutes = (c.wait_weight * (call.boards - time) + call.arrives - call.boards) / 60 - _place[
                    zone
                ]
                utility = c.bus_constant - c.taxi_constant + c.utility_per_minute * minutes
                utility += c.utility_per_dollar * (10 - FARES[zone])
            if utility < self.rng.logistic():
                self.events.append(trip(time, out, zone, id=f"t{n}", fare=FARES[zone]))
                continue
            self._queues[out, zone].append((time, call.boards + PATIENCE, out, zone, f"t{n}"))
            if self.rng.random() < self.tickets:
                self.events.append(trip(time, out, zone, id=f"t{n}", fare=10.0, mode="bus"))

    def _run(self, departures):
        running = [(name, calls) for _, name, calls in departures if self.rng.random() >= self.missed]
        boardings = defaultdict(list)
        for name, calls in running:
            for call in calls:
                boardings[call.boards, name, call.from_hub].append(call)
        aboard = defaultdict(list)
        for (time, name, out), calls in sorted(boardings.items()):
            waiting = sorted(r for c in calls for r in self._queues[out, c.zone] if r[0] <= time <= r[1])
            for rider in waiting[: self.seats - len(aboard[name, out])]:
                self._queues[out, rider[3]].remove(rider)
                aboard[name, out].append(rider[3])
        for name, calls in running:
            if self.reports and self.rng.random() >= self.silent:
                self._report(name, calls, aboard[name, True], aboard[name, False])
        for _, gives_up, out, zone, name in (rider for queue in self._queues.values() for rider in queue):
            self.events.append(trip(gives_up, out, zone, id=name, fare=FARES[zone]))
            self.let_down += 1

    def _report(self, name, calls, outward, inward):
        def report(time, status, *place, **riders):
            self.events.append(
                Vehicle(time, "hub", "B", status, name, *place, **(riders if self.counts else {}))
            )

        report(calls[0].boards, "departed", boarded=len(outward))
        for call in calls:
            riders = int(
                self.rng.binomial((outward if call.from_hub else inward).count(call.zone), 1 - self.uncounted)
            )
            if call.from_hub:
                report(call.arrives, "at_stop", ZONES[call.zone], "from_hub", alighted=riders)
            else:
                report(call.boards, "at_stop", ZONES[call.zone], "to_hub", boarded=riders)
        report(calls[-1].arrives, "returned", alighted=len(inward))

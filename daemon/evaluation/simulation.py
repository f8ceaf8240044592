"""One contender's buses and travellers, from its first plan to its last."""

from collections import deque
from collections.abc import Sequence
from math import inf

import numpy as np

import planner
from daemon.evaluation.boarding import CALL, TRAVELLER, Records, board, first_calls
from daemon.evaluation.tally import Tally
from daemon.messages.departure import Departure
from planner.arrays import Flags
from planner.model.economics import fuel_dollars, operating_cost, rates_of, rider_value
from planner.params import Params
from planner.plan import Line
from planner.snapshot import DIRECTIONS, Direction, Snapshot
from stream.events.model import Ride

LATE_SECONDS = 3 * 3600.0
"""A bus is settled this long after its last call, as a trip may become known only when it ends."""


class Simulation:
    """Buses keep to their timetable. Only the last few hours are held; the rest is in `tally`."""

    def __init__(self, params: Params, lock_seconds: float, origin: float) -> None:
        self.tally = Tally(origin)
        self._params, self._lock_seconds = params, lock_seconds
        self._patience_seconds = 120 * max(60.0, params.rules.max_headway_minutes)
        self._lines: Sequence[Line] = ()
        self._coming: Sequence[Departure] = ()
        self._valid = (-inf, -inf)
        self._trips = 0
        self._offers: deque[tuple[float, dict[Direction, Flags]]] = deque()
        """Recent plans: when each came, and the zones that it served."""
        self._batches: deque[tuple[float, Snapshot]] = deque()
        """About an hour of departures each: when it begins, and the fares and taxi times of that hour."""
        self._waiting = {direction: np.empty(0, TRAVELLER) for direction in DIRECTIONS}
        self._calls = {direction: np.empty(0, CALL) for direction in DIRECTIONS}

    def advance(self, now: float, rides: Sequence[Ride], snapshot: Snapshot) -> None:
        """Run the plan in force up to `now`, with the trips that have become known since it came."""
        if self._offers:
            self._count_hours(self._valid[0], min(now, self._valid[1]))
            self._arrive(rides)
            self._charge(self._depart(now, snapshot), snapshot)
        if not self._batches or now >= self._batches[-1][0] + 3600:
            self._batches.append((now, snapshot))
        while len(self._batches) > 1 and self._last_call(self._batches[1][0]) + LATE_SECONDS <= now:
            self._settle(self._batches.popleft()[1], self._batches[0][0], now)
        while len(self._offers) > 1 and self._offers[1][0] < now - LATE_SECONDS:
            self._offers.popleft()

    def adopt(
        self,
        valid: tuple[float, float],
        lines: Sequence[Line],
        departures: Sequence[Departure],
        snapshot: Snapshot,
    ) -> None:
        """Put a plan in force, just after advancing to its time."""
        if self._lines and lines is not self._lines:
            self.tally.add(valid[0], moved=planner.moved_share(snapshot, self._lines, lines, self._params))
        served = planner.score(snapshot, lines, self._params).line_index
        self._offers.append((valid[0], {direction: served[direction] >= 0 for direction in DIRECTIONS}))
        self._valid, self._lines, self._coming = valid, lines, departures

    def finish(self) -> None:
        """Stop at the last plan's time. Its departures only take those who are still waiting."""
        end = self._valid[0]
        self._depart(inf, self._batches[-1][1])
        while self._batches:
            snapshot = self._batches.popleft()[1]
            self._settle(snapshot, self._batches[0][0] if self._batches else inf, end)

    def _count_hours(self, start: float, end: float) -> None:
        next_hour = start + 3600 - (start - self.tally.origin) % 3600
        if start < end:
            edges = np.array([start, *np.arange(next_hour, end, 3600), end])
            self.tally.add(edges[:-1], hours=np.diff(edges) / 3600)

    def _arrive(self, rides: Sequence[Ride]) -> None:
        times = [at for at, _ in self._offers]
        for direction in DIRECTIONS:
            own = (
                ride for ride in rides if ride.from_hub == (direction == "from_hub") and ride.time >= times[0]
            )
            new = np.array([(ride.time, ride.zone, ride.riders, False) for ride in own], TRAVELLER)
            offers = np.array([served[direction] for _, served in self._offers])
            new["offered"] = offers[np.searchsorted(times, new["time"], "right") - 1, new["zone"]]
            self._waiting[direction] = np.concatenate([self._waiting[direction], new])
            self.tally.add(new["time"], travellers=new["party"])

    def _depart(self, before: float, snapshot: Snapshot) -> list[Departure]:
        gone = [departure for departure in self._coming if departure.time.timestamp() < before]
        self._coming = self._coming[len(gone) :]
        trips = list(enumerate(gone, self._trips))
        self._trips += len(gone)
        for direction in DIRECTIONS:
            calls = [self._calls_of(*trip, direction, snapshot) for trip in trips]
            self._calls[direction] = np.concatenate([self._calls[direction], *calls])
        return gone

    def _calls_of(self, trip: int, departure: Departure, direction: Direction, snapshot: Snapshot) -> Records:
        leaves, back = departure.time.timestamp(), departure.return_time.timestamp()
        stops = [
            (snapshot.index[s.zone], s.time.timestamp()) for s in departure.stops if s.direction == direction
        ]
        if direction == "from_hub":
            rows = [(leaves, zone, trip, leaves, i, (at - leaves) / 60) for i, (zone, at) in enumerate(stops)]
        else:
            # The model counts a ride from when the bus pulls away.
            own_stop = self._params.service.stop_minutes
            outward = enumerate(reversed(stops))
            rows = [(at, zone, trip, leaves, i, (back - at) / 60 - own_stop) for i, (zone, at) in outward]
        return np.array(rows, CALL)

    def _charge(self, departures: Sequence[Departure], snapshot: Snapshot) -> None:
        timings = planner.time_lines(snapshot, [_route(departure) for departure in departures], self._params)
        miles, minutes = np.reshape([(timing.miles, timing.cycle_minutes) for timing in timings], (-1, 2)).T
        cost = operating_cost(rates_of(self._params.service), miles, minutes)
        self.tally.add([d.time.timestamp() for d in departures], departures=1, cost=cost, objective=-cost)

    def _last_call(self, left_before: float) -> float:
        """Of the trips that left before then. Later calls may still come first at a stop, so wait for all."""
        return max(
            float(calls["time"][calls["leaves"] < left_before].max(initial=left_before))
            for calls in self._calls.values()
        )

    def _settle(self, snapshot: Snapshot, left_before: float, end: float) -> None:
        """Fill the buses that left before `left_before`, and forget them and their travellers."""
        loads: dict[tuple[float, int], float] = {}
        for direction in DIRECTIONS:
            travellers, calls = self._take(direction, left_before)
            wanted, seated, wait, ride = board(travellers, calls, direction, snapshot, self._params)
            fuel = fuel_dollars(snapshot, direction, self._params)[travellers["zone"]]
            self.tally.add(
                travellers["time"],
                objective=seated * rider_value(rates_of(self._params.service), fuel),
                riders=seated,
                left=wanted - seated,
                wait_minutes=seated * wait,
                ride_minutes=seated * ride,
            )
            _, first, trip = np.unique(calls["trip"], return_index=True, return_inverse=True)
            trips = calls[["leaves", "trip"]][first].tolist()
            for key, riders in zip(trips, np.bincount(trip, seated), strict=True):
                if key[0] < end:
                    loads[key] = max(loads.get(key, 0.0), riders / self._params.service.seats)
        self.tally.add([leaves for leaves, _ in loads], load=list(loads.values()))

    def _take(self, direction: Direction, left_before: float) -> tuple[Records, Records]:
        """Remove those buses' calls and whoever they come first for; return who waited, and for which.

        A traveller waits only for a bus they could know of: a line in force, or a locked departure.
        """
        waiting, calls = self._waiting[direction], self._calls[direction]
        due = calls["leaves"] < left_before
        first = first_calls(waiting, calls)
        met = np.append(due, False)[first]
        self._calls[direction] = calls[~due]
        self._waiting[direction] = waiting[~met & (waiting["time"] + self._patience_seconds >= left_before)]

        travellers, theirs = waiting[met], calls[first[met]]
        known = travellers["offered"] | (travellers["time"] >= theirs["leaves"] - self._lock_seconds)
        waited = known & (theirs["time"] - travellers["time"] <= self._patience_seconds)
        return travellers[waited], theirs[waited]


def _route(departure: Departure) -> Line:
    legs = (tuple(stop.zone for stop in departure.stops if stop.direction == way) for way in DIRECTIONS)
    return Line(departure.line, next(legs), next(legs), 1, 0.0)

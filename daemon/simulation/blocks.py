"""A timetable's trips as orders: which bus runs each, and when that bus is on duty."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy.optimize import linear_sum_assignment

from daemon.hub.settings import HubSetup
from daemon.simulation.orders import Order, Stop, stop_of
from planner.snapshot import shortest_minutes
from planner.timetable import Timetable, TimetabledTrip
from stream.gtfs.patterns import busy, whole_trips

BREAK_SECONDS = 3600
"""A bus that stands for longer within a published block is free for other work, or goes off duty."""
JOBS_AT_ONCE = 1500

Job: TypeAlias = list[TimetabledTrip]
"""Trips that one bus must run in a row."""


class Work(NamedTuple):
    orders: list[Order]
    """In order of time."""
    duty: list[tuple[str, float, float]]
    """A bus, and a stretch of time for which it is on duty."""


def work_of(trips: Sequence[TimetabledTrip], timetable: Timetable, setup: HubSetup) -> Work:
    """`trips` are those of whole service days, in the timetable's own order."""
    scheduler, work = _Scheduler(timetable, setup), Work([], [])
    for number, jobs in enumerate(scheduler.buses(list(_jobs(trips))), 1):
        own = [trip for job in jobs for trip in job]
        following: list[TimetabledTrip | None] = [*own[1:], None]
        orders = [scheduler.order(f"B{number}", *pair) for pair in zip(own, following, strict=True)]
        work.orders.extend(orders)
        free = {order.id: order.stops[-1].time + (order.rest_seconds or 0.0) for order in orders}
        spans = [(busy(job)[0], free[job[-1].id]) for job in jobs]
        work.duty.extend((f"B{number}", *span) for span in cheapest_duty(spans, scheduler.shortest_seconds))
    work.orders.sort(key=lambda order: order.time)
    return work


def at_zone_stops(timetable: Timetable) -> bool:
    """Whether it calls at the network's own stops, as a feed that Hubline wrote does."""
    patterns = (pattern for _, own in timetable.services for pattern in own)
    return all(stop.stop_id == stop.zone for pattern in patterns for stop in pattern.stops)


def cheapest_duty(spans: Sequence[tuple[float, float]], shortest: float) -> list[tuple[float, float]]:
    """Join one bus's spans of work into the blocks that are paid least, if none is paid under `shortest`."""
    best = [(0.0, 0)]
    for count, (_, end) in enumerate(spans, 1):
        options = []
        for first in reversed(range(count)):
            options.append((best[first][0] + max(end - spans[first][0], shortest), first))
            if end - spans[first][0] > 2 * shortest + 86_400:  # So long a block can be cut at no cost.
                break
        best.append(min(options))
    blocks, count = [], len(spans)
    while count:
        blocks.append((spans[best[count][1]][0], spans[count - 1][1]))
        count = best[count][1]
    return blocks[::-1]


def _jobs(trips: Sequence[TimetabledTrip]) -> Iterator[Job]:
    """Each trip without a block, and each stretch of a block. No bus runs two trips at once."""
    blocks: dict[str, list[Job]] = defaultdict(list)
    for trip in sorted(whole_trips(trips), key=busy):
        if (block := trip[0].block_id) is None:
            yield trip
        elif (own := blocks[block]) and 0 <= busy(trip)[0] - busy(own[-1])[1] <= BREAK_SECONDS:
            own[-1] += trip
        else:
            own.append(trip)
    for own in blocks.values():
        yield from own


class _Scheduler:
    def __init__(self, timetable: Timetable, setup: HubSetup) -> None:
        self._network, self._routes = setup.network, timetable.routes
        self._hub = setup.network.index[setup.hub]
        self._layover_seconds = 60 * setup.params.service.layover_minutes
        self.shortest_seconds = setup.settings.dispatch.shortest_block.total_seconds()
        self._empty_seconds = 60 * shortest_minutes(setup.network.minutes)
        np.fill_diagonal(self._empty_seconds, 0.0)
        self._own_times = not at_zone_stops(timetable)

    def buses(self, jobs: list[Job]) -> list[list[Job]]:
        """A published block of full length keeps a bus to itself. The other jobs share the fewest."""
        whole, loose = [], []
        for job in sorted(jobs, key=busy):
            start, end = busy(job)
            if job[0].block_id and end + self._layover_seconds - start >= self.shortest_seconds:
                whole.append([job])
            else:
                loose.append(job)
        buses: list[list[Job]] = []
        for first in range(0, len(loose), JOBS_AT_ONCE):
            self._chain(buses, loose[first : first + JOBS_AT_ONCE])
        return whole + buses

    def _chain(self, buses: list[list[Job]], jobs: list[Job]) -> None:
        """Vehicle scheduling as an assignment: every job that follows another saves a bus."""
        earlier = [bus[-1] for bus in buses] + jobs
        ends, starts = np.array([busy(job)[1] for job in earlier]), np.array([busy(job)[0] for job in jobs])
        places = np.ix_([self._end(job[-1]) for job in earlier], [self._origin(job[0]) for job in jobs])
        gap, empty = starts - ends[:, None], self._empty_seconds[places]
        able = gap >= empty + self._layover_seconds
        able &= np.arange(len(earlier))[:, None] < len(buses) + np.arange(len(jobs))
        idle = np.where(able, np.minimum(gap, self.shortest_seconds) + empty, 0.0)
        rows, columns = linear_sum_assignment(np.where(able, idle, len(jobs) * idle.max() + 1))
        before = {column: row for row, column in zip(rows, columns, strict=True) if able[row, column]}
        bus_of = list(buses)
        for column, job in enumerate(jobs):
            if column not in before:
                buses.append([])
            bus_of.append(bus_of[before[column]] if column in before else buses[-1])
            bus_of[-1].append(job)

    def order(self, bus: str, trip: TimetabledTrip, following: TimetabledTrip | None) -> Order:
        """A turn that the timetable makes quicker than the layover is taken as published."""
        index, end = self._network.index, self._end(trip)
        stops = [stop_of(index, stop.zone, stop.direction, stop.time) for stop in trip.stops]
        stops.append(Stop(end, None, -1, trip.return_time))
        if self._own_times:
            times = pairwise([trip.time, *(stop.time for stop in stops)])
            stops = [
                stop._replace(seconds=max(0.0, b - a)) for stop, (a, b) in zip(stops, times, strict=True)
            ]
        rest, miles = trip.seconds_after + self._layover_seconds, 0.0
        if following:
            onward = self._origin(following)
            rest += following.seconds_before + float(self._empty_seconds[end, onward])
            rest = min(rest, max(0.0, following.time - trip.return_time))
            miles = float(np.nan_to_num(self._network.miles[end, onward], posinf=0.0)) * (end != onward)
        return Order(
            trip.id,
            bus,
            trip.time,
            tuple(stops),
            self._routes[trip.route_id],
            origin=self._origin(trip),
            share=1.0 if trip.round_trip else 0.5,
            rest_seconds=rest,
            empty_miles=miles,
        )

    def _origin(self, trip: TimetabledTrip) -> int:
        return self._hub if trip.starts_at_hub else self._network.index[trip.stops[0].zone]

    def _end(self, trip: TimetabledTrip) -> int:
        return self._hub if trip.ends_at_hub else self._network.index[trip.stops[-1].zone]

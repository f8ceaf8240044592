"""A timetable's routes as lines."""

import logging
import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from datetime import date, datetime
from functools import lru_cache

from msgspec.structs import replace

import planner
from daemon.hub.cycle import scored_plan
from planner.model.inputs import build_model
from planner.model.rules import mend_loops
from planner.model.table import loop_of
from planner.params import Params
from planner.plan import Line, Plan
from planner.schedule import Horizon, Problem
from planner.snapshot import DIRECTIONS, Snapshot
from planner.timetable import Pattern, Timetable

log = logging.getLogger(__name__)

USUAL_SHARE = 1 / 3
"""A stop counts towards a route's usual leg if more than this share of the day's trips make it."""


class TimetableLines:
    """Each route has the same stops all day: in each direction, those of its most typical trip."""

    def __init__(self, timetable: Timetable, params: Params, interval_seconds: float) -> None:
        self._timetable, self._params, self._interval_seconds = timetable, params, interval_seconds
        self._covered = True

    def plan(self, problem: Problem, params: Params) -> Plan | None:
        """The lines that trips may be added to; None if the timetable does not cover the time."""
        snapshot, horizon = problem.snapshot, problem.horizon
        if self._covered and not horizon.is_timetabled:
            day = datetime.fromtimestamp(horizon.listed_until, self._timetable.timezone).date()
            log.warning("hub %s: the timetable does not cover %s; planning without it", snapshot.hub, day)
        self._covered = horizon.is_timetabled
        if not self._covered:
            return None
        return scored_plan(self._for_extra_trips(horizon, snapshot), "timetable", snapshot, params)

    def as_published(self, at: float, snapshot: Snapshot) -> tuple[Line, ...]:
        trips = self._timetable.trips_between(*self._hour(at))
        return self.as_run(at, ((trip.route_id, trip.time) for trip in trips), snapshot)

    def as_run(self, at: float, trips: Iterable[tuple[str, float]], snapshot: Snapshot) -> tuple[Line, ...]:
        """Each as frequent as its `trips`, given by route and time, in the clock's hour around `at`."""
        start, end = self._hour(at)
        counts = Counter(route for route, time in trips if start <= time < end)
        hourly = {route: count * 3600 / (end - start) for route, count in counts.items()}
        return _running(self._on(at), hourly, snapshot, self._params)

    def _for_extra_trips(self, horizon: Horizon, snapshot: Snapshot) -> tuple[Line, ...]:
        """Every route of the day, less the stops that would break a rule in today's traffic."""
        routes, zones = self._on(horizon.listed_until), snapshot.zones
        loops = mend_loops(build_model(snapshot, self._params), [loop_of(snapshot, line) for line in routes])
        mended = [
            replace(line, from_hub=tuple(zones[z] for z in out), to_hub=tuple(zones[z] for z in back[::-1]))
            for line, (out, back) in zip(routes, loops, strict=True)
        ]
        counts = Counter(trip.route_id for trip in self._timetable.trips_between(horizon.now, horizon.end))
        hours = (horizon.end - horizon.now) / 3600
        hourly = {line.id: max(1.0, counts[line.id] / hours) for line in routes}
        return _running(mended, hourly, snapshot, self._params)

    def _hour(self, at: float) -> tuple[float, float]:
        """Whole hours, so that a frequency holds still from plan to plan."""
        return at // 3600 * 3600, math.ceil((at + self._interval_seconds) / 3600) * 3600.0

    def _on(self, at: float) -> tuple[Line, ...]:
        day = datetime.fromtimestamp(at, self._timetable.timezone).date()
        return _routes(self._timetable, day, self._params.rules.never_serve)


@lru_cache(maxsize=16)
def _routes(timetable: Timetable, day: date, barred: Sequence[str]) -> tuple[Line, ...]:
    """With those that run only on the day before or after, whose trips may fall in the same plan."""
    by_route: dict[str, list[Pattern]] = {}
    for offset in -1, 1, 0:
        own = defaultdict(list)
        for pattern in timetable.patterns_on(date.fromordinal(day.toordinal() + offset)):
            own[pattern.route_id].append(pattern)
        by_route |= own
    out, back = (
        _usual_legs({route: [getattr(p, way) for p in by_route[route]] for route in by_route}, barred)
        for way in DIRECTIONS
    )
    return tuple(Line(route, out[route], back[route], 1, 0.0) for route in sorted(by_route))


def _usual_legs(
    legs: Mapping[str, Sequence[tuple[str, ...]]], barred: Sequence[str]
) -> dict[str, tuple[str, ...]]:
    """A zone that is on the usual legs of several routes stays on the one that calls there most."""
    calls = Counter((route, zone) for route, own in legs.items() for leg in own for zone in leg)
    usual = {}
    for route, own in legs.items():
        worth = [sum(calls[route, zone] - USUAL_SHARE * len(own) for zone in leg) for leg in own]
        usual[route] = own[worth.index(max(worth))]
    by_calls = sorted((calls[route, zone], route, zone) for route, leg in usual.items() for zone in leg)
    owner = {zone: route for _, route, zone in by_calls if zone not in barred}
    return {route: tuple(zone for zone in leg if owner.get(zone) == route) for route, leg in usual.items()}


def _running(
    routes: Sequence[Line], hourly: Mapping[str, float], snapshot: Snapshot, params: Params
) -> tuple[Line, ...]:
    """Those that have trips and a way round, with the buses that their frequency takes."""
    return tuple(
        replace(line, buses=math.ceil(rate * timing.cycle_minutes / 60), frequency_per_hour=rate)
        for line, timing in zip(routes, planner.time_lines(snapshot, routes, params), strict=True)
        if (rate := hourly.get(line.id)) and timing.cycle_minutes < math.inf and line.from_hub + line.to_hub
    )

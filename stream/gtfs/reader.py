"""An agency's GTFS Schedule feed as a fixed plan: the bus routes that call at the hub, on one day."""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from msgspec.structs import replace

from planner.errors import InputError
from planner.plan import Line
from stream.gtfs.calendar import median_day, read_calendar
from stream.gtfs.lines import Halt, ScheduledTrip, route_lines
from stream.gtfs.tables import Tables, degrees, name, seconds, whole
from stream.network.locator import Locator
from stream.network.model import Network
from stream.parsing.report import Report, log
from stream.parsing.settings import DEFAULTS, FileSettings

BUS_TYPES = frozenset([3, 11, *range(200, 300), *range(700, 801)])
"""Buses and trolleybuses, and coaches and buses among the extended route types."""
STOP_OR_STATION = (None, 0, 1)
NOT_ALLOWED = 1
SAME_PLACE_DEGREES = 1e-4


class _Listed(NamedTuple):
    """A row of trips.txt."""

    route: str
    service: str
    buses: int | None


def read_gtfs(
    path: Path, network: Network, hub: str, settings: FileSettings = DEFAULTS, day: date | None = None
) -> tuple[Line, ...]:
    """The lines of `day`, or of an ordinary weekday. `path` is a zip or a folder."""
    if hub not in network.index:
        raise InputError(f"the hub {hub!r} is not in the network")
    tables, report = Tables(path, settings), Report(f"{path}, trips")
    zone_of = _stop_zones(tables, network, settings.snap_miles)
    if hub not in zone_of.values():
        raise InputError(f"{path}: no stop lies in the hub's zone {hub!r}")
    names = _route_names(tables)
    listed = _hub_trips(tables, {stop for stop, zone in zone_of.items() if zone == hub}, names, report)
    running = _running(tables, listed, day)
    report.skipped["on another day"] = len(listed) - len(running)
    by_route = defaultdict(list)
    for trip_id, trip in _trips(tables, running, zone_of, report):
        by_route[running[trip_id].route].append(trip)
    lines = [
        line
        for key, title in names.items()
        if title
        for line in route_lines(title, by_route[key], network, hub)
    ]
    if not lines:
        raise InputError(f"{path}: no bus runs between the hub's zone {hub!r} and another of the network")
    report.used = len(running)
    report.close()
    return _told_apart(lines)


def _stop_zones(tables: Tables, network: Network, snap_miles: float) -> dict[str, str | None]:
    """The zone of every stop, or None. A stop with a zone's own id and stop position is that zone's."""
    columns = {"location_type": whole, "stop_lat": degrees, "stop_lon": degrees}
    rows = tables.rows("stops", tuple(columns), stop_id=name, **columns)
    stops = [(stop, *position) for stop, kind, *position in rows if kind in STOP_OR_STATION]
    if lost := next((row[0] for row in stops if None in row), None):
        raise InputError(f"{tables.path}: stop {lost!r} has no stop_lat or stop_lon in stops.txt")
    lat, lon = np.array([row[1:] for row in stops], dtype=np.float64).reshape(-1, 2).T
    found = Locator.of(network, snap_miles).locate(lat, lon)
    zones: dict[str, str | None] = {}
    for (stop, _, _), zone, *position in zip(stops, found, lat, lon, strict=True):
        own = network.stop(stop) if stop in network.index else None
        if own and math.dist(position, (own.lat, own.lon)) < SAME_PLACE_DEGREES:
            zones[stop] = stop
        else:
            zones[stop] = network.zones[zone] if zone >= 0 else None
    return zones


def _route_names(tables: Tables) -> dict[str, str | None]:
    """What riders call each route; None if it is not run by buses."""
    rows = tables.rows(
        "routes", ("route_short_name",), route_id=name, route_short_name=name, route_type=whole
    )
    return {route: (short_name or route) if kind in BUS_TYPES else None for route, short_name, kind in rows}


def _hub_trips(
    tables: Tables, hub_stops: Collection[str], routes: Mapping[str, str | None], report: Report
) -> dict[str, _Listed]:
    rows = tables.rows("stop_times", ("stop_id",), trip_id=name, stop_id=name)
    calling = {trip for trip, stop in rows if stop in hub_stops}
    trips = {}
    for trip, *row in tables.rows(
        "trips", ("hubline_buses",), trip_id=name, route_id=name, service_id=name, hubline_buses=whole
    ):
        if trip not in calling:
            report.skipped["no stop at the hub"] += 1
        elif row[0] not in routes:
            raise InputError(
                f"{tables.path}: trip {trip!r} is on route {row[0]!r}, which is not in routes.txt"
            )
        elif not routes[row[0]]:
            report.skipped["not on a bus route"] += 1
        else:
            trips[trip] = _Listed(*row)
    if not trips:
        raise InputError(f"{tables.path}: no bus trip stops at the hub")
    return trips


def _running(tables: Tables, trips: Mapping[str, _Listed], day: date | None) -> dict[str, _Listed]:
    calendar, counts = read_calendar(tables), Counter[date]()
    for service, count in Counter(trip.service for trip in trips.values()).items():
        counts.update(dict.fromkeys(calendar[service].dates(366) if service in calendar else (), count))
    chosen = day or median_day(counts, range(5)) or median_day(counts, range(7))
    services = {service for service, days in calendar.items() if chosen and chosen in days}
    running = {trip_id: trip for trip_id, trip in trips.items() if trip.service in services}
    if not running:
        raise InputError(f"{tables.path}: no bus trip stops at the hub on {day or 'any day of its calendar'}")
    log.info("%s: reading the timetable of %s", tables.path, f"{chosen:%A %Y-%m-%d}")
    return running


def _trips(
    tables: Tables, running: Mapping[str, _Listed], zone_of: Mapping[str, str | None], report: Report
) -> Iterator[tuple[str, ScheduledTrip]]:
    calls = defaultdict(list)
    columns = {"stop_id": name, "departure_time": seconds, "pickup_type": whole, "drop_off_type": whole}
    for trip, *call in tables.rows(
        "stop_times", tuple(columns), trip_id=name, stop_sequence=whole, **columns
    ):
        if trip in running and call[1] is not None:  # a flexible service names an area and no stop
            calls[trip].append(call)
    repeats = _repeats(tables)
    for trip, rows in calls.items():
        halts = _halts(sorted(rows, key=lambda row: row[0]), zone_of, f"{tables.path}: trip {trip!r}")
        report.notes["with stops outside the network"] += len(halts) < len(rows)
        yield trip, ScheduledTrip(halts, repeats[trip], running[trip].buses)


def _halts(rows: list[list[Any]], zone_of: Mapping[str, str | None], where: str) -> list[Halt]:
    """A trip's stops inside the network. Times left blank are spread evenly between those given."""
    _, stops, times, pickups, drop_offs = zip(*rows, strict=True)
    if unknown := [stop for stop in stops if stop not in zone_of]:
        raise InputError(f"{where} calls at {unknown[0]!r}, which is not a stop in stops.txt")
    if not (known := [i for i, time in enumerate(times) if time is not None]):
        raise InputError(f"{where} has no departure_time in stop_times.txt")
    given = np.array([times[i] for i in known], dtype=np.float64)
    given[1:] += 86_400 * np.cumsum(np.diff(given) < -43_200)  # a spreadsheet turns 24:10 into 00:10
    filled = np.interp(range(len(rows)), known, given).tolist()
    return [
        Halt(zone, time, pickup != NOT_ALLOWED, drop_off != NOT_ALLOWED)
        for stop, time, pickup, drop_off in zip(stops, filled, pickups, drop_offs, strict=True)
        if (zone := zone_of[stop]) is not None
    ]


def _repeats(tables: Tables) -> defaultdict[str, list[tuple[int, int, int]]]:
    repeats = defaultdict(list)
    if "frequencies" in tables:
        for trip, start, end, headway in tables.rows(
            "frequencies", trip_id=name, start_time=seconds, end_time=seconds, headway_secs=whole
        ):
            if not headway or end < start:
                raise InputError(
                    f"{tables.path}: in frequencies.txt, trip {trip!r} needs a headway_secs above 0 "
                    "and an end_time after its start_time (write 25:00:00 for one in the morning)"
                )
            repeats[trip].append((start, max(end, start + 1), headway))
    return repeats


def _told_apart(lines: list[Line]) -> tuple[Line, ...]:
    """The second line of route Q3 is Q3-2."""
    named: dict[str, Line] = {}
    for line in lines:
        ids = (line.id if number == 1 else f"{line.id}-{number}" for number in range(1, len(lines) + 1))
        free = next(candidate for candidate in ids if candidate not in named)
        named[free] = replace(line, id=free)
    return tuple(named.values())

"""A GTFS Schedule feed as a timetable: its bus trips that call at the hub."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from datetime import UTC, tzinfo
from pathlib import Path
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
from msgspec.structs import replace

from planner.errors import InputError
from planner.timetable import DAY_SECONDS, Pattern, Timetable
from stream.gtfs.calendar import read_calendar
from stream.gtfs.fares import read_fare
from stream.gtfs.patterns import Halt, patterns_of
from stream.gtfs.settings import WHOLE_FEED, FeedSettings
from stream.gtfs.stops import Stops, chosen_ids, read_stops
from stream.gtfs.tables import Tables, name, seconds, time_zone, whole
from stream.network.model import Network
from stream.parsing import cells
from stream.parsing.report import Report
from stream.parsing.settings import DEFAULTS, FileSettings

BUS_TYPES = frozenset([3, 11, *range(200, 300), *range(700, 801)])
"""Buses and trolleybuses, and coaches and buses among the extended route types."""
NOT_ALLOWED = 1


class _Listed(NamedTuple):
    """A row of trips.txt."""

    route: str
    service: str
    block: str | None
    buses: int | None


def read_timetable(
    path: Path | str,
    network: Network,
    hub: str,
    settings: FileSettings = DEFAULTS,
    feed: FeedSettings = WHOLE_FEED,
) -> Timetable:
    """`path` is a zip or a folder."""
    path = Path(path)
    if hub not in network.index:
        raise InputError(f"the hub {hub!r} is not in the network")
    if not path.exists():
        raise InputError(f"the GTFS feed {path} does not exist")
    tables, report = Tables(path, settings), Report(f"{path}, trips")
    stops = read_stops(tables, network, hub, settings.snap_miles, feed.hub_stops)
    if hub not in stops.zones.values():
        raise InputError(f"{path}: no stop lies in the hub's zone {hub!r}; name its stops with --hub-stops")
    routes, calendar = _route_names(tables), read_calendar(tables)
    listed = _hub_trips(tables, stops, hub, routes, feed, report)
    repeats, used = _repeats(tables), set()
    services: dict[str, list[Pattern]] = defaultdict(list)
    for trip, halts in _halts(tables, listed, stops):
        route, service, block, _ = listed[trip]
        blank = Pattern(trip_id=trip, route_id=route, block_id=block, time=0, stops=(), return_time=0)
        if service not in calendar:
            report.skip("on no day of the calendar", trip)
        elif not (patterns := patterns_of(blank, halts, network, hub)):
            report.skip("no ride between the hub and another zone", trip)
        else:
            report.used += 1
            report.notes["with stops outside the network"] += any(halt.zone is None for halt in halts)
            used |= {halt.stop_id for halt in halts if halt.zone == hub}
            services[service] += _repeated(patterns, halts[0].departure, repeats.get(trip))
    if not services:
        raise InputError(f"{path}: no bus runs between the hub's zone {hub!r} and another of the network")
    report.close()
    taken = [pattern.route_id for patterns in services.values() for pattern in patterns]
    return Timetable(
        name=cells.label(path.absolute().stem),
        path=path,
        hub=hub,
        timezone=_timezone(tables, network),
        services=tuple((calendar[service], tuple(patterns)) for service, patterns in services.items()),
        routes={route: title for route, title in routes.items() if title and route in set(taken)},
        hub_stops={stop: title for stop, title in stops.names.items() if stop in used},
        fare=read_fare(tables, taken),
        line_buses={trip.route: trip.buses for trip in listed.values() if trip.buses},
    )


def _timezone(tables: Tables, network: Network) -> tzinfo:
    for (zone,) in tables.rows_if_any("agency", ("agency_timezone",), agency_timezone=time_zone):
        if isinstance(zone, ZoneInfo):
            return zone
    return ZoneInfo(network.timezone) if network.timezone else UTC


def _route_names(tables: Tables) -> dict[str, str | None]:
    """What riders call each route; None if it is not run by buses."""
    rows = tables.rows(
        "routes", ("route_short_name",), route_id=name, route_short_name=name, route_type=whole
    )
    return {route: (short_name or route) if kind in BUS_TYPES else None for route, short_name, kind in rows}


def _hub_trips(
    tables: Tables,
    stops: Stops,
    hub: str,
    routes: Mapping[str, str | None],
    feed: FeedSettings,
    report: Report,
) -> dict[str, _Listed]:
    rows = tables.rows("stop_times", ("stop_id",), trip_id=name, stop_id=name)
    calling = {trip for trip, stop in rows if stops.zones.get(stop) == hub}
    by_bus = {route: title for route, title in routes.items() if title}
    chosen = chosen_ids(feed.gtfs_routes, by_bus, f"{tables.path} has no bus route") or by_bus
    columns = {"block_id": name, "hubline_buses": whole}
    trips = {}
    for trip, *row in tables.rows(
        "trips", tuple(columns), trip_id=name, route_id=name, service_id=name, **columns
    ):
        if trip not in calling:
            report.skipped["no stop at the hub"] += 1
        elif row[0] not in routes:
            raise InputError(
                f"{tables.path}: trip {trip!r} is on route {row[0]!r}, which is not in routes.txt"
            )
        elif not routes[row[0]]:
            report.skipped["not on a bus route"] += 1
        elif row[0] not in chosen:
            report.skipped["not on a chosen route"] += 1
        else:
            trips[trip] = _Listed(*row)
    if not trips:
        raise InputError(f"{tables.path}: no bus trip stops at the hub")
    return trips


def _halts(tables: Tables, trips: Mapping[str, _Listed], stops: Stops) -> Iterator[tuple[str, list[Halt]]]:
    calls = defaultdict(list)
    columns = {"stop_id": name, "arrival_time": seconds, "departure_time": seconds}
    columns |= {"pickup_type": whole, "drop_off_type": whole}
    for trip, *call in tables.rows(
        "stop_times", tuple(columns), trip_id=name, stop_sequence=whole, **columns
    ):
        if trip in trips and call[1] is not None:  # A flexible service names an area and no stop.
            calls[trip].append(call)
    for trip, rows in calls.items():
        yield trip, _timed(sorted(rows, key=lambda row: row[0]), stops, f"{tables.path}: trip {trip!r}")


def _timed(rows: list[list[Any]], stops: Stops, where: str) -> list[Halt]:
    """Times left blank are spread evenly between those given."""
    for _, stop, *_ in rows:
        if stop in stops.unplaced:
            raise InputError(f"{where} calls where stop {stop!r} has no stop_lat or stop_lon in stops.txt")
        if stop not in stops.zones:
            raise InputError(f"{where} calls at {stop!r}, which is not a stop in stops.txt")
    given = [(i, [time for time in row[2:4] if time is not None]) for i, row in enumerate(rows)]
    if not (known := [(i, times[0], times[-1]) for i, times in given if times]):
        raise InputError(f"{where} has no departure_time in stop_times.txt")
    times = np.array([pair for _, *pair in known], dtype=np.float64).ravel()
    # A spreadsheet turns 24:10 into 00:10.
    times[1:] += DAY_SECONDS * np.cumsum(np.diff(times) < -DAY_SECONDS / 2)
    places = [i for i, _, _ in known]
    arrivals, departures = (np.interp(range(len(rows)), places, times[k::2]).tolist() for k in (0, 1))
    return [
        Halt(stops.zones[stop], arrival, departure, pickup != NOT_ALLOWED, off != NOT_ALLOWED, stop, sequence)
        for (sequence, stop, _, _, pickup, off), arrival, departure in zip(
            rows, arrivals, departures, strict=True
        )
    ]


def _repeats(tables: Tables) -> dict[str, list[range]]:
    """By trip, the times at which frequencies.txt starts it."""
    repeats = defaultdict(list)
    for trip, start, end, headway in tables.rows_if_any(
        "frequencies", trip_id=name, start_time=seconds, end_time=seconds, headway_secs=whole
    ):
        if not headway or end < start:
            raise InputError(
                f"{tables.path}: in frequencies.txt, trip {trip!r} needs a headway_secs above 0 "
                "and an end_time after its start_time (write 25:00:00 for one in the morning)"
            )
        repeats[trip].append(range(start, max(end, start + 1), headway))
    return repeats


def _repeated(patterns: list[Pattern], first: float, repeats: list[range] | None) -> list[Pattern]:
    if not repeats:
        return patterns
    return [
        replace(pattern.shifted(start - first), headway_seconds=starts.step)
        for starts in repeats
        for start in starts
        for pattern in patterns
    ]

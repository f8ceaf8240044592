"""A GTFS Schedule feed as a timetable: its bus trips that call at the hub."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from datetime import tzinfo
from pathlib import Path
from typing import NamedTuple, TypeVar
from zoneinfo import ZoneInfo

from msgspec.structs import replace

from planner.errors import InputError
from planner.timetable import Pattern, Timetable
from stream.gtfs import continuations
from stream.gtfs.calendar import read_calendar
from stream.gtfs.fares import read_fare
from stream.gtfs.patterns import Halt, patterns_of
from stream.gtfs.settings import WHOLE_FEED, FeedSettings
from stream.gtfs.stop_times import read_halts, trips_calling
from stream.gtfs.stops import Stops, chosen_ids, read_stops
from stream.gtfs.tables import Tables, name, seconds, time_zone, whole
from stream.network.model import Network
from stream.parsing import cells
from stream.parsing.report import Report, log
from stream.parsing.settings import DEFAULTS, FileSettings
from stream.parsing.text import ENCODING_HINT, UNDECODED

T = TypeVar("T")

BUS_TYPES = frozenset([3, 11, *range(200, 300), *range(700, 801)])
"""Buses and trolleybuses, and coaches and buses among the extended route types."""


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
    timezone: tzinfo | None = None,
) -> Timetable:
    """`path` is a zip or a folder. `timezone` is for a feed that names none."""
    path = Path(path)
    if hub not in network.index:
        raise InputError(f"the hub {hub!r} is not in the network")
    if not path.exists():
        raise InputError(f"the GTFS feed {path} does not exist")
    tables, report = Tables(path, settings), Report(f"{path}, trips")
    stops = read_stops(tables, network, hub, settings.snap_miles, feed.hub_stops)
    routes, calendar, repeats = _route_names(tables), read_calendar(tables), _repeats(tables)
    listed, used, taken = _listed(tables), set(), set()
    services: dict[str, list[Pattern]] = defaultdict(list)
    for trips, halts in _hub_trips(tables, listed, stops, hub, routes, feed, repeats, report):
        route, service, block, _ = listed[trip := trips[0]]
        blank = Pattern(trip_id=trip, route_id=route, block_id=block, time=0, stops=(), return_time=0)
        if service not in calendar:
            report.skip("on no day of the calendar", trip, len(trips))
        elif not (patterns := patterns_of(blank, halts, network, hub)):
            report.skip("no ride between the hub and another zone", trip, len(trips))
        else:
            taken.update(trips)
            report.notes["with stops outside the network"] += any(halt.zone is None for halt in halts)
            used |= {halt.stop_id for halt in halts if halt.zone == hub}
            services[service] += _repeated(patterns, halts[0].departure, repeats.get(trip))
    if not services:
        raise InputError(f"no bus runs between the hub's zone {hub!r} and another of the network. {report}")
    report.used = len(taken)
    report.close()
    _remark_on_stops(path, stops, used, guessed=not feed.hub_stops and hub not in network.shapes, hub=hub)
    shared = {(row.service, row.block) for trip, row in listed.items() if row.block and trip not in taken}
    served = [pattern.route_id for patterns in services.values() for pattern in patterns]
    return Timetable(
        name=cells.label(path.absolute().stem),
        path=path,
        hub=hub,
        timezone=_if_readable(lambda: _timezone(tables)) or timezone or ZoneInfo(network.timezone or "UTC"),
        services=tuple(
            # A block that also does other work says nothing of the buses that these trips need.
            (
                calendar[key],
                tuple(replace(p, block_id=None) if (key, p.block_id) in shared else p for p in own),
            )
            for key, own in services.items()
        ),
        routes={route: routes[route] or route for route in sorted(set(served), key=list(routes).index)},
        hub_stops={stop: title for stop, title in stops.names.items() if stop in used},
        fare=_if_readable(lambda: read_fare(tables, served, network)),
        line_buses={row.route: row.buses for trip, row in listed.items() if row.buses and trip in taken},
    )


def _remark_on_stops(path: Path, stops: Stops, used: set[str], guessed: bool, hub: str) -> None:
    """`used` are the hub's."""
    if any(UNDECODED in stops.names[stop] for stop in used):
        log.warning("%s: stops.txt is not UTF-8, so names are garbled; %s", path, ENCODING_HINT)
    if stops.unplaced:
        log.info("%s: passed over stops without a position: %s", path, ", ".join(sorted(stops.unplaced)[:10]))
    if guessed and len(used) > 1:
        log.warning(
            "%s: zone %s has no shape, so the %d stops nearest its centre were taken as the hub's; "
            "check them, or name them with --hub-stops",
            *(path, hub, len(used)),
        )


def _if_readable(read: Callable[[], T | None]) -> T | None:
    """For what the trips can do without."""
    try:
        return read()
    except InputError as error:
        log.warning("%s; that file is left out", error)
        return None


def _timezone(tables: Tables) -> tzinfo | None:
    for (zone,) in tables.rows_if_any("agency", ("agency_timezone",), agency_timezone=time_zone):
        if isinstance(zone, ZoneInfo):
            return zone
    return None


def _route_names(tables: Tables) -> dict[str, str | None]:
    """What riders call each route; None if it is not run by buses."""
    rows = tables.rows(
        "routes", ("route_short_name",), route_id=name, route_short_name=name, route_type=whole
    )
    return {route: (short_name or route) if kind in BUS_TYPES else None for route, short_name, kind in rows}


def _listed(tables: Tables) -> dict[str, _Listed]:
    columns = {"block_id": name, "hubline_buses": whole}
    rows = tables.rows("trips", tuple(columns), trip_id=name, route_id=name, service_id=name, **columns)
    return {trip: _Listed(*row) for trip, *row in rows}


def _hub_trips(
    tables: Tables,
    listed: Mapping[str, _Listed],
    stops: Stops,
    hub: str,
    routes: Mapping[str, str | None],
    feed: FeedSettings,
    repeats: Mapping[str, object],
    report: Report,
) -> Iterator[tuple[list[str], list[Halt]]]:
    """The trips of each ride through the hub, with the one that calls there first, and all their stops."""
    calling = trips_calling(tables, stops, hub)
    by_bus = {route: title for route, title in routes.items() if title}
    chosen = chosen_ids(feed.gtfs_routes, by_bus, f"{tables.path} has no bus route") or by_bus
    links = _if_readable(lambda: continuations.read_links(tables)) or set()
    linked, wanted = {trip for link in links for trip in link}, set()
    for trip, (route, *_) in listed.items():
        if trip not in calling and not (trip in linked and route in chosen):
            report.skipped["no stop at the hub"] += 1
        elif route not in routes:
            raise InputError(
                f"{tables.path}: trip {trip!r} is on route {route!r}, which is not in routes.txt"
            )
        elif route not in chosen:
            report.skipped["not on a chosen route" if routes[route] else "not on a bus route"] += 1
        else:
            wanted.add(trip)
    if not wanted & calling:
        which = f" of {', '.join(feed.gtfs_routes)}" if feed.gtfs_routes else ""
        raise InputError(f"no bus trip{which} stops at the hub. {report}")
    halts = read_halts(tables, wanted, stops)
    links = {(a, b) for a, b in links if a in halts and b in halts and halts[a][-1].zone != hub}
    following = continuations.followed(
        links,
        lambda a, b: (
            listed[a].service == listed[b].service
            and not (a in repeats or b in repeats)
            and halts[a][0].departure < halts[b][0].departure
        ),
    )
    report.notes["continued by a trip that was left out"] = len(
        {a for a, _ in links if a not in following} & calling
    )
    for chain in continuations.chains(halts, following):
        if calling.isdisjoint(chain):
            report.skipped["no stop at the hub"] += len(chain)
        else:
            stopping = [halt for trip in chain for halt in halts[trip]]
            yield sorted(chain, key=lambda trip: trip not in calling), stopping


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

"""The static GTFS feed that the real-time ones refer to.

Plans change far more often than anyone fetches it. So it holds only what outlasts them: every zone's stop,
the timetable's trips if there is one, and a pool of routes for the trips that plans add.
"""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from functools import lru_cache
from zoneinfo import ZoneInfo

from daemon.export.agency import Agency
from daemon.export.calls import Call, calls, headsigns
from daemon.export.feed import AGENCY_ID, BUS, Feed, Imprint, Row, build_feed, clock, stop_times
from daemon.hub.view import HubView
from planner.money import MINOR_DIGITS
from planner.timetable import Pattern, ServiceDays, Timetable, TimetabledTrip, departure_id
from stream.network.model import Network

ROUTES_PER_BUS = 4
"""A new line takes the lowest id that is not in the plan, in the one before, or still on the road."""
LONGEST_CALENDAR_DAYS = 3660
EVERY_DAY = frozenset(range(7))


def static_feed(view: HubView, agency: Agency) -> Feed:
    """The same bytes all year, unless the network, the timetable, the fleet or the agency changes."""
    pool = [f"L{number}" for number in range(1, ROUTES_PER_BUS * max(1, view.fleet) + 1)]
    trips = (*view.under_way, *view.plan.departures, *(end.departure for end in view.early_ends))
    in_use = {line.id for line in view.plan.lines} | {trip.line for trip in trips}
    timetabled = view.timetable.routes if view.timetable else {}
    routes = tuple(route for route in (*pool, *sorted(in_use.difference(pool))) if route not in timetabled)
    year = view.plan.valid_from.year
    imprint = Imprint(agency, feed_timezone(view), date(year - 1, 12, 31), date(year + 1, 12, 31))
    return _static_feed(imprint, view.network, view.plan.hub, view.timetable, routes)


def feed_timezone(view: HubView) -> ZoneInfo:
    """A timetable's times count from its own agency's service day."""
    return ZoneInfo(str(view.timetable.timezone)) if view.timetable else view.timezone


def trip_id(trip: TimetabledTrip) -> str:
    """Its departure's id without the date, which GTFS-Realtime gives apart."""
    return trip.trip_id + trip.id.removeprefix(trip.trip_id).removeprefix(f"@{trip.service_date:%Y%m%d}")


def timetabled_calls(hub: str, pattern: Pattern) -> list[Call]:
    stops = [(stop.zone, stop.direction, stop.time) for stop in pattern.stops]
    return calls(hub, pattern.time, stops, pattern.return_time)


@lru_cache(maxsize=16)
def _static_feed(
    imprint: Imprint, network: Network, hub: str, timetable: Timetable | None, routes: tuple[str, ...]
) -> Feed:
    tables: dict[str, list[Row]] = defaultdict(list)
    for table, row in (*_timetable(network, timetable), *_spare_routes(imprint, network, hub, routes)):
        tables[table].append(row)
    return build_feed(imprint, network, network.zones, {}, {}, tables)


def _timetable(network: Network, timetable: Timetable | None) -> Iterator[tuple[str, Row]]:
    if timetable is None:
        return
    for route, title in timetable.routes.items():
        yield "routes", (route, AGENCY_ID, title, "", BUS)
    if timetable.fare is not None:
        price = f"{timetable.fare:.{MINOR_DIGITS.get(network.currency, 2)}f}"
        yield "fare_attributes", ("single", price, network.currency, 0, 0, AGENCY_ID)
    for number, (days, patterns) in enumerate(timetable.services, 1):
        yield from _calendar(service := f"timetable-{number}", days)
        for pattern in patterns:
            trip, halts = departure_id(pattern, None), timetabled_calls(timetable.hub, pattern)
            signs = headsigns(network, halts)
            yield "trips", (pattern.route_id, service, trip, signs[0], "", pattern.block_id or "")
            yield from (("stop_times", row) for row in stop_times(trip, halts, signs))


def _spare_routes(
    imprint: Imprint, network: Network, hub: str, routes: tuple[str, ...]
) -> Iterator[tuple[str, Row]]:
    """OpenTripPlanner drops a route that has no trip, and takes no new trip on a day that has no service.

    So each route has one trip, on the feed's last day, that nobody may board.
    """
    yield from _calendar("daily", ServiceDays(((imprint.first_day, imprint.last_day, EVERY_DAY),)))
    yield from _calendar("placeholder", ServiceDays(added=frozenset([imprint.last_day])))
    ends = hub, next((zone for zone in network.zones if zone != hub), hub)
    for route in routes:
        yield "routes", (route, AGENCY_ID, route, "", BUS)
        yield "trips", (route, "placeholder", trip := f"placeholder-{route}", "Not in service", "", "")
        for sequence, zone in enumerate(ends, 1):
            time = clock(sequence * 6 * 3600)
            yield "stop_times", (trip, sequence, zone, time, time, "", 1, 1, 0)


def _calendar(service: str, days: ServiceDays) -> Iterator[tuple[str, Row]]:
    if len(days.weeks) == 1:
        ((first, last, weekdays),) = days.weeks
        flags = (int(day in weekdays) for day in range(7))
        yield "calendar", (service, *flags, f"{first:%Y%m%d}", f"{last:%Y%m%d}")
        exceptions = dict.fromkeys(days.removed, 2) | dict.fromkeys(days.added, 1)
    else:
        exceptions = dict.fromkeys(days.dates(LONGEST_CALENDAR_DAYS), 1)
    for day, kind in sorted(exceptions.items()):
        yield "calendar_dates", (service, f"{day:%Y%m%d}", kind)

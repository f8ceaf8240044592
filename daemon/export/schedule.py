"""A plan as a GTFS Schedule feed: each line is one loop, repeated at its headway."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import UTC, datetime

from daemon.dispatch.hours import ServiceHours
from daemon.export.calls import TimedLine, calls, headsigns
from daemon.export.feed import Imprint, Row, build_feed, clock, stop_times
from planner.errors import InputError
from stream.gtfs.calendar import WEEKDAYS
from stream.network.model import Network

DAY_SECONDS = 86_400
A_MONDAY = int(datetime(2024, 1, 1, tzinfo=UTC).timestamp())


def schedule(
    network: Network, hub: str, lines: Sequence[TimedLine], imprint: Imprint, service_hours: Sequence[str]
) -> bytes:
    """The zipped feed. Lines that have no bus or no departure are left out."""
    running = [timed for timed in lines if timed.line.buses and timed.line.frequency_per_hour > 0]
    if not running:
        raise InputError("the plan runs no line, and a GTFS timetable needs one")
    week = _week(service_hours)
    services = {_service_id(days): days for days in week.values()}
    timetable: dict[str, list[Row]] = defaultdict(list)
    routes = {}
    for line, stops, back_minutes in running:
        halts = calls(hub, 0, [(zone, leg, 60 * minutes) for zone, leg, minutes in stops], 60 * back_minutes)
        signs = headsigns(network, halts)
        far_end = line.from_hub[-1] if line.from_hub else line.to_hub[0]
        routes[line.id] = f"{network.stop(hub).name} - {network.stop(far_end).name}"
        headway = max(1, round(3600 / line.frequency_per_hour))
        for service, spans in zip(services, week, strict=True):
            trip = f"{line.id}:{service}"
            timetable["trips"].append((line.id, service, trip, signs[0], line.buses, ""))
            timetable["stop_times"] += stop_times(trip, halts, signs, start=spans[0][0])
            timetable["frequencies"] += [(trip, clock(start), clock(end), headway, 0) for start, end in spans]
    zones = dict.fromkeys([hub, *(zone for timed in running for zone, _, _ in timed.stops)])
    return build_feed(imprint, network, zones, routes, services, timetable).zipped


def _week(service_hours: Sequence[str]) -> dict[tuple[tuple[int, int], ...], list[int]]:
    """The weekdays that share each set of open spans, in seconds from midnight."""
    hours = ServiceHours(service_hours, UTC)
    week = defaultdict(list)
    for weekday in range(7):
        midnight = A_MONDAY + weekday * DAY_SECONDS
        if spans := hours.spans(midnight, midnight + DAY_SECONDS):
            week[tuple((int(a - midnight), int(b - midnight)) for a, b in spans)].append(weekday)
    return week


def _service_id(weekdays: Sequence[int]) -> str:
    return "daily" if len(weekdays) == 7 else "-".join(WEEKDAYS[day][:3] for day in weekdays)

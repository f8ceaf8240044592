"""A timetable as a GTFS Schedule feed, in which each trip runs on one date."""

from collections import Counter, defaultdict
from datetime import date, datetime, time, timedelta, tzinfo

from daemon.dispatch.orders import bus_name
from daemon.export.agency import Agency
from daemon.export.calls import calls, headsigns
from daemon.export.feed import Imprint, Row, build_feed, clock, stop_times
from daemon.hub.settings import HubSetup
from daemon.timetable.making import Made
from planner.snapshot import Direction


def timetable_feed(made: Made, setup: HubSetup, agency: Agency) -> bytes:
    network, hub = setup.network, setup.hub
    tables: dict[str, list[Row]] = defaultdict(list)
    far_ends: dict[str, Counter[str]] = defaultdict(Counter)
    ids: Counter[str] = Counter()
    blocks: dict[tuple[int, float], str] = {}
    days: dict[date, str] = {}
    zones = {hub: None}
    for trip, block in made.departures:
        day, origin = _service_day(trip.time, made, setup.timezone)
        ways: list[Direction] = ["from_hub"] * len(trip.from_hub)
        ways += ["to_hub"] * len(trip.to_hub)
        *times, back = (seconds - origin for seconds in trip.published)
        stops = trip.from_hub + trip.to_hub
        halts = calls(hub, trip.time - origin, zip(stops, ways, times, strict=True), back)
        signs, service = headsigns(network, halts), days.setdefault(day, f"{day:%Y%m%d}")
        stamp = f"{service}-{clock(halts[0].departure)[:5].replace(':', '')}"
        ids[name := f"{trip.line}-{stamp}"] += 1
        name += f"-{ids[name]}" if ids[name] > 1 else ""
        block_id = blocks.setdefault(block, f"{bus_name(block[0])}-{stamp}")
        tables["trips"].append((trip.line, service, name, signs[0], "", block_id))
        tables["stop_times"] += stop_times(name, halts, signs)
        far_ends[trip.line][trip.from_hub[-1] if trip.from_hub else trip.to_hub[0]] += 1
        zones |= dict.fromkeys(stops)
    tables["calendar_dates"] = [(service, service, 1) for service in days.values()]
    routes = {
        route: f"{network.stop(hub).name} - {network.stop(ends.most_common(1)[0][0]).name}"
        for route, ends in sorted(far_ends.items())
    }
    imprint = Imprint(agency, setup.timezone, made.first_day, made.last_day)
    return build_feed(imprint, network, zones, routes, {}, tables).zipped


def _service_day(seconds: float, made: Made, timezone: tzinfo) -> tuple[date, float]:
    """The date of a departure, and the moment from which GTFS counts its times."""
    day = min(datetime.fromtimestamp(seconds, timezone).date(), made.last_day)
    while (origin := datetime.combine(day, time(12), timezone).timestamp() - 12 * 3600) > seconds:
        day -= timedelta(1)
    return day, origin

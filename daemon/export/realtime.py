"""Departures as GTFS-Realtime, and the static feed that they refer to.

Plans change far more often than anyone fetches a static feed. So that feed holds only what outlasts them,
every stop and a pool of routes, and each departure is a NEW trip that spells out its own stops.
"""

from datetime import date, datetime, time, timedelta
from functools import lru_cache

from google.transit import gtfs_realtime_pb2 as gtfs

from daemon.export.agency import Agency
from daemon.export.calls import calls, headsigns
from daemon.export.feed import Feed, Imprint, build_feed, clock
from daemon.hub.view import HubView
from daemon.messages.departure import Departure
from stream.network.model import Network

HALF_DAY_SECONDS = 43_200
ROUTES_PER_BUS = 4
"""A new line takes the lowest id that is not in the plan, in the one before, or still on the road."""

Boarding = gtfs.TripUpdate.StopTimeUpdate.StopTimeProperties


def static_feed(view: HubView, agency: Agency) -> Feed:
    """The same bytes all year, unless the network, the fleet or the agency changes."""
    pool = [f"L{number}" for number in range(1, ROUTES_PER_BUS * max(1, view.fleet) + 1)]
    in_use = {line.id for line in view.plan.lines} | {trip.line for trip in _trips(view)}
    year = view.plan.valid_from.year
    imprint = Imprint(agency, view.timezone, date(year - 1, 12, 31), date(year + 1, 12, 31))
    return _static_feed(imprint, view.network, (*pool, *sorted(in_use.difference(pool))))


@lru_cache(maxsize=16)
def _static_feed(imprint: Imprint, network: Network, routes: tuple[str, ...]) -> Feed:
    return build_feed(imprint, network, network.zones, dict.fromkeys(routes, ""), {"daily": range(7)}, {})


def trip_updates(view: HubView, agency: Agency, now: float) -> bytes:
    """Every trip that is under way or still to leave, as a full dataset."""
    message = gtfs.FeedMessage()
    message.header.gtfs_realtime_version = "2.0"
    message.header.incrementality = gtfs.FeedHeader.FULL_DATASET
    message.header.timestamp = int(now)
    message.header.feed_version = static_feed(view, agency).version
    for departure in _trips(view):
        if departure.return_time.timestamp() > now:
            update = message.entity.add(id=departure.id).trip_update
            update.timestamp = int(min(now, view.plan.valid_from.timestamp()))
            _describe(update, departure, view)
    return message.SerializeToString()


def _trips(view: HubView) -> list[Departure]:
    by_id = {departure.id: departure for departure in (*view.under_way, *view.plan.departures)}
    return sorted(by_id.values(), key=lambda departure: (departure.time.timestamp(), departure.id))


def _describe(update: gtfs.TripUpdate, departure: Departure, view: HubView) -> None:
    leaves = departure.time.astimezone(view.timezone)
    stops = [(stop.zone, stop.direction, stop.time.timestamp()) for stop in departure.stops]
    halts = calls(view.plan.hub, leaves.timestamp(), stops, departure.return_time.timestamp())
    signs = headsigns(view.network, halts)
    update.trip.trip_id = departure.id
    update.trip.route_id = departure.line
    update.trip.start_date, update.trip.start_time = service_time(leaves)
    update.trip.schedule_relationship = gtfs.TripDescriptor.NEW
    update.trip_properties.trip_headsign = signs[0]
    update.vehicle.id = departure.bus
    for sequence, (halt, sign) in enumerate(zip(halts, signs, strict=True), 1):
        stop = update.stop_time_update.add(stop_sequence=sequence, stop_id=halt.zone)
        stop.schedule_relationship = gtfs.TripUpdate.StopTimeUpdate.SCHEDULED
        stop.arrival.time = stop.arrival.scheduled_time = halt.arrival
        stop.departure.time = stop.departure.scheduled_time = halt.departure
        stop.stop_time_properties.stop_headsign = sign
        stop.stop_time_properties.pickup_type = Boarding.REGULAR if halt.pickup else Boarding.NONE
        stop.stop_time_properties.drop_off_type = Boarding.REGULAR if halt.drop_off else Boarding.NONE


def service_time(moment: datetime) -> tuple[str, str]:
    """A GTFS date and time. Times count from noon less 12 hours: not midnight when the clocks change."""
    days = (moment.date() + timedelta(days=shift) for shift in (0, -1))
    since = {d: moment.timestamp() - datetime.combine(d, time(12), moment.tzinfo).timestamp() for d in days}
    day = next(day for day, seconds in since.items() if seconds >= -HALF_DAY_SECONDS)
    return f"{day:%Y%m%d}", clock(round(since[day]) + HALF_DAY_SECONDS)

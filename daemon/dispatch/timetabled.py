"""The trips of a timetable as orders. Each waits without a bus until a plan lists or cancels it."""

from collections.abc import Sequence
from datetime import date, datetime, time, timedelta
from math import inf

from daemon.dispatch.orders import Order
from daemon.dispatch.progress import Progress
from planner.schedule import BusTrip, Commitment, Horizon
from planner.schedule.solver import MARGIN_MINUTES
from planner.schedule.trips import Span
from planner.timetable import Timetable, TimetabledTrip

NO_BUS = 0


def days_covered(timetable: Timetable) -> tuple[date, date]:
    """The first and last of its calendar. A day between them that has no trips is a day without service."""
    days = [day for service, _ in timetable.services for week in service.weeks for day in week[:2]]
    days += [day for service, _ in timetable.services for day in service.added]
    return min(days, default=date(1971, 1, 1)), min(max(days, default=date(1971, 1, 1)), date(9000, 1, 1))


def time_covered(timetable: Timetable | None) -> Span:
    if timetable is None:
        return inf, inf
    first, last = days_covered(timetable)
    start, end = (datetime.combine(day, time(), timetable.timezone) for day in (first, last + timedelta(1)))
    return start.timestamp(), end.timestamp()


def pending(
    timetable: Timetable,
    decided_until: float,
    horizon: Horizon,
    orders: Sequence[Order],
    barred: Sequence[str],
) -> list[Progress]:
    """Its trips that no plan has listed or cancelled yet. None of them stops in a `barred` zone."""
    found, taken = [], {order.id for order in orders}
    for each in timetable.trips_between(max(decided_until, horizon.now), horizon.end + 60 * MARGIN_MINUTES):
        if each.round_trip and each.id not in taken:
            trip, run = _bus_trip(each, ()), _bus_trip(each, barred)
            # Travellers are counted from when a plan will list it, as they are for any other trip.
            wait = each.time - horizon.listed_until + (horizon.valid_until - horizon.now) / 2
            seen = horizon.now + (wait if each.time >= horizon.listed_until else 0.0)
            order = Order(id=each.id, bus=NO_BUS, listed=seen, trip=trip, leaves=trip.time, timetabled=True)
            commitment = Commitment(run, seen, trip.time >= horizon.end, 0, trip.time)
            found.append(Progress(order, False, commitment._replace(timetabled=True, pending=True)))
    return found


def why_cancelled(order: Order, had_trip: bool, horizon: Horizon) -> str:
    """For a pending trip. `had_trip` if the schedule kept it."""
    if order.trip.time < horizon.locked_until:
        return "it is too late to call a bus"
    if not any(start <= order.trip.time < end for start, end in horizon.open):
        return "the service is closed"
    return "no bus is free" if had_trip else ""


def _bus_trip(trip: TimetabledTrip, barred: Sequence[str]) -> BusTrip:
    stops = [stop for stop in trip.stops if stop.zone not in barred]
    times = (*(stop.time for stop in stops), trip.return_time)
    return BusTrip(
        line=trip.route_id,
        to_hub_line=trip.route_id,
        time=trip.time,
        from_hub=tuple(stop.zone for stop in stops if stop.direction == "from_hub"),
        to_hub=tuple(stop.zone for stop in stops if stop.direction == "to_hub"),
        published=times,
        expected=times,
        ready=trip.return_time,
        riders=(0.0,) * len(stops),
    )

"""Each trip that riders may ask about, with its plan, its timetable and its bus's reports side by side."""

from collections.abc import Sequence
from datetime import datetime, time, timedelta
from itertools import pairwise
from typing import NamedTuple

from google.transit import gtfs_realtime_pb2 as gtfs

from daemon.dispatch import BusPosition, EarlyEnd
from daemon.export.calls import Call, calls
from daemon.export.feed import clock
from daemon.export.static import feed_timezone, timetabled_calls, trip_id
from daemon.hub.view import HubView
from daemon.messages.departure import Departure
from planner.timetable import DAY_SECONDS, TimetabledTrip

AHEAD_SECONDS = 7 * DAY_SECONDS
"""GTFS leaves changes within a week to the real-time feeds."""
SAME_TIME_SECONDS = 60
"""Timetables are read to the minute, so a smaller difference replaces no trip."""


class Halt(NamedTuple):
    """A stop of a trip as the feeds describe it. Its stop sequence is its place in the trip, from 1."""

    planned: Call
    predicted: Call | None = None
    skipped: bool = False


class LiveTrip(NamedTuple):
    departure: Departure
    descriptor: gtfs.TripDescriptor
    halts: list[Halt]
    until: float
    """It stays in the feeds as long as any of its times, old or new, is still to come."""
    bus: BusPosition | None
    """Its bus, if that has reported on this trip."""
    end: EarlyEnd | None


def live_trips(view: HubView, now: float) -> list[LiveTrip]:
    """In order of departure."""
    running = {trip.id: trip for trip in (*view.under_way, *view.plan.departures)}
    early = (*_cancelled_ahead(view), *view.early_ends)
    ends = {end.departure.id: end for end in early if end.departure.id not in running}
    departures = [*running.values(), *(end.departure for end in ends.values())]
    departures.sort(key=lambda departure: (departure.time.timestamp(), departure.id))
    timetabled = {}
    if view.timetable and departures:
        first, last = (departures[i].time.timestamp() for i in (0, -1))
        near = view.timetable.trips_between(first - DAY_SECONDS / 4, last + DAY_SECONDS / 4)
        timetabled = {trip.id: trip for trip in near}
    buses = {bus.departure: bus for bus in view.buses if bus.reported}
    trips = (_live(view, d, timetabled.get(d.id), buses.get(d.id), ends.get(d.id)) for d in departures)
    return [trip for trip in trips if trip.until > now]


def halt_of(departure: Departure, call: int) -> int:
    """Which halt a call is made at. Leaving the hub is call 0, and two calls in one zone are one halt."""
    zones = [None, *(stop.zone for stop in departure.stops), None]
    return sum(before != after for before, after in pairwise(zones[: call + 1]))


def service_time(moment: datetime) -> tuple[str, str]:
    """A GTFS date and time. Times count from noon less 12 hours: not midnight when the clocks change."""
    half_day = DAY_SECONDS // 2
    days = (moment.date() + timedelta(days=shift) for shift in (0, -1))
    since = {d: moment.timestamp() - datetime.combine(d, time(12), moment.tzinfo).timestamp() for d in days}
    day = next(day for day, seconds in since.items() if seconds >= -half_day)
    return f"{day:%Y%m%d}", clock(round(since[day]) + half_day)


def _cancelled_ahead(view: HubView) -> list[EarlyEnd]:
    """The timetabled trips that an operator has cancelled, which may lie beyond what the plan lists."""
    since = {c.departure: c.start.timestamp() for c in view.plan.controls if c.kind == "cancel_departure"}
    if not (since and view.timetable):
        return []
    now = view.plan.valid_from.timestamp()
    trips = (trip for trip in view.timetable.trips_between(now, now + AHEAD_SECONDS) if trip.id in since)
    return [EarlyEnd.never_listed(trip, min(now, since[trip.id]), view.timezone) for trip in trips]


def _live(
    view: HubView,
    departure: Departure,
    timetabled: TimetabledTrip | None,
    bus: BusPosition | None,
    end: EarlyEnd | None,
) -> LiveTrip:
    halts = _halts(view.plan.hub, departure, bus, end)
    until = max(departure.return_time.timestamp(), (halts[-1].predicted or halts[-1].planned).arrival)
    if timetabled is None:
        descriptor = gtfs.TripDescriptor(trip_id=departure.id, route_id=departure.line)
        descriptor.schedule_relationship = gtfs.TripDescriptor.NEW
        leaves = departure.time.astimezone(feed_timezone(view))
        descriptor.start_date, descriptor.start_time = service_time(leaves)
    else:
        descriptor = gtfs.TripDescriptor(trip_id=trip_id(timetabled), route_id=timetabled.route_id)
        descriptor.start_date, until = f"{timetabled.service_date:%Y%m%d}", max(until, timetabled.return_time)
        if end and end.cancelled:
            descriptor.schedule_relationship = gtfs.TripDescriptor.CANCELED
        elif fitted := _fitted(halts, timetabled_calls(view.plan.hub, timetabled)):
            descriptor.schedule_relationship, halts = gtfs.TripDescriptor.SCHEDULED, fitted
        else:
            descriptor.schedule_relationship = gtfs.TripDescriptor.REPLACEMENT
    return LiveTrip(departure, descriptor, _in_order(halts), until, bus, end)


def _halts(hub: str, departure: Departure, bus: BusPosition | None, end: EarlyEnd | None) -> list[Halt]:
    def timed(times: Sequence[float]) -> list[Call]:
        stops = [
            (stop.zone, stop.direction, at) for stop, at in zip(departure.stops, times[1:], strict=False)
        ]
        return calls(hub, times[0], stops, times[-1])

    moments = departure.time, *(stop.time for stop in departure.stops), departure.return_time
    published = [moment.timestamp() for moment in moments]
    planned, known = timed(published), _known_times(published, departure, bus, end)
    unknown = len(published) - len(known)
    # Earlier calls only fill their places, so that the halts line up.
    predicted = (
        timed([min(published[i], known[0] - unknown + i) for i in range(unknown)] + known) if known else []
    )
    first_predicted = halt_of(departure, unknown) if known else len(planned)
    first_skipped = halt_of(departure, end.made) if end and not end.completed else len(planned)
    return [
        Halt(call, predicted[i] if i >= first_predicted else None, i >= first_skipped)
        for i, call in enumerate(planned)
    ]


def _known_times(
    published: Sequence[float], departure: Departure, bus: BusPosition | None, end: EarlyEnd | None
) -> list[float]:
    """The times of the trip's last calls, as far back as they rest on a report."""
    if end:
        return [end.time] if end.completed and end.time else []
    if bus and bus.path:
        return [at for _, at in bus.path]
    return [at + 60 * departure.delay_minutes for at in published] if departure.delay_minutes else []


def _fitted(halts: Sequence[Halt], timetabled: Sequence[Call]) -> list[Halt] | None:
    """The timetable's halts with this trip's news. None if predictions and skipped stops cannot tell it."""
    fitted = [Halt(call, skipped=True) for call in timetabled]
    places = iter(enumerate(timetabled))
    for halt in halts:
        planned = halt.planned
        offered = (
            (i, call)
            for i, call in places
            if call.zone == planned.zone
            and call.pickup >= planned.pickup
            and call.drop_off >= planned.drop_off
        )
        if (found := next(offered, None)) is None:
            return None
        i, call = found
        shifts = [planned.arrival - call.arrival] * planned.drop_off
        shifts += [planned.departure - call.departure] * planned.pickup
        if max(map(abs, shifts)) >= SAME_TIME_SECONDS and not (halts[-1].predicted or halt.skipped):
            return None
        fitted[i] = halt._replace(planned=planned._replace(arrival=call.arrival, departure=call.departure))
    return fitted


def _in_order(halts: Sequence[Halt]) -> list[Halt]:
    """A bus that is ahead of its plan has been at the stops behind it, though their times are yet to come."""
    ordered, following = [], None
    for halt in reversed(halts):
        if not halt.skipped:
            if following is not None and not halt.predicted and halt.planned.departure >= following:
                halt = halt._replace(
                    predicted=halt.planned._replace(arrival=following - 1, departure=following - 1)
                )
            following = halt.predicted.arrival if halt.predicted else None
        ordered.append(halt)
    return ordered[::-1]

"""Where a bus is, for the map and the feeds."""

from bisect import bisect_left
from collections.abc import Iterable, Sequence
from math import inf
from typing import Literal, NamedTuple

from daemon.dispatch.orders import Order, bus_name
from daemon.dispatch.tracking import Heard


class BusPosition(NamedTuple):
    bus: str
    state: Literal["on_road", "at_hub", "out_of_service"]
    reported: bool
    """False if this is only where its orders put it."""
    departure: str | None = None
    line: str | None = None
    path: tuple[tuple[str, float], ...] = ()
    """On the road: the zone where it last was and each one still to come, the hub last, with their times."""
    late_minutes: float = 0.0
    stops_reported: int = 0
    """On the road: the stops that its reports put behind it."""
    reported_at: float | None = None


def positions(
    hub: str, now: float, on_road: Sequence[Order], on_duty: Iterable[int], heard: Heard
) -> tuple[BusPosition, ...]:
    """Every bus that is on duty, on the road or out of service."""
    found = {bus: BusPosition(bus_name(bus), "at_hub", heard.is_reporting(now)) for bus in on_duty}
    for order in on_road:
        trip, zones = order.trip, [hub, *(zone for zone, _ in order.stops), hub]
        times = [order.leaves, *trip.expected]
        passed = min(max(order.reached, bisect_left(trip.expected, now)), len(trip.expected) - 1)
        if order.reported and passed == order.reached:
            times[passed] = order.reported_at
        path = tuple(zip(zones[passed:], times[passed:], strict=True))
        late_minutes = round(max(0.0, trip.expected[passed] - trip.published[passed]) / 60, 1)
        report = order.reached, order.reported_at if order.reported else None
        found[order.bus] = BusPosition(
            bus_name(order.bus),
            "on_road",
            bool(order.reported),
            order.id,
            trip.line,
            path,
            late_minutes,
            *report,
        )
    for bus, absence in heard.absences.items():
        if absence.end == inf:
            found[bus] = BusPosition(bus_name(bus), "out_of_service", True)
    return tuple(found[bus] for bus in sorted(found))

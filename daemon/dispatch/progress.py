"""How far each order has come: as its bus reports, or else as was forecast."""

from bisect import bisect_left
from collections.abc import Iterable
from math import inf
from typing import NamedTuple

from msgspec.structs import replace

from daemon.dispatch.orders import Order
from daemon.dispatch.tracking import Absence, Heard
from planner.schedule import Commitment

QUIET_SECONDS = 900.0
"""After this long without a report from any bus, one bus's silence no longer shows that it is late."""
MUTE_SECONDS = 1800.0
"""A bus that is this much overdue with a report has more likely lost its radio."""


class Progress(NamedTuple):
    order: Order
    has_left: bool
    commitment: Commitment


def follow(
    orders: Iterable[Order], heard: Heard, now: float, locked_until: float, layover: float
) -> list[Progress]:
    """An order counts as made once its time has passed, unless reports show that its bus was elsewhere."""
    orders = sorted(orders, key=lambda order: (order.leaves, order.id))
    last_reported = {order.bus: order for order in orders if order.reported}
    busy_until: dict[int, float] = {}  # only as far as reports show
    found = []
    for order in orders:
        superseded = order.bus in last_reported and last_reported[order.bus].leaves > order.leaves
        if not order.reported and not superseded and order.trip.time < now:
            absence = heard.absences.get(order.bus, Absence())
            free = max(
                busy_until.get(order.bus, -inf), absence.end if absence.start <= order.leaves else -inf
            )
            order = replace(order, leaves=max(order.leaves, min(free, now)))
        has_left = (
            bool(order.reported) or (order.leaves if heard.is_reporting(now) else order.trip.time) < now
        )
        tracked = order.ended or (bool(order.reported) and not superseded and _is_audible(order, heard, now))
        if tracked:
            busy_until[order.bus] = (order.reported_at if order.ended else now) + layover

        reached, clock, silent_until = (
            order.reached,
            order.reported_at if order.reached else order.leaves,
            -inf,
        )
        if tracked and not order.ended and (now - heard.last_stop_report <= QUIET_SECONDS):
            silent_until = now
        elif has_left and not order.ended:
            passed = bisect_left(order.trip.expected, now, lo=reached)
            if tracked:
                passed, silent_until = (
                    min(passed, len(order.stops)),
                    now if passed > len(order.stops) else -inf,
                )
            if passed > reached:
                reached, clock = passed, order.trip.expected[passed - 1]
        fixed = has_left or order.trip.time < locked_until
        commitment = Commitment(
            order.trip, order.listed, fixed, reached, clock, silent_until, tracked, order.timetabled
        )
        found.append(Progress(order, has_left, commitment))
    return found


def _is_audible(order: Order, heard: Heard, now: float) -> bool:
    """Whether we would have heard by now, had its bus come back."""
    trip = order.trip
    last = trip.published[order.reached - 1] if order.reached else trip.time
    reports_stops = now - heard.last_stop_report <= QUIET_SECONDS
    due = trip.published[order.reached if reports_stops else -1] + max(0.0, order.reported_at - last)
    return now - heard.last_report <= QUIET_SECONDS and now - due <= MUTE_SECONDS

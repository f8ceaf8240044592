"""What reports say of each order and each bus. They may be late, doubled, out of order or missing."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from statistics import NormalDist

import msgspec
from msgspec import Struct
from msgspec.structs import replace

from daemon.dispatch.orders import HUB_DEPARTURE, Order, bus_number
from daemon.dispatch.settings import DispatchSettings
from daemon.messages.departure import Performance
from planner.snapshot import Spread
from stream.events.model import Vehicle

REPORTING_SECONDS = 6 * 3600.0
"""Buses are taken to report for this long after the last report, which outlasts a night without service."""
LONGEST_ERRAND_SECONDS = 3 * 3600.0
"""A bus that leaves without an order is counted on again after this, if it has not reported back."""
EARLIEST_SECONDS = 900.0
"""A report without a departure's id is not taken for an order that is further off than this."""


class Absence(Struct, frozen=True, array_like=True):
    """A bus's latest time away that no order explains: out of service, or on an errand."""

    start: float = -math.inf
    end: float = -math.inf


class Heard(Struct, frozen=True):
    last_report: float = -math.inf
    last_stop_report: float = -math.inf
    absences: dict[int, Absence] = {}

    def away_until(self, bus: int) -> float:
        return self.absences.get(bus, Absence()).end

    def is_reporting(self, now: float) -> bool:
        return now - self.last_report <= REPORTING_SECONDS


class Tracker:
    """Applies one cycle's reports to `orders`, and counts how the service has done."""

    def __init__(
        self,
        orders: Iterable[Order],
        heard: Heard,
        fleet: int,
        settings: DispatchSettings,
        seats: int,
        spread: Spread,
    ) -> None:
        self.orders = {order.id: order for order in orders}
        self.heard = heard
        self.counts: dict[str, float] = defaultdict(int)
        self._fleet, self._seats, self._spread = fleet, seats, spread
        self._on_time, self._patience = settings.on_time.total_seconds(), settings.patience.total_seconds()

    def hear(self, reports: Sequence[Vehicle]) -> None:
        for report in reports:
            bus, order = bus_number(report.bus), self.orders.get(report.departure or "")
            if not (0 < bus <= self._fleet or any(bus == other.bus for other in self.orders.values())):
                if order is None:
                    continue
                bus = order.bus  # An agency's own name for the bus that was given the order.
            if report.departure is None:
                order = self._order_of(bus, report)
            self._hear_bus(bus, report, order is not None)
            if order is not None and not order.broke_down:
                self._hear_order(
                    replace(order, bus=bus) if report.time >= order.reported_at else order, report
                )

    def performance(self) -> Performance:
        return msgspec.convert({name: round(count, 2) for name, count in self.counts.items()}, Performance)

    def _order_of(self, bus: int, report: Vehicle) -> Order | None:
        own = [order for order in self.orders.values() if order.bus == bus]
        if report.status == "departed":
            due = [order for order in own if report.time - order.trip.time >= -EARLIEST_SECONDS]
            return min(due, key=lambda order: abs(report.time - order.leaves), default=None)
        started = [order for order in own if order.leaves < report.time]
        reporting = [order for order in started if order.reported and not order.ended]
        return max(reporting or started, key=lambda order: order.leaves, default=None)

    def _hear_bus(self, bus: int, report: Vehicle, has_order: bool) -> None:
        heard, time = self.heard, report.time
        absence = heard.absences.get(bus, Absence())
        if report.status == "out_of_service":
            if time > absence.end:
                absence = Absence(time, math.inf)
                self.counts["breakdowns"] += 1
            elif time > absence.start and absence.end < math.inf and absence.end > heard.last_report:
                absence = Absence(absence.start, math.inf)  # It broke down on an errand.
        elif report.status == "departed" and not has_order and time > absence.start:
            absence = Absence(time, time + LONGEST_ERRAND_SECONDS)
        elif report.status == "in_service" and time > absence.end:
            absence = Absence(time, time)  # Its breakdown may be reported yet, and is then over.
        elif absence.start < time < absence.end and (has_order or report.status != "at_stop"):
            towed_in = report.status == "returned" and absence.end == math.inf
            absence = absence if towed_in else Absence(absence.start, time)
        self.heard = Heard(
            max(heard.last_report, time),
            max(heard.last_stop_report, time if report.status == "at_stop" else -math.inf),
            heard.absences | ({bus: absence} if absence != Absence() else {}),
        )

    def _hear_order(self, order: Order, report: Vehicle) -> None:
        if report.status == "out_of_service":
            if not order.ended and (order.reported or order.leaves < report.time):
                self.counts["let_down"] += max(0, order.aboard) + order.trip.waiting
                self.orders[order.id] = _cut_short(order, report.time)
            return
        position = _position(order, report)
        if position is None or position in order.reported:
            return
        aboard = order.aboard + (report.boarded or 0) - (report.alighted or 0)
        self._count(order, position, report, aboard)
        self.orders[order.id] = replace(
            order,
            leaves=report.time if position == HUB_DEPARTURE else min(order.leaves, report.time),
            reported=tuple(sorted((*order.reported, position))),
            reported_at=report.time if position >= order.reached - 1 else order.reported_at,
            aboard=aboard,
        )

    def _count(self, order: Order, position: int, report: Vehicle, aboard: int) -> None:
        trip, counts, outward = order.trip, self.counts, len(order.trip.from_hub)
        late = report.time - (trip.time if position == HUB_DEPARTURE else trip.published[position])
        if position == HUB_DEPARTURE:
            kind, leg, seated = "departures", sum(trip.riders[:outward]), trip.seated[0]
        elif outward <= position < len(trip.riders):
            kind, leg, seated = "pickups", sum(trip.riders[outward:]), trip.seated[1]
        else:
            counts["arrivals"] += 1
            counts["punctual_arrivals"] += late <= 2 * self._on_time
            return
        counts[kind] += 1
        counts[f"punctual_{kind}"] += late <= self._on_time
        riders = leg if position == HUB_DEPARTURE else trip.riders[position]
        if report.boarded is not None:
            counts["riders"] += report.boarded
            counts["expected_riders"] += riders * seated / leg if leg else 0.0
        if late > self._patience:
            counts["let_down"] += riders
        elif order.aboard < self._seats <= aboard:
            counts["let_down"] += _left_behind(leg, self._seats, self._spread)


def _position(order: Order, report: Vehicle) -> int | None:
    if report.status != "at_stop":
        return {"departed": HUB_DEPARTURE, "returned": len(order.stops)}.get(report.status)
    found = [
        i
        for i, (zone, way) in enumerate(order.stops)
        if zone == report.zone and report.direction in (way, None)
    ]
    return min(found, key=lambda i: abs(order.trip.expected[i] - report.time), default=None)


def _cut_short(order: Order, time: float) -> Order:
    """Ended where it broke down, without the pickups that it never made."""
    trip = order.trip
    stops = max(len(trip.from_hub), order.reached)
    trip = replace(
        trip,
        to_hub=trip.to_hub[: stops - len(trip.from_hub)],
        published=(*trip.published[:stops], trip.published[-1]),
        expected=(*trip.expected[:stops], time),
        riders=trip.riders[:stops],
    )
    return replace(order, trip=trip, reported=(*order.reported, stops), reported_at=time, broke_down=True)


def _left_behind(expected: float, seats: int, spread: Spread) -> float:
    """Nobody counts who finds a bus full. This is their mean, given that the leg's normal load filled it."""
    deviation = math.sqrt(max(1.0, expected * (spread.per_rider + spread.relative**2 * expected)))
    z, normal = min((seats - expected) / deviation, 5.0), NormalDist()
    return deviation * (normal.pdf(z) / normal.cdf(-z) - z)

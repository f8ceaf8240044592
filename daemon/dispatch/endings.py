"""Trips that are over, or will not run, while riders may still expect them. The transit feeds say so."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import datetime, tzinfo
from typing import Self

from msgspec import Struct

from daemon.dispatch.orders import Order
from daemon.messages.departure import Departure, StopTime
from planner.schedule import Horizon
from planner.timetable import DAY_SECONDS, Timetable, TimetabledTrip


class EarlyEnd(Struct, frozen=True):
    """A cancellation, a breakdown, or a trip that was back before its timetable says. It is stored."""

    departure: Departure
    """As it was last published."""
    made: int
    """How many of its calls it made, leaving the hub and coming back included."""
    time: float | None
    """When it was cancelled, or reported to have ended. None if it is only taken to have run as published."""
    until: float
    """When it would have ended."""

    @classmethod
    def never_listed(cls, trip: TimetabledTrip, now: float, timezone: tzinfo) -> Self:
        """A timetabled trip that is cancelled before any plan has listed it."""

        def local(seconds: float) -> datetime:
            return datetime.fromtimestamp(seconds, timezone)

        departure = Departure(
            id=trip.id,
            line=trip.route_id,
            bus="",
            time=local(trip.time),
            stops=tuple(StopTime(stop.zone, stop.direction, local(stop.time)) for stop in trip.stops),
            return_time=local(trip.return_time),
            locked=True,
        )
        return cls(departure, 0, now, trip.return_time)

    @property
    def cancelled(self) -> bool:
        return self.made == 0

    @property
    def completed(self) -> bool:
        return self.made == len(self.departure.stops) + 2


class Endings:
    """Compares each plan's orders with those before."""

    def __init__(
        self, ends: Iterable[EarlyEnd], orders: Sequence[Order], timetable: Timetable | None, timezone: tzinfo
    ) -> None:
        self.ends = tuple(ends)
        self._orders, self._timetable, self._timezone = orders, timetable, timezone

    def note(self, orders: Sequence[Order], horizon: Horizon, now: float) -> None:
        """Once a plan. A cancelled trip that is ordered again is no longer cancelled."""
        trips = self._timetable.trips_between(now - DAY_SECONDS, horizon.end) if self._timetable else ()
        due_back = {trip.id: trip.return_time for trip in trips}
        ordered = {order.id: order for order in orders}
        ends = {
            end.departure.id: end
            for end in self.ends
            if not (end.departure.id in ordered and end.cancelled) and not end.completed
        }
        for end in self._of_orders(ordered, due_back, now):
            ends.setdefault(end.departure.id, end)
        for trip in trips:
            if horizon.now <= trip.time < horizon.listed_until and trip.id not in ordered:
                ends.setdefault(trip.id, EarlyEnd.never_listed(trip, now, self._timezone))
        self.ends, self._orders = tuple(end for end in ends.values() if end.until > now), orders

    def _of_orders(
        self, ordered: Mapping[str, Order], due_back: Mapping[str, float], now: float
    ) -> Iterator[EarlyEnd]:
        for old in self._orders:
            new, until = ordered.get(old.id), max(old.trip.published[-1], due_back.get(old.id, 0))
            if new is None:
                if not old.reported and old.trip.published[-1] > now:
                    yield EarlyEnd(self._message(old), 0, now, until)
            elif new.broke_down:
                made = new.reported[-2] + 2 if len(new.reported) > 1 else 1
                yield EarlyEnd(self._message(old), made, new.reported_at, until)
            elif new.id in due_back and (new.ended or new.trip.published[-1] < now):
                time = new.reported_at if new.ended else None
                yield EarlyEnd(self._message(new), len(new.stops) + 2, time, due_back[new.id])

    def _message(self, order: Order) -> Departure:
        return order.message(self._timezone, locked=True, reporting=False)

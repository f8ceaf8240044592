"""One cycle's dispatching: what is known when it begins, and the steps from a schedule to the new orders."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from math import inf
from typing import NamedTuple

from msgspec.structs import replace

from daemon.dispatch.assignment import Bus
from daemon.dispatch.ordering import Coming, Placed
from daemon.dispatch.orders import Order, bus_name
from daemon.dispatch.progress import Progress
from daemon.dispatch.roster import Roster
from daemon.dispatch.steering import Steering
from daemon.dispatch.timetabled import why_cancelled
from daemon.dispatch.tracking import Heard
from daemon.messages.departure import Notice
from planner.schedule import Fleet, Problem, Schedule


def fleet_of(roster: Roster, steering: Steering, heard: Heard) -> Fleet:
    """The buses as the scheduler counts them."""
    available, paid = [], []
    for number in roster.numbers():
        bus, back = roster.bus(number), heard.away_until(number)
        duty = steering.while_allowed(number, (*bus.firm, *filter(None, [bus.block])))
        available += [(max(start, back), end) for start, end in bus.available if end > back]
        paid += [(max(start, back), end) for start, end in duty if end > back]
    if roster.is_paid:
        return Fleet(available, paid, roster.firm_until, roster.shortest_seconds)
    return Fleet(available)


class Round(NamedTuple):
    """`progress` has an entry for each of the problem's commitments."""

    problem: Problem
    progress: Sequence[Progress]
    roster: Roster
    heard: Heard
    steering: Steering

    @property
    def reporting(self) -> bool:
        return self.heard.is_reporting(self.problem.horizon.now)

    def left(self, schedule: Schedule) -> list[Order]:
        """The orders that are under way or over, with their new forecasts."""
        return [
            replace(one.order, trip=schedule.kept[i]) for i, one in enumerate(self.progress) if one.has_left
        ]

    def coming(self, schedule: Schedule, published: float) -> Iterator[Coming]:
        """The trips that need a bus. If buses are paid, later ones too, to see the blocks that they need."""
        horizon, is_paid = self.problem.horizon, self.roster.is_paid
        for trip in filter(self.steering.may_add, schedule.added):
            if is_paid or trip.time < horizon.listed_until:
                yield Coming(trip)
        for index, one in enumerate(self.progress):
            order, locked = one.order, one.commitment.fixed
            if one.has_left or index not in schedule.kept:
                continue
            if self._is_listed(one):
                goes_now = horizon.now < order.leaves < published
                keeps_bus = goes_now or (not self.reporting and self.steering.may_keep_bus(order))
                pinned = locked and keeps_bus and self.heard.away_until(order.bus) <= horizon.now
                yield Coming(schedule.kept[index], order, locked, pinned)
            elif is_paid and not locked:
                yield Coming(schedule.kept[index])

    def buses(
        self, left: Sequence[Order], coming: Sequence[Coming], layover_seconds: float
    ) -> dict[int, Bus]:
        """Each bus as it will be after the trip that it is making, and after any absence."""
        last = {order.bus: order for order in left}
        tracked = {one.order.id for one in self.progress if one.commitment.tracked}
        listed = (one.order.bus for one in coming if one.order and one.order.bus)
        buses = {}
        for number in sorted({*self.roster.numbers(), *last, *listed}):
            bus = self.roster.bus(number)
            if order := last.get(number):
                trip = order.trip
                back = order.reported_at if order.ended else trip.expected[-1]
                free = max(back, -inf if order.id in tracked else trip.published[-1]) + layover_seconds
                bus = self.roster.bus(number, free, max(free, trip.ready), order.leaves)
            back = self.heard.away_until(number)
            buses[number] = bus._replace(free=max(bus.free, back), ready=max(bus.ready, back))
        return buses

    def orders(self, placed: Iterable[Placed], number: int, published: float) -> tuple[dict[str, Order], int]:
        """What the plan lists, by id, and the last number that is then in use.

        Numbers start from the clock, so that even a daemon that has lost its state repeats no id.
        """
        number, listed = max(number, int(published)), {}
        for one, trip, bus, leaves in sorted(placed, key=lambda each: (each.trip.time, each.trip.line)):
            if one.order:
                listed[one.order.id] = replace(one.order, trip=trip, bus=bus, leaves=leaves)
            elif trip.time < self.problem.horizon.listed_until:
                number += 1
                order = Order(id=f"{trip.line}-{number}", bus=bus, listed=published, trip=trip, leaves=leaves)
                listed[order.id] = order
        return self.steering.after_scheduling(listed, self.progress, published), number

    def notices(
        self,
        schedule: Schedule,
        listed: Mapping[str, Order],
        buses: Mapping[int, Bus],
        name: Callable[[str], str],
    ) -> Iterator[Notice]:
        yield from self.steering.notices_of_the_rest(self.progress, name)
        for index, one in enumerate(self.progress):
            old, new = one.order, listed.get(one.order.id)
            if one.has_left or not self._is_listed(one):
                continue
            if one.commitment.pending:
                why = "" if new else why_cancelled(old, index in schedule.kept, self.problem.horizon)
            else:
                why = self._what_keeps(old, buses.get(old.bus)) if self.reporting else ""
            yield from self.steering.notices(old, new, one.commitment.fixed, why, name)

    def let_down(self, listed: Mapping[str, Order], patience_seconds: float) -> float:
        """The riders who wait for a trip that is now cancelled, or now later than they will bear."""
        riders = sum(order.trip.waiting for order in self.steering.withdrawn)
        for one in self.progress:
            old, new = one.order, listed.get(one.order.id)
            limit = old.trip.time + patience_seconds
            if (
                not one.has_left
                and self._is_listed(one)
                and (new is None or new.leaves > limit >= old.leaves)
            ):
                riders += old.trip.waiting
        return riders

    def _is_listed(self, one: Progress) -> bool:
        """By an earlier plan, or by a timetable and now within the hours that plans list."""
        return not one.commitment.pending or one.order.trip.time < self.problem.horizon.listed_until

    def _what_keeps(self, order: Order, bus: Bus | None) -> str:
        """From leaving on time with its own bus, if anything does."""
        back = self.heard.away_until(order.bus)
        if back > self.problem.horizon.now:
            return f"{bus_name(order.bus)} is {'out of service' if back == inf else 'away'}"
        return f"{bus_name(order.bus)} is running late" if bus and bus.ready > order.trip.time else ""

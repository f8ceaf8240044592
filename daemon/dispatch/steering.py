"""What the operator's controls do to one round's orders.

They act twice: on the listed trips before scheduling, so that it works with what is left, and on the
finished orders, which scheduling may have added or moved into a closure.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import accumulate
from math import inf

from msgspec import Struct
from msgspec.structs import replace

from daemon.controls import Controls, in_words, without
from daemon.controls.standing import VACANT_SECONDS
from daemon.dispatch.notices import notices
from daemon.dispatch.orders import Order, bus_name, bus_number, only_stops
from daemon.dispatch.progress import Progress
from daemon.dispatch.tracking import Heard
from daemon.messages.departure import Notice
from planner.schedule import BusTrip
from planner.schedule.trips import Span
from stream.events.model import Control


class Held(Struct, frozen=True):
    """An order as it was before a control cancelled it or took stops from it, kept for the undoing."""

    order: Order
    control: Control
    since: float
    cancelled: bool


class Steering:
    """Without controls it changes nothing."""

    def __init__(
        self, controls: Controls, held: Iterable[Held], heard: Heard, fleet: int, now: float
    ) -> None:
        self.controls, self._now, self._reporting = controls, now, heard.is_reporting(now)
        self._held = {one.order.id: one for one in held if not one.cancelled or one.order.trip.time >= now}
        broken = {bus_name(bus) for bus, absence in heard.absences.items() if absence.end == inf}
        barred = controls.barred([bus_name(n + 1) for n in range(fleet)], broken)
        self._barred = {bus_number(bus): own for bus, own in barred.items() if own}
        self._returning: dict[str, Control] = {}
        self._reopened: dict[str, Control] = {}
        self._cancelled_by: dict[str, Control] = {}
        self._skipped_for: dict[str, list[Control]] = {}
        self.withdrawn: list[Order] = []
        """The listed orders that were kept out of scheduling."""

    def while_allowed(self, bus: int, spans: Iterable[Span]) -> tuple[Span, ...]:
        return tuple(without(spans, self._barred.get(bus, ())))

    def returning(self, orders: Sequence[Order], published_by: float) -> list[Order]:
        """The cancelled orders whose control is gone, unless it is too late or a new trip has their place."""
        found = []
        for held in [
            h for h in self._held.values() if h.cancelled and h.control not in self.controls.standing
        ]:
            trip = self._held.pop(held.order.id).order.trip
            newer = (o.trip for o in orders if o.listed >= held.since and not o.timetabled)
            taken = any(t.line == trip.line and abs(t.time - trip.time) < VACANT_SECONDS for t in newer)
            if trip.time >= published_by and not taken:
                self._returning[held.order.id] = held.control
                found.append(replace(held.order, leaves=trip.time))
        return found

    def before_scheduling(
        self, progress: Iterable[Progress], published_by: float, listed_until: float
    ) -> list[Progress]:
        found = []
        for order, has_left, commitment in progress:
            trip, held = commitment.trip, self._held.get(order.id)
            if held and not has_left and held.control not in self.controls.standing:
                trip = self._whole(replace(order, trip=trip)).trip
                self._reopened[order.id] = self._held.pop(order.id).control
            gone = has_left or self._now < order.leaves < published_by
            if obeying := self._obeying(replace(order, trip=trip), commitment.reached, gone):
                fixed = commitment.fixed or order.id in self._returning
                found.append(Progress(order, has_left, commitment._replace(trip=obeying.trip, fixed=fixed)))
            elif order.bus or order.id in self._returning or trip.time < listed_until:
                self.withdrawn.append(order)
        return found

    def may_add(self, trip: BusTrip) -> bool:
        return not self.controls.keeping_vacant(trip.line, trip.time)

    def may_keep_bus(self, order: Order) -> bool:
        return not (order.id in self._returning or self._barring(order))

    def after_scheduling(
        self, orders: Mapping[str, Order], before: Sequence[Progress], published: float
    ) -> dict[str, Order]:
        """Of the `orders` that have not left, those that may run, as they may."""
        known, allowed = {one.order.id for one in before}, {}
        out = [one.order for one in before if one.has_left and not one.order.ended]
        for order in sorted(orders.values(), key=lambda order: order.leaves):
            gone, cap = self._now < order.leaves < published, self.controls.cap(order.leaves)
            if cap and not gone and self._others_out(out, order) >= (cap.buses or 0):
                self._cancelled_by[order.id] = cap
            elif (order.id in known or self.may_add(order.trip)) and (kept := self._obeying(order, 0, gone)):
                allowed[order.id] = kept
                out.append(kept)
        return {id: allowed[id] for id in orders if id in allowed}

    def notices(
        self, old: Order, new: Order | None, locked: bool, why: str, name: Callable[[str], str]
    ) -> Iterator[Notice]:
        """As `notices.notices`, with the control behind each. It also holds what a control has cancelled."""
        control = self._cause(old, new, bool(why and old.bus))
        if new is None and control:
            self._held[old.id] = Held(self._whole(old), control, self._now, cancelled=True)
        if ended := self._returning.get(old.id):
            if new:
                detail = f"it will run after all: control {ended.id} has ended"
                yield Notice(departure=old.id, kind="reinstated", detail=detail, control=ended.id)
            return
        for notice in notices(old, new, locked, _naming([control], name) if control else why, name):
            if notice.kind == "stops_changed":
                yield self._with_closures(notice, name)
            else:
                yield replace(notice, control=control.id) if control and notice.kind != "retimed" else notice

    def notices_of_the_rest(
        self, progress: Iterable[Progress], name: Callable[[str], str]
    ) -> Iterator[Notice]:
        """For the orders that were withdrawn, and those under way."""
        for order in self.withdrawn:
            yield from self.notices(order, None, True, "", name)
        for order, has_left, commitment in progress:
            if has_left and order.id in self._skipped_for:
                for notice in notices(order, replace(order, trip=commitment.trip), True, "", name):
                    yield self._with_closures(notice, name)

    def held(self, listed: Mapping[str, Order]) -> tuple[Held, ...]:
        return tuple(held for id, held in self._held.items() if held.cancelled or id in listed)

    def _obeying(self, order: Order, reached: int, gone: bool) -> Order | None:
        """Without its closed stops, or None if it may not run. One that is `gone` cannot be called back."""
        trip = order.trip
        if not self.controls.standing:
            return order
        if not gone and (
            control := self.controls.forbidding(order.id, trip.time, max(order.leaves, self._now))
        ):
            self._cancelled_by[order.id] = control
            return None
        closed = {
            n: closure
            for n, (zone, _) in enumerate(order.stops)
            if n >= reached
            and (closure := self.controls.closing(zone, trip.published[n], max(trip.expected[n], self._now)))
        }
        if not closed:
            return order
        first = closed[min(closed)]
        if len(closed) == len(order.stops) and not gone:
            self._cancelled_by[order.id] = first
            return None
        self._skipped_for.setdefault(order.id, []).extend(closed.values())
        self._held.setdefault(order.id, Held(order, first, self._now, cancelled=False))
        return replace(order, trip=only_stops(trip, [n for n in range(len(order.stops)) if n not in closed]))

    def _whole(self, order: Order) -> Order:
        """With the stops that controls took from it, unless scheduling has changed it since."""
        held = self._held.get(order.id)
        if not held or held.order.trip.time != order.trip.time or not {*order.stops} <= {*held.order.stops}:
            return order
        trip, told = held.order.trip, dict(zip([*order.stops, None], order.trip.published, strict=True))
        times = (told.get(stop, t) for stop, t in zip([*held.order.stops, None], trip.published, strict=True))
        return replace(order, trip=replace(trip, published=tuple(accumulate(times, max))))

    def _barring(self, order: Order) -> Control | None:
        """The control that keeps its bus from it."""
        parts = self._barred.get(order.bus, ())
        ids = [c.id for c in parts if c.start < order.trip.ready and max(order.leaves, self._now) < c.end]
        return next((control for control in self.controls.standing if control.id in ids), None)

    def _others_out(self, out: Iterable[Order], order: Order) -> int:
        backs = ((o.bus, (o.trip.expected if self._reporting else o.trip.published)[-1]) for o in out)
        return len({bus for bus, back in backs if back > order.leaves and bus != order.bus})

    def _cause(self, old: Order, new: Order | None, explained: bool) -> Control | None:
        """A trip may also lose its bus to one whose own was taken out."""
        if control := self._cancelled_by.get(old.id) or self._barring(old):
            return control
        if explained or (new and new.trip.time == old.trip.time):
            return None
        span = old.trip.time, old.trip.ready
        return next(
            iter(self.controls.of("cap_fleet", *span) + self.controls.of("take_bus_out", *span)), None
        )

    def _with_closures(self, notice: Notice, name: Callable[[str], str]) -> Notice:
        if closures := self._skipped_for.get(notice.departure):
            return replace(
                notice, detail=f"{notice.detail}: {_naming(closures, name)}", control=closures[0].id
            )
        if ended := self._reopened.get(notice.departure):
            return replace(notice, detail=f"{notice.detail}: control {ended.id} has ended", control=ended.id)
        return notice


def _naming(controls: Iterable[Control], name: Callable[[str], str]) -> str:
    return ", ".join(
        f"{in_words(control, name)} (control {control.id})" for control in dict.fromkeys(controls)
    )

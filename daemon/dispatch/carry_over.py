"""Stored orders, carried over to fewer zones, to later plans, or to a clock that was set back."""

from bisect import bisect_left
from collections.abc import Container
from math import inf

from msgspec.structs import replace

from daemon.dispatch.dispatcher import DispatchState
from daemon.dispatch.notices import notices
from daemon.dispatch.orders import HUB_DEPARTURE, Order, only_stops
from daemon.dispatch.tracking import Heard


def within(state: DispatchState, zones: Container[str], now: float) -> DispatchState:
    """Every trip keeps its bus and its times, and loses the stops that are not among `zones`.

    One that has none left is cancelled, unless its bus has set out.
    """
    orders, told = [], list(state.notices)
    for old in state.orders:
        new: Order | None = _within(old, zones)
        if new is not old and not (old.reported or old.leaves < now):
            new = new if new and new.stops else None
            told += notices(old, new, True, "its stops are no longer in the network", str)
        orders += [new] if new else []
    held = (replace(one, order=_within(one.order, zones)) for one in state.held)
    return replace(
        state,
        orders=tuple(orders),
        held=tuple(
            one for one in held if one.order.stops and (one.control.zone is None or one.control.zone in zones)
        ),
        notices=tuple(told),
    )


def superseded(state: DispatchState, published: DispatchState, now: float) -> DispatchState:
    """The `published` orders hold. Of `state`, only what buses have reported by `now` still does."""
    reported = {order.id: order for order in state.orders if order.reported and order.reported_at <= now}
    orders = {order.id: order for order in published.orders} | reported
    return replace(
        published,
        orders=tuple(orders.values()),
        last_number=max(state.last_number, published.last_number),
        heard=_heard_by(state.heard, now),
    )


def set_back(state: DispatchState, published: DispatchState, now: float, was: float) -> DispatchState:
    """The clock goes from `was` to `now`. All orders stand, and so do those that were `published` before
    it ran ahead, which the dispatcher has since taken to be over."""
    known = {order.id for order in state.orders}
    forgotten = (order for order in published.orders if order.id not in known and order.trip.ready < was)
    blocks = dict(state.roster.blocks)
    for bus, spans in published.roster.blocks.items():
        own = blocks.get(bus, ())
        first = min([was, *(start for start, _ in own)])
        blocks[bus] = (*(span for span in spans if now < span[1] <= first), *own)
    return replace(
        state,
        orders=(*forgotten, *state.orders),
        heard=_heard_by(state.heard, now),
        roster=replace(state.roster, blocks={bus: spans for bus, spans in blocks.items() if spans}),
    )


def _within(order: Order, zones: Container[str]) -> Order:
    kept = [position for position, (zone, _) in enumerate(order.stops) if zone in zones]
    if len(kept) == len(order.stops):
        return order
    calls = [*kept, len(order.stops)]
    reported = {bisect_left(calls, position) for position in order.reported if position in calls}
    if order.reported and (HUB_DEPARTURE in order.reported or not reported):
        reported.add(HUB_DEPARTURE)
    return replace(order, trip=only_stops(order.trip, kept), reported=tuple(sorted(reported)))


def _heard_by(heard: Heard, now: float) -> Heard:
    """A bus that is out of service stays so, whatever the time."""
    absences = {
        bus: replace(absence, start=min(absence.start, now))
        for bus, absence in heard.absences.items()
        if absence.start <= now or absence.end == inf
    }
    return Heard(min(heard.last_report, now), min(heard.last_stop_report, now), absences)

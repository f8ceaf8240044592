"""A dispatcher's state, worked out from its published plans as a dispatch system would have read them."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import datetime
from itertools import pairwise
from math import inf

from msgspec import Struct

from daemon.dispatch.dispatcher import REMEMBERED_SECONDS, DispatchState
from daemon.dispatch.orders import Order, bus_number
from daemon.dispatch.roster import RosterState
from daemon.dispatch.settings import DispatchSettings
from daemon.dispatch.steering import Held
from daemon.messages.control import ListedControl
from daemon.messages.departure import Block, Departure, Notice
from planner.plan import Line
from planner.schedule import BusTrip
from planner.schedule.trips import Span
from stream.events.model import Control


class PublishedPlan(Struct, frozen=True):
    """The fields of a plan that order buses about. Plans of every release have them, or need none."""

    sequence: int
    valid_from: datetime
    valid_until: datetime
    lines: tuple[Line, ...] = ()
    departures: tuple[Departure, ...] = ()
    notices: tuple[Notice, ...] = ()
    blocks: tuple[Block, ...] = ()
    controls: tuple[ListedControl, ...] = ()


def recovered(
    plans: Sequence[PublishedPlan], settings: DispatchSettings, layover_seconds: float
) -> DispatchState:
    """From plans in order. What buses have reported, and the riders expected, are not in them."""
    if not plans:
        return DispatchState()
    last = plans[-1]
    listed: dict[str, float] = {}
    for plan in reversed(plans):
        listed |= dict.fromkeys((departure.id for departure in plan.departures), plan.valid_from.timestamp())
    made = {d.id: d for plan, later in pairwise(plans) for d in _left_between(plan, later)}
    departures = made | {departure.id: departure for departure in last.departures}
    orders = [_order(d, listed[d.id], layover_seconds) for d in departures.values() if bus_number(d.bus)]
    start = last.valid_from.timestamp()
    locked = (departure.time.timestamp() + 1 for departure in last.departures if departure.locked)
    return DispatchState(
        tuple(order for order in orders if order.trip.ready > start - REMEMBERED_SECONDS),
        max([start + settings.lock_window.total_seconds(), *locked]),
        last_number(plans),
        roster=_roster(last, settings),
        decided_until=max((order.trip.time + 1 for order in orders if order.timetabled), default=-inf),
        held=_held(plans, listed, layover_seconds),
    )


def last_number(plans: Sequence[PublishedPlan]) -> int:
    """The highest that a departure's id has had."""
    return max((_number(departure) or 0 for plan in plans for departure in plan.departures), default=0)


def _left_between(plan: PublishedPlan, later: PublishedPlan) -> list[Departure]:
    """A plan does not say at which second it went out. So in doubt a bus has left: that books none twice."""
    stayed = {d.id for d in later.departures} | {n.departure for n in later.notices if n.kind == "cancelled"}
    return [d for d in plan.departures if d.id not in stayed and (d.locked or d.time < later.valid_until)]


def _held(
    plans: Sequence[PublishedPlan], listed: Mapping[str, float], layover_seconds: float
) -> tuple[Held, ...]:
    """The trips that a standing control forbids, so that undoing it brings them back.

    A plan does not say when a control was sent. So each trip gets a stand-in, which the next round takes to
    have ended: it tries the trip again, and the real control cancels it without a word.
    """
    forbidding = {c.id: c for c in plans[-1].controls if c.kind not in ("take_bus_out", "cap_fleet")}
    held: dict[str, Held] = {}
    for plan, later in pairwise(plans):
        causes = {
            n.departure: forbidding.get(n.control or "") for n in later.notices if n.kind == "cancelled"
        }
        since = later.valid_from.timestamp()
        for departure in plan.departures:
            if (cause := causes.get(departure.id)) and bus_number(departure.bus):
                order = _order(departure, listed[departure.id], layover_seconds)
                held[order.id] = Held(order, Control(since, "", cause.id, cause.kind, since), since, True)
        for departure in later.departures:
            held.pop(departure.id, None)
    return tuple(held.values())


def _order(departure: Departure, listed: float, layover_seconds: float) -> Order:
    time, delay = departure.time.timestamp(), 60 * departure.delay_minutes
    published = (*(stop.time.timestamp() for stop in departure.stops), departure.return_time.timestamp())
    trip = BusTrip(
        line=departure.line,
        to_hub_line=departure.to_hub_line or departure.line,
        time=time,
        from_hub=tuple(stop.zone for stop in departure.stops if stop.direction == "from_hub"),
        to_hub=tuple(stop.zone for stop in departure.stops if stop.direction == "to_hub"),
        published=published,
        expected=tuple(seconds + delay for seconds in published),
        ready=published[-1] + delay + layover_seconds,
        riders=(0.0,) * len(departure.stops),
    )
    return Order(
        id=departure.id,
        bus=bus_number(departure.bus),
        listed=listed,
        trip=trip,
        leaves=time + delay,
        timetabled=_number(departure) is None,
    )


def _number(departure: Departure) -> int | None:
    """None for a timetable's trip, whose id is not its line's and a number."""
    line, _, digits = departure.id.rpartition("-")
    ours = line == departure.line and digits.isascii() and digits.isdecimal() and len(digits) < 16
    return int(digits) if ours else None


def _roster(plan: PublishedPlan, settings: DispatchSettings) -> RosterState:
    blocks: dict[int, list[Span]] = defaultdict(list)
    for block in plan.blocks:
        if bus := bus_number(block.bus):
            blocks[bus].append((block.start.timestamp(), block.end.timestamp()))
    firm_until = (plan.valid_until + settings.block_notice).timestamp() if blocks else -inf
    return RosterState({bus: tuple(spans) for bus, spans in blocks.items()}, firm_until)

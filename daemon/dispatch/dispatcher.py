"""One hub's orders from plan to plan: what buses have done with them, and what they are to do next.

dispatcher.hear(reports, ...)
round = dispatcher.begin(...)           states the scheduling problem
schedule(round.problem, lines, ...)     on any thread
dispatcher.finish(round, schedule)      gives each trip a bus and an id
"""

from collections.abc import Callable, Sequence
from datetime import datetime, tzinfo
from math import ceil, inf
from typing import NamedTuple

from msgspec import Struct
from msgspec.structs import replace

from daemon.controls import Controls, Slot
from daemon.dispatch.hours import ServiceHours
from daemon.dispatch.ordering import Rules, place
from daemon.dispatch.orders import Order, bus_name
from daemon.dispatch.positions import BusPosition, positions
from daemon.dispatch.progress import follow
from daemon.dispatch.roster import Roster, RosterState
from daemon.dispatch.round import Round, fleet_of
from daemon.dispatch.settings import DispatchSettings
from daemon.dispatch.steering import Held, Steering
from daemon.dispatch.timetabled import pending, time_covered
from daemon.dispatch.tracking import Heard, Tracker
from daemon.messages.departure import Block, Departure, Notice, Performance
from planner.outlook import Outlook
from planner.params import Params
from planner.plan import Line
from planner.schedule import Horizon, Problem, Schedule
from planner.snapshot import Snapshot
from planner.timetable import Timetable
from stream.events.model import Vehicle

DRAFT_SECONDS = 5400.0
"""Trips are planned at least this far past those that are listed."""
REMEMBERED_SECONDS = 3600.0
"""An order is kept this long after it ends, for late reports and for the riders that it took."""


class DispatchState(Struct, frozen=True):
    orders: tuple[Order, ...] = ()
    locked_until: float = -inf
    last_number: int = 0
    heard: Heard = Heard()
    roster: RosterState = RosterState()
    decided_until: float = -inf
    """Each trip of the timetable before this has been listed or cancelled."""
    held: tuple[Held, ...] = ()
    notices: tuple[Notice, ...] = ()
    """Of changes that were made between two plans, for the next to give."""


class Dispatch(NamedTuple):
    """The parts of a plan that a dispatcher gives."""

    departures: tuple[Departure, ...]
    notices: tuple[Notice, ...]
    blocks: tuple[Block, ...]
    performance: Performance


class Dispatcher:
    def __init__(
        self,
        settings: DispatchSettings,
        params: Params,
        timezone: tzinfo,
        state: DispatchState | None = None,
        timetable: Timetable | None = None,
    ) -> None:
        self._timetable, self._timetabled = timetable, time_covered(timetable)
        self._settings, self._params, self._timezone = settings, params, timezone
        self._hours = ServiceHours(settings.service_hours, timezone)
        self._layover_seconds = 60 * params.service.layover_minutes
        self._state = state or DispatchState()
        self._performance = Performance()
        self.controls = Controls()
        """Those that the next rounds obey."""

    def hear(self, reports: Sequence[Vehicle], outlook: Outlook) -> None:
        """Once a cycle, before `begin`."""
        state, service = self._state, self._params.service
        tracker = Tracker(
            state.orders, state.heard, service.buses, self._settings, service.seats, outlook.spread
        )
        tracker.hear(reports)
        self._state = replace(state, orders=tuple(tracker.orders.values()), heard=tracker.heard)
        self._performance = tracker.performance()

    def begin(
        self, now: float, valid_until: float, snapshot: Snapshot, outlook: Outlook, published_by: float = -inf
    ) -> Round:
        """Changes nothing. The lock window runs from `published_by`, if the plan may go out after `now`."""
        settings, state = self._settings, self._state
        locked_until = max(self.lock_from(max(now, published_by)), state.locked_until)
        roster = Roster(state.roster, settings, self._params.service, self._timezone, now, valid_until)
        steering = Steering(self.controls, state.held, state.heard, self._params.service.buses, now)
        roster.available = {bus: steering.while_allowed(bus, own) for bus, own in roster.available.items()}
        listed_until = valid_until + max(settings.lock_window, settings.departures_ahead).total_seconds()
        end = listed_until + DRAFT_SECONDS
        if roster.is_paid:
            listed_until = max(listed_until, roster.next_firm_until)
            end = max(
                end, roster.firm_until + min(roster.shortest_seconds, 6 * 3600), listed_until + DRAFT_SECONDS
            )
        # Earlier plans may have listed further ahead: under other settings, or by a clock that was fast.
        end = max([end, *(order.trip.time + 60 for order in state.orders)])
        horizon = Horizon(
            now,
            valid_until,
            locked_until,
            listed_until,
            end,
            open=self.controls.while_open(self._hours.spans(now - 60, end + 86_400)),
            on_time_seconds=settings.on_time.total_seconds(),
            keep_headways=not state.heard.is_reporting(now),
            timetabled=self._timetabled,
        )
        orders = *state.orders, *steering.returning(state.orders, max(now, published_by))
        progress = follow(orders, state.heard, now, locked_until, self._layover_seconds)
        if self._timetable:
            barred = self._params.rules.never_serve
            progress += pending(self._timetable, state.decided_until, horizon, orders, barred)
        progress = steering.before_scheduling(progress, published_by, listed_until)
        problem = Problem(
            snapshot,
            outlook,
            horizon,
            fleet_of(roster, steering, state.heard),
            [one.commitment for one in progress],
        )
        return Round(problem, progress, roster, state.heard, steering)

    def lock_from(self, time: float) -> float:
        return float(ceil(time + self._settings.lock_window.total_seconds()))

    def finish(
        self,
        round: Round,
        schedule: Schedule,
        lines: Sequence[Line],
        published: float,
        name: Callable[[str], str] = str,
    ) -> Dispatch:
        """Put a schedule in force. `name` puts a zone id into words."""
        horizon, roster = round.problem.horizon, round.roster
        left, coming = round.left(schedule), list(round.coming(schedule, published))
        buses = round.buses(left, coming, self._layover_seconds)
        headways = {line.id: 3600 / line.frequency_per_hour for line in lines if line.frequency_per_hour}
        rules = Rules(horizon, self._hours, self._layover_seconds, round.reporting, headways)
        placed, blocks = place(coming, list(buses.values()), roster.terms(horizon.end), rules)
        listed, number = round.orders(placed, self._state.last_number, published)
        notices = *self._state.notices, *round.notices(schedule, listed, buses, name)
        let_down = self._performance.let_down + round.let_down(
            listed, self._settings.patience.total_seconds()
        )

        kept_from = horizon.now - 60 * self._params.rules.max_headway_minutes
        left = [o for o in left if o.trip.ready > horizon.now - REMEMBERED_SECONDS or o.trip.time > kept_from]
        self._state = DispatchState(
            (*left, *listed.values()),
            horizon.locked_until,
            number,
            self._state.heard,
            roster.state(buses.values(), blocks),
            max(self._state.decided_until, horizon.listed_until) if self._timetable else -inf,
            round.steering.held(listed),
        )
        departures = tuple(
            self._message(order, published)
            for order in listed.values()
            if self._leaves(order, published) >= published
        )
        return Dispatch(departures, notices, self._blocks(), replace(self._performance, let_down=let_down))

    def slot(self, departure: str, now: float) -> Slot | str | None:
        """Of an order that can still be cancelled, or else why it cannot. None if there is no such order."""
        state = self._state
        orders = *state.orders, *(held.order for held in state.held if held.cancelled)
        for order, has_left, _ in follow(orders, state.heard, now, now, self._layover_seconds):
            if order.id == departure:
                trip = order.trip
                return (
                    f"{departure} has already left"
                    if has_left
                    else Slot(trip.line, trip.time, trip.published[-1])
                )
        return None

    def under_way(self, now: float) -> tuple[Departure, ...]:
        """The trips that left before `now` and are not back yet."""
        return tuple(self._message(order, now) for order in self._on_road(now))

    def positions(self, hub: str, now: float) -> tuple[BusPosition, ...]:
        state = self._state
        on_duty = [bus for bus, spans in state.roster.blocks.items() if spans[0][0] <= now < spans[0][1]]
        return positions(hub, now, self._on_road(now), on_duty, state.heard)

    def times(self) -> list[tuple[str, float]]:
        """The line and time of each listed trip, and of those that left in the last hour."""
        return [(order.trip.line, order.trip.time) for order in self._state.orders]

    def lines_on_road(self, now: float) -> set[str]:
        """The lines with a bus out or about to leave, whose ids a new line should not take."""
        trips = (order.trip for order in self._state.orders if order.trip.ready > now)
        return {line for trip in trips for line in (trip.line, trip.to_hub_line)}

    def state(self) -> DispatchState:
        return self._state

    def _on_road(self, now: float) -> list[Order]:
        orders = (order for order in self._state.orders if self._leaves(order, now) < now and not order.ended)
        return [order for order in orders if now <= max(order.trip.published[-1], order.trip.expected[-1])]

    def _message(self, order: Order, now: float) -> Departure:
        state = self._state
        return order.message(
            self._timezone, order.trip.time < state.locked_until, state.heard.is_reporting(now)
        )

    def _leaves(self, order: Order, now: float) -> float:
        """Without reports, a departure counts as made once its time has passed."""
        return order.leaves if self._state.heard.is_reporting(now) else order.trip.time

    def _blocks(self) -> tuple[Block, ...]:
        return tuple(
            Block(bus_name(bus), *(datetime.fromtimestamp(time, self._timezone) for time in span))
            for bus, spans in self._state.roster.blocks.items()
            for span in spans
        )

"""All that the daemon remembers about one hub, and the cycle that every command shares.

    hub.ingest(events)      as they come
    cycle = hub.begin(at)   closes the windows, scores the past, freezes the planner's input
    cycle.solve()           on any thread, while ingesting continues
    hub.finish(cycle)       the plan with its departures

There is no log and no clock here. The same events and cycle times give the same state.
"""

import logging
import math
import time
from collections import Counter
from collections.abc import Callable, Container, Iterable, Sequence
from datetime import datetime

from msgspec import Struct
from msgspec.structs import asdict, replace

import planner
from daemon.controls import Book, BookState, Slot
from daemon.dispatch import Dispatcher, DispatchState, EarlyEnd, Endings, Round, changes
from daemon.dispatch.orders import bus_name
from daemon.hub import line_terms
from daemon.hub.calibration import Calibration
from daemon.hub.churn import Churn
from daemon.hub.cycle import Cycle, scored_plan
from daemon.hub.outputs import calls_of, freshness, hours_ahead, keep_snapshot
from daemon.hub.settings import PUBLISHED, HubSetup
from daemon.hub.timetable_lines import TimetableLines
from daemon.hub.view import HubView
from daemon.messages.plan import ChoiceEstimate, PlanMessage
from daemon.shadow.shadow import Shadow, ShadowState
from planner.plan import Line, Plan
from planner.schedule import Schedule, schedule
from planner.schedule import warm_up as warm_up_schedule
from planner.stop import StoppingCriterion
from stream.events.model import Control, Event
from stream.ingest.event_clock import EventClock, Step
from stream.ingest.intake import Intake
from stream.log import Partition
from stream.windows import Windows, WindowsState

log = logging.getLogger(__name__)

SOLVER_SHARE = 0.95
"""Of the time limit. The rest is for dispatch and publishing."""
LATE_PUBLISHING_SECONDS = 2.0
"""How long past the time limit a plan can go out and keep the departures that were searched for it."""
CANCEL_AHEAD_SECONDS = 7 * 86_400
"""How far ahead a trip of the timetable can be cancelled."""
MAX_UNSERVED = 1_000
"""The busiest zones that a plan explains. More might not fit a Kafka message."""


class HubState(Struct, frozen=True):
    """Stored in the checkpoint, which carries the format's version."""

    sequence: int
    last_cycle: float | None
    lines: tuple[Line, ...]
    windows: WindowsState
    dispatch: DispatchState
    shadow: ShadowState
    churn: Churn
    slack_minutes: float = 0.0
    calibration: Calibration = Calibration()
    early_ends: tuple[EarlyEnd, ...] = ()
    controls: BookState = BookState()


def warm_up(setup: HubSetup) -> None:
    """Compile or load every kernel that the hub's cycles use, before any deadline runs."""
    planner.warm_up(setup.params)
    warm_up_schedule()


class Hub:
    def __init__(
        self,
        setup: HubSetup,
        state: HubState | None = None,
        progress: bool = False,
        fixed: Sequence[Line] | None = None,
        windows: Callable[..., Windows] = Windows,
    ) -> None:
        """With `fixed` the hub is a rival: it dispatches those lines, and plans no others."""
        self._fixed = fixed
        self.setup, self._progress = setup, progress
        self.sequence = state.sequence if state else 0
        self.last_cycle = state.last_cycle if state else None
        self._lines = state.lines if state else ()
        self._churn = state.churn if state else Churn()
        self._slack_minutes = state.slack_minutes if state else 0.0
        self._calibration = state.calibration if state else Calibration()
        self._params = params = setup.params
        settings, timezone = setup.settings, setup.timezone
        self._windows = windows(
            setup.network,
            setup.hub,
            timezone,
            settings.windows,
            state.windows if state else None,
            params,
            settings.dispatch.patience.total_seconds(),
        )
        timetable = setup.timetable if fixed is None else None
        self._routes = TimetableLines(timetable, params, setup.interval_seconds) if timetable else None
        self._dispatcher = Dispatcher(
            settings.dispatch, params, timezone, state.dispatch if state else None, timetable
        )
        ends = state.early_ends if state else ()
        self._endings = Endings(ends, self._dispatcher.state().orders, timetable, timezone)
        buses = {bus_name(n + 1) for n in range(params.service.buses)}
        self._book = Book(setup.hub, setup.network.index, buses, state.controls if state else BookState())
        self._shadow = Shadow(
            setup.hub,
            setup.fixed,
            params,
            settings.shadow,
            timezone,
            state.shadow if state else None,
            service_hours=settings.dispatch.service_hours,
            timetable={PUBLISHED: self._routes.as_published} if self._routes else {},
        )

    @property
    def lookback_seconds(self) -> float:
        """How far back to read the topics when there is no checkpoint."""
        return self._windows.lookback_seconds

    def state(self) -> HubState:
        """Only between cycles: `begin` has used up what `finish` has yet to publish."""
        parts = self._windows.state(), self._dispatcher.state(), self._shadow.state()
        return HubState(
            self.sequence,
            self.last_cycle,
            self._lines,
            *parts,
            self._churn,
            self._slack_minutes,
            self._calibration,
            early_ends=self._endings.ends,
            controls=self._book.state(),
        )

    def seed(self, before: float, history: Iterable[Sequence[Event]] | None = None) -> None:
        """Learn from `history`, or else the history files, up to `before`. Call it before any `begin`."""
        if batches := history or self.setup.history(self._progress):
            self._windows.seed(batches, before)

    def ingest(self, events: Sequence[Event]) -> Counter[str]:
        """Returns the number of events by outcome."""
        observations = [event for event in events if not isinstance(event, Control)]
        outcomes = self._windows.add(observations)
        if len(observations) < len(events):
            outcomes += self._book.add(event for event in events if isinstance(event, Control))
        return outcomes

    def step(
        self, clock: EventClock, intake: Intake, idle: Container[Partition]
    ) -> tuple[Step, Counter[str]]:
        """On event time: ingest up to the next cycle. If the step is `due`, begin that cycle next."""
        step = clock.step(intake, idle)
        outcomes = self.ingest(step.taken.events)
        if step.due is not None and self.last_cycle is None:
            self.seed(step.due - self.setup.interval_seconds)
        return step, outcomes

    def begin(
        self,
        at: float,
        within_seconds: float = math.inf,
        now: float | None = None,
        until: float | None = None,
    ) -> Cycle:
        """The deadline runs from here. `now` is the wall time, if that is the clock.

        There `within_seconds` keeps the deadline inside the interval. The plan holds `until`, or else
        for a whole interval.
        """
        started, interval = time.monotonic(), self.setup.interval_seconds
        seconds = min(self._params.search.time_limit or math.inf, within_seconds)
        stop = StoppingCriterion(SOLVER_SHARE * seconds)
        self._book.admit(at if now is None else max(at, now))
        self._windows.closures = [(closure.start, closure.end) for closure in self._book.hub_closures()]
        rides = self._windows.advance(at)
        ahead_seconds = interval / 2 + self.setup.settings.dispatch.departures_ahead.total_seconds()
        reporting = bool(self._windows.reports) or self._dispatcher.state().heard.is_reporting(at)
        leads = line_terms.leads(self._lines, ahead_seconds) if reporting else line_terms.NO_LEADS
        snapshot = self._windows.snapshot(at, interval, *leads)
        snapshot, outlook = self._calibration.correct(at, snapshot, self._windows.outlook(at, snapshot))
        self.setup.fare_watch.check(snapshot)
        self._dispatcher.hear(self._windows.reports, outlook)
        published_by = at if now is None else now + max(0.0, seconds) + LATE_PUBLISHING_SECONDS
        self._dispatcher.controls = controls = self._book.settle(at, lambda id: self._slot(id, at))
        round = self._dispatcher.begin(at, until or at + interval, snapshot, outlook, published_by)
        params = replace(self._params, choice=self._windows.choice())
        params = controls.params(params, round.problem.horizon.listed_until)
        return Cycle(
            at=at,
            snapshot=snapshot,
            params=params,
            line_params=line_terms.line_params(
                self._churn.brake(params, at, round.reporting), round, self._slack_minutes
            ),
            lead_seconds=sum(leads.demand) / 2,
            in_force=self._lines,
            fixed=self._fixed,
            routes=self._routes.plan(round.problem, params) if self._routes else None,
            reserved_ids=self._dispatcher.lines_on_road(at),
            round=round,
            freshness=freshness(self._windows, at, self.setup.timezone),
            rides=rides,
            comparisons=self._shadow.observe(at, rides, snapshot),
            rules_yield=controls.narrow(round.problem.horizon.listed_until),
            stop=stop,
            started=started,
            snapshot_seconds=time.monotonic() - started,
        )

    def finish(self, cycle: Cycle, now: float | None = None) -> PlanMessage:
        """Put the cycle's best plan in force, whether or not its solver has returned.

        `now` is the wall time, if that is the clock: no bus is ordered, and no trip scored, before it.
        """
        cycle.stop.cancel()
        failure, started = cycle.failure, time.monotonic()
        cycle.published = published = max(cycle.at, now or 0)
        plan, round, scheduled = self._outcome(cycle, published)
        orders = self._dispatcher.finish(round, scheduled, plan.lines, published, self._name)
        if self._routes and cycle.routes:
            lines = self._routes.as_run(cycle.at, self._dispatcher.times(), cycle.snapshot)
            as_run = scored_plan(lines, plan.method, cycle.snapshot, cycle.params)
            plan = replace(as_run, stage_seconds=plan.stage_seconds, deadline_hit=plan.deadline_hit)
        self._endings.note(self._dispatcher.state().orders, round.problem.horizon, published)
        self._shadow.published(published + (0 if cycle.routes else cycle.lead_seconds), plan.lines)
        self._windows.offer(
            published,
            calls_of(self.setup.network, (*self._dispatcher.under_way(published), *orders.departures)),
        )
        moved_share = planner.moved_share(cycle.snapshot, self._lines, plan.lines, cycle.params)
        self._churn = self._churn.after(cycle.at, moved_share)
        self._calibration = self._calibration.after(cycle.at, orders.performance)
        soon = [trip for trip in scheduled.added if trip.time < round.problem.horizon.listed_until + 3600]
        self._slack_minutes = line_terms.slack(self._slack_minutes, soon, cycle.snapshot, cycle.params)
        self.sequence, self.last_cycle, self._lines = self.sequence + 1, cycle.at, plan.lines
        if failure:
            log.warning("hub %s: plan %d is degraded: %s", plan.hub, self.sequence, failure)
        if folder := self.setup.settings.cycling.snapshots:
            keep_snapshot(cycle, folder, self.sequence)
        seconds = {
            "snapshot": cycle.snapshot_seconds,
            **plan.stage_seconds,
            "dispatch": time.monotonic() - started,
        }
        plan = replace(
            plan,
            totals=scheduled.totals if round.reporting else plan.totals,
            stage_seconds={stage: float(f"{value:.6f}") for stage, value in seconds.items()},
            unserved=plan.unserved[:MAX_UNSERVED],
        )
        money = self.setup.network.money
        return PlanMessage(
            **asdict(plan.in_currency(money)),
            **orders._asdict(),
            sequence=self.sequence,
            valid_from=self._local(cycle.at),
            valid_until=self._local(round.problem.horizon.valid_until),
            degraded=failure is not None,
            degraded_reason=failure,
            freshness=cycle.freshness,
            changes=changes(cycle.in_force, plan.lines, self._name),
            choice=ChoiceEstimate.of(self._windows.choice(), *self._windows.choice_errors(), money),
            forecast=hours_ahead(self._windows, cycle.at, self.setup.timezone),
            controls=self._book.listed(cycle.at, self.setup.timezone),
            refused_controls=self._book.refused(self.setup.timezone),
        )

    def view(self, cycle: Cycle, plan: PlanMessage) -> HubView:
        """What the page and the transit feeds show of a finished cycle."""
        return HubView(
            self.setup.network,
            self.setup.timezone,
            self._params.service.buses,
            cycle.snapshot,
            plan,
            self._shadow.recent,
            self._dispatcher.under_way(cycle.published or cycle.at),
            self._dispatcher.positions(self.setup.hub, cycle.published or cycle.at),
            fare=self.setup.network.money.local(self._params.service.bus_fare),
            early_ends=self._endings.ends,
            timetable=self.setup.timetable,
        )

    def _outcome(self, cycle: Cycle, published: float) -> tuple[Plan, Round, Schedule]:
        """What the solver found. If it found no departures in time, the lines run at their headways."""
        round, searched = cycle.round, cycle.searched
        plan = searched[0] if searched else cycle.best or cycle.routes or self._plan_in_force(cycle)
        snapshot, outlook, horizon, *_ = round.problem
        if self._dispatcher.lock_from(published) > horizon.locked_until:
            round = self._dispatcher.begin(cycle.at, horizon.valid_until, snapshot, outlook, published)
        elif searched:
            return plan, round, searched[1]
        return plan, round, schedule(round.problem, plan.lines, cycle.params)

    def _slot(self, departure: str, now: float) -> Slot | str:
        """Of a departure that is to be cancelled, or else why it cannot be."""
        if found := self._dispatcher.slot(departure, now):
            return found
        timetable = self.setup.timetable
        for trip in timetable.trips_between(now, now + CANCEL_AHEAD_SECONDS) if timetable else ():
            if trip.id == departure:
                return Slot(trip.route_id, trip.time, trip.return_time)
        return f"no coming departure has the id {departure!r}"

    def _name(self, zone: str) -> str:
        return self.setup.network.stop(zone).name

    def _plan_in_force(self, cycle: Cycle) -> Plan:
        return scored_plan(self._fixed or self._lines, "kept", cycle.snapshot, cycle.params)

    def _local(self, seconds: float) -> datetime:
        return datetime.fromtimestamp(seconds, self.setup.timezone)

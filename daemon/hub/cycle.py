"""One round of planning: frozen inputs, a deadline, and the best plan so far."""

import logging
import time
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

from msgspec.structs import replace

import planner
from daemon.dispatch import Round
from daemon.messages.plan import Freshness
from daemon.messages.shadow import Comparison
from planner.errors import InputError
from planner.params import Params
from planner.plan import Line, Plan
from planner.schedule import Schedule, schedule
from planner.snapshot import Snapshot
from planner.stop import StoppingCriterion
from stream.events.model import Ride

log = logging.getLogger(__name__)

LINES_TIME_SHARE = 0.7
"""Of the time limit, when departures are searched too."""


def scored_plan(lines: Sequence[Line], method: str, snapshot: Snapshot, params: Params) -> Plan:
    """The plan of lines that were not searched for."""
    scored = planner.score(snapshot, lines, params)
    return Plan(
        hub=snapshot.hub, method=method, lines=scored.lines, totals=scored.totals, coverage=scored.coverage
    )


@dataclass(kw_only=True)
class Cycle:
    """Made by `Hub.begin` and ended by `Hub.finish`. In between, `solve` may run on any thread."""

    at: float
    snapshot: Snapshot
    params: Params
    line_params: Params
    """`params` as the lines are planned: see `daemon.hub.line_terms`."""
    lead_seconds: float
    """How far ahead lies the demand that the lines are for."""
    in_force: Sequence[Line]
    fixed: Sequence[Line] | None
    routes: Plan | None = None
    """A timetable's, if it covers this cycle. Then no other lines are planned."""
    reserved_ids: Collection[str]
    round: Round
    freshness: Freshness
    rides: Sequence[Ride]
    """The hub's trips that were counted since the cycle before."""
    comparisons: Sequence[Comparison]
    rules_yield: bool
    """Controls have taken buses or stops away, so `must_serve` and `min_buses` hold only if they can."""
    stop: StoppingCriterion
    """The deadline."""
    started: float
    """On the monotonic clock."""
    snapshot_seconds: float
    published: float | None = field(default=None, init=False)
    """When its plan took effect: on the wall clock, a little after `at`."""
    best: Plan | None = field(default=None, init=False)
    searched: tuple[Plan, Schedule] | None = field(default=None, init=False)
    """The final plan with its departures, if those have been searched."""
    failure: str | None = field(default="the solver overran its deadline", init=False)
    """Why the plan is degraded. Until `solve` returns, the only reason to ask is that it is overdue."""

    @property
    def elapsed_seconds(self) -> float:
        return time.monotonic() - self.started

    def solve(self) -> None:
        """Never raises: buses need a plan more than the daemon needs a traceback."""
        try:
            if self.fixed is None:
                self._search()
        except InputError as error:
            self.failure = f"the rules cannot be met: {error}"
        except MemoryError:
            self.failure = "the solver ran out of memory"
        except Exception as error:
            log.exception("the solver failed for hub %s", self.snapshot.hub)
            self.failure = f"the solver raised {type(error).__name__}"
        else:
            self.failure = None

    def _search(self) -> None:
        """First the lines, then their departures."""
        search, lines_work = self.params.search, self.line_params.search.work_limit or 0.0
        searching, lines_work = search.method == "best", 0.0 if self.routes else lines_work
        self.best = plan = self.routes or self._lines(LINES_TIME_SHARE if searching else 1, lines_work)
        if searching:
            started, limit = time.monotonic(), self.stop.capped((search.work_limit or 0.0) - lines_work)
            found = schedule(self.round.problem, plan.lines, self.params, limit)
            seconds = {**plan.stage_seconds, "schedule": round(time.monotonic() - started, 6)}
            deadline_hit = plan.deadline_hit or limit.timed_out
            self.searched = replace(plan, stage_seconds=seconds, deadline_hit=deadline_hit), found

    def _lines(self, time_share: float, work: float) -> Plan:
        params = self.line_params
        while True:
            try:
                return planner.solve(
                    self.snapshot,
                    params,
                    self.stop.part(time_share).capped(work),
                    in_force=self.in_force,
                    reserved_ids=self.reserved_ids,
                    on_plan=self._keep,
                )
            except InputError:
                zones = params.rules.must_serve
                if not (self.rules_yield and (zones or params.rules.min_buses)):
                    raise
                fewer = {"must_serve": zones[: len(zones) // 2]} if zones else {"min_buses": 0}
                params = replace(params, rules=replace(params.rules, **fewer))

    def _keep(self, plan: Plan) -> None:
        self.best = plan

"""One solve: each method in turn offers a plan, and the best stands."""

import math
import time
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager

import numpy as np
from msgspec.structs import replace

from planner.errors import InputError
from planner.fleet.knapsack import allocate_buses
from planner.model.incumbent import Incumbent
from planner.model.inputs import Model, build_model
from planner.model.rules import check_rules, missing_zones, too_few_buses, violations_on
from planner.model.scoring import bus_share, score_on
from planner.model.table import Table, lines_in, loops_in
from planner.params import Params, Rules, Service
from planner.plan import Line, Plan
from planner.routes import Method, Routes
from planner.routes import warm_up as warm_up_routes
from planner.search.improve import Start, improve
from planner.snapshot import DIRECTIONS, Snapshot
from planner.stages import both_directions, lines_from_routes
from planner.stop import STEPS_PER_WORK, StoppingCriterion
from planner.unserved import explain, explain_no_service

DEFAULT_WORK = 5.0
"""The effort of `best` when it is given no limit."""

MENDING_WORK = 0.25
"""Spent on the search, beyond any work limit, when three stages break `must_serve` or `min_buses`."""

LAST_LINE_WORK = 0.02
"""Spent, likewise, on finding the best line when none seems to pay."""

ANY_LINE = 1e-3
"""A `min_buses` that every line meets."""

ROUTE_SHARES = 0.6, 0.3
"""The most time and work that the three stages may take from `best`."""

SECOND_CHAIN_WORK = 0.5
"""With less effort than this a second chain gains little, and its core is better left to others."""

FEW_NODES = 30
"""With fewer stops to choose from, the search soon has nothing left to try, and ends within 1 of work."""

ROUTE_METHODS: dict[str, tuple[Method, ...]] = {
    "heuristic": ("heuristic",),
    "exact": ("heuristic", "exact"),
    "joint": ("heuristic", "joint"),
    "baseline": ("baseline",),
    "best": ("heuristic", "exact"),
}


def solve(
    snapshot: Snapshot,
    params: Params,
    stop: StoppingCriterion | None = None,
    *,
    in_force: Sequence[Line] = (),
    reserved_ids: Collection[str] = (),
    on_plan: Callable[[Plan], None] | None = None,
) -> Plan:
    """Plan one hub. Raises InputError if the rules cannot be kept.

    A `stop` replaces the limits in `params.search`. Lines that continue one of `in_force` keep its id, and
    new ones avoid `reserved_ids`. `on_plan` hears of better plans as they come, without their `unserved`.
    """
    search, searching = params.search, params.search.method == "best"
    limit = _less_finishing(stop or StoppingCriterion(search.time_limit, search.work_limit), snapshot)
    if searching and not limit.limited:
        limit = limit.capped(DEFAULT_WORK)
    check_rules(snapshot, params)
    contest = _Contest(build_model(snapshot, params), snapshot, params, in_force, reserved_ids, on_plan)
    if in_force:
        contest.offer_in_force(in_force)
    for_routes = limit.part(*ROUTE_SHARES) if searching else limit
    for_search = limit.part(1, 1 - ROUTE_SHARES[1])  # set aside now, in case the routes overspend
    for method in ROUTE_METHODS[search.method]:
        contest.offer_stages(method, for_routes)
        if not contest.keeps_rules():
            contest.offer_search(StoppingCriterion(limit.remaining_seconds / 2, MENDING_WORK))
        if for_routes.expired:
            break
    if searching:
        contest.offer_search(limit if limit.steps_left >= for_search.steps_left else for_search)
    return contest.winner(StoppingCriterion(limit.remaining_seconds + 0.02, LAST_LINE_WORK))


def warm_up(params: Params) -> None:
    """Compile or load every kernel that solving with these parameters uses."""
    warm_up_routes(ROUTE_METHODS[params.search.method])
    minutes, demand = 10 * (1 - np.eye(4)), dict.fromkeys(DIRECTIONS, np.array([0.0, 20, 20, 20]))
    snapshot = Snapshot("0", ("0", "1", "2", "3"), minutes, minutes, demand, demand)
    search = replace(params.search, routes=3, time_limit=None, work_limit=0.001)
    solve(snapshot, Params(service=Service(fleet=1), search=search))
    solve(snapshot, Params(rules=Rules(min_buses=1), service=Service(fleet=1, bus_fare=0), search=search))
    if params.rules.must_serve or params.rules.min_buses:
        solve(snapshot, Params(search=replace(search, method="best")))
    bus_share(snapshot, "from_hub", 1, 0.0, 0.0, params)


def _less_finishing(limit: StoppingCriterion, snapshot: Snapshot) -> StoppingCriterion:
    """Keep back the time that naming, scoring and explaining the last plan take."""
    finishing_seconds = 0.02 + 1e-4 * len(snapshot.zones)
    return limit.part(1 - min(0.5, finishing_seconds / max(limit.remaining_seconds, 1e-9)), 1)


class _Contest:
    """Keeps the plan with the most merit: the expected objective, less the cost of changing to it."""

    def __init__(
        self,
        model: Model,
        snapshot: Snapshot,
        params: Params,
        in_force: Sequence[Line],
        reserved_ids: Collection[str],
        on_plan: Callable[[Plan], None] | None,
    ) -> None:
        self._snapshot, self._params, self._on_plan = snapshot, params, on_plan
        self._model = model
        self._routes: Sequence[Routes] = ()
        self._incumbent = Incumbent(model, snapshot, in_force, reserved_ids, params.search.change_cost or 0)
        self._lines: Sequence[Line] = ()
        self._merit, self._method = -math.inf, ""
        self._proven = self._deadline_hit = False
        self._seconds: dict[str, float] = {}

    def offer_in_force(self, lines: Sequence[Line]) -> None:
        with self._timing("repair"):
            if not violations_on(self._model, self._snapshot, lines):
                self._offer("kept", lines)
                return
            table = self._incumbent.table(self._incumbent.lines)
            allocate_buses(self._incumbent.model, table)
            self._offer("repaired", lines_in(self._snapshot, table))

    def offer_stages(self, method: Method, limit: StoppingCriterion) -> None:
        with self._timing(method):
            self._routes = found = both_directions(self._snapshot, self._params, method, limit)
            self._proven = method == "exact" and all(direction.proven for direction in found)
            lines = lines_from_routes(self._model, self._snapshot, found, self._params.search, limit)
            self._deadline_hit |= limit.timed_out or any(direction.timed_out for direction in found)
            self._offer(method, lines)

    def offer_search(self, limit: StoppingCriterion) -> None:
        zones, incumbent, seed = self._model.zones, self._incumbent, self._params.search.seed
        useful = (zones["demand"] > 0) | (zones["required"] > 0) | (self._model.terms.min_buses >= 1)
        servable = useful & (zones["latest_minutes"] >= 0)
        if not servable.any() or self._model.terms.buses == 0:
            return
        if (nodes := int(servable.sum())) < FEW_NODES:
            limit = limit.capped((nodes / FEW_NODES) ** 2)
        with self._timing("search"):
            leader = Start(self._lines, in_force=False)
            starts = [leader, Start(incumbent.lines, in_force=True) if incumbent.lines else leader]
            if self._method in ("kept", "repaired"):
                starts.reverse()
            if limit.steps_left < SECOND_CHAIN_WORK * STEPS_PER_WORK:
                starts.pop()
            self._deadline_hit |= improve(incumbent, starts, seed, limit, self._offer_table)

    def keeps_rules(self) -> bool:
        """Whether the leader keeps the two rules that a method may fail to."""
        leader = self._model, self._snapshot, self._lines
        return not (missing_zones(*leader) or too_few_buses(*leader))

    def winner(self, limit: StoppingCriterion) -> Plan:
        """`limit` is for finding out why no line runs, if none does."""
        limits = "time, headway" if self._deadline_hit else "headway"
        if missing := missing_zones(self._model, self._snapshot, self._lines):
            raise InputError(
                f"found no plan for all of must_serve with {self._model.terms.buses} buses under the limits "
                f"on {limits}, detour and stops; the nearest leaves out {', '.join(missing)}"
            )
        if fault := too_few_buses(self._model, self._snapshot, self._lines):
            raise InputError(f"found no plan under the limits on {limits} and stops; in the nearest, {fault}")
        with self._timing("explain"):
            earns = None if self._lines else self._try_any_line(limit)
            no_service = (
                None if self._lines else explain_no_service(self._incumbent, earns, self._snapshot.money)
            )
            unserved = explain(self._snapshot, self._params.rules, self._incumbent, self._lines)
        return replace(self._plan(), unserved=unserved, no_service=no_service)

    def _try_any_line(self, limit: StoppingCriterion) -> float | None:
        """What the best service found earns when some has to run, or None if none can."""
        model, snapshot, search = self._model, self._snapshot, self._params.search
        forced = model._replace(terms=model.terms._replace(min_buses=ANY_LINE))
        rival = _Contest(forced, snapshot, self._params, (), (), None)
        by_knapsack = replace(search, fleet_method="knapsack")
        rival._offer(self._method, lines_from_routes(forced, snapshot, self._routes, by_knapsack, limit))
        if search.method == "best":
            rival.offer_search(limit)
            if model.terms.rates.cost_per_bus_hour:  # a search that may close its last line can miss it
                self._offer("best", rival._lines)
        return rival._merit if rival._lines else None

    def _offer_table(self, found: Table) -> None:
        """The search chooses frequencies on an estimate; the knapsack makes them exact."""
        table = self._incumbent.table_of_loops(loops_in(found))
        allocate_buses(self._incumbent.model, table)
        self._offer("best", lines_in(self._snapshot, table))
        if self._model.terms.min_buses:  # which the knapsack meets only on a grid
            self._offer("best", lines_in(self._snapshot, found))

    def _offer(self, method: str, lines: Sequence[Line]) -> None:
        lines, merit = self._incumbent.adopt(lines)
        if merit > self._merit + 1e-6:
            self._lines, self._merit, self._method = lines, merit, method
            if self._on_plan and self.keeps_rules():
                self._on_plan(self._plan())

    def _plan(self) -> Plan:
        scored = score_on(self._model, self._snapshot, self._lines)
        return Plan(
            hub=self._snapshot.hub,
            method=self._method,
            proven=self._proven,
            deadline_hit=self._deadline_hit,
            lines=scored.lines,
            totals=scored.totals,
            coverage=scored.coverage,
            stage_seconds=dict(self._seconds),
        )

    @contextmanager
    def _timing(self, stage: str) -> Iterator[None]:
        started = time.perf_counter()
        yield
        self._seconds[stage] = round(self._seconds.get(stage, 0) + time.perf_counter() - started, 6)

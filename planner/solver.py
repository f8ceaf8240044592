"""One solve: each method in turn offers a plan, and the best stands."""

import math
import time
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager

import numpy as np
from msgspec.structs import replace

from planner import routes
from planner.errors import InputError
from planner.fleet import allocate_buses
from planner.model.inputs import build_model
from planner.model.table import lines_in
from planner.params import Params, Service
from planner.plan import Line, Plan
from planner.rules import check_rules, missing_zones, violations_on
from planner.scoring import bus_share, score_on
from planner.snapshot import DIRECTIONS, Snapshot
from planner.stability import InForce
from planner.stages import both_directions, lines_from_routes
from planner.stop import Stop

DEFAULT_WORK = 5.0
"""The effort of `best` when it is given no limit."""

ROUTE_METHODS: dict[str, tuple[routes.Method, ...]] = {
    "heuristic": ("heuristic",),
    "exact": ("heuristic", "exact"),
    "joint": ("heuristic", "joint"),
    "baseline": ("baseline",),
    "best": ("heuristic", "exact"),
}


def solve(
    snapshot: Snapshot,
    params: Params,
    stop: Stop | None = None,
    *,
    in_force: Sequence[Line] = (),
    reserved_ids: Collection[str] = (),
    on_plan: Callable[[Plan], None] | None = None,
) -> Plan:
    """Plan one hub. Raises InputError if the rules cannot be kept.

    Lines that continue one of `in_force` keep its id, and new ones avoid `reserved_ids`. `on_plan` hears of
    each better plan as soon as there is one.
    """
    stop = stop or Stop(params.search.time_limit, params.search.work_limit)
    check_rules(snapshot, params)
    contest = _Contest(snapshot, params, in_force, reserved_ids, on_plan)
    if in_force:
        contest.offer_in_force(in_force)
    for method in ROUTE_METHODS[params.search.method]:
        contest.offer_stages(method, stop.part(0.9))
    return contest.winner()


def warm_up(params: Params) -> None:
    """Compile or load every kernel that solving with these parameters uses."""
    routes.warm_up(ROUTE_METHODS[params.search.method])
    minutes, demand = 10 * (1 - np.eye(4)), dict.fromkeys(DIRECTIONS, np.array([0.0, 20, 20, 20]))
    snapshot = Snapshot("0", ("0", "1", "2", "3"), minutes, minutes, demand, demand)
    search = replace(params.search, routes=3, time_limit=None, work_limit=0.001)
    solve(snapshot, Params(service=Service(fleet=1), search=search))
    bus_share(snapshot, "from_hub", 1, 0.0, 0.0, params)


class _Contest:
    """Keeps the plan with the most merit: the expected objective, less the cost of changing to it."""

    def __init__(
        self,
        snapshot: Snapshot,
        params: Params,
        in_force: Sequence[Line],
        reserved_ids: Collection[str],
        on_plan: Callable[[Plan], None] | None,
    ) -> None:
        self._snapshot, self._params, self._on_plan = snapshot, params, on_plan
        self._model = build_model(snapshot, params)
        self._in_force = InForce(
            self._model, snapshot, in_force, reserved_ids, params.search.change_cost or 0
        )
        self._lines: Sequence[Line] = ()
        self._merit, self._method = -math.inf, ""
        self._proven = self._deadline_hit = False
        self._seconds: dict[str, float] = {}

    def offer_in_force(self, lines: Sequence[Line]) -> None:
        with self._timing("repair"):
            if not violations_on(self._model, self._snapshot, lines):
                self._offer("kept", lines)
                return
            table = self._in_force.table(self._in_force.mended_loops())
            allocate_buses(self._in_force.model, table)
            self._offer("repaired", lines_in(self._snapshot, table))

    def offer_stages(self, method: routes.Method, stop: Stop) -> None:
        with self._timing(method):
            found = both_directions(self._snapshot, self._params, method, stop)
            self._proven = method == "exact" and all(direction.proven for direction in found)
            self._deadline_hit |= stop.timed_out
            self._offer(method, lines_from_routes(self._model, self._snapshot, found, self._params))

    def winner(self) -> Plan:
        if missing := missing_zones(self._model, self._snapshot, self._lines):
            raise InputError(
                f"found no plan for all of must_serve with {self._model.terms.buses} buses under the limits "
                f"on headway, detour and stops; the nearest leaves out {', '.join(missing)}"
            )
        return self._plan()

    def _offer(self, method: str, lines: Sequence[Line]) -> None:
        lines, merit = self._in_force.adopt(lines)
        if merit > self._merit + 1e-6:
            self._lines, self._merit, self._method = lines, merit, method
            if self._on_plan and not missing_zones(self._model, self._snapshot, lines):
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
        self._seconds[stage] = round(time.perf_counter() - started, 6)

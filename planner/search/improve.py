"""Running the annealing chains: where they start, how hot, and for how long."""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from planner.arrays import Flags, Floats
from planner.model.economics import rider_value
from planner.model.formulas import logistic_of_each
from planner.model.incumbent import Incumbent
from planner.model.inputs import NONE, Model, Records
from planner.model.table import Table, build_table
from planner.plan import Line
from planner.search.anneal import Workspace, anneal
from planner.search.chain import new_chain
from planner.search.tactics import tactics_for
from planner.stop import STEPS_PER_WORK, UNLIMITED, StoppingCriterion

SLICE_STEPS = STEPS_PER_WORK // 20
FADING_SLICES = 30
"""The credit for a line fades from slice to slice, so even a short search needs so many."""

REPORT_STEPS = 2 * STEPS_PER_WORK
LONGEST_LEG = 256
"""Sizes the tables. A leg that starts longer stays so."""

NODES_PER_SIZE = 250
"""The largest ruin grows by the usual size for each so many nodes."""


class Start(NamedTuple):
    """Named lines to search from. Stops that break a rule are dropped first."""

    lines: Sequence[Line]
    in_force: bool  # they are, so the search makes smaller changes


def improve(
    incumbent: Incumbent,
    starts: Sequence[Start],
    seed: int,
    limit: StoppingCriterion,
    report: Callable[[Table], None],
) -> bool:
    """Anneal from each start side by side, and `report` their best plans on the calling thread.

    Chains share nothing, and each takes all the steps that `limit` has left, so the result does not depend on
    how threads are scheduled. Returns whether the deadline came before that work was done.
    """
    streams = np.random.SeedSequence(seed).generate_state(len(starts), np.uint64).tolist()
    first, *others = (_Annealer(incumbent, *each) for each in zip(starts, streams, strict=True))
    parts = [limit.part(1) for _ in starts]
    with ThreadPoolExecutor(len(starts)) as pool:
        running = [pool.submit(each.cool, part, None) for each, part in zip(others, parts[1:], strict=True)]
        try:
            hurried = [first.cool(parts[0], report), *(future.result() for future in running)]
        finally:
            for part in parts:
                part.cancel()
    for annealer in first, *others:
        annealer.report(report)
    return any(hurried)


def _wanted_nodes(model: Model) -> Flags:
    zones = model.zones.T.ravel()
    useful = (zones["demand"] > 0) | (zones["required"] > 0) | (zones["incumbent_row"] != NONE)
    wanted: Flags = (useful | (model.terms.min_buses >= 1)) & (zones["latest_minutes"] >= 0)
    return wanted


class _Annealer:
    """One chain and its tables."""

    def __init__(self, incumbent: Incumbent, start: Start, seed: int) -> None:
        model, tactics = incumbent.model, tactics_for(incumbent.model.terms)
        wanted, zones = _wanted_nodes(model), model.zones.T.ravel()
        lines = incumbent.in_rows(start.lines)
        rows = len(lines) + min(model.terms.buses + 2, int(wanted.sum()))
        table = incumbent.table(lines, rows, min(model.terms.max_stops, LONGEST_LEG))
        accepted, best = (build_table([], rows, table.stops.shape[2]) for _ in range(2))

        # A fifth of the trials start at a required zone, if there is any.
        required = np.flatnonzero(zones["required"])
        repeats = int(wanted.sum()) // (4 * len(required)) if len(required) else 0
        centres = np.concatenate([np.flatnonzero(wanted), np.repeat(required, repeats)])

        dollars = _typical_dollars(model, zones[wanted])
        stop_dollars = max(float(dollars.sum()) / max(1, int(np.count_nonzero(dollars))), 0.01)
        heat = tactics.warm if start.in_force else tactics.hot
        self._hot, self._cold = heat * stop_dollars, tactics.cold * stop_dollars
        self._grace = tactics.grace * model.terms.rates.cost_per_bus_hour
        bus_price = max(0.25 * float(dollars.sum()) / model.terms.buses, 1.0)
        chain = new_chain(tactics, wanted, rows, max(1, len(lines)), seed, bus_price)
        chain.state["largest_size"] = math.ceil(wanted.sum() / NODES_PER_SIZE)
        self._work = Workspace(model, table, accepted, best, chain, centres)

    def cool(self, limit: StoppingCriterion, report: Callable[[Table], None] | None) -> bool:
        """Follow the work limit if there is one, else the clock. Returns whether the clock took over."""
        state, all_steps, all_seconds = self._work.chain.state[0], limit.steps_left, limit.remaining_seconds
        by_work = all_steps < UNLIMITED
        slice_steps = SLICE_STEPS if by_work else 1 + int(min(SLICE_STEPS, all_seconds * STEPS_PER_WORK / 40))
        if self._grace:
            slice_steps = min(slice_steps, 1 + all_steps // FADING_SLICES)
        hurried, reported = False, 0
        while not limit.expired:
            done, steps = int(state["steps"]), min(slice_steps, limit.steps_left)
            by_clock = 1 - limit.remaining_seconds / all_seconds if all_seconds < math.inf else 0.0
            if by_work:  # this overtakes the work only at a pace that would miss the deadline
                by_clock = 2 * by_clock - 1
                hurried |= by_clock > done / all_steps
            hot, cold = (self._temperature(max(by_clock, at / all_steps)) for at in (done, done + steps))
            state["line_credit"] = self._grace * (cold - self._cold) / (self._hot - self._cold)
            anneal(self._work, (hot, cold), steps, limit.flag)
            limit.spend(state["steps"] - done)
            if report and state["steps"] - reported >= REPORT_STEPS and not limit.expired:
                reported = int(state["steps"])
                self.report(report)
        return hurried or (by_work and limit.steps_left > 0)

    def report(self, report: Callable[[Table], None]) -> None:
        if self._work.chain.state[0]["best_merit"] > -math.inf:
            report(self._work.best)

    def _temperature(self, progress: float) -> float:
        return self._hot * math.pow(self._cold / self._hot, progress)


def _typical_dollars(model: Model, zones: Records) -> Floats:
    """What each zone would earn on a bus that comes at the longest headway and makes the longest detour."""
    terms = model.terms
    minutes = zones["latest_minutes"] + terms.wait_weight * min(30.0, 30 / terms.min_frequency)
    shares = logistic_of_each(zones["bus_advantage"] + terms.utility_per_minute * minutes)
    dollars: Floats = zones["demand"] * shares * rider_value(terms.rates, zones["fuel_dollars"])
    return dollars

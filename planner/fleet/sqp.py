"""Stage 3 as the paper solves it: fractional buses, by sequential quadratic programming from many starts."""

import math

import numpy as np
from scipy.optimize import Bounds, minimize

from planner.arrays import Flags, Floats
from planner.fleet.minimum import keep_minimum
from planner.model.economics import holding_cost
from planner.model.formulas import SLACK, run_table, time_table
from planner.model.inputs import Model
from planner.model.table import Table
from planner.stop import StoppingCriterion

ITERATION_STEPS, CUBED_LINE_STEPS = 100_000, 5

STARTS = 20
NUDGE = 1e-5  # of a frequency, to measure a slope


def allocate_by_sqp(model: Model, table: Table, seed: int, limit: StoppingCriterion) -> None:
    """Like `allocate_buses`, but only locally optimal. Each optimum is rounded to whole buses."""
    time_table(model, table)
    best = table.lines.copy()  # no line runs
    problem, random = _Relaxation(model, table), np.random.default_rng(seed)
    for attempt in range(STARTS if len(table.lines) else 0):
        start = problem.start(random, noise=attempt / STARTS)
        problem.round(start if limit.expired else problem.solve(start, limit))
        if table.lines["merit"].sum() > best["merit"].sum():
            best = table.lines.copy()
    table.lines[:] = best
    keep_minimum(model, table)


class _Relaxation:
    """The paper's problem 17, over the frequency of each line."""

    def __init__(self, model: Model, table: Table) -> None:
        self._model, self._table, self._terms = model, table, model.terms
        self._hours = table.lines["cycle_minutes"] / 60  # the buses that one departure an hour takes
        self._fewest = np.ceil(self._hours * model.terms.min_frequency - 1e-9)
        self._per_bus = holding_cost(model.terms.rates, 1)
        self._opening = np.full(len(self._hours), model.terms.min_frequency)
        self._run(self._fewest, self._opening)
        self._merit_per_bus = table.lines["merit"] / self._fewest
        if model.terms.let_down_cost:  # a busy line may pay only once its riders have seats
            roomy = table.legs["wanted"].max(axis=1) / model.terms.seats
            roomy = np.clip(roomy, model.terms.min_frequency, model.terms.max_frequency)
            buses = np.ceil(self._hours * roomy - 1e-9)
            self._run(buses, roomy)
            better = table.lines["merit"] / buses > self._merit_per_bus
            self._opening[better], self._merit_per_bus[better] = (
                roomy[better],
                (table.lines["merit"] / buses)[better],
            )

    def start(self, random: np.random.Generator, noise: float) -> Floats:
        """Open lines in a noisy order of merit. SQP seldom opens or closes one."""
        ranks = self._merit_per_bus * random.lognormal(0, noise / 2, len(self._hours))
        buses = math.ceil(self._terms.buses * (1 - noise / 2))  # the rest are left for higher frequencies
        return np.where(self._within(buses, ranks), self._opening, 0.0)

    def solve(self, start: Floats, limit: StoppingCriterion) -> Floats:
        least = self._terms.min_frequency
        hours, bounds = self._hours, Bounds(0, self._terms.max_frequency)
        rules = [  # within the fleet, and each line closed or frequent enough
            {"type": "ineq", "fun": lambda f: self._terms.buses - hours @ f, "jac": lambda _: -hours},
            {"type": "ineq", "fun": lambda f: f * (f - least), "jac": lambda f: np.diag(2 * f - least)},
        ]

        def charge(_: Floats) -> None:
            limit.spend(ITERATION_STEPS + CUBED_LINE_STEPS * len(start) ** 3)
            if limit.expired:
                raise StopIteration

        result = minimize(
            self._loss, start, jac=True, method="SLSQP", bounds=bounds, constraints=rules, callback=charge
        )
        return np.asarray(np.nan_to_num(result.x), np.float64)

    def round(self, frequencies: Floats) -> None:
        """Run the table on whole buses: each open line gets its fewest, the rest go by largest remainder."""
        terms = self._terms
        is_open = self._within(terms.buses, self._merit_per_bus * (frequencies > terms.min_frequency / 2))
        buses, wanted = self._fewest * is_open, frequencies * self._hours * is_open
        while buses.sum() < terms.buses and (wanted - buses).max() > SLACK:
            buses[np.argmax(wanted - buses)] += 1
        allowed = np.clip(frequencies, terms.min_frequency, terms.max_frequency)
        if self._per_bus:  # a bus that was rounded up may not earn its pay
            fewer = np.maximum(buses - 1, self._fewest * is_open)
            down, up = (self._run(n, np.minimum(allowed, n / self._hours)) for n in (fewer, buses))
            buses = np.where(down > up, fewer, buses)
        self._run(buses, np.minimum(allowed, buses / self._hours))

    def _within(self, buses: int, ranks: Floats) -> Flags:
        """Lines of positive rank, the highest first, as far as these buses can run them."""
        chosen, left = np.zeros(len(ranks), np.bool_), buses
        for row in np.argsort(-ranks, kind="stable"):
            chosen[row] = ranks[row] > 0 and self._fewest[row] <= left
            left -= self._fewest[row] * chosen[row]
        return chosen

    def _loss(self, frequencies: Floats) -> tuple[float, Floats]:
        """Lines do not interact, so one more run gives the whole gradient."""
        objectives = self._objectives(frequencies) / 100  # SLSQP's first step assumes a curvature near 1
        return -objectives.sum(), (objectives - self._objectives(frequencies + NUDGE) / 100) / NUDGE

    def _objectives(self, frequencies: Floats) -> Floats:
        """With fractions of buses, each paid for its share of the hour."""
        pay: Floats = self._per_bus * self._hours * frequencies
        return self._run(np.zeros(len(frequencies)), frequencies) - pay

    def _run(self, buses: Floats, frequencies: Floats) -> Floats:
        lines = self._table.lines
        lines["buses"], lines["frequency"] = buses, frequencies
        run_table(self._model, self._table)
        return np.asarray(lines["objective"] - lines["let_down_dollars"])

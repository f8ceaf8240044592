"""Stage 3: whole buses and a frequency for each line (the paper's equation 17).

Lines share nothing but the fleet. So a grid and a golden-section search find the best frequency for each line
and number of buses. Choosing among those is a multiple-choice knapsack, solved by dynamic programming.
"""

import math

import numpy as np

from planner.arrays import Floats, Ints
from planner.fleet.minimum import keep_minimum
from planner.jit import kernel, subroutine
from planner.model.economics import line_objective, rider_value
from planner.model.formulas import board_leg, bus_charge, line_prize, run_line, run_table, time_table
from planner.model.inputs import Model, fewest_buses, top_frequency
from planner.model.table import Table

GRID_RATIO = 1.1
"""Neighbouring frequencies tried differ by at most this factor; the best of them is then refined."""

GOLDEN = (math.sqrt(5) - 1) / 2


def allocate_buses(model: Model, table: Table) -> None:
    """Give the table's lines the buses and frequencies with the most merit, and run them."""
    time_table(model, table)
    cycles = table.lines["cycle_minutes"]
    useful = math.ceil(cycles[np.isfinite(cycles)].max(initial=0) * model.terms.max_frequency / 60) + 1
    shape = len(table.lines), min(model.terms.buses, useful) + 1
    merits, frequencies = np.full(shape, -np.inf), np.zeros(shape)
    _list_options(model, table, merits, frequencies)
    buses = merits.argmax(axis=1)
    if buses.sum() > model.terms.buses:
        choices = np.zeros((len(merits), model.terms.buses + 1), np.int64)
        _knapsack(merits, buses, np.zeros(model.terms.buses + 1), choices)
    table.lines["buses"] = buses
    table.lines["frequency"] = frequencies[np.arange(len(buses)), buses]
    run_table(model, table)
    keep_minimum(model, table)


@kernel
def _list_options(model: Model, table: Table, merits: Floats, frequencies: Floats) -> None:
    """By row and number of buses, the best frequency and its merit. Counts that cannot pay are left out."""
    terms = model.terms
    for row in range(len(table.lines)):
        line = table.lines[row]
        merits[row, 0] = -bus_charge(terms, line["incumbent_buses"], 0)
        if table.legs[row, 0]["stops"] + table.legs[row, 1]["stops"] == 0:
            continue
        prize, ceiling = line_prize(model, table, row), _income_ceiling(model, table, row)
        low, best, best_frequency = terms.min_frequency, -math.inf, 0.0
        for buses in range(fewest_buses(terms, line["cycle_minutes"]), merits.shape[1]):
            if low < terms.max_frequency and line_objective(terms.rates, line, low, ceiling, 0.0) > best:
                high = max(low, top_frequency(terms, buses, line["cycle_minutes"]))
                objective, frequency = _best_frequency(model, table, row, low, high)
                if objective > best:
                    best, best_frequency = objective, frequency
                low = high
            elif best == -math.inf:  # the headway is fixed
                best, best_frequency = run_line(model, table, row, low), low
            elif buses > line["incumbent_buses"]:
                break
            merits[row, buses] = best + prize - bus_charge(terms, line["incumbent_buses"], buses)
            frequencies[row, buses] = best_frequency


@subroutine
def _income_ceiling(model: Model, table: Table, row: int) -> float:
    """No frequency earns more than one without end, which has no wait, no boarding delay and no full bus."""
    income = 0.0
    for direction in range(2):
        board_leg(model, table, row, direction, math.inf)
        leg = table.legs[row, direction]
        income += leg["wanted"] * rider_value(model.terms.rates, leg["fuel_per_rider"])
    return income


@subroutine
def _best_frequency(model: Model, table: Table, row: int, low: float, high: float) -> tuple[float, float]:
    """The best objective between two frequencies, and where it is. The objective need not be concave."""
    steps = max(1, math.ceil(math.log(high / low) / math.log(GRID_RATIO)))
    ratio = math.exp(math.log(high / low) / steps)
    best, at, frequency = run_line(model, table, row, high), high, low
    for _ in range(steps):
        objective = run_line(model, table, row, frequency)
        if objective > best:
            best, at = objective, frequency
        frequency *= ratio
    for towards in min(high, at * ratio), max(low, at / ratio):
        if towards != at and run_line(model, table, row, at + 1e-6 * (towards - at)) > best:
            objective, frequency = _golden_section(model, table, row, at, towards)
            return (objective, frequency) if objective > best else (best, at)
    return best, at


@subroutine
def _golden_section(model: Model, table: Table, row: int, a: float, b: float) -> tuple[float, float]:
    """`a` and `b` bracket the peak, in either order, and `at` is the inner point that is nearer to `b`."""
    at = a + GOLDEN * (b - a)
    best = run_line(model, table, row, at)
    for _ in range(24):
        probe = a + GOLDEN * (at - a)
        objective = run_line(model, table, row, probe)
        if objective > best:
            b, at, best = at, probe, objective
        else:
            a, b = b, probe
    return best, at


@kernel
def _knapsack(merits: Floats, buses: Ints, best: Floats, choices: Ints) -> None:
    """Cut `buses`, each line's own best, down to the fleet. `best[n]` is the most that n buses earn."""
    fleet = len(best) - 1
    for row in range(len(merits)):
        for total in range(fleet, -1, -1):
            most = best[total] + merits[row, 0]
            for count in range(1, min(total, buses[row]) + 1):
                merit = best[total - count] + merits[row, count]
                if merit > most:
                    most, choices[row, total] = merit, count
            best[total] = most
    for row in range(len(merits) - 1, -1, -1):
        buses[row] = choices[row, fleet]
        fleet -= buses[row]

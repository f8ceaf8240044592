"""Keeping `min_buses` in service at the least loss.

Each line may run at any frequency of a fine grid. Choosing one for each is a knapsack with two weights: the
whole buses that it takes from the fleet, and the service that it counts towards the minimum.
"""

import math

import numpy as np

from planner.arrays import Floats, Ints
from planner.jit import kernel
from planner.model.formulas import run_table
from planner.model.inputs import Model, Records, buses_in_service, record, shortfall_charge
from planner.model.scoring import in_service
from planner.model.table import Table

GRID = 120
"""About so many steps of service make up the minimum."""

OPTION = record(frequency=float, buses=int, steps=int, merit=float)


def keep_minimum(model: Model, table: Table) -> None:
    """If the lines of a table that has been run fall short of `min_buses`, come as near to it as they can."""
    terms = model.terms
    if not (len(table.lines) and shortfall_charge(terms, in_service(model, table))):
        return
    per_bus = math.ceil(GRID / math.ceil(terms.min_buses))
    goal = math.ceil(terms.min_buses * per_bus)
    options = _list_options(model, table, per_bus, goal)
    fleet = min(terms.buses, int(options["buses"].max(axis=1).sum()))
    best = np.full((len(options) + 1, fleet + 1, goal + 1), -np.inf)
    origins = np.zeros((*best.shape, 2), np.int64)
    best[0, 0, 0] = 0.0
    _knapsack(options, best, origins)
    charges = [shortfall_charge(terms, steps / per_bus) for steps in range(goal + 1)]
    buses, steps = divmod(int(np.argmax(best[-1] - charges)), goal + 1)
    for row in reversed(range(len(options))):
        chosen, steps = origins[row + 1, buses, steps]
        table.lines[["buses", "frequency"]][row] = options[["buses", "frequency"]][row, chosen].item()
        buses -= options["buses"][row, chosen]
    run_table(model, table)


def _list_options(model: Model, table: Table, per_bus: int, goal: int) -> Records:
    """By row: closing the line, leaving it as it is, and each step of service up to the goal."""
    terms, lines = model.terms, table.lines
    usable = (table.legs["stops"].sum(axis=1) > 0) & np.isfinite(lines["cycle_minutes"])
    cycles = np.where(usable, lines["cycle_minutes"], 60.0)[:, None]
    grid = np.clip(np.arange(goal + 1) / per_bus * 60 / cycles, terms.min_frequency, terms.max_frequency)
    frequencies = np.column_stack([np.zeros(len(lines)), lines["frequency"], grid * usable[:, None]])
    options = np.zeros(frequencies.shape, OPTION)
    options["frequency"], options["buses"] = frequencies, np.ceil(frequencies * cycles / 60 - 1e-9)
    options["steps"] = buses_in_service(terms, frequencies, cycles) * per_bus + 1e-7
    for column in options.T:
        lines["buses"], lines["frequency"] = column["buses"], column["frequency"]
        run_table(model, table)
        column["merit"] = lines["merit"]
    return options


@kernel
def _knapsack(options: Records, best: Floats, origins: Ints) -> None:
    """`best[r, b, s]` is the most that r rows earn with b buses and s steps of service, or the goal or more.

    `origins` gets the option of the last of those rows, and the steps before it.
    """
    fleet, goal = best.shape[1] - 1, best.shape[2] - 1
    for row in range(len(options)):
        for buses in range(fleet + 1):
            for steps in range(goal + 1):
                for i in range(options.shape[1] if best[row, buses, steps] > -math.inf else 0):
                    option = options[row, i]
                    taken, reached = buses + option["buses"], min(goal, steps + option["steps"])
                    merit = best[row, buses, steps] + option["merit"]
                    if taken <= fleet and merit > best[row + 1, taken, reached]:
                        best[row + 1, taken, reached] = merit
                        origins[row + 1, taken, reached, 0], origins[row + 1, taken, reached, 1] = i, steps

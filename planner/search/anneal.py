"""Simulated annealing over ruin-and-recreate trials.

The fleet is a soft limit. A plan may borrow buses at a price, which rises while it does and falls while it
does not. That lets a line open before another has closed, and the price settles at what a bus is worth.
"""

import math

from planner.arrays import Ints
from planner.jit import halted, inlined, kernel
from planner.model.inputs import FROM_HUB, NONE, TO_HUB, Model
from planner.model.table import Table
from planner.search.chain import Chain, below, copy_row, end_trial, loosen, touch, uniform
from planner.search.frequency import STEPS_PER_STOP, debt, refresh_line, settle
from planner.search.recreate import recreate
from planner.search.ruin import ruin

PRICE_STEP = 0.0007
"""How much the bus price moves with each trial. It moves faster at first, while it is still a guess."""


@kernel
def anneal(
    model: Model,
    table: Table,
    accepted: Table,
    best: Table,
    chain: Chain,
    seeds: Ints,
    temperatures: tuple[float, float],
    steps: int,
    flag: Ints,
) -> None:
    """Cool over so many steps, keeping in `best` the best plan within the fleet. Call again to go on.

    At first `table` holds timed lines that keep every rule but the fleet, and the other two are empty.
    """
    tally, (hot, cold) = chain.tally[0], temperatures
    first_step = tally["steps"]
    while tally["steps"] - first_step < steps and not halted(flag):
        temperature = hot * math.exp(math.log(cold / hot) * (tally["steps"] - first_step) / steps)
        if tally["trials"] == 0:
            for row in range(tally["rows"]):
                touch(chain, row)
                refresh_line(model, table, row)
        elif tally["trials"] == 1:
            for place in range(len(chain.wanted)):
                if chain.wanted[place] and chain.row_of[place] == NONE:
                    loosen(chain, place)
        else:
            ruin(model, table, chain, seeds[below(chain, len(seeds))])
        recreate(model, table, chain, temperature)
        _judge(model, table, accepted, chain, temperature)
        if tally["buses"] <= model.terms.buses and tally["merit"] > tally["best_merit"] + 1e-6:
            tally["best_merit"] = tally["merit"]
            for row in range(tally["rows"]):
                copy_row(table, best, row)


@inlined
def _judge(model: Model, table: Table, accepted: Table, chain: Chain, temperature: float) -> None:
    """Keep or undo a trial by Metropolis's rule, and move the price of a bus."""
    tally, fleet = chain.tally[0], model.terms.buses
    merit, buses = _settle_touched(model, table, accepted, chain)
    borrowed = debt(buses - fleet) - debt(tally["buses"] - fleet)
    gain = merit - tally["merit"] - tally["bus_price"] * borrowed
    keep = tally["trials"] == 0 or gain > temperature * math.log(uniform(chain))
    end_trial(chain, table, accepted, keep)
    if keep:
        tally["merit"], tally["buses"] = merit, buses
    tally["trials"] += 1
    factor = 1 + PRICE_STEP + 4 / (tally["trials"] + 400)
    price = tally["bus_price"] * factor if tally["buses"] > fleet else tally["bus_price"] / factor
    tally["bus_price"] = min(max(price, temperature / 10), 1e15)


@inlined
def _settle_touched(model: Model, table: Table, accepted: Table, chain: Chain) -> tuple[float, int]:
    """The merit and the buses of the whole plan after a trial; -inf if the trial broke a rule."""
    tally = chain.tally[0]
    merit, buses = tally["merit"], tally["buses"]
    tally["steps"] += 400
    for i in range(tally["touched"]):
        line, before = table.lines[chain.touched[i]], accepted.lines[chain.touched[i]]
        if not line["link_allowed"] or line["cycle_minutes"] == math.inf:
            return -math.inf, buses
        merit -= before["merit"]
        buses += line["buses"] - before["buses"]
    for i in range(tally["touched"]):
        row = chain.touched[i]
        buses -= table.lines[row]["buses"]
        settle(model, table, row, model.terms.buses - buses, tally["bus_price"])
        merit += table.lines[row]["merit"]
        buses += table.lines[row]["buses"]
        stops = table.legs[row, FROM_HUB]["stops"] + table.legs[row, TO_HUB]["stops"]
        tally["steps"] += 300 + STEPS_PER_STOP * stops
    return merit, buses

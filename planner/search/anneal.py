"""Large neighbourhood search: ruin-and-recreate trials, accepted by simulated annealing.

The fleet is a soft limit. A plan may borrow buses at a price, which rises while it does and falls while it
does not. That lets a line open before another has closed, and the price tends to what a bus is worth.
"""

import math
from typing import Any, NamedTuple

from planner.arrays import Ints
from planner.jit import inlined, kernel
from planner.jit.random import below, uniform
from planner.model.inputs import FROM_HUB, NONE, TO_HUB, Model, Terms, buses_in_service, shortfall_charge
from planner.model.table import Table
from planner.search.chain import Chain, copy_row, end_trial, loosen, touch
from planner.search.frequency import STOP_STEPS, choose_frequency, debt, refresh_line
from planner.search.recreate import recreate
from planner.search.ruin import ruin
from planner.stop import halted

PRICE_DRIFT = 0.0007
"""How much the bus price moves with each trial. It moves faster at first, while it is still a guess."""

TRIAL_STEPS, LINE_STEPS = 400, 300


class Workspace(NamedTuple):
    model: Model
    table: Table  # the plan on trial: at first, timed lines that keep every rule but the fleet
    accepted: Table  # the plan to go back to
    best: Table  # the best plan seen within the fleet
    chain: Chain
    centres: Ints  # the nodes that a ruin may start from


@kernel
def anneal(work: Workspace, temperatures: tuple[float, float], steps: int, flag: Ints) -> None:
    """Cool over so many steps. Call again to go on."""
    model, table, accepted, best, chain, centres = work
    state, (hot, cold) = chain.state[0], temperatures
    first_step = state["steps"]
    while state["steps"] - first_step < steps and not halted(flag):
        temperature = hot * math.exp(math.log(cold / hot) * (state["steps"] - first_step) / steps)
        opening = False
        if state["trials"] == 0:
            for row in range(state["rows"]):
                touch(chain, row)
                refresh_line(model, table, row)
        elif state["trials"] == 1:
            for node in range(len(chain.wanted)):
                if chain.wanted[node] and chain.row_of[node] == NONE:
                    loosen(chain, node)
        else:
            opening = ruin(model, table, chain, centres[below(chain.random, len(centres))])
        recreate(model, table, chain, temperature, opening)
        _judge(model, table, accepted, chain, temperature)
        if state["buses"] <= model.terms.buses and state["merit"] > state["best_merit"] + 1e-6:
            state["best_merit"] = state["merit"]
            for row in range(state["rows"]):
                copy_row(table, best, row)


@inlined
def _judge(model: Model, table: Table, accepted: Table, chain: Chain, temperature: float) -> None:
    """Keep or undo a trial by Metropolis's rule, and move the price of a bus."""
    state, fleet = chain.state[0], model.terms.buses
    merit, buses, in_service = _score_touched(model, table, accepted, chain)
    borrowed = debt(buses - fleet) - debt(state["buses"] - fleet)
    gain = merit - state["merit"] - state["bus_price"] * borrowed
    for i in range(state["touched"]):
        runs, ran = table.lines[chain.touched[i]]["buses"] > 0, accepted.lines[chain.touched[i]]["buses"] > 0
        gain += state["line_credit"] * (int(runs) - int(ran))
    keep = state["trials"] == 0 or gain > temperature * math.log(uniform(chain.random))
    end_trial(chain, table, accepted, keep)
    if keep:
        state["merit"], state["buses"], state["in_service"] = merit, buses, in_service
    state["trials"] += 1
    factor = 1 + PRICE_DRIFT + 4 / (state["trials"] + 400)
    price = state["bus_price"] * factor if state["buses"] > fleet else state["bus_price"] / factor
    state["bus_price"] = min(max(price, temperature / 10), 1e15)


@inlined
def _score_touched(model: Model, table: Table, accepted: Table, chain: Chain) -> tuple[float, int, float]:
    """The whole plan's merit, buses and buses in service after a trial; -inf if the trial broke a rule."""
    state, terms = chain.state[0], model.terms
    merit, buses, in_service = state["merit"], state["buses"], state["in_service"]
    merit += shortfall_charge(terms, in_service) if state["trials"] else 0.0
    state["steps"] += TRIAL_STEPS
    for i in range(state["touched"]):
        line, before = table.lines[chain.touched[i]], accepted.lines[chain.touched[i]]
        if not line["link_allowed"] or line["cycle_minutes"] == math.inf:
            return -math.inf, buses, in_service
        merit -= before["merit"]
        buses += line["buses"] - before["buses"]
        in_service += _in_service(terms, line) - _in_service(terms, before)
    for i in range(state["touched"]):
        row = chain.touched[i]
        buses -= table.lines[row]["buses"]
        in_service -= _in_service(terms, table.lines[row])
        owed = terms.min_buses - in_service
        state["steps"] += choose_frequency(model, table, row, terms.buses - buses, state["bus_price"], owed)
        in_service += _in_service(terms, table.lines[row])
        merit += table.lines[row]["merit"]
        buses += table.lines[row]["buses"]
        stops = table.legs[row, FROM_HUB]["stops"] + table.legs[row, TO_HUB]["stops"]
        state["steps"] += LINE_STEPS + STOP_STEPS * stops
    return merit - shortfall_charge(terms, in_service), buses, in_service


@inlined
def _in_service(terms: Terms, line: Any) -> float:
    """Not counted unless there is a minimum."""
    if terms.min_buses == 0 or line["buses"] == 0:
        return 0.0
    return float(buses_in_service(terms, line["frequency"], line["cycle_minutes"]))

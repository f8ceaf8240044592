"""Greedy insertion with blinks: put each loose node back where it seems to earn the most."""

import math

from planner.jit import inlined
from planner.jit.random import uniform
from planner.model.inputs import NONE, Model, fewest_buses, zone_and_direction
from planner.model.table import Table
from planner.search.chain import Chain, touch
from planner.search.frequency import STOP_STEPS, refresh_leg
from planner.search.insertion import best_insertion, insert_stop

BLINK = 0.01
"""The chance of overlooking a line, so that the greedy choice is not always the same."""


@inlined
def recreate(model: Model, table: Table, chain: Chain, temperature: float, opening: bool) -> None:
    """Insert the loose nodes greedily. Those that would not pay stay out."""
    state, tactics = chain.state[0], chain.tactics
    _sort_loose(model, chain)
    # Put up with a small loss: a far cluster may pay although its first zone does not.
    loss = tactics.small_loss * temperature
    if opening or (tactics.bold > 0 and uniform(chain.random) < tactics.bold):
        loss += tactics.bold_loss * model.terms.rates.cost_per_bus_hour
    least_gain = loss * math.log(uniform(chain.random))
    for i in range(state["loose"]):
        node = chain.loose[i]
        zone, direction = zone_and_direction(node)
        best, best_row, best_position = least_gain, NONE, 0
        for row in range(state["rows"]):
            if table.lines[row]["buses"] > 0:
                price = state["bus_price"]
                gain, position, steps = best_insertion(model, table, row, direction, zone, best, price)
                state["steps"] += steps
                if position != NONE and uniform(chain.random) > BLINK:
                    best, best_row, best_position = gain, row, position
        chain.row_of[node] = best_row
        if best_row != NONE:
            touch(chain, best_row)
            insert_stop(table, best_row, direction, best_position, zone)
            refresh_leg(model, table, best_row, direction)
            line = table.lines[best_row]
            line["buses"] = max(line["buses"], fewest_buses(model.terms, line["cycle_minutes"]))
            state["steps"] += STOP_STEPS * table.legs[best_row, direction]["stops"]
    state["loose"] = 0


@inlined
def _sort_loose(model: Model, chain: Chain) -> None:
    """Mostly by demand, else from far to near or at random; always with noise, and required zones first."""
    order, keys, loose = uniform(chain.random), chain.keys, chain.loose
    for i in range(chain.state[0]["loose"]):
        node, key = loose[i], uniform(chain.random)
        zone, direction = zone_and_direction(node)
        known = model.zones[direction, zone]
        if order < 0.7:
            key = (key + 0.5) * known["demand"]
        elif order < 0.9:
            key = (key + 2) * known["latest_minutes"]
        key += known["required"] * model.terms.required_dollars
        at = i
        while at > 0 and keys[at - 1] < key:
            keys[at], loose[at] = keys[at - 1], loose[at - 1]
            at -= 1
        keys[at], loose[at] = key, node
        chain.state[0]["steps"] += i - at

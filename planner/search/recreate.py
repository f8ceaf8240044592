"""Putting loose places back, each where it seems to earn the most."""

import math

from planner.jit import inlined
from planner.model.formulas import fewest_buses
from planner.model.inputs import NONE, Model
from planner.model.table import Table
from planner.search.chain import Chain, touch, uniform
from planner.search.frequency import STEPS_PER_STOP, refresh_leg
from planner.search.insertion import best_insertion, insert_stop

BLINK = 0.01
"""The chance of overlooking a line, so that the greedy choice is not always the same."""


@inlined
def recreate(model: Model, table: Table, chain: Chain, temperature: float) -> None:
    """Insert the loose places greedily. Those that would not pay stay out."""
    tally = chain.tally[0]
    _sort_loose(model, chain)
    # Put up with a small loss: a far cluster may pay although its first zone does not.
    least_gain = 0.3 * temperature * math.log(uniform(chain))
    for i in range(tally["loose"]):
        place = chain.loose[i]
        zone, direction = place >> 1, place & 1
        best, best_row, best_position = least_gain, NONE, 0
        for row in range(tally["rows"]):
            if table.lines[row]["buses"] > 0:
                price = tally["bus_price"]
                gain, position, steps = best_insertion(model, table, row, direction, zone, best, price)
                tally["steps"] += steps
                if position != NONE and uniform(chain) > BLINK:
                    best, best_row, best_position = gain, row, position
        chain.row_of[place] = best_row
        if best_row != NONE:
            touch(chain, best_row)
            insert_stop(table, best_row, direction, best_position, zone)
            refresh_leg(model, table, best_row, direction)
            line = table.lines[best_row]
            line["buses"] = max(line["buses"], fewest_buses(model.terms, line["cycle_minutes"]))
            tally["steps"] += STEPS_PER_STOP * table.legs[best_row, direction]["stops"]
    tally["loose"] = 0


@inlined
def _sort_loose(model: Model, chain: Chain) -> None:
    """Mostly by demand, else from far to near or at random; always with noise, and required zones first."""
    order, keys, loose = uniform(chain), chain.keys, chain.loose
    for i in range(chain.tally[0]["loose"]):
        place, key = loose[i], uniform(chain)
        known = model.zones[place & 1, place >> 1]
        if order < 0.7:
            key = (key + 0.5) * known["demand"]
        elif order < 0.9:
            key = (key + 2) * known["latest_minutes"]
        key += known["required"] * model.terms.required_dollars
        at = i
        while at > 0 and keys[at - 1] < key:
            keys[at], loose[at] = keys[at - 1], loose[at - 1]
            at -= 1
        keys[at], loose[at] = key, place
        chain.tally[0]["steps"] += i - at

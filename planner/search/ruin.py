"""The ways in which a trial breaks a plan up. Each works around one node, the centre.

Cutting runs of stops from neighbouring legs follows Christiaens and Vanden Berghe's slack induction by string
removals. The rest is for what vehicle routing lacks: paired legs, optional lines, and a shared fleet.
"""

import math

from planner.jit import inlined
from planner.jit.random import below, uniform
from planner.model.formulas import outward
from planner.model.inputs import NONE, Model, fewest_buses, node_of, zone_and_direction
from planner.model.table import Table
from planner.search.chain import LOOSE, Chain, loosen, touch
from planner.search.frequency import STOP_STEPS, refresh_leg
from planner.search.insertion import insert_stop

# Beside those of `Tactics`, the share of trials that:
CLOSE_LINE = 0.01  # close a line
BOTH_DIRECTIONS = 0.2  # cut legs of both directions
LARGE = 0.1  # have a multiple of LONGEST_CUT and MOST_UNSERVED, as lines over many small zones need

MOST_LEGS = 4
LONGEST_CUT = 6
MOST_UNSERVED = 3

RETIMING = -0.24, 0.36
"""The range of a random change in the logarithm of a frequency."""

RANK_STEPS, RANK_STOP_STEPS, DRAW_STEPS = 10, 2, 8

STALE = NONE
"""The `end` of a leg whose stops have been edited since it was timed."""


@inlined
def ruin(model: Model, table: Table, chain: Chain, centre: int) -> bool:
    """Loosen stops near the centre, and leave every line fresh and within the detour limit.

    Returns whether the trial is to open a line.
    """
    tactics, (zone, direction) = chain.tactics, zone_and_direction(centre)
    move, legs = uniform(chain.random), 1 + below(chain.random, MOST_LEGS)
    opening = move < tactics.open_line
    if opening:
        if uniform(chain.random) < 0.5:  # the buses have to come from somewhere
            _close_line(table, chain, below(chain.random, chain.state[0]["rows"]))
    elif move < tactics.open_line + CLOSE_LINE:
        _close_line(table, chain, chain.row_of[centre])
    elif move < tactics.open_line + CLOSE_LINE + tactics.exchange:
        _exchange(model, table, chain, direction, zone)
        legs = below(chain.random, 3)
    both = opening or uniform(chain.random) < BOTH_DIRECTIONS
    large = opening or uniform(chain.random) < LARGE
    size = 1 + below(chain.random, chain.state[0]["largest_size"]) if large else 1
    reach, unserved = (tactics.opening_reach, tactics.opening_unserved) if opening else (0.0, MOST_UNSERVED)
    for side in range(2):
        if both or side == direction:
            radius = _cut_strings(model, table, chain, side, zone, legs, size * LONGEST_CUT)
            _loosen_unserved(model, chain, side, zone, radius + reach, size * unserved)
    if opening and chain.row_of[centre] == LOOSE:
        _open_line(model, table, chain, centre)
    for i in range(chain.state[0]["touched"]):
        _make_fit(model, table, chain, chain.touched[i])
    return opening


@inlined
def _nearest_stop(model: Model, table: Table, row: int, direction: int, zone: int) -> tuple[float, int]:
    nearest, at = 1e9, 0
    for position in range(table.legs[row, direction]["stops"]):
        minutes = model.minutes[zone, table.stops[row, direction, position]["zone"]]
        if minutes < nearest:
            nearest, at = minutes, position
    return nearest, at


@inlined
def _rank_rows(model: Model, table: Table, chain: Chain, direction: int, zone: int) -> None:
    """Key each running line by how near its leg comes to a zone, with noise."""
    for row in range(chain.state[0]["rows"]):
        chain.keys[row] = math.inf
        if table.lines[row]["buses"] > 0:
            minutes = _nearest_stop(model, table, row, direction, zone)[0]
            chain.keys[row] = minutes * (2 + uniform(chain.random))
            chain.state[0]["steps"] += RANK_STEPS + RANK_STOP_STEPS * table.legs[row, direction]["stops"]


@inlined
def _next_row(chain: Chain) -> int:
    """Take the nearest of the ranked rows, or NONE."""
    nearest, best = math.inf, NONE
    for row in range(chain.state[0]["rows"]):
        if chain.keys[row] < nearest:
            nearest, best = chain.keys[row], row
    if best != NONE:
        chain.keys[best] = math.inf
    return best


@inlined
def _cut_strings(
    model: Model, table: Table, chain: Chain, direction: int, zone: int, legs: int, longest: int
) -> float:
    """Cut a run of stops from each of the legs nearest to a zone. Returns the minutes to the farthest."""
    _rank_rows(model, table, chain, direction, zone)
    radius = 0.0
    for _ in range(legs):
        row = _next_row(chain)
        count = 0 if row == NONE else table.legs[row, direction]["stops"]
        if count == 0:
            break
        length = 1 + below(chain.random, min(count, longest))
        nearest = _nearest_stop(model, table, row, direction, zone)[1]
        first = min(max(0, nearest - below(chain.random, length)), count - length)
        for position in range(first, first + length):
            radius = max(radius, model.minutes[zone, table.stops[row, direction, position]["zone"]])
        _cut(table, chain, row, direction, first, length)
    return radius


@inlined
def _loosen_unserved(
    model: Model, chain: Chain, direction: int, zone: int, radius: float, quota: int
) -> None:
    """Give a few zones without a stop another chance: this one, some near it, and now and then any."""
    other = zone
    for _ in range(10 * quota):
        node = node_of(other, direction)
        unserved = chain.row_of[node] == NONE and chain.wanted[node]
        if unserved and (model.minutes[zone, other] <= radius or uniform(chain.random) < 0.15):
            loosen(chain, node)
            quota -= 1
            if quota == 0:
                break
        other = below(chain.random, len(model.minutes))
        chain.state[0]["steps"] += DRAW_STEPS


@inlined
def _cut(table: Table, chain: Chain, row: int, direction: int, first: int, length: int) -> None:
    leg, stops = table.legs[row, direction], table.stops[row, direction]
    touch(chain, row)
    for position in range(first, first + length):
        loosen(chain, node_of(stops[position]["zone"], direction))
    leg["stops"], leg["end"] = leg["stops"] - length, STALE
    for position in range(first, leg["stops"]):
        stops[position]["zone"] = stops[position + length]["zone"]


@inlined
def _close_line(table: Table, chain: Chain, row: int) -> None:
    if row != NONE:
        for direction in range(2):
            _cut(table, chain, row, direction, 0, table.legs[row, direction]["stops"])
        table.lines[row]["buses"] = 0


@inlined
def _open_line(model: Model, table: Table, chain: Chain, centre: int) -> None:
    """Start a line at a loose node: in its row in force if that is free, so a closed line can return."""
    state, (zone, direction) = chain.state[0], zone_and_direction(centre)
    row = model.zones[direction, zone]["incumbent_row"]
    if row == NONE or table.lines[row]["buses"] > 0:
        row = 0
        while table.lines[row]["buses"] + table.lines[row]["incumbent_buses"] > 0:
            row += 1
            if row == len(table.lines):
                return
    state["loose"] -= 1
    for i in range(state["loose"]):
        if chain.loose[i] == centre:
            chain.loose[i] = chain.loose[state["loose"]]
    state["rows"] = max(state["rows"], row + 1)
    touch(chain, row)
    insert_stop(table, row, direction, 0, zone)
    line = table.lines[row]
    line["buses"], line["dollars_per_cycle_minute"] = 1, 0.0
    # A guess to fill the line on: hourly, and now and then several times that.
    times = math.exp(-math.log(uniform(chain.random)) / chain.tactics.opening_rarity)
    line["frequency"] = max(model.terms.min_frequency, 1.0) * times
    table.legs[row, 0]["end"] = table.legs[row, 1]["end"] = STALE


@inlined
def _exchange(model: Model, table: Table, chain: Chain, direction: int, zone: int) -> None:
    """Between two nearby lines, swap whole legs, or their far ends, or their near ends."""
    _rank_rows(model, table, chain, direction, zone)
    one, two = _next_row(chain), _next_row(chain)
    while two != NONE and uniform(chain.random) < 0.5:
        two = _next_row(chain)
    if two == NONE:
        return
    touch(chain, one)
    touch(chain, two)
    cut_one = cut_two = 0
    if uniform(chain.random) < 0.7:
        # Cut both legs about equally far from the hub, so that few stops become late.
        cut_one = below(chain.random, table.legs[one, direction]["stops"] + 1)
        count = table.legs[two, direction]["stops"]
        elapsed = table.stops[one, direction, cut_one - 1]["drive_minutes"] if cut_one else 0.0
        while cut_two < count and table.stops[two, direction, cut_two]["drive_minutes"] < elapsed:
            cut_two += 1
        if uniform(chain.random) < 0.5:
            cut_two = min(max(0, cut_two + below(chain.random, 5) - 2), count)
        if uniform(chain.random) < 0.5:  # the far ends take their partners along, so the near ends move
            _swap_tails(table, one, two, 1 - direction, 0, 0)
    _swap_tails(table, one, two, direction, cut_one, cut_two)


@inlined
def _swap_tails(table: Table, one: int, two: int, direction: int, cut_one: int, cut_two: int) -> None:
    leg_one, leg_two = table.legs[one, direction], table.legs[two, direction]
    tail_one, tail_two = leg_one["stops"] - cut_one, leg_two["stops"] - cut_two
    longest = max(tail_one, tail_two)
    if max(cut_one, cut_two) + longest <= table.stops.shape[2]:
        for i in range(longest):
            a, b = table.stops[one, direction, cut_one + i], table.stops[two, direction, cut_two + i]
            a["zone"], b["zone"] = b["zone"], a["zone"]
        leg_one["stops"], leg_two["stops"] = cut_one + tail_two, cut_two + tail_one
        leg_one["end"] = leg_two["end"] = STALE


@inlined
def _make_fit(model: Model, table: Table, chain: Chain, row: int) -> None:
    """Refresh an edited line, and decide how many buses it may fill for free: at times one fewer or more."""
    terms, line = model.terms, table.lines[row]
    if chain.tactics.retime > 0 and uniform(chain.random) < chain.tactics.retime:
        times = math.exp(RETIMING[0] + (RETIMING[1] - RETIMING[0]) * uniform(chain.random))
        line["frequency"] = min(max(line["frequency"] * times, terms.min_frequency), terms.max_frequency)
        table.legs[row, 0]["end"] = table.legs[row, 1]["end"] = STALE
    for direction in range(2):
        if table.legs[row, direction]["end"] == STALE:
            _loosen_late(model, table, chain, row, direction)
            refresh_leg(model, table, row, direction)
            chain.state[0]["steps"] += STOP_STEPS * table.legs[row, direction]["stops"]
    choice = uniform(chain.random)
    if line["buses"] > 0:
        fewest = fewest_buses(terms, line["cycle_minutes"])
        line["buses"] = max(line["buses"] - (choice < 0.4), fewest) + (choice > 0.9)


@inlined
def _loosen_late(model: Model, table: Table, chain: Chain, row: int, direction: int) -> None:
    terms, leg, stops = model.terms, table.legs[row, direction], table.stops[row, direction]
    previous, elapsed, kept = terms.hub, 0.0, 0
    for position in range(leg["stops"]):
        zone = stops[position]["zone"]
        drive = elapsed + outward(model.minutes, direction, previous, zone)
        late = drive + kept * terms.counted_stop_minutes > model.zones[direction, zone]["latest_minutes"]
        if late or kept == terms.max_stops:
            loosen(chain, node_of(zone, direction))
        else:
            stops[kept]["zone"] = zone
            previous, elapsed, kept = zone, drive, kept + 1
    leg["stops"] = kept

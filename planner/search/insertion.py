"""Where on a leg a new stop fits, and what it would add, in constant time a position."""

import math
from typing import NamedTuple

from planner.jit import inlined
from planner.model.economics import added_cost, holding_cost, rider_value
from planner.model.formulas import SLACK, logistic, outward, seated, stop_prize
from planner.model.inputs import NONE, Model, fewest_buses
from planner.model.table import Table
from planner.search.frequency import seat_frequency

LEG_STEPS, POSITION_STEPS, GAIN_STEPS = 12, 6, 25


class _Gap(NamedTuple):
    """A new stop between two zones of a round trip. Past a leg's end, `following` is the other leg's end."""

    zone: int
    direction: int
    position: int
    previous: int
    following: int
    drive_minutes: float  # between the hub and the new stop
    detour_minutes: float


@inlined
def best_insertion(
    model: Model, table: Table, row: int, direction: int, zone: int, least_gain: float, bus_price: float
) -> tuple[float, int, int]:
    """The estimated gain and position of the best stop for a zone on one leg, and the steps that it took.

    The position is NONE if no stop keeps the rules and gains more than `least_gain`.
    """
    terms, minutes, latest = model.terms, model.minutes, model.zones[direction, zone]["latest_minutes"]
    stops, count = table.stops[row, direction], table.legs[row, direction]["stops"]
    best, best_position, steps = least_gain, NONE, LEG_STEPS
    previous, elapsed = terms.hub, 0.0
    for position in range(count + 1 if count < min(terms.max_stops, len(stops)) else 0):
        steps += POSITION_STEPS
        drive = elapsed + outward(minutes, direction, previous, zone)
        if drive + position * terms.counted_stop_minutes > latest:
            break  # by the triangle inequality, later positions are reached later still
        if position < count:
            following, elapsed = stops[position]["zone"], stops[position]["drive_minutes"]
            detour = drive + outward(minutes, direction, zone, following) - elapsed
            fits = detour + terms.counted_stop_minutes <= stops[position]["slack_minutes"]
        else:
            other = table.legs[row, 1 - direction]
            following = other["end"]
            link = outward(minutes, direction, zone, following)
            detour = drive + link - elapsed - table.lines[row]["link_minutes"]
            fits = other["stops"] == 0 or link <= min(drive, other["drive_minutes"]) + SLACK
        if fits:
            steps += GAIN_STEPS
            gap = _Gap(zone, direction, position, previous, following, drive, detour)
            gain = _gain(model, table, row, gap, best, bus_price)
            if gain > best:
                best, best_position = gain, position
        previous = following
    return best, best_position, steps


@inlined
def _gain(model: Model, table: Table, row: int, gap: _Gap, best: float, bus_price: float) -> float:
    """A first-order estimate of what a stop adds to its line's merit; -inf if it is clearly below `best`."""
    terms, zone, direction = model.terms, gap.zone, gap.direction
    line, leg, known = table.lines[row], table.legs[row, direction], model.zones[direction, zone]
    added_minutes = gap.detour_minutes + terms.stop_minutes
    added_miles = (
        outward(model.miles, direction, gap.previous, zone)
        + outward(model.miles, direction, zone, gap.following)
        - outward(model.miles, direction, gap.previous, gap.following)
    )
    at_end = gap.position == leg["stops"]
    delay_price = 0.0 if at_end else table.stops[row, direction, gap.position]["dollars_per_minute"]
    gain: float = stop_prize(model, row, direction, gap.previous, zone)
    gain -= added_cost(terms.rates, line["frequency"], added_miles, added_minutes)
    gain -= (delay_price + line["dollars_per_cycle_minute"]) * added_minutes
    per_rider = rider_value(terms.rates, known["fuel_dollars"])
    if gain + known["demand"] * per_rider <= best:
        return -math.inf
    cycle = line["cycle_minutes"] + added_minutes
    buses = max(line["buses"], fewest_buses(terms, cycle))
    gain -= (bus_price + holding_cost(terms.rates, 1)) * (buses - line["buses"])
    wait = 30 * terms.wait_weight / line["frequency"]
    minutes = wait + gap.drive_minutes + gap.position * terms.stop_minutes
    wanted = known["demand"] * logistic(known["bus_advantage"] + terms.utility_per_minute * minutes)
    gain -= delay_price * terms.boarding_minutes * wanted / line["frequency"]
    top = seat_frequency(terms, line["frequency"], buses, cycle)
    riders = seated(terms, leg["wanted"] + wanted, top) - seated(terms, leg["wanted"], top)
    return float(gain + per_rider * riders - terms.let_down_cost * (wanted - riders))


@inlined
def insert_stop(table: Table, row: int, direction: int, position: int, zone: int) -> None:
    """The leg must be refreshed afterwards."""
    leg, stops = table.legs[row, direction], table.stops[row, direction]
    for later in range(leg["stops"], position, -1):
        stops[later]["zone"] = stops[later - 1]["zone"]
    stops[position]["zone"] = zone
    leg["stops"] += 1

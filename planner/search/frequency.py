"""Bringing an edited line up to date: its buses, its frequency, and what a minute more would cost it."""

import math

from planner.jit import inlined
from planner.model.economics import line_objective, rider_value, trip_cost
from planner.model.formulas import board_leg, bus_charge, join_legs, line_prize, run_line, seated, time_leg
from planner.model.inputs import FROM_HUB, TO_HUB, Model, Terms, fewest_buses, top_frequency
from planner.model.table import Table

STOP_STEPS = 50  # to time and board one stop
ESTIMATE_STEPS = 50

FIRST_STRIDE, LAST_STRIDE = 0.15, 0.004
"""Of the climb to the best frequency, as shares of it."""


@inlined
def pays_by_trip(terms: Terms) -> bool:
    """Whether each further trip costs its time, although the line has the buses for it."""
    return terms.rates.interlining and terms.rates.cost_per_bus_hour > 0


@inlined
def seat_frequency(terms: Terms, frequency: float, buses: int, cycle_minutes: float) -> float:
    """The departures whose seats a line may fill at little cost."""
    return frequency if pays_by_trip(terms) else top_frequency(terms, buses, cycle_minutes)


@inlined
def refresh_line(model: Model, table: Table, row: int) -> None:
    """Make a line that has just been put in the table ready for `choose_frequency`."""
    table.lines[row]["frequency"] = max(table.lines[row]["frequency"], model.terms.min_frequency)
    for direction in range(2):
        refresh_leg(model, table, row, direction)


@inlined
def refresh_leg(model: Model, table: Table, row: int, direction: int) -> None:
    """Time and board a leg whose stops changed, at the frequency that its line has."""
    time_leg(model, table, row, direction)
    join_legs(model, table, row)
    board_leg(model, table, row, direction, table.lines[row]["frequency"])
    _price_delays(model, table, row, direction)


@inlined
def _price_delays(model: Model, table: Table, row: int, direction: int) -> None:
    """At each stop, the dollars lost by reaching it and all beyond a minute later. A full leg loses none."""
    line, leg, terms = table.lines[row], table.legs[row, direction], model.terms
    top = seat_frequency(terms, line["frequency"], line["buses"], line["cycle_minutes"])
    seat_chance = seated(terms, leg["wanted"] + 1, top) - seated(terms, leg["wanted"], top)
    per_rider = -terms.utility_per_minute * seat_chance * rider_value(terms.rates, leg["fuel_per_rider"])
    per_rider = max(0.0, per_rider + terms.utility_per_minute * (1 - seat_chance) * terms.let_down_cost)
    dollars = 0.0
    for position in range(leg["stops"] - 1, -1, -1):
        stop = table.stops[row, direction, position]
        demand = model.zones[direction, stop["zone"]]["demand"]
        dollars += per_rider * demand * stop["share"] * (1 - stop["share"])
        stop["dollars_per_minute"] = dollars


@inlined
def debt(borrowed: int) -> float:
    """Borrowed buses, each dearer than the one before, so that a low price does not start a run on them."""
    return max(0, borrowed) * (1 + (borrowed - 1) / 4)


@inlined
def choose_frequency(
    model: Model, table: Table, row: int, spare_buses: int, bus_price: float, owed: float
) -> int:
    """Choose the buses and frequency of a line whose legs are fresh, and find its merit.

    Buses beyond `spare_buses` are borrowed, and `owed` are to be in service for the sake of `min_buses`. The
    choice is made on `_estimate`; the merit is exact. Returns the steps taken beyond the usual.
    """
    line, terms = table.lines[row], model.terms
    if table.legs[row, FROM_HUB]["stops"] + table.legs[row, TO_HUB]["stops"] == 0:
        line["buses"], line["objective"], line["let_down_dollars"] = 0, 0.0, 0.0
        line["merit"] = -bus_charge(terms, line["incumbent_buses"], line["buses"])
        return 0
    ideal, steps = _ideal_frequency(terms, table, row), 0
    if terms.rates.interlining:
        ideal, steps = _climb(terms, table, row, ideal)
    best, best_frequency, first = -math.inf, 0.0, fewest_buses(terms, line["cycle_minutes"])
    if owed > 0:
        least = owed if terms.rates.interlining else math.ceil(owed - 1e-9) - 1 + 1e-3
        least = min(least * 60 / line["cycle_minutes"], terms.max_frequency)
        ideal, first = max(ideal, least), max(first, math.ceil(least * line["cycle_minutes"] / 60 - 1e-9))
    for buses in range(first, first + 1 + terms.buses):
        top = top_frequency(terms, buses, line["cycle_minutes"])
        charge = bus_price * debt(buses - spare_buses) + bus_charge(terms, line["incumbent_buses"], buses)
        frequency, objective = top, _estimate(terms, table, row, top)
        if ideal < top and _estimate(terms, table, row, ideal) > objective:
            frequency, objective = ideal, _estimate(terms, table, row, ideal)
        if objective - charge <= best:
            break
        best, best_frequency, line["buses"] = objective - charge, max(frequency, terms.min_frequency), buses
    # A longer cycle costs only a line that runs as often as it can, by lowering its frequency.
    slowed = min(best_frequency, line["buses"] * 60 / (line["cycle_minutes"] + 1))
    loss = _estimate(terms, table, row, best_frequency) - _estimate(terms, table, row, slowed)
    line["dollars_per_cycle_minute"] = max(0.0, loss)
    line["merit"] = run_line(model, table, row, best_frequency) + line_prize(model, table, row)
    line["merit"] -= bus_charge(terms, line["incumbent_buses"], line["buses"])
    for direction in range(2):
        _price_delays(model, table, row, direction)
    return steps


@inlined
def _climb(terms: Terms, table: Table, row: int, guess: float) -> tuple[float, int]:
    """The best frequency with buses to spare, and the steps taken. It starts from a guess or the last one."""
    at, guess = table.lines[row]["frequency"], min(guess, terms.max_frequency)
    at = min(at, terms.max_frequency)
    best, guessed, estimates = _estimate(terms, table, row, at), _estimate(terms, table, row, guess), 2
    if guessed > best:
        at, best = guess, guessed
    stride, turned = FIRST_STRIDE, False
    while abs(stride) > LAST_STRIDE:
        probe, found = min(max(at * (1 + stride), terms.min_frequency), terms.max_frequency), -math.inf
        if probe != at:
            found, estimates = _estimate(terms, table, row, probe), estimates + 1
        if found > best:
            at, best, turned = probe, found, True
        else:
            stride, turned = -stride / 3 if turned else -stride, not turned
    return at, ESTIMATE_STEPS * estimates


@inlined
def _ideal_frequency(terms: Terms, table: Table, row: int) -> float:
    """With buses to spare: where shorter waits just pay for the trips (the square-root rule), and all sit."""
    line, per_headway_hour, wanted = table.lines[row], 0.0, 0.0
    for direction in range(2):
        leg = table.legs[row, direction]
        per_headway_hour += leg["lost_per_headway_hour"] * rider_value(terms.rates, leg["fuel_per_rider"])
        wanted = max(wanted, leg["wanted"])
    per_trip = trip_cost(terms.rates, line["miles"], line["cycle_minutes"])
    balance = math.sqrt(per_headway_hour / (per_trip + 1e-9))
    return max(max(balance, wanted / terms.seats), terms.min_frequency)


@inlined
def _estimate(terms: Terms, table: Table, row: int, frequency: float) -> float:
    """What `run_line` would return at another frequency, taking riders as linear in the headway."""
    line, out, back = table.lines[row], 0.0, 0.0
    longer_hours = 1 / frequency - 1 / line["frequency"]
    for direction in range(2):
        leg = table.legs[row, direction]
        wanted = max(0.0, leg["wanted"] - leg["lost_per_headway_hour"] * longer_hours)
        riders = seated(terms, wanted, frequency)
        income = riders * rider_value(terms.rates, leg["fuel_per_rider"])
        income -= terms.let_down_cost * (wanted - riders)
        out, back = (income, back) if direction == FROM_HUB else (out, income)
    return line_objective(terms.rates, line, frequency, out, back)

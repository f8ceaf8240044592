"""The model itself: how long a line takes, who rides it, and what it earns."""

import math

from planner.arrays import Floats
from planner.jit import inlined, kernel
from planner.model.economics import holding_cost, line_objective, rider_value
from planner.model.inputs import FROM_HUB, TO_HUB, Model, Terms
from planner.model.table import Table

SLACK = 1e-6

# Smaller changes than a rider's change of line, each as the number of such riders that it is charged like.
BUS_MOVE_RIDERS = 1.0
NEW_HOP_RIDERS = 0.25


@inlined
def outward(matrix: Floats, direction: int, near: int, far: int) -> float:
    """The entry for a hop between two zones, of which `near` is the closer to the hub along the leg."""
    entry: float = matrix[near, far] if direction == FROM_HUB else matrix[far, near]
    return entry


@inlined
def logistic(utility: float) -> float:
    return 1.0 / (1.0 + math.exp(-utility))


@inlined
def seated(terms: Terms, wanted: float, frequency: float) -> float:
    """The expected minimum of riders and seats, for normally distributed riders with mean `wanted`."""
    seats = terms.seats * frequency
    variance = wanted * (terms.spread_per_rider + terms.spread_relative**2 * wanted)
    if (seats - wanted) ** 2 >= 16 * variance:
        return min(wanted, seats)
    deviation = math.sqrt(variance)
    z = (seats - wanted) / deviation
    overflow = math.exp(-z * z / 2) / math.sqrt(2 * math.pi) - z * math.erfc(z / math.sqrt(2)) / 2
    return max(0.0, wanted - deviation * overflow)


@inlined
def time_leg(model: Model, table: Table, row: int, direction: int) -> None:
    """Fill in the drive to each stop, and how much later each could be within the detour limit."""
    leg, stops = table.legs[row, direction], table.stops[row, direction]
    here, minutes, miles = model.terms.hub, 0.0, 0.0
    for position in range(leg["stops"]):
        zone = stops[position]["zone"]
        minutes += outward(model.minutes, direction, here, zone)
        miles += outward(model.miles, direction, here, zone)
        stops[position]["drive_minutes"] = minutes
        here = zone
    leg["end"], leg["drive_minutes"], leg["miles"] = here, minutes, miles
    slack = math.inf
    for position in range(leg["stops"] - 1, -1, -1):
        stop = stops[position]
        counted = stop["drive_minutes"] + position * model.terms.counted_stop_minutes
        slack = min(slack, model.zones[direction, stop["zone"]]["latest_minutes"] - counted)
        stop["slack_minutes"] = slack


@inlined
def join_legs(model: Model, table: Table, row: int) -> None:
    """Fill in the empty link and the round trip of a line whose legs are timed."""
    line, out, back, terms = table.lines[row], table.legs[row, FROM_HUB], table.legs[row, TO_HUB], model.terms
    link = model.minutes[out["end"], back["end"]]
    line["link_minutes"] = link
    one_way = out["stops"] == 0 or back["stops"] == 0
    line["link_allowed"] = link <= min(out["drive_minutes"], back["drive_minutes"]) + SLACK or one_way
    line["miles"] = out["miles"] + model.miles[out["end"], back["end"]] + back["miles"]
    standing = terms.stop_minutes * (out["stops"] + back["stops"]) + terms.layover_minutes
    drive = out["drive_minutes"] + link + back["drive_minutes"]
    line["cycle_minutes"] = max(drive + standing, SLACK) if line["miles"] < math.inf else math.inf


@inlined
def board_leg(model: Model, table: Table, row: int, direction: int, frequency: float) -> None:
    """Fill in who rides a timed leg. Each stop delays the riders of all those farther from the hub."""
    leg, stops, terms = table.legs[row, direction], table.stops[row, direction], model.terms
    headway_hours = 1.0 / frequency
    wait_minutes = 30.0 * terms.wait_weight  # for each hour of headway
    wanted = fuel = lost = 0.0
    for position in range(leg["stops"]):
        stop = stops[position]
        zone = model.zones[direction, stop["zone"]]
        boarding_minutes = terms.boarding_minutes * wanted  # likewise
        ride = stop["drive_minutes"] + position * terms.stop_minutes + boarding_minutes * headway_hours
        minutes = wait_minutes * headway_hours + ride
        share = logistic(zone["bus_advantage"] + terms.utility_per_minute * minutes)
        stop["ride_minutes"], stop["share"] = ride, share
        riders = 0.0 if stop["passed"] else zone["demand"] * share
        wanted += riders
        fuel += riders * zone["fuel_dollars"]
        lost -= riders * (1.0 - share) * terms.utility_per_minute * (wait_minutes + boarding_minutes)
    leg["wanted"], leg["lost_per_headway_hour"] = wanted, lost
    leg["riders"] = seated(terms, wanted, frequency)
    leg["fuel_per_rider"] = fuel / wanted if wanted > 0 else 0.0


@inlined
def run_line(model: Model, table: Table, row: int, frequency: float) -> float:
    """Run a timed line at a frequency, and return what its trips earn, less the charge for full buses."""
    line = table.lines[row]
    for direction in range(2):
        board_leg(model, table, row, direction, frequency)
    rates, out, back = model.terms.rates, table.legs[row, FROM_HUB], table.legs[row, TO_HUB]
    out_income = out["riders"] * rider_value(rates, out["fuel_per_rider"])
    back_income = back["riders"] * rider_value(rates, back["fuel_per_rider"])
    objective = line_objective(rates, line, frequency, out_income, back_income)
    let_down = model.terms.let_down_cost * (out["wanted"] - out["riders"] + back["wanted"] - back["riders"])
    line["frequency"], line["let_down_dollars"] = frequency, let_down
    line["objective"] = objective - holding_cost(rates, line["buses"])
    return float(objective - let_down)


@inlined
def stop_prize(model: Model, row: int, direction: int, previous: int, zone: int) -> float:
    """What a stop earns beside its riders: for being required, and for staying as it is in force."""
    known = model.zones[direction, zone]
    stays = known["incumbent_row"] == row
    prize: float = known["required"] * model.terms.required_dollars + stays * known["stay_dollars"]
    if not (stays and known["incumbent_previous"] == previous):
        prize -= NEW_HOP_RIDERS * model.terms.change_cost
    return prize


@inlined
def line_prize(model: Model, table: Table, row: int) -> float:
    prize = 0.0
    for direction in range(2):
        previous = model.terms.hub
        for position in range(table.legs[row, direction]["stops"]):
            zone = table.stops[row, direction, position]["zone"]
            prize += stop_prize(model, row, direction, previous, zone)
            previous = zone
    return prize


@inlined
def bus_charge(terms: Terms, incumbent_buses: int, buses: int) -> float:
    """What a line's buses take from its merit. One that moves is charged half at each of its two lines."""
    moving = BUS_MOVE_RIDERS / 2 * terms.change_cost * abs(buses - incumbent_buses)
    return moving + holding_cost(terms.rates, buses)


@kernel
def time_table(model: Model, table: Table) -> None:
    for row in range(len(table.lines)):
        for direction in range(2):
            time_leg(model, table, row, direction)
        join_legs(model, table, row)


@kernel
def run_table(model: Model, table: Table) -> None:
    """Run each timed line at its frequency. One with none earns nothing, not even prizes."""
    for row in range(len(table.lines)):
        line = table.lines[row]
        line["objective"], line["let_down_dollars"] = (
            0.0 - holding_cost(model.terms.rates, line["buses"]),
            0.0,
        )
        line["merit"] = -bus_charge(model.terms, line["incumbent_buses"], line["buses"])
        if line["frequency"] > 0:
            line["merit"] += run_line(model, table, row, line["frequency"]) + line_prize(model, table, row)


@kernel
def logistic_of_each(utilities: Floats) -> Floats:
    shares = utilities.copy()
    for i in range(len(shares)):
        shares[i] = logistic(shares[i])
    return shares

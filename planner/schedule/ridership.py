"""Who takes which trip, and what that is worth, kept up to date as trips are offered and withdrawn.

A traveller weighs the first call for their zone that they can see. So each market holds its calls in order of
time, and a call gets those who come after the one before it.
"""

import math

from planner.arrays import Floats
from planner.jit import inlined, kernel, subroutine
from planner.model.economics import objective, operating_cost, rider_value
from planner.model.formulas import logistic, seated
from planner.model.inputs import NONE
from planner.schedule.duty import occupy
from planner.schedule.workspace import OFFERED, RETURN, WITHDRAWN, Workspace

STEPS_PER_CALL = 110


@inlined
def _travellers_before(work: Workspace, direction: int, zone: int, time: float) -> float:
    position = (time - work.times.demand_start) / work.times.demand_step
    step = int(min(max(position, 0), work.travellers.shape[2] - 2))
    before, after = work.travellers[direction, zone, step], work.travellers[direction, zone, step + 1]
    return float(before + (position - step) * (after - before))


@subroutine
def _choosing(work: Workspace, index: int, start: float, end: float) -> float:
    """Of the travellers who come between two times, those who would wait for a call: the midpoint rule."""
    call = work.calls[index]
    start, end = max(start, call["since"]), min(end, call["boards"])
    if start >= end:
        return 0.0
    per_minute, half = work.terms.utility_per_minute * work.terms.wait_weight, (end - start) / 2
    riders, before = 0.0, _travellers_before(work, call["direction"], call["zone"], start)
    for part in range(1, 3):
        after = _travellers_before(work, call["direction"], call["zone"], start + part * half)
        wait = call["boards"] - (start + (part - 0.5) * half)
        riders += (after - before) * logistic(call["utility"] + per_minute * wait)
        before = after
    return riders


@inlined
def _set_riders(work: Workspace, index: int, riders: float) -> None:
    call, slot = work.calls[index], index // work.width
    load, more = work.loads[slot, call["direction"]], riders - call["riders"]
    call["riders"] = riders
    load["riders"] += more
    load["fuel_dollars"] += more * work.markets[call["direction"], call["zone"]]["fuel_dollars"]
    _mark_stale(work, slot)


@inlined
def _mark_stale(work: Workspace, slot: int) -> None:
    if not work.trips[slot]["stale"]:
        work.trips[slot]["stale"] = 1
        work.stale[work.total[0]["stale"]] = slot
        work.total[0]["stale"] += 1


@subroutine
def set_offered(work: Workspace, slot: int, offered: bool) -> None:
    """Offer a timed trip to travellers, or withdraw it. `merit` then accounts for the change."""
    trip = work.trips[slot]
    trip["state"] = OFFERED if offered else WITHDRAWN
    occupy(work, slot, 1 if offered else -1)
    _mark_stale(work, slot)
    for index in range(slot * work.width, slot * work.width + trip["stops"] + 1):
        call = work.calls[index]
        key = trip["line"] if call["direction"] == RETURN else call["zone"]
        market = work.markets[call["direction"], key]
        before, after, start = NONE, market["first"], -math.inf
        while after != NONE and after != index and work.calls[after]["boards"] <= call["boards"]:
            before, after, start = after, work.calls[after]["next"], work.calls[after]["boards"]
        if offered:
            call["next"], link = after, index
        else:
            after = link = call["next"]
        if before == NONE:
            market["first"] = link
        else:
            work.calls[before]["next"] = link
        if market["gap_price"]:
            charge_gaps(work, call["direction"], key)
        if call["direction"] != RETURN:
            _set_riders(work, index, _choosing(work, index, start, math.inf) if offered else 0.0)
            if after != NONE:
                _set_riders(
                    work, after, _choosing(work, after, call["boards"] if offered else start, math.inf)
                )
    work.total[0]["steps"] += STEPS_PER_CALL * (trip["stops"] + 1)


@inlined
def charge_gaps(work: Workspace, direction: int, zone: int) -> None:
    """Charge for each minute in which the market has waited longer than the longest headway."""
    market = work.markets[direction, zone]
    index, due, overdue = market["first"], market["opening"], 0.0
    while index != NONE:
        boards = work.calls[index]["boards"]
        overdue += max(0.0, min(boards, market["watched_until"]) - due)
        due = boards + market["longest_gap"]
        due = due if due >= market["soonest"] else market["opening"]
        index = work.calls[index]["next"]
    charge = market["gap_price"] * (overdue + max(0.0, market["watched_until"] - due))
    work.total[0]["value"] -= charge - market["gap_charge"]
    market["gap_charge"] = charge


@subroutine
def trips_value(work: Workspace) -> float:
    """What the offered trips earn, less their miles and all charges. Their hours are `duty_cost`'s."""
    total, rates = work.total[0], work.terms.rates
    for i in range(total["stale"]):
        slot, value = work.stale[i], 0.0
        trip = work.trips[slot]
        if trip["state"] == OFFERED:
            income = 0.0
            for direction in range(2):
                load = work.loads[slot, direction]
                load["seated"] = seated(work.terms, max(load["riders"], 0.0), 1.0)
                income += load["seated"] * rider_value(
                    rates, load["fuel_dollars"] / max(load["riders"], 1e-6)
                )
                income -= work.let_down_cost * (load["riders"] - load["seated"])
            value = objective(income, operating_cost(rates, trip["miles"], 0.0)) + trip["prize"]
        total["value"] += value - trip["value"]
        trip["value"], trip["stale"] = value, 0
    total["steps"] += STEPS_PER_CALL // 2 * total["stale"]
    total["stale"] = 0
    return float(total["value"])


@kernel
def riders_between(work: Workspace, start: float, end: float, by_call: Floats) -> None:
    """Fill in those of each offered call's riders who come between two times."""
    for market in work.markets[:RETURN].ravel():
        index, after = market["first"], start
        while index != NONE:
            by_call[index] = _choosing(work, index, after, end)
            index, after = work.calls[index]["next"], max(start, work.calls[index]["boards"])

"""One round of scheduling: lay the lines out, and improve that within the limit."""

import math
from collections.abc import Sequence

import numpy as np
from msgspec.structs import replace

from planner.arrays import Floats
from planner.model.economics import objective, operating_cost, revenue
from planner.model.inputs import NONE, TO_HUB, Records
from planner.outlook import steady
from planner.params import Params
from planner.plan import Line, Totals
from planner.schedule.anneal import anneal
from planner.schedule.build import Builder
from planner.schedule.lay_out import commit, lay_out
from planner.schedule.moves import MOST_EDITS
from planner.schedule.ridership import riders_between
from planner.schedule.trips import BusTrip, Fleet, Horizon, Problem, Schedule
from planner.schedule.workspace import EDIT, OFFERED, RETURN, Workspace
from planner.snapshot import DIRECTIONS, Snapshot
from planner.stop import StoppingCriterion

MARGIN_MINUTES = 60.0
"""The lines go on this long past the horizon, untouched, so that its last trips have successors."""
HEATS, COLD = (0.007, *[0.15] * 7, *[1.5] * 8), 0.0007
"""The temperature at the start of each round and at the end, as shares of what a trip typically earns."""
STEPS_PER_TRIP = 3_000_000
"""The most effort that is worth spending on one round of annealing."""
BROKEN_CALL_RIDERS = 0.5
"""A call that is not made as listed is charged like so many riders, beside those who wait for it."""
COUNTING_ON_IT = 0.2
"""The share of a timetabled trip's riders who are taken to have planned by it, however far off it is."""
GAP_PRICE, REQUIRED_GAP_PRICE = 0.05, 0.5
"""For each minute beyond the longest headway, as shares of what a full leg pays in fares and charges."""
GAP_WATCH_MINUTES = 30.0
"""How far past the listed trips the lines are held to that headway. Later ones may be other lines."""


def schedule(
    problem: Problem, lines: Sequence[Line], params: Params, limit: StoppingCriterion | None = None
) -> Schedule:
    """Without a `limit` there is no search: every line runs at its headway, as far as buses allow."""
    built = Builder(problem, lines, params)
    work = built.work
    commit(work, len(problem.commitments))
    if limit:
        _price_promises(work, len(problem.commitments))
        _watch_gaps(built)
    lay_out(work, np.zeros(1, EDIT), work.times.end + (MARGIN_MINUTES if limit else 0.0))
    merit = _improve(work, limit if len(work.lines) else None)

    kept, added, waiting = {}, [], _waiting(work)
    for slot in np.flatnonzero(work.trips["state"] == OFFERED).tolist():
        trip = work.trips[slot]
        if (original := int(trip["original"])) != NONE:
            kept[original] = _bus_trip(built, slot, waiting[slot])
        elif trip["time"] < work.times.end:
            added.append(_bus_trip(built, slot, waiting[slot]))
    added.sort(key=lambda trip: (trip.time, trip.line))
    return Schedule(kept, added, _totals(built), merit - float(work.calls["price"].sum()))


def warm_up() -> None:
    """Compile or load the kernels."""
    minutes, demand = 10 * (1 - np.eye(2)), dict.fromkeys(DIRECTIONS, np.array([0.0, 20]))
    snapshot = Snapshot("0", ("0", "1"), minutes, minutes, demand, demand)
    problem = Problem(
        snapshot, steady(snapshot), Horizon(0, 60, 0, 60, 60, [(0, 60)]), Fleet([(0, math.inf)])
    )
    schedule(problem, [Line("L1", ("1",), (), 1, 1.0)], Params(), StoppingCriterion(work=1e-5))


def _improve(work: Workspace, limit: StoppingCriterion | None) -> float:
    """Polish what is laid out. Effort beyond that goes into hotter rounds, each undone unless it gains."""
    edits, trips = np.zeros(MOST_EDITS, EDIT), max(1, int(work.trips["movable"].sum()))
    merit = anneal(work, edits, 1.0, 1.0, 0, np.zeros(1, np.int64))
    dollars = max(
        1.0, work.terms.rates.bus_fare * work.loads["riders"].sum() / max(1, work.total["slots"][0])
    )
    schedule_arrays = work.markets, work.trips, work.loads, work.calls, work.on_road, work.total
    for heat in HEATS:
        if limit is None or limit.expired:
            break
        before, first_step = [array.copy() for array in schedule_arrays], work.total["steps"][0]
        steps = int(min(limit.steps_affordable, STEPS_PER_TRIP * (trips + len(work.lines))))
        found = anneal(work, edits, heat * dollars, COLD * dollars, steps, limit.flag)
        limit.spend(work.total["steps"][0] - first_step)
        if found > merit:
            merit = found
        else:
            for array, saved in zip(schedule_arrays, before, strict=True):
                array[...] = saved
    return merit


def _riders_between(work: Workspace, start: float, end: float) -> Floats:
    by_call = np.zeros(len(work.calls))
    riders_between(work, start, end, by_call)
    return by_call


def _waiting(work: Workspace) -> Floats:
    """By slot and position, the riders who have chosen a call that is still to come."""
    waiting: Floats = _riders_between(work, -math.inf, work.times.now) * (
        work.calls["boards"] >= work.times.now
    )
    return waiting.reshape(-1, work.width)


def _stops(work: Workspace, slot: int) -> Records:
    return work.calls[slot * work.width :][: work.trips[slot]["stops"]]


def _price_promises(work: Workspace, commitments: int) -> None:
    """Each listed call is worth its riders so far, and its trip earns that for as long as it is made."""
    waiting = _waiting(work)
    for slot in np.flatnonzero(work.trips["movable"][:commitments]).tolist():
        calls = _stops(work, slot)
        counting_on_it = COUNTING_ON_IT * calls["riders"] * work.trips[slot]["timetabled"]
        riders = np.maximum(waiting[slot, : len(calls)], counting_on_it)
        calls["price"] = work.let_down_cost * (BROKEN_CALL_RIDERS + riders)
        work.trips[slot]["prize"] = calls["price"].sum()


def _watch_gaps(built: Builder) -> None:
    """Hold to the longest headway each line, its busiest pickup, and each zone that must be served.

    A timetable says itself when each line runs, so then only `min_buses` holds the lines.
    """
    work, times, rules = built.work, built.work.times, built.params.rules
    full_leg = work.terms.seats * max(1.0, built.params.service.bus_fare + work.let_down_cost)
    horizon = built.problem.horizon
    holds_lines = bool(rules.min_buses) or not horizon.is_timetabled
    # A charge past closing time would draw each line's last trip up to that time.
    closings = [closes for opens, closes in horizon.open if opens < horizon.end]
    end = min(times.end, built.minute(max(closings, default=horizon.end)))

    def watch(direction: int, key: int, boards: float, required: bool) -> None:
        if not (required or holds_lines):
            return
        market, offset = work.markets[direction, key], boards - times.listed_until
        leeway = times.on_time * (direction == TO_HUB)  # Traffic shifts pickups, but not departures.
        market["gap_price"] = full_leg * (REQUIRED_GAP_PRICE if required else GAP_PRICE)
        market["longest_gap"] = rules.max_headway_minutes + leeway
        market["soonest"] = times.locked_until + offset
        market["opening"] = max(times.locked_until, times.listed_until - 1) + offset + leeway
        until = end if required else min(end, times.listed_until + GAP_WATCH_MINUTES)
        market["watched_until"] = until + offset

    for line, slot in enumerate(work.lines["template"][: len(built.lines)].tolist()):
        watch(RETURN, line, times.listed_until, False)
        calls = _stops(work, slot)
        if len(pickups := calls[calls["direction"] == TO_HUB]):
            busiest = pickups[pickups["dwell"].argmax()]
            watch(TO_HUB, busiest["zone"], busiest["boards"], False)
        for call in calls:
            if built.zones[call["zone"]] in rules.must_serve:
                watch(call["direction"], call["zone"], call["boards"], True)


def _bus_trip(built: Builder, slot: int, waiting: Floats) -> BusTrip:
    work, trip = built.work, built.work.trips[slot]
    calls = work.calls[slot * work.width :][: trip["stops"] + 1]
    zones, outward = tuple(built.zones[zone] for zone in calls["zone"][:-1].tolist()), trip["outward"]
    seated_out, seated_back = work.loads["seated"][slot].tolist()
    return BusTrip(
        line=built.line_ids[trip["line"]],
        to_hub_line=built.line_ids[trip["to_hub_line"]],
        time=float(built.seconds(trip["time"])),
        from_hub=zones[:outward],
        to_hub=zones[outward:],
        published=tuple(built.seconds(calls["published"]).tolist()),
        expected=tuple(built.seconds(calls["expected"]).tolist()),
        ready=float(built.seconds(trip["ready"])),
        riders=tuple(calls["riders"][:-1].tolist()),
        seated=(seated_out, seated_back),
        waiting=float(waiting.sum()),
    )


def _totals(built: Builder) -> Totals:
    """Riders count when they come to the stop, and a trip's miles when it leaves."""
    work, start = built.work, built.work.times.now
    minutes = max(60.0, work.times.interval)
    loads = work.loads[np.arange(len(work.calls)) // work.width, work.calls["direction"] % 2]
    riders = (
        _riders_between(work, start, start + minutes) * loads["seated"] / np.maximum(loads["riders"], 1e-9)
    )
    fuel = work.markets["fuel_dollars"][work.calls["direction"] % 2, work.calls["zone"]]
    leaving = (
        (work.trips["state"] == OFFERED)
        & (start <= work.trips["time"])
        & (work.trips["time"] < start + minutes)
    )
    bus_minutes = float(np.maximum(work.on_road, work.paid)[: int(minutes)].sum())
    cost = operating_cost(work.terms.rates, float(work.trips["miles"][leaving].sum()), bus_minutes)

    outlook, hourly = built.problem.outlook, 60 / minutes
    steps = (
        np.linspace(start, start + minutes, 12, endpoint=False) - work.times.demand_start
    ) // work.times.demand_step
    travellers = float(outlook.demand[np.clip(steps, 0, len(outlook.demand) - 1).astype(int)].sum()) / len(
        steps
    )
    totals = Totals(
        riders_per_hour=float(riders.sum()) * hourly,
        revenue_per_hour=revenue(work.terms.rates, float(riders.sum())) * hourly,
        energy_saving_per_hour=float((riders * fuel).sum()) * hourly,
        operating_cost_per_hour=cost * hourly,
        buses=sum(line.buses for line in built.lines),
    )
    income = totals.revenue_per_hour + totals.energy_saving_per_hour
    return replace(
        totals,
        objective_per_hour=objective(income, totals.operating_cost_per_hour),
        served_share=totals.riders_per_hour / travellers if travellers else 0.0,
    )

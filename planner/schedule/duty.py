"""How many buses a schedule needs in each minute, and what their drivers cost."""

import math

from planner.jit import inlined, subroutine
from planner.model.economics import operating_cost
from planner.schedule.workspace import Workspace


@inlined
def busy_minutes(work: Workspace, slot: int) -> tuple[int, int]:
    """The range of minutes in which a trip holds a bus."""
    trip, last = work.trips[slot], len(work.on_road)
    leaves = trip["time"] if trip["reached"] else trip["clock"]
    return int(min(max(leaves, 0), last)), math.ceil(min(max(trip["ready"] - 1e-6, 0), last))


@inlined
def occupy(work: Workspace, slot: int, buses: int) -> None:
    start, end = busy_minutes(work, slot)
    for minute in range(start, end):
        work.on_road[minute] += buses


@inlined
def has_bus(work: Workspace, slot: int) -> bool:
    """Whether a bus is free for the whole of a trip that is not offered yet.

    Every trip starts and ends at the hub, so if each minute has one, buses can be found for all trips.
    """
    start, end = busy_minutes(work, slot)
    short = 0
    for minute in range(start, end):
        short += work.on_road[minute] >= work.available[minute]
    return short == 0


@subroutine
def duty_cost(work: Workspace) -> float:
    """The pay for a roster that signs a bus on when none is free, and off as soon as its block allows.

    That roster is feasible, so the best one costs no more. Past the horizon only time on the road counts,
    since later trips may use the rest.
    """
    times = work.times
    if operating_cost(work.terms.rates, 0.0, 1.0) == 0:
        return 0.0
    first = times.firm_until
    on_duty, newcomers, minutes = work.paid[first - 1] if first else 0, 0, 0
    for minute in range(first, len(work.on_road)):
        needed = work.on_road[minute]
        if minute < times.end:
            if minute - times.shortest_block >= first:
                newcomers -= work.signed_on[minute - times.shortest_block]
            work.signed_on[minute] = max(0, needed - on_duty)
            newcomers += work.signed_on[minute]
            needed = on_duty = max(needed, min(on_duty, work.paid[minute] + newcomers))
        minutes += needed
    work.total[0]["steps"] += 2 * len(work.on_road)
    return operating_cost(work.terms.rates, 0.0, float(minutes))

"""Which bus makes which trip, and the blocks that follow: vehicle scheduling for one depot.

Trips take the best bus in order of time. If buses are paid for, the tails of two buses' days are then
exchanged for as long as that saves pay (2-opt*, Potvin and Rousseau, 1995). Costs are in paid seconds.
"""

from collections.abc import Sequence
from math import inf
from typing import NamedTuple

from planner.schedule.trips import Span

LATE, AT_RISK, OVERTIME = 20.0, 1.0, 1.5
"""What a second counts for: of leaving late, of counting on time that the bus needs to recover, off duty."""
LONGEST_IDLE_SECONDS = 3600.0
"""After a longer wait, a bus's next trip begins a new block."""
NEW_BLOCK_SECONDS = 600.0
"""At first a new block is taken to waste this much, since later trips will fill the rest."""
LAST_CALL_SECONDS = 900.0
"""A bus gets no trip this near the end of its block, as a little delay would find it off duty."""


class Job(NamedTuple):
    time: float
    seconds: float
    """Until its bus is expected to be free again."""
    recovery_seconds: float
    bus: int = 0
    """That it is listed with."""
    change_seconds: float = 0.0
    """What giving it another counts for."""


class Bus(NamedTuple):
    number: int
    free: float
    ready: float
    """`free`, with time to recover."""
    available: Sequence[Span]
    firm: Sequence[Span]
    """Blocks whose end can no longer be moved."""
    block: Span | None = None
    """Its latest block if that can still grow, as far as it is paid."""


class Terms(NamedTuple):
    firm_until: float
    """No block can begin before this."""
    shortest_block_seconds: float
    horizon: float


def take(bus: Bus, job: Job, terms: Terms) -> tuple[Bus, float, float]:
    """The bus after a trip, when it leaves, and the cost. Both are infinite if it cannot go."""
    leaves, block, overtime_from = max(job.time, bus.free), bus.block, None
    if leaves < terms.firm_until:
        if firm := next((span for span in bus.firm if span[1] > leaves + LAST_CALL_SECONDS), None):
            leaves, overtime_from = max(leaves, firm[0]), firm[1]
        else:
            leaves = max(leaves, block[0]) if block else terms.firm_until
    begins = overtime_from is None and (block is None or leaves - block[1] > LONGEST_IDLE_SECONDS)
    needed = max(job.seconds, terms.shortest_block_seconds * begins)
    opens = next((start for start, end in bus.available if end - max(start, leaves) >= needed), inf)
    if leaves == inf or opens == inf:
        return bus, inf, inf
    if opens > leaves:
        return take(bus._replace(free=opens), job, terms)

    free = leaves + job.seconds
    cost = LATE * (leaves - job.time) + AT_RISK * max(0.0, bus.ready - leaves)
    if job.bus and job.bus != bus.number:
        cost += job.change_seconds
    if overtime_from is not None:
        cost += OVERTIME * max(0.0, free - overtime_from)
    elif begins or block is None:
        block, cost = (leaves, leaves + needed), cost + needed
    else:
        block, cost = (block[0], max(block[1], free)), cost + max(0.0, free - block[1])
    return Bus(bus.number, free, free + job.recovery_seconds, bus.available, bus.firm, block), leaves, cost


def assign(buses: Sequence[Bus], jobs: Sequence[Job], terms: Terms) -> list[int]:
    """For each job, given in order of time, the number of its bus; or 0 if none can take it."""
    days: list[list[int]] = [[] for _ in buses]
    states = list(buses)
    for index, job in enumerate(jobs):
        best = min(((*_rank(states[b], job, terms), b) for b in _distinct(states, job)), default=(inf, 0, 0))
        if best[0] < inf:
            states[best[-1]] = take(states[best[-1]], job, terms)[0]
            days[best[-1]].append(index)
    if terms.firm_until < inf:
        while _exchange_tails(buses, days, jobs, terms):
            pass
    numbers = {index: bus.number for bus, day in zip(buses, days, strict=True) for index in day}
    return [numbers.get(index, 0) for index in range(len(jobs))]


def day_cost(bus: Bus, jobs: Sequence[Job], terms: Terms) -> float:
    """Paid time past the horizon is not counted as waste, since trips that are not planned yet may use it."""
    total = 0.0
    for job in jobs:
        bus, _, cost = take(bus, job, terms)
        total += cost
    return total - (max(0.0, bus.block[1] - max(bus.free, terms.horizon)) if bus.block else 0.0)


def _rank(bus: Bus, job: Job, terms: Terms) -> tuple[float, float]:
    """Among equals, the bus that has waited longest."""
    after, leaves, cost = take(bus, job, terms)
    if after.block and after.block[0] == leaves and after.block != bus.block:
        cost += NEW_BLOCK_SECONDS - (after.block[1] - after.free)
    return cost, bus.ready


def _distinct(buses: Sequence[Bus], job: Job) -> list[int]:
    """Leaves out all but one of the buses that are off duty and alike."""
    found: dict[object, int] = {}
    for index, bus in enumerate(buses):
        alike = not (bus.firm or bus.block or bus.ready > job.time or bus.number == job.bus)
        found.setdefault(tuple(bus.available) if alike else index, index)
    return list(found.values())


def _exchange_tails(buses: Sequence[Bus], days: list[list[int]], jobs: Sequence[Job], terms: Terms) -> bool:
    """One pass over the jobs. Returns whether it saved anything."""

    def cost(b: int, day: list[int]) -> float:
        return day_cost(buses[b], [jobs[index] for index in day], terms)

    costs, saved = [cost(b, day) for b, day in enumerate(days)], False
    for index, job in enumerate(jobs):
        own = next((b for b, day in enumerate(days) if index in day), None)
        if own is None:
            continue
        spares = set(
            _distinct(
                [bus._replace(ready=inf) if day else bus for bus, day in zip(buses, days, strict=True)], job
            )
        )
        for other in sorted(spares - {own}):
            head = [i for i in days[other] if i < index]
            free = jobs[head[-1]].time + jobs[head[-1]].seconds if head else buses[other].free
            if free > job.time:
                continue
            cut = days[own].index(index)
            mine, theirs = days[own][:cut] + days[other][len(head) :], head + days[own][cut:]
            new = cost(own, mine), cost(other, theirs)
            if sum(new) < costs[own] + costs[other] - 1:
                days[own], days[other], (costs[own], costs[other]) = mine, theirs, new
                own, saved = other, True
    return saved

"""From a schedule to orders: each coming trip gets a bus, and leaves when that bus can."""

from collections import defaultdict
from collections.abc import Sequence
from math import ceil, inf
from typing import NamedTuple

from msgspec.structs import replace

from daemon.dispatch.assignment import Bus, Job, Terms, assign, take
from daemon.dispatch.hours import ServiceHours
from daemon.dispatch.orders import Order, put_off
from planner.schedule import BusTrip, Horizon
from planner.schedule.trips import Span

LOCKED_CHANGE_SECONDS, LISTED_CHANGE_SECONDS = 120.0, 10.0
"""What giving a trip another bus must save."""
LONGEST_DELAY_SECONDS = 1800.0
"""A trip that would leave later than this is cancelled, if its time has not come yet."""


class Coming(NamedTuple):
    trip: BusTrip
    order: Order | None = None
    """As the plan before listed it."""
    locked: bool = False
    pinned: bool = False
    """It keeps its bus and its times, whatever happens."""


class Placed(NamedTuple):
    coming: Coming
    trip: BusTrip
    bus: int
    leaves: float


class Rules(NamedTuple):
    horizon: Horizon
    hours: ServiceHours
    layover_seconds: float
    reporting: bool
    """Buses report, so a late one is known to be late and another can stand in."""
    headways: dict[str, float]


def place(
    coming: Sequence[Coming], buses: Sequence[Bus], terms: Terms, rules: Rules
) -> tuple[list[Placed], dict[int, list[Span]]]:
    """The trips that can run, and each bus's blocks beyond its firm ones."""
    coming = sorted(coming, key=lambda one: (not one.pinned, one.trip.time))
    jobs, states = [_job(one, rules) for one in coming], {bus.number: bus for bus in buses}
    blocks = defaultdict(list, {bus.number: [bus.block] for bus in buses if bus.block})
    placed: list[Placed] = []

    def run(one: Coming, trip: BusTrip, bus: Bus, leaves: float) -> None:
        states[bus.number], own = bus, blocks[bus.number]
        if bus.block:
            own[:] = [*(span for span in own if span[0] != bus.block[0]), bus.block]
        placed.append(Placed(one, trip, bus.number, leaves))

    pinned = sum(one.pinned for one in coming)
    for one, job in zip(coming[:pinned], jobs, strict=False):
        bus, leaves, _ = take(states[job.bus], job, terms)
        if leaves > (soonest := max(job.time, states[job.bus].free)):
            leaves = soonest  # It is off duty or gone from the fleet, and goes anyway.
            bus = states[job.bus]._replace(free=leaves + job.seconds, ready=leaves + job.seconds)
        run(one, one.trip, bus, leaves)

    numbers = assign(list(states.values()), jobs[pinned:], terms)
    fleet = sum(bool(bus.available) for bus in buses)
    last_of_line: dict[str, tuple[float, float]] = {}
    for one, job, number in zip(coming[pinned:], jobs[pinned:], numbers, strict=True):
        if not number:
            continue
        earliest = max(job.time, _fewer_out(list(states.values()), fleet))
        if rules.horizon.keep_headways and (last := last_of_line.get(one.trip.line)):
            earliest = max(
                earliest, last[1] + min(one.trip.time - last[0], rules.headways.get(one.trip.line, 0))
            )
        bus, leaves, _ = take(states[number], job._replace(time=earliest), terms)
        if trip := _as_it_will_run(one, leaves, rules):
            if trip.time > leaves:
                bus, leaves, _ = take(states[number], job._replace(time=trip.time), terms)
            last_of_line[trip.line] = one.trip.time, trip.time
            run(one, trip, bus, leaves)
    return placed, blocks


def _job(one: Coming, rules: Rules) -> Job:
    trip, leaves = (
        one.trip,
        one.order.leaves if one.order and one.order.trip.time == one.trip.time else one.trip.time,
    )
    free = max(trip.expected[-1], -inf if rules.reporting else trip.published[-1]) + rules.layover_seconds
    job = Job(max(trip.time, rules.horizon.now), free - leaves, max(0.0, trip.ready - free))
    if not rules.reporting:  # A bus that leaves late may make up time, but is never back before it is due.
        job = job._replace(seconds=max(job.seconds, trip.published[-1] + rules.layover_seconds - trip.time))
    if one.order:
        return job._replace(
            bus=one.order.bus, change_seconds=LOCKED_CHANGE_SECONDS if one.locked else LISTED_CHANGE_SECONDS
        )
    return job


def _fewer_out(buses: Sequence[Bus], fleet: int) -> float:
    """When fewer buses are out than the fleet has. Those beyond a fleet that has shrunk count too."""
    times = sorted(bus.free for bus in buses if bus.available or bus.free < inf)
    return times[-fleet] if len(times) > fleet > 0 else -inf


def _as_it_will_run(one: Coming, leaves: float, rules: Rules) -> BusTrip | None:
    """A short delay leaves the published times alone. A long one moves the trip, or cancels it."""
    horizon, trip, delay = rules.horizon, one.trip, leaves - one.trip.time
    if delay <= (2 * horizon.on_time_seconds if rules.reporting and one.order else 0):
        return trip
    if leaves == inf or not rules.hours.spans(leaves, leaves + 1):
        return None
    if delay > LONGEST_DELAY_SECONDS and trip.time >= horizon.now:
        return None
    planned = replace(
        trip, expected=tuple(min(pair) for pair in zip(trip.expected, trip.published, strict=True))
    )
    return put_off(planned, ceil(delay))

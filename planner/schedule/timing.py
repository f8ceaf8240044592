"""When a trip reaches its stops, what riders should be told, and when its bus is free again.

The bus's clock is carried as a normal variable, with each hop timed for when it is driven. A bus does not
leave a pickup early, and the later of two times is approximated by its first two moments (Clark, 1961).
"""

import math

from planner.jit import inlined, subroutine
from planner.model.inputs import FROM_HUB, TO_HUB
from planner.schedule.workspace import HUB, Workspace

PICKUP_DEVIATIONS, ARRIVAL_DEVIATIONS = 1.45, 1.75
"""A published time leaves this much room before it counts as missed: 93% and 96% of calls are in time."""
RECOVERY_DEVIATIONS = 0.4
"""Two in three buses are ready when their next trip is planned. Any other at the hub can stand in."""
STEPS_PER_HOP = 45


@inlined
def drive_minutes(work: Workspace, origin: int, destination: int, clock: float) -> float:
    position = min(max(clock / work.times.traffic_step, 0.0), len(work.minutes) - 1.000001)
    step = int(position)
    early, late = work.minutes[step, origin, destination], work.minutes[step + 1, origin, destination]
    return float(early + (position - step) * (late - early))


@inlined
def _held(mean: float, variance: float, until: float) -> tuple[float, float]:
    """The mean and variance of the later of a normal time and a fixed one."""
    lead = mean - until
    if lead * lead >= 9 * variance:
        return (mean, variance) if lead > 0 else (until, 0.0)
    deviation = math.sqrt(variance)
    late = math.erfc(-lead / deviation / math.sqrt(2)) / 2
    density = math.exp(-lead * lead / variance / 2) / math.sqrt(2 * math.pi)
    first = lead * late + deviation * density
    second = (lead * lead + variance) * late + lead * deviation * density
    return until + first, max(0.0, second - first * first)


@subroutine
def time_trip(work: Workspace, slot: int, publish: bool) -> float:
    """Forecast the rest of a trip. With `publish`, put off each published time that is too early.

    Returns the most minutes by which one was.
    """
    trip, first = work.trips[slot], slot * work.width
    here, mean = HUB, trip["clock"]
    if trip["reached"]:
        last = work.calls[first + trip["reached"] - 1]
        here, mean = last["zone"], mean + last["dwell"]
    nominal = mean  # the clock of a bus that meets no surprise
    variance = driven = slip = 0.0
    trip["blocked"] = 0
    for position in range(trip["reached"], trip["stops"] + 1):
        call = work.calls[first + position]
        hop = drive_minutes(work, here, call["zone"], mean)
        if not hop < math.inf:  # a closed road says nothing of when the bus will get there
            hop, trip["blocked"] = max(0.0, call["published"] - mean), 1
        hop = max(hop, trip["silent_until"] - mean)
        variance += hop * (work.hop_variance * hop + work.trip_variance * (2 * driven + hop))
        here, driven, mean, nominal = call["zone"], driven + hop, mean + hop, nominal + hop
        is_pickup = call["direction"] == TO_HUB
        room = math.sqrt(variance) * (PICKUP_DEVIATIONS if is_pickup else ARRIVAL_DEVIATIONS)
        fair = max(nominal, mean + room - work.times.on_time * (1 if is_pickup else 2))
        slip = max(slip, fair - call["published"])
        if publish:
            call["published"] = max(call["published"], fair)
        if is_pickup:
            nominal = max(nominal, call["published"])
            mean, variance = _held(mean, variance, call["published"])
        call["expected"] = mean
        mean, nominal = mean + call["dwell"], nominal + call["dwell"]
    back = mean + RECOVERY_DEVIATIONS * math.sqrt(variance)
    if not trip["tracked"]:
        back = max(back, work.calls[first + trip["stops"]]["published"])
    trip["ready"] = back + work.terms.layover_minutes
    _describe_calls(work, slot)
    work.total[0]["steps"] += STEPS_PER_HOP * (trip["stops"] + 1)
    return slip


@inlined
def _describe_calls(work: Workspace, slot: int) -> None:
    """Fill in the trip's miles, and each call as a traveller weighs it."""
    trip, first, times = work.trips[slot], slot * work.width, work.times
    back, here, miles = work.calls[first + trip["stops"]]["published"], HUB, 0.0
    for position in range(trip["stops"]):
        call = work.calls[first + position]
        outward = call["direction"] == FROM_HUB
        call["boards"] = trip["time"] if outward else call["published"]
        ride = (call["published"] if outward else back) - call["boards"]
        step = int(
            min(
                max((call["boards"] - times.demand_start) / times.demand_step, 0), work.advantage.shape[2] - 1
            )
        )
        call["utility"] = (
            work.advantage[call["direction"], call["zone"], step] + work.terms.utility_per_minute * ride
        )
        here, miles = call["zone"], miles + work.miles[here, call["zone"]]
    work.calls[first + trip["stops"]]["boards"] = trip["time"]
    trip["miles"] = miles + work.miles[here, HUB]

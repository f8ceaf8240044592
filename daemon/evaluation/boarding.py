"""Travellers meet buses: who waits for which, who chooses to ride, and who finds a seat."""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

import planner
from planner.arrays import Floats, Ints
from planner.params import Params
from planner.snapshot import Direction, Snapshot

Records: TypeAlias = NDArray[Any]

TRAVELLER = np.dtype(
    [
        ("time", "f8"),
        ("zone", "i8"),
        ("party", "f8"),
        ("offered", "?"),  # the plan in force at `time` had a line for the zone
    ]
)
CALL = np.dtype(
    [
        ("time", "f8"),  # when the zone's riders board: at the hub, or at their stop
        ("zone", "i8"),
        ("trip", "i8"),
        ("leaves", "f8"),  # when the trip left the hub
        ("position", "i8"),  # stops between this one and the hub
        ("ride_minutes", "f8"),  # without other riders' boarding
    ]
)


class Boarded(NamedTuple):
    """By traveller: the part of the party that chose the bus, the part with seats, and their minutes."""

    wanted: Floats
    seated: Floats
    wait_minutes: Floats
    ride_minutes: Floats


def first_calls(travellers: Records, calls: Records) -> Ints:
    """For each traveller, the index of the next call for their zone, or -1."""
    found = np.full(len(travellers), -1)
    by_time = np.argsort(calls["time"], kind="stable")
    for zone in np.unique(calls["zone"]):
        own = by_time[calls["zone"][by_time] == zone]
        here = travellers["zone"] == zone
        found[here] = np.append(own, -1)[np.searchsorted(calls["time"][own], travellers["time"][here])]
    return found


def board(
    travellers: Records, calls: Records, direction: Direction, snapshot: Snapshot, params: Params
) -> Boarded:
    """`calls[i]` is the one that `travellers[i]` waits for. Each trip comes with all of its travellers."""
    wait_minutes = (calls["time"] - travellers["time"]) / 60
    ride_minutes, wanted = calls["ride_minutes"].copy(), np.zeros(len(travellers))
    trips, trip = np.unique(calls["trip"], return_inverse=True)
    for position in np.unique(calls["position"]):  # riders nearer the hub delay those beyond
        here = calls["position"] == position
        nearer = np.bincount(trip, wanted, len(trips))[trip[here]]
        ride_minutes[here] += nearer * params.service.boarding_seconds / 60
        zones = travellers["zone"][here]
        share = planner.bus_share(snapshot, direction, zones, wait_minutes[here], ride_minutes[here], params)
        wanted[here] = travellers["party"][here] * share

    queue = np.lexsort((travellers["time"], calls["time"], trip))
    ahead = np.cumsum(wanted[queue]) - wanted[queue]
    ahead -= ahead[np.searchsorted(trip[queue], trip[queue])]
    seated = np.empty(len(travellers))
    seated[queue] = np.clip(params.service.seats - ahead, 0.0, wanted[queue])
    return Boarded(wanted, seated, wait_minutes, ride_minutes)

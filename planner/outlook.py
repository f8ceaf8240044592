"""The second input of a cycle: demand and traffic over the coming hours."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from planner.arrays import Floats, Ints
from planner.snapshot import DIRECTIONS, Snapshot, Spread


class Variability(NamedTuple):
    """How far a bus strays from its forecast drive, as standard deviations in shares of the time."""

    hop: float = 0.0
    """The part that is new on each hop."""
    trip: float = 0.0
    """The part that all hops of a trip share."""


@dataclass(frozen=True, eq=False)
class Outlook:
    """Times are seconds since the epoch. Before and after its steps, demand is that of the nearest one."""

    start: float
    step_seconds: float
    demand: Floats
    """Travellers an hour by step, direction and zone, whether they take a bus or a taxi."""
    bus_minutes: Callable[[Ints, Floats], Floats]
    """Given zones and times, a bus's drives among them by time of setting out, origin and destination."""
    taxi_minutes: Callable[[Floats], Floats]
    """Given times, a taxi's drives from and to the hub by time, direction and zone."""
    spread: Spread = Spread()  # noqa: RUF009 - immutable
    """Of the riders who choose one leg of one trip."""
    variability: Variability = Variability()  # noqa: RUF009


def steady(snapshot: Snapshot) -> Outlook:
    """The snapshot's demand and traffic at all times."""
    hub = snapshot.index[snapshot.hub]
    direct = np.array([snapshot.minutes[hub], snapshot.minutes[:, hub]])
    return Outlook(
        start=0.0,
        step_seconds=3600.0,
        demand=np.array([[snapshot.demand[direction] for direction in DIRECTIONS]]),
        bus_minutes=lambda zones, times: np.tile(snapshot.minutes[np.ix_(zones, zones)], (len(times), 1, 1)),
        taxi_minutes=lambda times: np.tile(direct, (len(times), 1, 1)),
        spread=snapshot.spread,
    )

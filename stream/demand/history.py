"""Past trips, boiled down to what the profile and the fares learn from."""

from collections.abc import Iterable, Sequence

import numpy as np
from msgspec.structs import replace

from planner.arrays import Ints
from stream.demand import feed_gaps, rides
from stream.demand.rides import Rides
from stream.events.model import Event, Trip
from stream.ingest.reorder import DROPOFF_WAIT_SECONDS
from stream.network.model import Network


def collect(
    batches: Iterable[Sequence[Event]], network: Network, hub: str, before: float
) -> tuple[Rides, Ints]:
    """The hub's rides that start before `before`, and the ticks in which any trip started."""
    tables, ticks = [rides.NO_RIDES], [np.zeros(0, np.int64)]
    for batch in batches:
        trips = [_as_known(e, before) for e in batch if isinstance(e, Trip) and e.time < before]
        tables.append(rides.tabulate(trips, network, hub))
        ticks.append(feed_gaps.ticks_of(np.array([trip.time for trip in trips])))
    past = np.concatenate(tables)
    named = past["key"] != 0
    past["key"][named] ^= past["time"][named].view(np.uint64)  # over months, an id may be used again
    return rides.merge(past), np.unique(np.concatenate(ticks))


def _as_known(trip: Trip, time: float) -> Trip:
    """A trip still under way at `time` has no fare yet. One that ends too late counts by its pickup."""
    if trip.known_at >= time or trip.known_at - trip.time > DROPOFF_WAIT_SECONDS:
        return replace(trip, fare=None, miles=None, dropoff_time=None)
    return trip

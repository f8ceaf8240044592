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
    taxis, tickets, ticks = [rides.NO_RIDES], [rides.NO_RIDES], [np.zeros(0, np.int64)]
    for batch in batches:
        trips = [_as_known(e, before) for e in batch if isinstance(e, Trip) and e.time < before]
        for tables, mode in (taxis, "taxi"), (tickets, "bus"):
            tables.append(rides.tabulate((trip for trip in trips if trip.mode == mode), network, hub))
        ticks.append(feed_gaps.ticks_of(np.array([trip.time for trip in trips])))
    past = _each_once(np.concatenate(taxis), np.concatenate(tickets))
    named = past["key"] != 0
    past["key"][named] ^= past["time"][named].view(np.uint64)  # over months, an id may be used again
    return rides.merge(past), np.unique(np.concatenate(ticks))


def _each_once(taxis: Rides, tickets: Rides) -> Rides:
    """Both, without the taxi of a rider who was let down and took it under the ticket's id."""
    named = np.sort(tickets[tickets["key"] != 0], order=["key", "time"])
    bought = np.append(named, np.zeros(1, rides.ROW))[np.searchsorted(named["key"], taxis["key"])]
    same = (bought["key"] == taxis["key"]) & (np.abs(taxis["time"] - bought["time"]) <= DROPOFF_WAIT_SECONDS)
    return np.concatenate([taxis[~same], tickets])


def _as_known(trip: Trip, time: float) -> Trip:
    """A trip still under way at `time` has no fare yet. One that ends too late counts by its pickup."""
    if trip.known_at >= time or trip.known_at - trip.time > DROPOFF_WAIT_SECONDS:
        return replace(trip, fare=None, miles=None, dropoff_time=None)
    return trip

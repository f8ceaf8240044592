"""Trips to and from the hub as rows of an array, one row a trip."""

from collections.abc import Iterable
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from xxhash import xxh3_64_intdigest as digest

from planner.arrays import Flags
from stream.events.model import Ride, Trip
from stream.ingest.reorder import DROPOFF_WAIT_SECONDS
from stream.network.model import Network

Rides: TypeAlias = NDArray[np.void]
ROW = np.dtype(
    [
        ("time", "<f8"),  # the pickup
        ("cell", "<u2"),  # the zone's index, plus the number of zones if the trip is to the hub
        ("riders", "<u2"),
        ("delay", "<u2"),  # seconds from the pickup until the trip was first reported
        ("cents", "<u4"),  # the taxi's fare in US cents; 0 if unknown
        ("key", "<u8"),  # digest of the id; 0 if there is none
    ]
)
NO_RIDES: Rides = np.zeros(0, ROW)
MOST_RIDERS, MOST_DOLLARS = 2**16 - 1, 4e7


def tabulate(trips: Iterable[Trip], network: Network, hub: str) -> Rides:
    """A row for each record of a trip between the hub and another zone of the network.

    A record that ends too long after its pickup is left out: by then nothing tells if it was counted.
    """
    index, zones, money = network.index, len(network.zones), network.money
    rows = []
    for trip in trips:
        zone = trip.destination if trip.origin == hub else trip.origin if trip.destination == hub else hub
        delay = 0.0 if trip.dropoff_time is None else max(0.0, trip.dropoff_time - trip.time)
        if zone != hub and zone in index and delay <= DROPOFF_WAIT_SECONDS:
            cell = index[zone] + (0 if trip.origin == hub else zones)
            riders = min(max(trip.passengers, 1), MOST_RIDERS)
            dollars = money.dollars(trip.fare) if trip.mode == "taxi" and trip.fare else 0.0
            cents = round(100 * dollars) if 0 < dollars < MOST_DOLLARS else 0
            key = 0 if trip.id is None else digest(trip.id.encode())
            rows.append((trip.time, cell, riders, int(delay), cents, key))
    return np.array(rows, ROW)


def merge(*tables: Rides) -> Rides:
    """One row for each id, in order of time: the record reported first, with the highest fare of any.

    Taking a minimum and a maximum makes the result the same in whatever order and groups records come.
    """
    rides = np.concatenate(tables)
    reported = rides["time"] + rides["delay"]
    rides = rides[
        np.lexsort((*(rides[f] for f in ("cents", "riders", "cell", "time")), reported, rides["key"]))
    ]
    first = np.ones(len(rides), np.bool_)
    first[1:] = (rides["key"][1:] != rides["key"][:-1]) | (rides["key"][1:] == 0)
    merged = rides[first]
    merged["cents"] = np.maximum.reduceat(rides["cents"], np.flatnonzero(first))
    return merged[np.argsort(merged["time"], kind="stable")]


def unknown_to(ledger: Rides, rides: Rides) -> Flags:
    """Which of `rides` the ledger has not counted."""
    unknown: Flags = (rides["key"] == 0) | ~np.isin(rides["key"], ledger["key"])
    return unknown


def as_events(rides: Rides, zones: int, by_bus: bool = False) -> list[Ride]:
    rows = rides[["time", "cell", "riders"]].tolist()
    return [Ride(time, cell < zones, cell % zones, riders, by_bus) for time, cell, riders in rows]

"""A town of five zones, and ways to drive its windows."""

from datetime import datetime
from zoneinfo import ZoneInfo

import msgspec
import numpy as np

from stream.events.model import Trip
from stream.forecast import ForecastSettings
from stream.network.model import Network
from stream.windows import Windows, WindowSettings, WindowsState

ZONES = ("hub", "a", "b", "c", "d")
NEW_YORK = ZoneInfo("America/New_York")
MINUTE, HOUR, DAY, WEEK = 60, 3600, 86400, 7 * 86400
MONDAY = datetime(2019, 6, 3, tzinfo=NEW_YORK).timestamp()
NOON = MONDAY + 12 * HOUR
RAW = ForecastSettings(forecast="window")

_apart = np.abs(np.arange(5.0) - np.arange(5.0)[:, None])
TOWN = Network(
    ZONES, ZONES, 40 + np.arange(5) / 50, np.full(5, -74.0), 10 * _apart, 3 * _apart + np.tri(5, k=-1)
)
"""Zones in a row, ten minutes and three miles apart; the way back to the hub is a mile longer."""


def windows(state=None, timezone=NEW_YORK, **settings):
    return Windows(TOWN, "hub", timezone, WindowSettings(**settings), state)


def encoded(some):
    return msgspec.msgpack.encode(some.state())


def restarted(some, **settings):
    return windows(msgspec.msgpack.decode(encoded(some), type=WindowsState), **settings)


def demand(some, now, horizon=HOUR):
    """Riders an hour after advancing to `now`, as {(origin, destination): rate} without the zeros."""
    some.advance(now)
    return by_pair(some.snapshot(now, horizon).demand)


def by_pair(vectors):
    out = {("hub", zone): value for zone, value in zip(ZONES, vectors["from_hub"], strict=True)}
    back = {(zone, "hub"): value for zone, value in zip(ZONES, vectors["to_hub"], strict=True)}
    return {pair: value for pair, value in (out | back).items() if value}


def steady(start, end, per_hour, origin="hub", destination="a", **fields):
    """Evenly spaced trips."""
    times = np.arange(start + HOUR / per_hour / 2, end, HOUR / per_hour).tolist()
    return [Trip(t, origin, destination, f"{origin}{destination}{t}", **fields) for t in times]


def drive(some, trips, start, end, interval=30 * MINUTE):
    """Add each trip in the cycle in which it is reported, and return the demand at `end`."""
    waiting = sorted(trips, key=lambda trip: trip.dropoff_time or trip.time)
    times = [trip.dropoff_time or trip.time for trip in waiting]
    taken = 0
    for now in [*np.arange(start + interval, end, interval).tolist(), end]:
        due = int(np.searchsorted(times, now))
        some.add(waiting[taken:due])
        some.advance(now)
        taken = due
    return demand(some, end)

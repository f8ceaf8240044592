"""The network's travel times, adjusted by the trips that have just finished."""

from collections.abc import Sequence
from datetime import timedelta
from typing import Annotated

import numpy as np
from msgspec import Meta, Struct

from planner.arrays import Floats
from stream.events import Speed, Trip
from stream.network import Network


class TravelSettings(Struct, frozen=True, kw_only=True):
    """How live evidence adjusts the network's travel times."""

    travel_half_life: Annotated[
        timedelta, Meta(description="Time in which a finished trip loses half its weight.")
    ] = timedelta(minutes=30)


class TravelState(Struct, frozen=True):
    time: float
    sums: bytes


class TravelTimes:
    """One factor for each origin and each destination."""

    def __init__(self, network: Network, settings: TravelSettings, state: TravelState | None = None) -> None:
        self._network, self._settings = network, settings
        self._time = state.time if state else 0.0
        shape = (2, 2, len(network.zones))
        self._sums = np.frombuffer(state.sums).reshape(shape).copy() if state else np.zeros(shape)

    def observe(self, finished: Sequence[Trip], speeds: Sequence[Speed], now: float) -> None:
        self._sums *= 0.5 ** ((now - self._time) / self._settings.travel_half_life.total_seconds())
        self._time = now
        index = self._network.index
        for trip in finished:
            if trip.dropoff_time is None or trip.origin not in index or trip.destination not in index:
                continue
            ends = index[trip.origin], index[trip.destination]
            usual, took = self._network.minutes[ends], (trip.dropoff_time - trip.time) / 60
            if 0 < usual / 4 < took < usual * 4:
                self._sums[(0, 1), :, ends] += 1.0, np.log(took / usual)

    def minutes(self, now: float) -> Floats:
        if not self._sums.any():
            return self._network.minutes
        origin, destination = np.exp(self._sums[:, 1] / (self._sums[:, 0] + 5) / 2)
        adjusted: Floats = self._network.minutes * np.outer(origin, destination)
        return adjusted

    def state(self) -> TravelState:
        return TravelState(self._time, self._sums.tobytes())

"""Taxi fares between the hub and each zone: the median of the latest trips, with a tariff behind it."""

import math
from typing import Annotated

import numpy as np
from msgspec import Meta, Struct
from numpy.typing import NDArray

from planner.arrays import Floats
from planner.errors import InputError
from stream.demand.rides import Rides
from stream.network.model import Network

SAMPLE = np.dtype([("cell", "<u2"), ("time", "<f8"), ("cents", "<u4")])
KEPT = 11
"""Fares kept for each zone and direction: five may be wrong, and a new price shows after six trips."""
FEWEST = 3
"""Below this many fares the tariff gets a vote, so that no single trip sets a price."""


class Tariff(Struct, frozen=True, kw_only=True):
    """What a taxi costs where trips have not said."""

    taxi_base_fare: Annotated[float, Meta(ge=0, description="Taxi fare for no distance.")] = 2.5
    taxi_fare_per_mile: Annotated[float, Meta(ge=0, description="Taxi fare for each mile.")] = 2.5
    taxi_flat_fares: Annotated[
        dict[str, str], Meta(description="Flat taxi fares to and from the hub, as ZONE=FARE.")
    ] = {}


class Fares:
    """The latest fares of each cell (a zone and a direction)."""

    def __init__(self, network: Network, hub: str, tariff: Tariff, state: bytes = b"") -> None:
        self._tariff = _tariff_dollars(network, hub, tariff)
        self._samples = np.frombuffer(state, SAMPLE)

    def learn(self, rides: Rides) -> None:
        self._samples = self._latest(rides)

    def dollars(self, rides: Rides) -> Floats:
        """The fare of each cell, given also `rides`, which have not been learned."""
        samples = self._latest(rides)
        few = np.flatnonzero(np.bincount(samples["cell"], minlength=len(self._tariff)) < FEWEST)
        cells = np.concatenate([samples["cell"], few])
        votes = np.concatenate([samples["cents"] / 100, self._tariff[few]])
        votes = votes[np.lexsort((votes, cells))]
        counts = np.bincount(cells)
        starts = np.cumsum(counts) - counts
        low, high = votes[starts + (counts - 1) // 2], votes[starts + counts // 2]
        return np.clip(self._tariff, low, high)  # any value between the middle two is a median

    def state(self) -> bytes:
        return self._samples.tobytes()

    def _latest(self, rides: Rides) -> NDArray[np.void]:
        priced = rides[rides["cents"] > 0][["cell", "time", "cents"]].astype(SAMPLE)
        samples = np.concatenate([self._samples, priced])
        samples = samples[np.lexsort((samples["cents"], samples["time"], samples["cell"]))]
        ends = np.searchsorted(samples["cell"], samples["cell"], side="right")
        latest: NDArray[np.void] = samples[ends - np.arange(len(samples)) <= KEPT]
        return latest


def _tariff_dollars(network: Network, hub: str, tariff: Tariff) -> Floats:
    at = network.index[hub]
    miles = np.nan_to_num([network.miles[at], network.miles[:, at]], posinf=0.0)
    dollars: Floats = tariff.taxi_base_fare + tariff.taxi_fare_per_mile * miles
    for name, text in tariff.taxi_flat_fares.items():
        if (zone := network.zone_of(name)) not in network.index:
            hint = network.zone_names.hint(zone)
            raise InputError(f"taxi_flat_fares names zone {zone!r}, which is not in the network; {hint}")
        dollars[:, network.index[zone]] = network.money.dollars(_flat_fare(zone, text))
    return dollars.ravel()


def _flat_fare(zone: str, text: str) -> float:
    try:
        fare = float(text)
    except ValueError:
        fare = math.nan
    if not 0 <= fare < math.inf:
        raise InputError(f"taxi_flat_fares gives zone {zone!r} the fare {text!r}; write a number, such as 52")
    return fare

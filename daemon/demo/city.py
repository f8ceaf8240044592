"""A simulated New York, drawn from a small table of figures."""

from dataclasses import dataclass
from importlib.resources import files
from zoneinfo import ZoneInfo

import msgspec
import numpy as np

from planner.arrays import Floats
from planner.snapshot import DIRECTIONS, Direction, Snapshot, shortest_minutes
from stream.network.locator import MILES_PER_DEGREE
from stream.network.model import Network

HUB = "132"
TIMEZONE = ZoneInfo("America/New_York")


class _Figures(msgspec.Struct):
    minutes_fit: tuple[float, float]
    miles_fit: tuple[float, float]
    """(a, b) in `a * straight miles ** b`."""
    trips_per_hour: dict[Direction, list[int]]
    zones: list[tuple[str, str, float, float, int, int, int, int]]
    """Id, name, centre, then shares of demand: from the hub evening and morning, to it likewise."""


@dataclass(frozen=True)
class DemoCity:
    network: Network
    rates: dict[Direction, Floats]
    """Expected trips by local hour and zone."""

    def fares(self) -> Floats:
        """The taxi fare between the hub and each zone, either way."""
        miles: Floats = self.network.miles[self.network.index[HUB]]
        return np.round(2.5 + 2.5 * miles, 2)

    def average_hour(self) -> Snapshot:
        """What a planner would make a fixed plan from: the mean demand from 06:00 to midnight."""
        network = self.network
        demand = {direction: self.rates[direction][6:].mean(axis=0) for direction in DIRECTIONS}
        fares = dict.fromkeys(DIRECTIONS, self.fares())
        return Snapshot(HUB, network.zones, shortest_minutes(network.minutes), network.miles, demand, fares)


def load_city() -> DemoCity:
    figures = msgspec.json.decode(files(__package__).joinpath("figures.json").read_bytes(), type=_Figures)
    ids, names, *numbers = zip(*figures.zones, strict=True)
    lat, lon, *shares = np.array(numbers, dtype=np.float64)
    distance = straight_miles(lat, lon)
    minutes, miles = (np.round(a * distance**b, 2) for a, b in (figures.minutes_fit, figures.miles_fit))

    morningness = (1 + np.cos((np.arange(24) - 8.5) * np.pi / 12))[:, None] / 2
    rates = {}
    for direction, evening, morning in zip(DIRECTIONS, shares[::2], shares[1::2], strict=True):
        mix = morningness * morning / morning.sum() + (1 - morningness) * evening / evening.sum()
        rates[direction] = mix * np.array(figures.trips_per_hour[direction])[:, None]
    return DemoCity(Network(ids, names, lat, lon, minutes, miles, TIMEZONE.key), rates)


def straight_miles(lat: Floats, lon: Floats) -> Floats:
    """Between each pair of points, on a flat earth the size of a city."""
    east = lon * np.cos(np.radians(lat.mean()))
    degrees: Floats = np.hypot(lat[:, None] - lat, east[:, None] - east)
    return MILES_PER_DEGREE * degrees

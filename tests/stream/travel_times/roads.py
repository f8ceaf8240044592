"""Travel times under test in the grid city, and traffic to feed them."""

from datetime import UTC

import msgspec
import numpy as np

from planner.params import Service
from planner.snapshot import shortest_minutes
from stream.events.model import Speed, Trip
from stream.travel_times.live import TravelSettings, TravelState, TravelTimes
from tests.stream.travel_times.grid import grid_city, position

CITY = grid_city(9, 7)
HUB = "0,0"
CYCLE, HOUR, DAY = 300.0, 3600.0, 86_400.0
MONDAY = 1_600_041_600.0
HIGHWAY = (position(1.5, 3), position(6.5, 3))
"""Five miles eastward along the middle row."""


class Roads:
    """On a clock of five-minute cycles."""

    def __init__(self, city=CITY, **settings):
        self.city, self.settings = city, TravelSettings(**settings)
        self.times = TravelTimes(city, HUB, UTC, self.settings, Service())
        self.now = MONDAY
        self.random = np.random.default_rng(1)

    def restart(self):
        state = msgspec.msgpack.decode(msgspec.msgpack.encode(self.times.state()), type=TravelState)
        self.times = TravelTimes(self.city, HUB, UTC, self.settings, Service(), state)

    def seed(self, events):
        history = self.times.history(self.now)
        list(history.noting([events]))
        self.times.seed(history)

    def watch(self, *speeds):
        """Two days of history in which these readings never changed."""
        self.seed([Speed(self.now - (n + 0.5) * HOUR, **speed) for n in range(48) for speed in speeds])

    def watch_trips(self, factor=lambda time: 1.0, days=7, hourly=60, also=()):
        """A history of trips that took `factor(their start)` times the network's time."""
        starts = self.random.uniform(self.now - days * DAY, self.now, days * 24 * hourly)
        ends = self.random.integers(len(self.city.zones), size=(len(starts), 2))
        seconds = 60 * self.city.minutes[*ends.T] * self.random.lognormal(0, 0.15, len(starts))
        self.seed(
            [
                Trip(start, self.city.zones[o], self.city.zones[d], dropoff_time=start + took * factor(start))
                for start, (o, d), took in zip(starts.tolist(), ends, seconds.tolist(), strict=True)
            ]
            + list(also)
        )

    def cycle(self, trips=(), speeds=(), reports=()):
        """Speeds are the fields of readings taken just before the cycle."""
        self.now += CYCLE
        readings = [Speed(self.now - 1, **speed) for speed in speeds]
        refused = self.times.observe(trips, readings, reports, self.now)
        self.matrix()
        return refused

    def run(self, cycles, speeds=(), trips=0, **traffic):
        for _ in range(cycles):
            self.cycle(self.trips(trips, **traffic), speeds)

    def trips(self, count, truth=CITY.minutes, noise=0.2):
        """Random trips that finish before the next cycle."""
        origins, destinations = self.random.integers(len(self.city.zones), size=(2, count))
        seconds = 60 * truth[origins, destinations] * self.random.lognormal(0, noise, count)
        end = self.now + CYCLE - 1
        return [
            Trip(end - took, self.city.zones[origin], self.city.zones[destination], dropoff_time=end)
            for origin, destination, took in zip(origins, destinations, seconds, strict=True)
        ]

    def matrix(self, lead=0.0):
        """What lines are planned on."""
        return self.times.minutes(self.now, lead)

    def ahead(self, lead=0.0):
        """A bus's drives, neither held nor closed under shortest paths."""
        zones = np.arange(len(self.city.zones))
        return self.times.forecast(self.now).bus_minutes(zones, np.array([self.now + lead]))[0]

    def minutes(self, origin, destination, lead=0.0):
        return self.ahead(lead)[self.city.index[origin], self.city.index[destination]]

    def error(self, truth):
        return np.abs(self.matrix() - shortest_minutes(truth)).sum() / truth.sum()

    @property
    def untouched(self):
        return np.allclose(self.matrix(), self.city.minutes, rtol=1e-5)


def link(mph, points=HIGHWAY, name="highway"):
    return {"link": name, "mph": mph, "points": points}


def jammed(zones, factor):
    """True times when the zones are slow, by sampling each straight drive."""
    centres = np.array([zone.split(",") for zone in CITY.zones], dtype=float)
    along = np.linspace(0.005, 0.995, 100)[:, None, None, None]
    crossed = np.rint(centres[:, None] * (1 - along) + centres * along).astype(int)
    slow = np.isin(crossed[..., 0] * 7 + crossed[..., 1], [CITY.index[zone] for zone in zones])
    return CITY.minutes * (1 + (factor - 1) * slow.mean(axis=0))

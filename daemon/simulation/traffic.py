"""How long any drive really takes at any time, fitted with hindsight to speeds and the durations of trips.

    log(drive / the network's time) = level + response(miles) * log(slowness along the way) + rest(time)

A place's slowness is its pace over its own mean pace. Over no distance a drive slows just as its zone does;
the response over longer ones is fitted. The rest is what trips show and speeds do not explain.
"""

from collections.abc import Sequence
from datetime import datetime, tzinfo

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from daemon.simulation.incidents import Incident, factor_at
from daemon.simulation.recording import Recording, Rows
from planner.arrays import Floats, Ints
from planner.snapshot import shortest_minutes
from stream.events.model import Speed
from stream.travel_times.links import LinkMap
from stream.travel_times.paths import HEADINGS, Paths

STEP_SECONDS = 1800
READING_LASTS_SECONDS = 3600
MOST_DRIVES = 300_000
KNOT_MILES = np.array([0.0, 2.0, 4.0, 8.0, 16.0, 32.0])
STIFFNESS = 4.0
"""How hard neighbouring knots pull on each other: a trip's error over their likely difference, squared."""
PRIOR_TRIPS = 10
"""A mean residual counts half when it rests on this many trips."""
STRAY_FACTOR = 3.0
"""A trip or a reading this many times off the usual is not believed any further."""


class Traffic:
    """Known on half-hour steps, and interpolated between them. Zones are given by index."""

    def __init__(
        self, recording: Recording, times: Floats, timezone: tzinfo, jams: tuple[Incident, ...] = ()
    ) -> None:
        """`times` are those around which it will be asked."""
        network = recording.network
        self._seconds, self._miles = 60 * shortest_minutes(network.minutes), network.miles
        drives, readings = self._believable(recording.drives()), recording.readings()
        steps = np.unique(np.concatenate([times, drives["time"]]) // STEP_SECONDS)
        self._steps = STEP_SECONDS * np.union1d(steps, steps + 1)
        self._paths = Paths(network) if len(readings) else None
        self._slowness = np.ones((len(self._steps), 1), np.float32)
        if self._paths:
            cover = _cover(self._paths, list(recording.places), network.index)
            self._slowness = _slowness(readings, cover, self._steps)
        self._response, self._rest = self._fit(drives, timezone)
        self._jams, self._timezone = jams, timezone
        self._usual: dict[tuple[int, int, float], float] = {}
        self._ways: dict[int, tuple[csr_array, Floats]] = {}

    def seconds(self, origins: ArrayLike, destinations: ArrayLike, times: ArrayLike) -> Floats:
        """Each drive, setting out at its own time."""
        origin, destination, time = map(np.asarray, (origins, destinations, times))
        slowness = self._along(origin, destination, time)
        slower = slowness ** self._power(origin, destination) * self._overall(time)
        return np.asarray(self._seconds[origin, destination] * slower)

    def table(self, origins: Ints, destinations: Ints, times: Floats) -> Floats:
        """The seconds of every drive at every time, by time and drive."""
        slower = self._overall(times)[:, None]
        if self._paths:
            slowness = _mean(self._shares(origins, destinations), self._zones_at(times).T).T
            slower = slower * slowness ** self._power(origins, destinations)
        return np.asarray(self._seconds[origins, destinations] * slower)

    def hop(self, origin: int, destination: int, time: float) -> float:
        """`seconds` for one drive, many times quicker."""
        slower = float(self._overall(time))
        if self._paths:
            if origin not in self._ways:
                ends = np.full(self._paths.zones, origin), np.arange(self._paths.zones)
                self._ways[origin] = self._shares(*ends), self._power(*ends)
            ways, powers = self._ways[origin]
            row = slice(*ways.indptr[destination : destination + 2])
            zones, shares = ways.indices[row], ways.data[row]
            step, part = self._locate(time)
            early, late = (self._slowness[step : step + 2, zones] - 1) @ shares
            slower *= float(1 + early + part * (late - early)) ** float(powers[destination])
        return float(self._seconds[origin, destination]) * slower

    def against_usual(self, origin: int, destination: int, time: float) -> float:
        """A drive over its median at that time of day, on known days of the same kind within a week."""
        if not 0 < self._seconds[origin, destination] < np.inf:
            return 1.0
        key = origin, destination, time // STEP_SECONDS
        if key not in self._usual:
            times = STEP_SECONDS * (key[2] + 0.5) + 86_400 * np.arange(-7, 8)
            weekend = np.array([datetime.fromtimestamp(t, self._timezone).weekday() >= 5 for t in times])
            known = np.isin(times - STEP_SECONDS / 2, self._steps) | (times == times[7])
            times = times[known & (weekend == weekend[7])]
            hops = np.array([self.hop(origin, destination, each) for each in times])
            self._usual[key] = float(np.median(hops / factor_at(self._jams, times)))
        return self.hop(origin, destination, time) / self._usual[key]

    def _believable(self, drives: Rows) -> Rows:
        usual = self._seconds[drives["origin"], drives["destination"]]
        drives = drives[(drives["seconds"] > 0) & (usual > 0) & (usual < np.inf)]
        drives = drives[:: len(drives) // MOST_DRIVES + 1]
        ratio = np.log(drives["seconds"] / self._seconds[drives["origin"], drives["destination"]])
        typical = np.median(ratio) if len(drives) else 0.0
        return np.asarray(drives[np.abs(ratio - typical) < np.log(STRAY_FACTOR)])

    def _fit(self, drives: Rows, timezone: tzinfo) -> tuple[Floats, Floats]:
        """The response at each knot, and the level and the rest together at each step."""
        origin, destination, time = drives["origin"], drives["destination"], drives["time"]
        slowness = np.log(self._along(origin, destination, time))
        excess = np.log(drives["seconds"] / self._seconds[origin, destination]) - slowness
        knots = np.eye(len(KNOT_MILES))
        hats = [np.interp(self._miles[origin, destination], KNOT_MILES, knot) for knot in knots[1:]]
        design = np.column_stack([np.ones(len(drives)), *(hat * slowness for hat in hats)])
        bends = np.diff(knots, axis=0) * (np.arange(len(knots)) > 0)  # Column 0 is the level's, not a knot's.
        prior = STIFFNESS * bends.T @ bends + np.diag(knots[0])
        fitted = np.linalg.solve(design.T @ design + prior, design.T @ excess)

        residual, (before, part) = excess - design @ fitted, self._locate(time)
        step = before + (part > 0.5)
        local = [datetime.fromtimestamp(moment, timezone) for moment in self._steps.tolist()]
        hour = np.array([moment.hour + 24 * (moment.weekday() >= 5) for moment in local])
        usual = _shrunk_means(hour[step], residual, 48)[hour]
        rest = usual + _shrunk_means(step, residual - usual[step], len(self._steps))
        return np.maximum(np.append(1.0, 1 + fitted[1:]), 0.0), fitted[0] + rest

    def _along(self, origins: Ints, destinations: Ints, times: Floats) -> Floats:
        if not self._paths:
            return np.ones(len(times))
        ways, (step, part) = self._shares(origins, destinations).tocoo(), self._locate(times)
        early, late = (self._slowness[step[ways.row] + later, ways.col] for later in (0, 1))
        excess = ways.data * (early + part[ways.row] * (late - early) - 1)
        return np.asarray(1.0 + np.bincount(ways.row, excess, len(times)))

    def _shares(self, origins: Ints, destinations: Ints) -> csr_array:
        assert self._paths
        pairs, drive = np.unique(
            origins.astype(np.int64) * self._paths.zones + destinations, return_inverse=True
        )
        return _by_zone(self._paths, pairs)[drive]

    def _zones_at(self, times: Floats) -> Floats:
        step, part = self._locate(times)
        early, late = self._slowness[step], self._slowness[step + 1]
        return np.asarray(early + part[:, None] * (late - early))

    def _power(self, origins: Ints, destinations: Ints) -> Floats:
        return np.asarray(np.interp(self._miles[origins, destinations], KNOT_MILES, self._response))

    def _overall(self, times: Floats | float) -> Floats:
        overall: Floats = np.exp(np.interp(times, self._steps, self._rest))
        return overall * factor_at(self._jams, times) if self._jams else overall

    def _locate(self, times: Floats | float) -> tuple[Ints, Floats]:
        """The step before each time, and how far it is on to the next."""
        step = np.searchsorted(self._steps[1:-1], times, "right")
        part = (times - self._steps[step]) / (self._steps[step + 1] - self._steps[step])
        return np.asarray(step), np.minimum(np.maximum(part, 0.0), 1.0)


def _by_zone(paths: Paths, pairs: Ints) -> csr_array:
    """A row for each pair: the share of its path in each zone."""
    cells = paths.shares(pairs).tocoo()
    return csr_array((cells.data, (cells.row, cells.col // HEADINGS)), shape=(len(pairs), paths.zones))


def _mean(shares: csr_array, slowness: Floats) -> Floats:
    """A drive with no path, such as one within a zone, is no slower than usual."""
    return np.asarray(1 + shares @ (slowness - 1))


def _cover(paths: Paths, places: Sequence[Speed], index: dict[str, int]) -> Floats:
    """By place and zone, how far a reading speaks for the zone."""
    cover, links = np.zeros((len(places), paths.zones), np.float32), LinkMap(paths, directed=False)
    for row, place in zip(cover, places, strict=True):
        origin, destination = (
            index.get(zone or place.zone or "") for zone in (place.origin, place.destination)
        )
        if origin is not None and destination is not None:
            row[[origin, *_by_zone(paths, np.array([origin * paths.zones + destination])).indices]] = 1
        elif place.points:
            row[:] = links.cover(place.points).mean(axis=1)
    return np.asarray(cover)


def _slowness(readings: Rows, cover: Floats, steps: Floats) -> Rows:
    """By step and zone; 1 where no reading is near."""
    readings = readings[readings["mph"] > 0]
    readings = readings[np.lexsort((readings["time"], readings["place"]))]
    excess, weight = np.zeros((2, cover.shape[1], len(steps)), np.float32)
    for own in np.split(readings, np.flatnonzero(np.diff(readings["place"])) + 1) if len(readings) else ():
        pace, times = 1 / own["mph"], own["time"]
        pace = np.clip(pace, np.median(pace) / STRAY_FACTOR**2, np.median(pace) * STRAY_FACTOR**2)
        _, step, count = np.unique(np.round(times / STEP_SECONDS), return_inverse=True, return_counts=True)
        times, pace = np.bincount(step, times) / count, np.bincount(step, pace) / count
        first, last = (np.searchsorted(times, steps + sign * READING_LASTS_SECONDS) for sign in (-1, 1))
        zones = np.flatnonzero(row := cover[own["place"][0]])
        heard = np.outer(row[zones], last > first)
        excess[zones] += heard * (np.interp(steps, times, pace) / pace.mean() - 1)
        weight[zones] += heard
    return np.ascontiguousarray(1 + (excess / np.maximum(weight, 1)).T)


def _shrunk_means(groups: Ints, values: Floats, count: int) -> Floats:
    return np.bincount(groups, values, count) / (np.bincount(groups, minlength=count) + PRIOR_TRIPS)

"""Road links: where one lies among the zones, and what pace is normal for it."""

import math
from collections.abc import Sequence

import numpy as np
from msgspec import Struct
from scipy.spatial import KDTree

from planner.arrays import Floats, Ints
from stream.windows.travel_paths import HEADINGS, Paths, headings

_PIECES = 100
_REACH_WIDTHS = 1.5
_HALF_LIFE_SECONDS = 2 * 86_400.0
_TRUSTED_SECONDS = 2 * 86_400.0
_READING_SECONDS = (60.0, 1800.0)


class Normal(Struct, frozen=True, array_like=True):
    """A link's mean log pace over the last days, and for how many seconds it has been watched."""

    log_pace: float = 0.0
    seconds: float = 0.0

    def including(self, pace: float, elapsed_seconds: float) -> "Normal":
        """A reading stands for the time since the one before, so a talkative sensor learns no faster."""
        lasted = min(max(elapsed_seconds, _READING_SECONDS[0]), _READING_SECONDS[1])
        seconds = self.seconds * 0.5 ** (elapsed_seconds / _HALF_LIFE_SECONDS) + lasted
        return Normal(self.log_pace + (math.log(pace) - self.log_pace) * lasted / seconds, seconds)

    def pace(self, zone_pace: float) -> float:
        """Most links are highways. One slower than its zones is jammed, unless that goes on for days."""
        mean = math.exp(self.log_pace)
        if mean <= zone_pace:
            return mean
        return zone_pace + (mean - zone_pace) * min(self.seconds / _TRUSTED_SECONDS, 1.0) ** 2


class LinkMap:
    """Lays links over the zones. A stretch of road belongs to the zone with the nearest centre."""

    def __init__(self, paths: Paths) -> None:
        self._paths = paths
        self._centres = KDTree(paths.centres)
        nearest, _ = self._centres.query(paths.centres, k=[2, 3, 4])
        self._width_miles = np.clip(nearest.mean(axis=1), 0.1, 5.0)

    def cover(self, points: Sequence[tuple[float, float]]) -> Floats:
        """By zone and heading, the share of a crossing that runs along the link.

        Drives within 45 degrees of the link get all of it. Cross traffic and the other direction get none.
        """
        lat, lon = np.array(points).T
        corners = self._paths.to_miles(lat, lon)
        corners = corners[self._zones_at(corners) >= 0]  # feeds garble digits, which puts a point far away
        cover = np.zeros((self._paths.zones, HEADINGS))
        along = np.cumsum(np.hypot(*np.diff(corners, axis=0, prepend=corners[:1]).T))
        if not along.any():  # a single point has no length or heading: take it as half of its zone
            cover[self._zones_at(corners)] = 0.5
            return cover
        marks = np.linspace(0.0, along[-1], _PIECES + 1)
        ends = np.column_stack([np.interp(marks, along, axis) for axis in corners.T])
        zones = self._zones_at((ends[:-1] + ends[1:]) / 2)
        turn = (headings(np.diff(ends, axis=0))[:, None] - np.arange(HEADINGS)) * (360 / HEADINGS)
        alike = np.clip(2 - np.abs((turn + 180) % 360 - 180) / 45, 0.0, 1.0)
        np.add.at(cover, zones[zones >= 0], alike[zones >= 0] * along[-1] / _PIECES)
        return np.minimum(cover / self._width_miles[:, None], 1.0)

    def _zones_at(self, positions: Floats) -> Ints:
        """The zone of each position, or -1 outside the network."""
        miles, zones = self._centres.query(positions)
        return np.where(miles <= _REACH_WIDTHS * self._width_miles[zones], zones, -1)

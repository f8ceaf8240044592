"""Where a road link lies among the zones."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial.distance import cdist

from planner.arrays import Flags, Floats
from stream.travel_times.paths import HEADINGS, Paths, headings

_PIECES = 100
_REACH_WIDTHS = 1.4
_POINT_COVER = 0.25


class LinkMap:
    """Lays links over the zones.

    Paths run through the zones' centres and roads do not, so a link bears on every zone within reach of it.
    """

    def __init__(self, paths: Paths, directed: bool) -> None:
        self._paths = paths
        self._turn_degrees = 360 if directed else 180
        around = paths.centres[paths.neighbours[:, :3]] - paths.centres[:, None]
        width_miles = np.linalg.norm(around, axis=2).sum(axis=1) / max(around.shape[1], 1)
        self._reach_miles = _REACH_WIDTHS * np.clip(width_miles, 0.2, 5.0)

    def cover(self, points: Sequence[tuple[float, float]]) -> Floats:
        """By zone and heading, the share of a crossing that runs along the link.

        Drives within 45 degrees of the link get all of it. Cross traffic gets none.
        """
        lat, lon = np.array(points).T
        corners = self._paths.to_miles(lat, lon)
        near = self._within_reach(corners)
        corners = corners[near.any(axis=0)]  # feeds garble digits, which puts a point far away
        along = np.cumsum(np.hypot(*np.diff(corners, axis=0, prepend=corners[:1]).T))
        if not along.any():  # a single point has no length or heading
            return np.outer(near.any(axis=1), np.full(HEADINGS, _POINT_COVER))
        marks = np.linspace(0.0, along[-1], _PIECES + 1)
        ends = np.column_stack([np.interp(marks, along, axis) for axis in corners.T])
        turn = (headings(np.diff(ends, axis=0))[:, None] - np.arange(HEADINGS)) * (360 / HEADINGS)
        turn %= self._turn_degrees
        alike = np.clip(2 - np.minimum(turn, self._turn_degrees - turn) / 45, 0.0, 1.0)
        miles = self._within_reach((ends[:-1] + ends[1:]) / 2) @ alike * (along[-1] / _PIECES)
        cover: Floats = np.minimum(miles / (2 * self._reach_miles[:, None]), 1.0)
        return cover

    def _within_reach(self, positions: Floats) -> Flags:
        """Row = zone, column = position."""
        near: Flags = cdist(self._paths.centres, positions) <= self._reach_miles[:, None]
        return near

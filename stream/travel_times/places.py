"""The zones, pairs and links that speeds are read at: where each lies, and its latest readings."""

import math
from collections.abc import Sequence
from itertools import pairwise
from statistics import median
from typing import TypeAlias

import numpy as np
from msgspec import Struct, structs

from planner.arrays import Floats
from stream.events.model import Speed
from stream.events.speed_sites import Points
from stream.network.model import Network
from stream.travel_times.links import LinkMap
from stream.travel_times.paths import HEADINGS, Paths
from stream.travel_times.week import HOUR

Key: TypeAlias = tuple[str, str]
"""(origin, destination) for a pair, the same id twice for a zone, and ("", id) for a link."""

_READINGS_KEPT = 5
_READINGS_FOR_A_NORMAL = 3
_READING_HALF_LIFE_SECONDS = 600.0
_SLOWEST_PACE = 30.0


class Normal(Struct, frozen=True, array_like=True):
    """A first guess at a place's mean log pace, and the seconds of watching that it is worth."""

    log_pace: float = 0.0
    seconds: float = 0.0


class Place(Struct, frozen=True, array_like=True):
    """Paces are in minutes a mile."""

    key: Key
    cells: bytes
    cover: bytes
    """For each cell, the share of a drive across it that the place stands for."""
    outline: int = 0
    """A hash of the points from which a link's cells were found."""
    readings: tuple[tuple[float, float], ...] = ()
    """The latest times and paces, oldest first."""
    normal: Normal = Normal()

    @property
    def heard(self) -> float:
        return self.readings[-1][0] if self.readings else -math.inf

    @property
    def spacing(self) -> float:
        """The seconds between its readings, up to an hour. Zero until that is known."""
        times = [time for time, _ in self.readings]
        gaps = [later - earlier for earlier, later in pairwise(times)]
        return min(HOUR, *gaps) if gaps else 0.0

    def hearing(self, speeds: Sequence[Speed]) -> "Place":
        new = ((speed.time, pace_of(speed)) for speed in speeds)
        readings = tuple(sorted([*self.readings, *new])[-_READINGS_KEPT:])
        normal = self.normal
        if normal.seconds < HOUR and readings:
            worth = HOUR * min(len(readings) / _READINGS_FOR_A_NORMAL, 1.0)
            normal = Normal(median(math.log(pace) for _, pace in readings), worth)
        return structs.replace(self, readings=readings, normal=normal)


def key_of(speed: Speed) -> Key:
    if speed.zone:
        return speed.zone, speed.zone
    if speed.origin and speed.destination:
        return speed.origin, speed.destination
    return "", speed.link or str(hash(speed.points))


def pace_of(speed: Speed) -> float:
    return min(60 / speed.mph, _SLOWEST_PACE)


def present(places: Sequence[Place]) -> tuple[Floats, Floats]:
    """The time and log pace of each place, which must have a reading.

    They are means that favour new readings. Each pace is held within a factor of two of the weighted median.
    """
    padded = [((0.0, 1.0),) * (_READINGS_KEPT - len(place.readings)) + place.readings for place in places]
    times, paces = np.array(padded).reshape(-1, _READINGS_KEPT, 2).transpose(2, 0, 1)
    weights = 0.5 ** ((times[:, -1:] - times) / _READING_HALF_LIFE_SECONDS) * (times != 0)
    weights /= np.maximum(weights.sum(axis=1, keepdims=True), 1.0)
    order, row = np.argsort(paces, axis=1, kind="stable"), np.arange(len(places))
    half = (np.take_along_axis(weights, order, axis=1).cumsum(axis=1) > 0.5).argmax(axis=1)
    middle = paces[row, order[row, half]][:, None]
    logs = np.log(np.clip(paces, middle / 2, middle * 2))
    return (weights * times).sum(axis=1), (weights * logs).sum(axis=1)


class PlaceMap:
    """Finds the cells that a place covers."""

    def __init__(self, network: Network, paths: Paths, directed_links: bool) -> None:
        self._network, self._paths, self._links = network, paths, LinkMap(paths, directed_links)

    def locate(self, key: Key, points: Points, known: Place | None) -> Place | None:
        """The place as it is known, or a new one. None if it is not in the network."""
        if key[0]:
            return known or self._between(key)
        if not points or (known and known.outline == hash(points)):
            return known
        cover = self._links.cover(points)
        if not cover.any():
            return known
        found = _place(key, cover, hash(points))
        return structs.replace(found, readings=known.readings, normal=known.normal) if known else found

    def _between(self, key: Key) -> Place | None:
        index = self._network.index
        if key[0] not in index or key[1] not in index:
            return None
        origin, destination = index[key[0]], index[key[1]]
        cover = np.zeros((self._paths.zones, HEADINGS))
        if origin == destination:
            cover[origin] = 1.0
            return _place(key, cover)
        if not 0 < self._network.minutes[origin, destination] < math.inf:
            return None
        cover.flat[self._paths.shares(np.array([origin * self._paths.zones + destination])).indices] = 1.0
        beside = np.maximum(np.roll(cover, 1, axis=1), np.roll(cover, -1, axis=1))
        return _place(key, np.maximum(cover, beside))


def _place(key: Key, cover: Floats, outline: int = 0) -> Place:
    cells = np.flatnonzero(cover)
    return Place(key, cells.astype("<i4").tobytes(), cover.flat[cells].astype("<f4").tobytes(), outline)

"""What speed readings say about travel times: the minutes lost on each mile, by zone and heading.

Zones, pairs and links are all *places*. A place covers some cells, and has a normal pace and a present one.
The difference is a delay to every drive across those cells, for as many miles as it drives there.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import TypeAlias

import numpy as np
from msgspec import Struct, structs

from planner.arrays import Floats
from stream.events.model import Speed
from stream.network.model import Network
from stream.travel_times.links import LinkMap, Normal
from stream.travel_times.paths import HEADINGS, Paths, Singles

Key: TypeAlias = tuple[str, str]
"""(origin, destination) for a pair, the same id twice for a zone, and ("", id) for a link."""

_READINGS_KEPT = 5
_READING_HALF_LIFE_SECONDS = 600.0
_LINK_MEMORY_SECONDS = 7 * 86_400.0
_STALE_HALF_LIVES = 3.0
_SLOWEST_PACE = 30.0
_LEAST_LINK_DELAY = -0.25
"""A quick link gains little: the streets at either end of it are no quicker."""


class SiteState(Struct, frozen=True, array_like=True):
    """What is remembered of a zone, a pair or a link. Paces are in minutes a mile."""

    key: Key
    cells: bytes
    cover: bytes
    """For each cell, the share of a drive across it that the place stands for."""
    usual_pace: float
    """The network's pace there."""
    outline: int = 0
    """A hash of the points from which a link's cells were found."""
    readings: tuple[tuple[float, float], ...] = ()
    """The latest times and paces, oldest first."""
    normal: Normal = Normal()
    delay: float = 0.0
    """The present pace less the normal one."""

    @property
    def heard(self) -> float:
        return self.readings[-1][0]


def freshness(age_seconds: Floats, half_life_seconds: float) -> Floats:
    """Near 1 while the next reading is merely due, a half at the half-life, and then soon nothing."""
    return 0.5 ** np.square(np.maximum(age_seconds, 0.0) / half_life_seconds)


class SpeedModel:
    """The places heard from lately, at most `limit` of them."""

    def __init__(
        self,
        network: Network,
        paths: Paths,
        links: LinkMap,
        half_life_seconds: float,
        limit: int,
        places: Iterable[SiteState],
    ) -> None:
        self._network, self._paths, self._links = network, paths, links
        self._half_life_seconds, self._limit = half_life_seconds, limit
        self._stale_seconds = _STALE_HALF_LIVES * half_life_seconds
        self._zone_pace = _zone_paces(network, paths)
        self._places = {place.key: place for place in places}

    def learn(self, speeds: Sequence[Speed], now: float) -> int:
        """Take in readings. Returns how many were refused because the limit on places is reached."""
        by_place = defaultdict(list)
        for speed in speeds:
            if speed.mph > 0 and now - speed.time < self._stale_seconds:
                by_place[_key(speed)].append(speed)
        self._forget(now, wanted=by_place.keys())
        refused = 0
        for key, heard in sorted(by_place.items()):
            if key not in self._places and len(self._places) >= self._limit:
                refused += len(heard)
            elif place := self._locate(key, heard):
                self._places[key] = _updated(place, heard)
        return refused

    def cell_delays(self, now: float) -> Singles:
        """The minutes lost on a mile in each cell. Places that overlap are averaged."""
        live = [place for place in self.places() if now - place.heard < self._stale_seconds]
        sizes = np.array([len(place.cells) // 4 for place in live], dtype=np.int64)
        cells = np.frombuffer(b"".join(place.cells for place in live), "<i4")
        cover = np.frombuffer(b"".join(place.cover for place in live), "<f4")
        fresh = freshness(now - np.array([place.heard for place in live]), self._half_life_seconds)
        weights = cover * np.repeat(fresh, sizes)
        delays = np.repeat([place.delay for place in live], sizes)
        total = np.bincount(cells, weights * delays, self._paths.cells)
        return (total / np.maximum(np.bincount(cells, weights, self._paths.cells), 1.0)).astype(np.float32)

    def places(self) -> tuple[SiteState, ...]:
        return tuple(self._places[key] for key in sorted(self._places))

    def _forget(self, now: float, wanted: Iterable[Key]) -> None:
        """Drop stale places. A silent link keeps its normal pace for a week, unless its room is needed."""
        wanted = set(wanted)
        excess = len(wanted | self._places.keys()) - self._limit
        stale = [place for place in self._places.values() if now - place.heard >= self._stale_seconds]
        for heard, key in sorted((place.heard, place.key) for place in stale):
            if key[0] or now - heard > _LINK_MEMORY_SECONDS or (excess > 0 and key not in wanted):
                del self._places[key]
                excess -= key not in wanted

    def _locate(self, key: Key, heard: Sequence[Speed]) -> SiteState | None:
        """The place as it is known, or a new one. None if it is not in the network."""
        known = self._places.get(key)
        if key[0]:
            return known or self._between(key)
        points = next((speed.points for speed in reversed(heard) if speed.points), None)
        if points is None or (known and known.outline == hash(points)):
            return known
        cover = self._links.cover(points)
        if not cover.any():
            return known
        found = _place(key, cover, np.average(self._zone_pace, weights=cover.sum(axis=1)), hash(points))
        return structs.replace(found, readings=known.readings, normal=known.normal) if known else found

    def _between(self, key: Key) -> SiteState | None:
        index = self._network.index
        if key[0] not in index or key[1] not in index:
            return None
        origin, destination = index[key[0]], index[key[1]]
        cover = np.zeros((self._paths.zones, HEADINGS))
        if origin == destination:
            cover[origin] = 1.0
            return _place(key, cover, self._zone_pace[origin])
        minutes, miles = self._network.minutes[origin, destination], self._network.miles[origin, destination]
        if not (0 < minutes < math.inf and 0 < miles < math.inf):
            return None
        cover.flat[self._paths.shares(np.array([origin * self._paths.zones + destination])).indices] = 1.0
        beside = np.maximum(np.roll(cover, 1, axis=1), np.roll(cover, -1, axis=1))
        return _place(key, np.maximum(cover, beside), minutes / miles)


def _key(speed: Speed) -> Key:
    if speed.zone:
        return speed.zone, speed.zone
    if speed.origin and speed.destination:
        return speed.origin, speed.destination
    return "", speed.link or str(hash(speed.points))


def _place(key: Key, cover: Floats, usual_pace: float, outline: int = 0) -> SiteState:
    cells = np.flatnonzero(cover)
    shares = cover.flat[cells].astype("<f4").tobytes()
    return SiteState(key, cells.astype("<i4").tobytes(), shares, float(usual_pace), outline)


def _updated(place: SiteState, heard: Sequence[Speed]) -> SiteState:
    new = ((speed.time, min(60 / speed.mph, _SLOWEST_PACE)) for speed in heard)
    readings = sorted([*place.readings, *new])[-_READINGS_KEPT:]
    pace = _present_pace(readings)
    normal, delay = place.normal, pace - place.usual_pace
    if not place.key[0]:
        normal = normal.including(pace, readings[-1][0] - place.heard if place.readings else 0.0)
        delay = max(pace - normal.pace(place.usual_pace), _LEAST_LINK_DELAY)
    return structs.replace(place, readings=tuple(readings), normal=normal, delay=delay)


def _present_pace(readings: Sequence[tuple[float, float]]) -> float:
    """A mean that favours new readings, each held within a factor of two of their weighted median."""
    newest = readings[-1][0]
    weighted = sorted(
        (pace, 0.5 ** ((newest - time) / _READING_HALF_LIFE_SECONDS)) for time, pace in readings
    )
    total = sum(weight for _, weight in weighted)
    below = 0.0
    for median, weight in weighted:  # noqa: B007 - the loop is there to find it
        below += weight
        if below > total / 2:
            break
    logs = (weight * math.log(min(max(pace, median / 2), median * 2)) for pace, weight in weighted)
    return math.exp(sum(logs) / total)


def _zone_paces(network: Network, paths: Paths) -> Floats:
    """Each zone's usual pace: that of the short drives into it, or 20 mph where it has none."""
    drives = paths.neighbours[:, :8], np.arange(paths.zones)[:, None]
    minutes, miles = network.minutes[drives], network.miles[drives]
    usable = np.isfinite(minutes + miles) & (minutes * miles > 0)
    minutes, miles = minutes.sum(axis=1, where=usable), miles.sum(axis=1, where=usable)
    paces: Floats = np.divide(minutes, miles, out=np.full(paths.zones, 3.0), where=miles > 0)
    return paces

"""Past events, boiled down to what the travel times learn from."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import pairwise, starmap

import numpy as np

from planner.arrays import Flags, Floats
from stream.events.model import Event, Speed, Trip
from stream.events.speed_sites import Points
from stream.travel_times.places import Key, key_of, pace_of
from stream.travel_times.speeds import Readings
from stream.travel_times.usual import Drives


def taxi_rows(trips: Iterable[Trip], index: Mapping[str, int]) -> Floats:
    """Origin, destination, start and end of each finished taxi trip within the network."""
    rows = [
        (index[trip.origin], index[trip.destination], trip.time, trip.dropoff_time)
        for trip in trips
        if trip.dropoff_time and trip.mode == "taxi" and trip.origin in index and trip.destination in index
    ]
    return np.array(rows, np.float64).reshape(-1, 4)


def drives_of(rows: Floats, zones: int, hops: int = 0) -> Drives:
    """The first rows are the `hops` of buses."""
    origins, destinations, starts, ends = rows.T
    return Drives(
        (origins * zones + destinations).astype(np.int64), starts, ends, np.arange(len(rows)) < hops
    )


def days(times: Floats) -> list[slice]:
    """The stretch of each day in `times`, which are in order."""
    firsts = np.flatnonzero(np.diff(times // 86_400, prepend=-np.inf)).tolist()
    return list(starmap(slice, pairwise([*firsts, len(times)])))


class History:
    """Notes the trips and speeds that were known `before` a time, and not within the `learned` stretch."""

    def __init__(self, index: Mapping[str, int], before: float, learned: tuple[float, float]) -> None:
        self._index, self._before, self._learned = index, before, learned
        self._trips, self._speeds = [np.zeros((0, 4))], [np.zeros((0, 3))]
        self._numbers: dict[Key, int] = {}
        self._points: dict[Key, Points] = {}

    def noting(self, batches: Iterable[Sequence[Event]]) -> Iterator[Sequence[Event]]:
        """Passes the batches on, so that files are read once for all who learn from them."""
        for batch in batches:
            trips = taxi_rows((event for event in batch if isinstance(event, Trip)), self._index)
            self._trips.append(trips[self._is_new(trips[:, 3])])
            speeds = [event for event in batch if isinstance(event, Speed) and event.mph > 0]
            new = np.flatnonzero(self._is_new(np.array([speed.time for speed in speeds])))
            self._speeds.append(np.array([self._row(speeds[n]) for n in new.tolist()]).reshape(-1, 3))
            yield batch

    def drives(self) -> Drives:
        """In order of their start."""
        rows = np.concatenate(self._trips)
        return drives_of(rows[np.argsort(rows[:, 2], kind="stable")], len(self._index))

    def readings(self) -> Readings:
        rows = np.concatenate(self._speeds)
        places, times, paces = rows[np.argsort(rows[:, 1], kind="stable")].T
        return Readings(self._points, places.astype(np.int64), times, np.log(paces))

    def _is_new(self, times: Floats) -> Flags:
        return (times < self._before) & ((times < self._learned[0]) | (times > self._learned[1]))

    def _row(self, speed: Speed) -> tuple[int, float, float]:
        key = key_of(speed)
        self._points[key] = speed.points or self._points.get(key, ())
        return self._numbers.setdefault(key, len(self._numbers)), speed.time, pace_of(speed)

"""One pass over a user's events, which keeps what a simulation is made from."""

import math
import pickle
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Self, TypeAlias

import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray
from xxhash import xxh3_64_intdigest as digest

from stream.events.model import Event, Speed, Trip
from stream.network.model import Network

Rows: TypeAlias = NDArray[Any]

TRIP = np.dtype(
    [
        ("time", "f8"),
        ("origin", "i4"),
        ("destination", "i4"),
        ("party", "i4"),
        ("seconds", "f8"),  # this and the next two are NaN if unknown
        ("fare", "f8"),
        ("miles", "f8"),
        ("key", "u8"),  # digest of the id; 0 if there is none
    ]
)
DRIVE = np.dtype([("time", "f8"), ("origin", "i4"), ("destination", "i4"), ("seconds", "f4")])
READING = np.dtype([("time", "f8"), ("place", "i4"), ("mph", "f4")])


class Recording:
    """The hub's trips become travellers. Speeds and other trips wait on disk, to be fed as they were.

    Vehicle reports are dropped, as the simulated buses make their own.
    """

    def __init__(self, network: Network, hub: str, events: Iterable[Sequence[Event]]) -> None:
        """Batches of `events` come in the order that they became known."""
        self.network, self._hub = network, hub
        self.places: dict[Speed, int] = {}
        """Numbers each place of a speed reading, given as a reading without time or speed."""
        self._folder = TemporaryDirectory(prefix="hubline-backtest-")
        self.background = Path(self._folder.name, "background")
        self._trips = [np.empty(0, TRIP)]
        self._drives = [np.empty(0, DRIVE)]
        self._readings = [np.empty(0, READING)]
        try:
            self._keep(events)
        except BaseException:
            self._folder.cleanup()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._folder.cleanup()

    def past(self, batches: Iterable[Sequence[Event]]) -> Iterator[Sequence[Event]]:
        """Keep what events say about traffic, and pass them on."""
        index, places = self.network.index, self.places
        for batch in batches:
            drives, readings = [], []
            for e in batch:
                if isinstance(e, Speed):
                    place = places.setdefault(replace(e, time=0.0, mph=0.0), len(places))
                    readings.append((e.time, place, e.mph))
                elif isinstance(e, Trip) and e.dropoff_time and e.mode == "taxi":
                    ends = index.get(e.origin, -1), index.get(e.destination, -1)
                    if -1 not in ends:
                        drives.append((e.time, *ends, e.dropoff_time - e.time))
            self._drives.append(np.array(drives, DRIVE))
            self._readings.append(np.array(readings, READING))
            yield batch

    def trips(self) -> Rows:
        """The hub's trips in order of time, each once and as complete as it ever came."""
        rows = np.concatenate(self._trips)
        rows = rows[
            np.lexsort((np.isnan(rows["fare"]), np.isnan(rows["seconds"]), rows["key"], rows["time"]))
        ]
        same = (np.diff(rows["time"]) == 0) & (rows["key"][1:] == rows["key"][:-1]) & (rows["key"][1:] != 0)
        return np.delete(rows, np.flatnonzero(same) + 1)

    def drives(self) -> Rows:
        return np.concatenate(self._drives)

    def readings(self) -> Rows:
        return np.concatenate(self._readings)

    def _keep(self, batches: Iterable[Sequence[Event]]) -> None:
        with self.background.open("wb") as file:
            for batch in self.past(batches):
                own, others = [], []
                for event in batch:
                    if isinstance(event, Trip) and self._is_own(event):
                        own.append(self._row(event))
                    elif isinstance(event, Trip | Speed):
                        others.append(event)
                self._trips.append(np.array(own, TRIP))
                pickle.dump(others, file)

    def _is_own(self, trip: Trip) -> bool:
        at_hub, index = (trip.origin == self._hub) != (trip.destination == self._hub), self.network.index
        return at_hub and trip.origin in index and trip.destination in index

    def _row(self, trip: Trip) -> tuple[float, ...]:
        """A ticket's fare and length are not those of the taxi that its rider passed over."""
        index, by_taxi = self.network.index, trip.mode == "taxi"
        known = trip.dropoff_time and trip.dropoff_time - trip.time, trip.fare, trip.miles
        return (
            *(trip.time, index[trip.origin], index[trip.destination], max(trip.passengers, 1)),
            *(value if value and by_taxi else math.nan for value in known),
            digest(trip.id.encode()) if trip.id else 0,
        )


def read_background(path: Path) -> Iterator[Trip | Speed]:
    """Only for a file that a `Recording` of this run has written."""
    with path.open("rb") as file:
        while file.peek(1):
            yield from pickle.load(file)

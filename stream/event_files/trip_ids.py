"""Ids for trips that have none.

An id hashes the trip's values, its number among identical rows, and a mark of its file. The mark comes from
the file's earliest trips. So the ids survive another format, another row order and later rows being added,
while equal rows of two different files stay two trips.
"""

import hashlib
from typing import TypeAlias

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from planner.arrays import Flags

Hashes: TypeAlias = NDArray[np.uint64]


def row_hashes(trips: pa.Table, exchange_rate: float) -> Hashes:
    """Fares count in dollars, so that the same trips in another currency get the same ids."""
    hashes = np.zeros(len(trips), dtype=np.uint64)
    for name in ("time", "dropoff_time", "passengers", "fare", "miles"):
        values = np.asarray(trips[name], dtype=np.float64) / (exchange_rate if name == "fare" else 1)
        values = np.nan_to_num(values, nan=-1)
        hashes = mixed(hashes, np.rint(values * 1e4).astype(np.int64).view(np.uint64))
    for name in ("origin", "destination"):
        zones = trips[name].combine_chunks().dictionary_encode()
        digests = b"".join(
            hashlib.sha256(zone.encode()).digest()[:8] for zone in zones.dictionary.to_pylist()
        )
        hashes = mixed(hashes, np.frombuffer(digests, "<u8")[zones.indices.to_numpy()])
    tickets = np.asarray(trips["ticket"], dtype=np.bool_)
    hashes[tickets] = ~hashes[tickets]
    return hashes


class FileMark:
    """The sum of the hashes of a file's earliest trips."""

    def __init__(self) -> None:
        self._time, self.value = np.inf, 0

    def add(self, trips: pa.Table, hashes: Hashes) -> None:
        times = trips["time"].to_numpy()
        if (earliest := times.min()) < self._time:
            self._time, self.value = earliest, 0
        self.value = (self.value + int(hashes[times == self._time].sum())) % 2**64


def trip_ids(hashes: Hashes, files: NDArray[np.int32], marks: Hashes) -> list[str]:
    """Identical rows of one file must lie next to each other."""
    repeat = repeats((hashes[1:] != hashes[:-1]) | (files[1:] != files[:-1]))
    return mixed(mixed(hashes, repeat), marks[files]).astype(">u8").tobytes().hex(" ", 8).split()


def repeats(differs: Flags) -> Hashes:
    """Each row's number among the equal rows before it, given whether each but the first `differs`."""
    position = np.arange(len(differs) + 1, dtype=np.uint64)
    return np.asarray(position - np.maximum.accumulate(position * np.append(True, differs)), np.uint64)


def mixed(hashes: Hashes, values: Hashes) -> Hashes:
    """The finalizer of SplitMix64."""
    bits = (hashes ^ values) + np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.asarray(bits ^ (bits >> np.uint64(31)), np.uint64)

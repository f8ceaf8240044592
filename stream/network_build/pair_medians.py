"""Each pair's median in bounded memory, whatever the number and order of the trips."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from planner.arrays import Floats, Ints

_LEAST = 0.05
_BIN_WIDTH = 0.02
"""In logs, so a value is known to 1% either way."""
_BINS = 500


class Observed(NamedTuple):
    """Matrices with row = origin: a value for each pair, and the number of trips behind it, maybe none."""

    values: Floats
    counts: Floats


class PairMedians:
    """For each pair of zones, a sparse histogram of minutes or miles."""

    def __init__(self, zones: int) -> None:
        self._zones = zones
        self._counts = csr_array((zones, zones * _BINS), dtype=np.int32)

    def add(self, origins: Ints, destinations: Ints, values: Floats) -> None:
        bins = np.clip(np.log(values / _LEAST) // _BIN_WIDTH, 0, _BINS - 1).astype(np.int64)
        cells = origins.astype(np.int32), (destinations * _BINS + bins).astype(np.int32)
        self._counts += csr_array((np.ones(len(bins), np.int32), cells), shape=self._counts.shape)

    def absorb(self, other: "PairMedians") -> None:
        self._counts += other._counts

    def entries(self) -> tuple[Ints, Ints, Floats, Ints]:
        """The origin, destination, value and count of every bin in use."""
        cells = self._counts.tocoo()
        destinations, bins = np.divmod(cells.col, _BINS)
        return cells.row, destinations, _value(bins), cells.data

    def medians(self) -> Observed:
        observed = Observed(np.ones((self._zones, self._zones)), np.zeros((self._zones, self._zones)))
        self._counts.sort_indices()
        for origin in range(self._zones):
            row = slice(*self._counts.indptr[origin : origin + 2])
            destinations, bins = np.divmod(self._counts.indices[row], _BINS)
            counts = np.bincount(destinations, self._counts.data[row], self._zones)
            seen = np.flatnonzero(counts)
            middle, below = (np.cumsum(counts) - counts / 2)[seen], np.cumsum(self._counts.data[row])
            lower, upper = np.searchsorted(below, middle, "left"), np.searchsorted(below, middle, "right")
            observed.values[origin, seen] = _value((bins[lower] + bins[upper]) / 2)
            observed.counts[origin] = counts
        return observed


def _value(bins: Floats | Ints) -> Floats:
    return _LEAST * np.exp((bins + 0.5) * _BIN_WIDTH)

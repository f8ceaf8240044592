"""The last few hours in five-minute bins, newest first."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from planner.arrays import Floats, Ints
from stream.forecast.evidence import Evidence

BIN_SECONDS = 300
BINS = 42
AGE_HOURS = (np.arange(BINS) + 0.5) * BIN_SECONDS / 3600


class Recent(NamedTuple):
    riders: Floats
    """By bin, direction and zone."""
    hours: Floats
    """How much of each bin was observed: not a gap, and with its trips reported by now."""
    shown: Floats
    """By bin, direction and zone: the share of the travellers of those hours who can be in `riders`."""


def recent(evidence: Evidence, now: float, cells: int) -> Recent:
    def binned(times: Floats, cell: Ints, values: Floats) -> Floats:
        bins = _bins(times, now)
        sums = np.bincount(bins * cells + cell, values, (BINS + 1) * cells).astype(np.float64)
        return sums.reshape(BINS + 1, 2, -1)[:BINS]

    edges, unseen = now - BIN_SECONDS * np.arange(BINS + 1.0), evidence.unseen
    seconds = -np.diff(evidence.alive.seconds_before(edges))
    hidden = binned(unseen.time, unseen.cell, unseen.seconds) / np.maximum(seconds, 1)[:, None, None]
    riders = binned(evidence.time, evidence.cell, evidence.riders)
    return Recent(riders, seconds / 3600 * _reported_share(evidence, edges), np.maximum(1 - hidden, 0))


def observed_share(evidence: Evidence, now: float) -> Callable[[Floats], Floats]:
    """Given times, the share of the trips that began then which `evidence` can hold."""
    shares = np.append(_reported_share(evidence, now - BIN_SECONDS * np.arange(BINS + 1.0)), 0.0)
    return lambda times: shares[_bins(times, now)] * evidence.alive.contain(times)


def _bins(times: Floats, now: float) -> Ints:
    """`BINS` for a time that is in none."""
    bins = np.ceil((now - times) / BIN_SECONDS) - 1
    return np.where((bins >= 0) & (bins < BINS), bins, BINS).astype(np.int64)


def _reported_share(evidence: Evidence, edges: Floats) -> Floats:
    """A feed that reports trips at their drop-off has not yet told of many recent pickups.

    The delays of the last hour's reports say what share of each bin is in.
    """
    last_heard = evidence.alive.ends.max(initial=-np.inf)
    delays = evidence.delay_seconds[evidence.time + evidence.delay_seconds >= last_heard - 3600]
    if not delays.any():
        return np.ones(BINS)
    shares: Floats = np.clip((last_heard - edges[1:, None] - delays) / BIN_SECONDS, 0, 1).mean(axis=1)
    return shares

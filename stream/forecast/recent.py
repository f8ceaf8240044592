"""The last few hours in five-minute bins, newest first."""

from typing import NamedTuple

import numpy as np

from planner.arrays import Floats
from stream.forecast.evidence import Evidence

BIN_SECONDS = 300
BINS = 42
AGE_HOURS = (np.arange(BINS) + 0.5) * BIN_SECONDS / 3600


class Recent(NamedTuple):
    riders: Floats
    """By bin, direction and zone."""
    hours: Floats
    """How much of each bin was observed: not a gap, and with its trips reported by now."""
    party: float
    """The size of the average rider's party. Riders who come together are one piece of evidence."""


def recent(evidence: Evidence, now: float, cells: int) -> Recent:
    edges = now - BIN_SECONDS * np.arange(BINS + 1.0)
    riders = np.array([evidence.riders_between(edges[i + 1], edges[i], cells) for i in range(BINS)])
    hours = -np.diff(evidence.alive.seconds_before(edges)) / 3600 * _reported_share(evidence, edges)
    party = np.square(evidence.riders).sum() / evidence.riders.sum() if len(evidence.riders) else 1.0
    return Recent(riders.reshape(BINS, 2, -1), hours, float(party))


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

"""When the trip feed was alive, which tells a quiet spell from a gap in the data."""

import numpy as np

from planner.arrays import Floats, Ints
from stream.forecast import Spans

TICK_SECONDS = 10
USUAL_OVER = 20
"""The usual silence is the mean of this many before."""
GAP_RATIO = 12
"""A silence this many times the usual one is a gap. Steady random arrivals do that once in 12,000."""
LONGEST_QUIET_TICKS = 2 * 3600 // TICK_SECONDS


def ticks_of(times: Floats) -> Ints:
    """The distinct ticks in which `times` fall, in order."""
    return np.unique((times // TICK_SECONDS).astype(np.int64))


def alive(ticks: Ints, now: float) -> Spans:
    """The spans up to `now` that hold no gap, given the ticks in which any trip was heard."""
    if not len(ticks):
        return Spans(np.zeros(0), np.zeros(0))
    silences = np.diff(ticks, append=now / TICK_SECONDS)
    before = np.concatenate([[0], np.cumsum(np.minimum(silences, LONGEST_QUIET_TICKS))])
    n = np.arange(len(ticks))
    taken = np.minimum(n, USUAL_OVER)
    usual = np.where(n > 0, (before[n] - before[n - taken]) / np.maximum(taken, 1), np.inf)
    gaps = np.flatnonzero(silences > np.minimum(GAP_RATIO * usual, LONGEST_QUIET_TICKS))
    starts = ticks[np.concatenate([[0], gaps[gaps < len(ticks) - 1] + 1])] * float(TICK_SECONDS)
    ends = np.append((ticks[gaps] + 1.0) * TICK_SECONDS, now)[: len(starts)]
    return Spans(starts, ends)


def established(ticks: Ints, now: float) -> Spans:
    """The `alive` spans with enough trips to tell a slow feed from a few test messages."""
    spans = alive(ticks, now)
    heard = np.diff(np.searchsorted(ticks * TICK_SECONDS, [spans.starts, spans.ends]), axis=0)[0]
    return Spans(spans.starts[heard >= USUAL_OVER], spans.ends[heard >= USUAL_OVER])


def trim(ticks: Ints, before: float) -> Ints:
    """Keep what `alive` needs to judge the time from `before` on."""
    return ticks[max(0, int(np.searchsorted(ticks, before / TICK_SECONDS)) - USUAL_OVER - 1) :]

"""How far demand is running above or below the usual, and how much of that will last."""

from typing import NamedTuple

import numpy as np

from planner.arrays import Floats
from stream.forecast.recent import AGE_HOURS

CHANGE_SPANS = (24, 12, 6, 4, 3, 2, 1)
"""Bins, counted back from now, in which a surge or a closure is looked for."""
CHANGE_NATS = 7.5
"""The log-likelihood ratio at which a change is as likely as not."""


class Drift(NamedTuple):
    """How a count ordinarily strays from the usual."""

    memory_hours: float
    """Counts this old have 1/e of the weight."""
    prior_trips: float
    """The usual counts as this many trips, which holds back a factor that rests on few..."""
    prior_share: float
    """...and this share of the weighted trips, since only part of any excess lasts."""
    shape: float
    """Beyond chance, a count strays by about `shape ** -0.5` of itself."""


def factor(observed: Floats, usual: Floats, drift: Drift) -> Floats:
    """The multiple of the usual to expect next, from trips by bin (first axis, newest first).

    Ordinary drift is a gamma-Poisson posterior mean. Then ever shorter spans are tested against the
    estimate so far, and one that it cannot explain replaces it: a change is followed in full, and so
    is its end.
    """
    weights = np.exp(-AGE_HOURS / drift.memory_hours)
    seen, expected = (np.einsum("b,b...->...", weights, trips) for trips in (observed, usual))
    prior = drift.prior_trips + drift.prior_share * expected
    estimate: Floats = (seen + prior) / (expected + prior)
    for span in CHANGE_SPANS:
        seen, expected = observed[:span].sum(axis=0), usual[:span].sum(axis=0)
        ratio = np.divide(seen, expected, out=estimate.copy(), where=expected > 0)
        changed = 1 / (1 + np.exp(CHANGE_NATS - _surprise(seen, estimate * expected, drift.shape)))
        estimate += changed * (ratio - estimate)
    return estimate


def _surprise(seen: Floats, expected: Floats, shape: float) -> Floats:
    """The negative binomial log-likelihood ratio of a mean of `seen` to one of `expected`.

    Half a trip is added to both, so that one trip to a rare zone is no surge.
    """
    seen, expected = seen + 0.5, expected + 0.5
    nats: Floats = seen * np.log(seen / expected) - (seen + shape) * np.log(
        (seen + shape) / (expected + shape)
    )
    return nats

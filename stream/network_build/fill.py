"""A value for every pair of zones, from the pairs that were observed.

Everything is in logs. A first guess, such as the miles through the adjacency graph, is bent to fit the
observed pairs. What is still unexplained is then put down, in turn, to origins and destinations, to pairs
whose ends are a few adjacent zones away, and last to the pair itself. Each step believes a finding as far as
there are trips behind it, so a pair with none takes its neighbours' and a pair with many keeps its own.
"""

import numpy as np
from scipy.sparse import csr_array, diags_array

from planner.arrays import Flags, Floats
from stream.network_build.pair_medians import Observed

_PAIR_DOUBT_TRIPS = 2.0
"""The trips at which a pair's own median weighs as much as what its neighbours suggest."""
_ZONE_DOUBT_PAIRS = 5.0
_NEIGHBOUR_DOUBT_PAIRS = 1.5
_SLOPE_DOUBT = 1.0
_OUTLIER_SCALE = 0.5
_REACH_HOPS = (2, 1)


def fill(observed: Observed, guess: Floats, adjacent: Flags) -> Floats:
    """`guess` is positive, and may be in another unit. At least one pair must be observed."""
    logs, estimate = np.log(observed.values), np.log(guess)
    estimate = _bent(estimate, logs, _belief(observed.counts))
    weights = _belief(_trusted_counts(observed.counts, logs - estimate))
    for axis in (0, 1, 0, 1):
        total = (weights * (logs - estimate)).sum(axis, keepdims=True)
        estimate += total / (weights.sum(axis, keepdims=True) + _ZONE_DOUBT_PAIRS)
    for hops in _REACH_HOPS:
        near = _neighbourhood(adjacent, hops)
        total = _spread(weights * (logs - estimate), near)
        estimate += total / (_spread(weights, near) + _NEIGHBOUR_DOUBT_PAIRS)
    estimate += _belief(_trusted_counts(observed.counts, logs - estimate)) * (logs - estimate)
    filled: Floats = np.exp(estimate)
    return filled


def _belief(counts: Floats) -> Floats:
    return counts / (counts + _PAIR_DOUBT_TRIPS)


def _trusted_counts(counts: Floats, surprise: Floats) -> Floats:
    """One or two trips have no median to protect them from a wild one, so a surprising pair counts less."""
    return counts / (1 + np.square(surprise / _OUTLIER_SCALE) / np.maximum(counts, 1))


def _bent(guess: Floats, logs: Floats, weights: Floats) -> Floats:
    """The straight line through the observed pairs: long drives are quicker by the mile than short ones."""
    seen = weights > 0
    x, y, weight = guess[seen], logs[seen], weights[seen]
    x_mean, y_mean = np.average(x, weights=weight), np.average(y, weights=weight)
    covariance, variance = weight @ ((x - x_mean) * (y - y_mean)), weight @ (x - x_mean) ** 2
    bent: Floats = y_mean + (guess - x_mean) * (covariance + _SLOPE_DOUBT) / (variance + _SLOPE_DOUBT)
    return bent


def _neighbourhood(adjacent: Flags, hops: int) -> csr_array:
    """Row = zone: 1 for itself, and less for a zone the fewer short walks lead to it."""
    step = near = csr_array(adjacent, dtype=np.float64) + diags_array(np.ones(len(adjacent)))
    for _ in range(hops - 1):
        near = near @ step
    return diags_array(1 / near.diagonal()) @ near


def _spread(by_pair: Floats, near: csr_array) -> Floats:
    """For each pair, the sum over pairs with ends near its own. Those that go the other way count half."""
    total: Floats = near @ (near @ by_pair).T
    return total.T + total / 2

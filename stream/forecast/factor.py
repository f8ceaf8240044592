"""How far demand is running above or below the usual, and how much of that will last.

The recent past is taken to be a few spells, each with a factor of its own. Most spells are ordinary: the
factor is near one and only part of it lasts. A surge or a closure may have any factor, and all of it lasts.
Every way to cut the past into spells is weighed by its likelihood, and the newest spell gives the forecast.
"""

from typing import NamedTuple

import numpy as np

from planner.arrays import Floats
from stream.forecast.recent import BINS

CUTS = np.array([0, 1, 2, 3, 4, 6, 8, 10, 12, 15, 18, 24, 32, BINS])
"""Where a spell may begin, in bins back from now."""
CUT_NATS, UNUSUAL_NATS = 6.0, 5.0
"""The log-odds against a new spell at any one cut, and against a spell being a surge or a closure."""
BUNCHING = 0.13
"""Riders come by the planeload, so a bin strays by about this share however many trips it has."""


class Drift(NamedTuple):
    """How a count strays from the usual in an ordinary spell."""

    memory_windows: float
    """Counts this many windows old have 1/e of the weight."""
    prior_trips: float
    """The usual weighs as much as this many trips, which holds back a factor that rests on few..."""
    prior_share: float
    """...plus this share of the trips expected, since only part of any excess lasts."""
    shape: float
    """The factor of an ordinary spell is gamma with this shape: within about `shape ** -0.5` of one."""


def factor(observed: Floats, usual: Floats, ages: Floats, drift: Drift) -> tuple[Floats, Floats]:
    """The multiple of the usual to expect next, from trips by bin (first axis) and its age in windows, and
    the chance that the past was anything but one ordinary spell."""
    bunching = 1 + BUNCHING**2 * usual.max(axis=0)  # variance over mean of a bin's count
    seen, expected = _up_to_cuts(observed / bunching), _up_to_cuts(usual / bunching)
    earlier = np.zeros(seen.shape)  # the log-likelihood of all before each cut, however it is divided
    for cut in reversed(range(len(CUTS) - 1)):
        ordinary, unusual = _spell_nats(
            seen[cut + 1 :] - seen[cut], expected[cut + 1 :] - expected[cut], drift
        )
        ordinary, unusual = ordinary + earlier[cut + 1 :], unusual + earlier[cut + 1 :]
        top = np.maximum(ordinary, unusual).max(axis=0)
        ordinary, unusual = np.exp(ordinary - top), np.exp(unusual - top)
        total = (ordinary + unusual).sum(axis=0)
        earlier[cut] = top + np.log(total) - CUT_NATS
    # The last round left the weights of the newest spell, by kind and by the cut at which it began.
    ratio = np.divide(seen[1:], expected[1:], out=np.ones(ordinary.shape), where=expected[1:] > 0)
    mean: Floats = (ordinary * _lasting(observed, usual, ages, drift) + unusual * ratio).sum(axis=0) / total
    return mean, 1 - ordinary[-1] / total


def _up_to_cuts(trips: Floats) -> Floats:
    sums: Floats = np.concatenate([np.zeros_like(trips[:1]), np.cumsum(trips, axis=0)])[CUTS]
    return sums


def _spell_nats(seen: Floats, expected: Floats, drift: Drift) -> tuple[Floats, Floats]:
    """Log-likelihoods of a spell, as ordinary and as unusual, over that of a factor of exactly one.

    Half a trip is added to each count, so that one trip to a rare zone is no surge.
    """
    seen, expected, shape = seen + 0.5, expected + 0.5, drift.shape
    ordinary = (seen + shape) * np.log((seen + shape) / (expected + shape)) - (seen - expected)
    return ordinary, seen * np.log(seen / expected) - (seen - expected) - UNUSUAL_NATS


def _lasting(observed: Floats, usual: Floats, ages: Floats, drift: Drift) -> Floats:
    """The gamma-Poisson posterior mean of an ordinary spell's factor, by the cut at which it began."""
    weights = np.exp(-ages / drift.memory_windows)
    seen, expected = (_up_to_cuts((trips.T * weights).T)[1:] for trips in (observed, usual))
    prior = drift.prior_trips + drift.prior_share * expected
    return (seen + prior) / (expected + prior)

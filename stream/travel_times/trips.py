"""What finished drives say about the present: a regression that learns each cycle and forgets.

The log of a trip's time over its usual time is a sum of *effects*: of the city, the trip's length, its
origin, its destination, the zones and headings on its path, and its own pair. Each effect has a value and
the weight of the trips behind it. A cycle's trips move the values by ridge regression, with those weights
as the prior: a Kalman filter that keeps only the diagonal of its covariance.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.linalg import LinearOperator, cg

from planner.arrays import Floats, Ints
from stream.travel_times.paths import Paths, Singles
from stream.travel_times.stored import Packed, unpack

MAX_PAIRS = 20_000
"""Pairs with an effect of their own. Past this, those with the fewest recent trips lose it."""

_LENGTH_KNOTS_MINUTES = np.array([4.0, 8.0, 16.0, 32.0, 64.0])
SHARED_EFFECTS = 1 + len(_LENGTH_KNOTS_MINUTES)
"""Those of the city and of length, which come first and belong to no zone."""
_OUTLIER_SCALE = 0.5
_FORGOTTEN_WEIGHT = 0.02


class _Level(NamedTuple):
    """One kind of effect."""

    size: int
    doubt: float
    """The weight of trips at which half of what they show is believed."""
    memory: float
    """Its half-life, as a multiple of the configured one."""


class TripModel:
    """The effects, and how they learn, fade and predict."""

    def __init__(self, usual_minutes: Floats, paths: Paths, values: Packed, weights: Packed) -> None:
        self._paths = paths
        self._levels = (
            _Level(1, doubt=5, memory=1 / 3),  # the city
            _Level(len(_LENGTH_KNOTS_MINUTES), doubt=5, memory=1 / 2),
            _Level(paths.zones, doubt=10, memory=1),  # origins
            _Level(paths.zones, doubt=10, memory=1),  # destinations
            _Level(paths.cells, doubt=1, memory=2 / 3),
            _Level(paths.zones**2, doubt=5, memory=12),  # pairs
        )
        self._starts = np.cumsum([0, *(level.size for level in self._levels)])
        self.values = unpack(values, self._starts[-1])
        self.weights = unpack(weights, self._starts[-1])
        knots = np.log(_LENGTH_KNOTS_MINUTES)
        length = np.interp(np.log(np.maximum(usual_minutes.ravel(), 1.0)), knots, np.arange(len(knots)))
        self._knot = np.minimum(length, len(knots) - 2).astype(np.uint8)
        self._past_knot = (length - self._knot).astype(np.float32)

    def fade(self, half_lives: float, kept: float) -> None:
        """Let time pass. A value holds while the weight behind it is large, then sinks to zero.

        `kept` scales every value and weight besides.
        """
        levels = zip(self._levels, self._split(self.values), self._split(self.weights), strict=True)
        for level, values, weights in levels:
            decay = 0.5 ** (half_lives / level.memory)
            values *= kept * decay * (weights + level.doubt) / (weights * decay + level.doubt)
            weights *= kept * decay
        self._forget()

    def learn(self, pairs: Ints, log_ratios: Floats, weights: Floats) -> None:
        """Take in trips, given as the log of their time over the time that they were due to take."""
        distinct, row = np.unique(pairs, return_inverse=True)
        design = self._design(distinct)
        expected = design @ self.values
        surprise = log_ratios - expected[row]
        weights = weights / (1 + (surprise / _OUTLIER_SCALE) ** 2)  # Cauchy: a wild trip has next to no pull
        by_pair = (np.bincount(row, each).astype(np.float64) for each in (weights, weights * surprise))
        self._regress(design, *by_pair)
        self._forget()

    def cell_effects(self, values: Singles) -> Singles:
        return self._split(values)[4]

    def off_path(self, values: Singles, pairs: Ints) -> Singles:
        """What the effects add up to for these pairs, apart from those of the cells on their paths."""
        city, length, origin, destination, _, pair = self._split(values)
        knot, (origins, destinations) = self._knot.take(pairs), np.divmod(pairs, len(origin))
        total: Singles = length.take(knot) + np.diff(length).take(knot) * self._past_knot.take(pairs)
        total += (city + origin).take(origins) + destination.take(destinations) + pair.take(pairs)
        return total

    def _split(self, array: Singles) -> list[Singles]:
        return np.split(array, self._starts[1:-1])

    def _design(self, pairs: Ints) -> csr_array:
        """A row for each pair: how much of each effect it gets."""
        city, length, origins, destinations, cells, own_pairs, end = self._starts
        origin, destination = np.divmod(pairs, self._paths.zones)
        knot, past = length + self._knot[pairs], self._past_knot[pairs]
        one, row = np.ones(len(pairs)), np.arange(len(pairs))
        path = self._paths.shares(pairs).tocoo()
        entries = (
            (one, row, np.full(len(pairs), city)),
            (1 - past, row, knot),
            (past, row, knot + 1),
            (one, row, origins + origin),
            (one, row, destinations + destination),
            (path.data, path.row, cells + path.col),
            (one, row, own_pairs + pairs),
        )
        amounts, rows, columns = map(np.concatenate, zip(*entries, strict=True))
        return csr_array((amounts, (rows, columns)), shape=(len(pairs), end))

    def _regress(self, design: csr_array, weights: Floats, weighted_surprise: Floats) -> None:
        """Solve the normal equations over just the effects that these trips touch."""
        touched = np.flatnonzero(np.bincount(design.indices))
        design = design[:, touched]
        transposed = design.T.tocsr()
        doubts = np.array([level.doubt for level in self._levels])
        prior = self.weights[touched] + doubts[np.searchsorted(self._starts, touched, side="right") - 1]
        gained = transposed.power(2) @ weights
        shape = (len(touched), len(touched))
        normal = LinearOperator(
            shape, lambda x: transposed @ (weights * (design @ x)) + prior * x, dtype=float
        )
        jacobi = LinearOperator(shape, lambda x: x / (prior + gained), dtype=float)
        step, _ = cg(normal, transposed @ weighted_surprise, M=jacobi, rtol=1e-2, maxiter=30)
        self.values[touched] += step
        self.weights[touched] += gained

    def _forget(self) -> None:
        pair_weights = self._split(self.weights)[-1]
        if np.count_nonzero(pair_weights) > MAX_PAIRS:
            known = np.flatnonzero(pair_weights)
            pair_weights[known[np.argsort(pair_weights[known], kind="stable")[:-MAX_PAIRS]]] = 0
        remembered = self.weights >= _FORGOTTEN_WEIGHT
        self.weights *= remembered
        self.values[~remembered] = 0

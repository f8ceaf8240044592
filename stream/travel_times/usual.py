"""What lasts of all that finished drives show: how they differ from the network's times and the speeds.

The log of a drive's time over the network's is explained in three stages, each taking what the last left:
curves over its length (a bias, the response to speeds, and what a bus adds), the time of week, and its pair.
"""

from datetime import tzinfo
from typing import NamedTuple

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

from planner.arrays import Flags, Floats, Ints
from stream.travel_times.stored import Stored, restore, store
from stream.travel_times.week import HOUR, Hours, Persistence, Week

MAX_PAIRS = 20_000
"""Pairs with an error of their own. Past this, those with the fewest drives lose it."""

_DOUBLINGS, _BANDS_A_DOUBLING = 5, 8
"""Lengths from 1 to 32 miles are told apart."""
_RAMPS = np.clip(
    np.arange(_DOUBLINGS * _BANDS_A_DOUBLING + 1)[:, None] / _BANDS_A_DOUBLING - np.arange(-1, _DOUBLINGS),
    0,
    1,
)
"""By band, a constant and a ramp for each doubling, so that a length with no drives follows the nearest."""
_CURVES = np.array([(0, 30, 60), (1, 3, 1), (1, 1, 0.5), (1, 3, 1), (1, 1, 0.2), (0, 10, 40)])
"""For each curve: its prior, and the ridges on its constant and on its ramps. The curves are the bias, the
responses to usual, city-wide and local speeds and to the drives' own week, and what a bus adds."""
_PRIORS, _DOUBTS = _CURVES[:, 0], np.repeat(_CURVES[:, 1:], [1, _DOUBLINGS], axis=1).ravel()
_DRIVES_AN_HOUR = 10.0
"""Like drives in one hour share its traffic, so together they count as no more than this."""
_KEPT_AN_HOUR = 0.5 ** (1 / 336)
_OUTLIER_SCALE = 0.5
_DRIVES_FOR_HALF_AN_HOUR = 4.0
_LONGEST_DRIVE_SECONDS = 2 * HOUR
_PAIR_DOUBT, _PAIR_MEMORY = 30.0, 300.0
_ALL, _TAXIS, ROWS = 0, 3, 4
"""Drives in general, those from the hub and those to it are each kept by the hour of their start. Taxis are
also kept by their end, because of those that started lately only the quick ones are known."""


class UsualState(Struct, frozen=True):
    curves: Stored = ()
    pairs: Stored = ()
    hours: Stored = ()
    week: Stored = ()
    persistence: Stored = ()


class Drives(NamedTuple):
    """Taxi trips and hops of buses."""

    pairs: Ints
    starts: Floats
    ends: Floats
    by_bus: Flags


def length_bands(miles: Floats) -> NDArray[np.uint8]:
    doublings = np.log2(np.clip(np.nan_to_num(miles.ravel()), 1, 2**_DOUBLINGS), dtype=np.float32)
    bands: NDArray[np.uint8] = (doublings * _BANDS_A_DOUBLING).round().astype(np.uint8)
    return bands


def ways(pairs: Ints, zones: int, hub: int) -> Ints:
    origins, destinations = np.divmod(pairs, zones)
    return np.where(origins == hub, 1, 2 * (destinations == hub))


def pair_errors(known: Ints, errors: Floats, pairs: Ints) -> Floats:
    """Look pairs up among the `known`, which are in order."""
    if not len(known):
        return np.zeros(len(pairs))
    at = np.minimum(np.searchsorted(known, pairs), len(known) - 1)
    found: Floats = errors[at] * (known[at] == pairs)
    return found


class UsualModel:
    """`by_speeds` is always a drive's log factors by usual, city-wide and local speeds, as three columns."""

    def __init__(self, miles: Floats, hub: int, timezone: tzinfo, state: UsualState) -> None:
        self._zones, self._hub, self.bands = len(miles), hub, length_bands(miles)
        size = len(_DOUBTS)
        self._gram, self._moments = restore(state.curves, np.zeros((size, size)), np.zeros(size))
        self._pairs, self._pair_sums, self._pair_counts = restore(
            state.pairs,
            np.zeros(0, np.int64),
            *np.zeros((2, 0), np.float32),
        )
        self.hours, self._week = Hours(ROWS, state.hours), Week(ROWS, timezone, state.week)
        self.persistence = Persistence(ROWS, state.persistence)

    def curves(self) -> Floats:
        """By curve and band."""
        solved = np.linalg.solve(self._gram + np.diag(_DOUBTS), self._moments)
        curves: Floats = _PRIORS[:, None] + solved.reshape(len(_PRIORS), -1) @ _RAMPS.T
        curves[1:-1] = np.maximum(curves[1:-1], 0.0)
        return curves

    def swing(self, times: Floats) -> Floats:
        """By way and time. A way with few drives follows drives in general."""
        swing, watched = self._week.swing(times), self._week.watched_hours()[:, None] - 1
        blended: Floats = swing[_ALL] + (swing - swing[_ALL]) * watched / (watched + 24)
        return blended

    def errors(self) -> tuple[Ints, Floats]:
        """The pairs that have been driven, in order, and what each adds."""
        return self._pairs.copy(), self._pair_sums / (self._pair_counts + _PAIR_DOUBT)

    def expected(self, drives: Drives, by_speeds: Floats) -> Floats:
        """The log of each drive's time over the network's."""
        by_curves = self._by_curves(drives, self._amounts(drives, by_speeds))
        return by_curves + pair_errors(*self.errors(), drives.pairs)

    def unusual(self, kept: Hours, times: Floats, row: int = _ALL) -> Floats:
        """How much slower than expected the drives were in the hour of each time."""
        hours, hour = np.unique((times // HOUR).astype(np.int64), return_inverse=True)
        means, counts = kept.means(hours)
        unusual: Floats = (means[row] - self._week.swing((hours + 0.5) * HOUR)[row]) * _worth(counts[row])
        return unusual[hour]

    def learn(
        self, drives: Drives, log_ratios: Floats, by_speeds: Floats, fair: Floats, kept: Hours, seconds: float
    ) -> None:
        """Take in the drives that ended over so many `seconds`. `fair` weighs each."""
        amounts, by_pair = self._amounts(drives, by_speeds), pair_errors(*self.errors(), drives.pairs)
        surprise = log_ratios - self._by_curves(drives, amounts) - by_pair
        weights = fair / (1 + (surprise / _OUTLIER_SCALE) ** 2)
        # What all taxis lose just now is no lasting trait of buses, or of a pair.
        passing = drives.by_bus * self.unusual(kept, drives.ends - seconds, _TAXIS)
        self._fit_curves(drives, log_ratios - passing, amounts, weights, seconds / HOUR)
        left = log_ratios - self._by_curves(drives, amounts)
        kept.add(np.full(len(left), _TAXIS), drives.ends, left, weights * ~drives.by_bus)
        for_week, way = left + amounts[:, -2] - by_pair, ways(drives.pairs, self._zones, self._hub)
        kept.add(np.full_like(way, _ALL), drives.starts, for_week, weights)
        kept.add(way, drives.starts, for_week, weights * (way != _ALL))
        self._fit_pairs(drives.pairs, left - self.unusual(kept, drives.ends, _TAXIS), weights)

    def close(self, kept: Hours, now: float) -> None:
        """Learn the hours whose drives have all ended."""
        for hour, means, counts in kept.close(now - _LONGEST_DRIVE_SECONDS):
            self.persistence.learn(hour, self._week.learn(hour, means, _worth(counts)), _worth(counts))

    def state(self) -> UsualState:
        return UsualState(
            store([self._gram, self._moments]),
            store([self._pairs, self._pair_sums, self._pair_counts]),
            *(part.state() for part in (self.hours, self._week, self.persistence)),
        )

    def _amounts(self, drives: Drives, by_speeds: Floats) -> Floats:
        """How much of each curve each drive gets."""
        steps, step = np.unique(drives.starts // 300, return_inverse=True)
        by_week = self.swing((steps + 0.5) * 300)[ways(drives.pairs, self._zones, self._hub), step]
        return np.column_stack([np.ones(len(step)), by_speeds, by_week, drives.by_bus])

    def _by_curves(self, drives: Drives, amounts: Floats) -> Floats:
        total: Floats = (self.curves().T[self.bands[drives.pairs]] * amounts).sum(axis=1)
        return total

    def _fit_curves(
        self, drives: Drives, log_ratios: Floats, amounts: Floats, weights: Floats, hours: float
    ) -> None:
        bands = self.bands[drives.pairs]
        group = 2 * (bands // _BANDS_A_DOUBLING) + drives.by_bus
        weights = weights / np.maximum(np.bincount(group, weights)[group] / (_DRIVES_AN_HOUR * hours), 1.0)
        design = (amounts[:, :, None] * _RAMPS[bands][:, None]).reshape(len(bands), -1)
        weighted, kept = design.T * weights, _KEPT_AN_HOUR**hours
        self._gram = kept * self._gram + weighted @ design
        self._moments = kept * self._moments + weighted @ (log_ratios - amounts @ _PRIORS)

    def _fit_pairs(self, pairs: Ints, left: Floats, weights: Floats) -> None:
        every, entry = np.unique(np.concatenate([self._pairs, pairs]), return_inverse=True)
        sums = np.bincount(entry, np.concatenate([self._pair_sums, weights * left]))
        counts = np.bincount(entry, np.concatenate([self._pair_counts, weights]))
        kept = np.sort(np.argsort(counts, kind="stable")[-MAX_PAIRS:])
        scale = _PAIR_MEMORY / np.maximum(counts, _PAIR_MEMORY)
        self._pairs = every[kept]
        self._pair_sums, self._pair_counts = (np.array([sums, counts]) * scale)[:, kept].astype(np.float32)


def _worth(counts: Floats) -> Floats:
    return counts / (counts + _DRIVES_FOR_HALF_AN_HOUR)

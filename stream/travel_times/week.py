"""What is usual at each time of the week, and how long the unusual lasts, learned an hour at a time.

Hours are numbered from the epoch. A *row* is whatever has a week of its own, such as one road link.
"""

from collections.abc import Iterator
from datetime import datetime, tzinfo

import numpy as np

from planner.arrays import Floats, Ints
from stream.travel_times.stored import Stored, restore, store

HOUR = 3600
SLOTS = 7 * 24
LAGS = 6
"""For so many hours ahead it is learned how much of the unusual is left."""

_KEPT_HOURS = 8
_KEPT_A_WEEK = 0.5 ** (1 / 6)
_WILDEST_HOUR = 0.7
"""An hour counts as at most about twice or half the usual, so that one closed road is not learned."""
_DOUBTS = (2.0, 2.0, 1.5, 5.0)
"""For each circle of `_like_hours`, the hours of data at which half of what it adds is believed."""

_USUAL_SHARES = 1 / (1 + np.arange(1, LAGS + 1) / 3)
"""Close to what lasts of unusual speeds along New York's airport trips in 2019."""
_SHARE_DOUBT = 12 * 0.05**2
_SHARE_KEPT_AN_HOUR = 0.5 ** (1 / 336)


def _like_hours() -> Floats:
    """By circle, how much one slot says of another.

    The circles narrow: about that time of day, that hour, that hour on that kind of day, and the slot itself.
    """
    day, hour = np.divmod(np.arange(SLOTS), 24)
    apart = np.abs((hour[:, None] - hour + 12) % 24 - 12)
    same_kind = (day[:, None] >= 5) == (day >= 5)
    return np.array([np.maximum(1 - apart / 2, 0), apart == 0, (apart == 0) & same_kind, np.eye(SLOTS)])


_LIKE_HOURS = _like_hours()


def with_rows(array: Floats, kept: Ints, rows: int) -> Floats:
    """The `kept` rows, and then rows of zeros."""
    result = np.zeros((rows, *array.shape[1:]), array.dtype)
    result[: len(kept)] = array[kept]
    return result


class Hours:
    """The mean of each row in each of the latest hours."""

    def __init__(self, rows: int, state: Stored = ()) -> None:
        self._hours, self._sums, self._counts, self._closed = restore(
            state,
            np.zeros(0, np.int64),
            np.zeros((rows, 0)),
            np.zeros((rows, 0)),
            np.zeros(1, np.int64),
        )

    def add(self, rows: Ints, times: Floats, values: Floats, weights: Floats) -> None:
        hours = (times // HOUR).astype(np.int64)
        every = np.union1d(self._hours, hours)
        shape = len(self._sums), len(every)
        entry = rows * len(every) + np.searchsorted(every, hours)
        sums, counts = (
            np.bincount(entry, each, shape[0] * shape[1]).astype(np.float64).reshape(shape)
            for each in (weights * values, weights)
        )
        known = np.searchsorted(every, self._hours)
        sums[:, known] += self._sums
        counts[:, known] += self._counts
        self._hours, self._sums, self._counts = every, sums, counts

    def means(self, hours: Ints) -> tuple[Floats, Floats]:
        """By row and hour, the mean and the weight behind it. Both are zero where nothing was heard."""
        chosen = self._hours[:, None] == hours
        counts = self._counts @ chosen
        return self._sums @ chosen / np.maximum(counts, 1e-9), counts

    def close(self, until: float) -> Iterator[tuple[int, Floats, Floats]]:
        """Each hour that is over by `until`, once, with its means and their weights."""
        end = int(until // HOUR)
        for hour in self._hours[(self._hours >= self._closed[0]) & (self._hours < end)].tolist():
            means, counts = self.means(np.array([hour]))
            yield hour, means[:, 0], counts[:, 0]
        self._closed[0] = max(self._closed[0], end)
        kept = self._hours >= end - _KEPT_HOURS
        self._hours, self._sums, self._counts = self._hours[kept], self._sums[:, kept], self._counts[:, kept]

    def keep(self, kept: Ints, rows: int) -> None:
        self._sums, self._counts = with_rows(self._sums, kept, rows), with_rows(self._counts, kept, rows)

    def state(self) -> Stored:
        return store([self._hours, self._sums, self._counts, self._closed])


class Week:
    """A slot's old hours fade as new ones for that slot come in, so a gap in the data erases nothing."""

    def __init__(self, rows: int, timezone: tzinfo, state: Stored = ()) -> None:
        self._timezone = timezone
        self._sums, self._hours = restore(state, *np.zeros((2, rows, SLOTS), np.float32))
        self.first_guess = np.zeros(rows), np.ones(rows)
        """Each row's normal before any hour is learned, and the hours that it is worth."""

    def watched_hours(self) -> Floats:
        watched: Floats = self._hours.sum(axis=1) + self.first_guess[1]
        return watched

    def normal(self) -> Floats:
        """Each row's mean over all times."""
        guess, worth = self.first_guess
        mean: Floats = (self._sums.sum(axis=1) + guess * worth) / self.watched_hours()
        return mean

    def swing(self, times: Floats) -> Floats:
        """By row and time, the usual less the normal. It runs straight between the middles of the hours."""
        before, past = np.divmod(times / HOUR - 0.5, 1.0)
        hours, column = np.unique(np.concatenate([before, before + 1]), return_inverse=True)
        normal = self.normal()
        early, late = np.split(self._usual(hours.tolist(), normal)[:, column], 2, axis=1)
        swing: Floats = early + past * (late - early) - normal[:, None]
        return swing

    def learn(self, hour: int, means: Floats, weights: Floats) -> Floats:
        """Take in an hour, of which each row has up to 1 in `weights`. Returns how unusual it was."""
        slot, usual = self._slot(hour), self._usual([hour], self.normal())[:, 0]
        unusual: Floats = weights * np.clip(means - usual, -_WILDEST_HOUR, _WILDEST_HOUR)
        kept = _KEPT_A_WEEK**weights
        self._sums[:, slot] = kept * self._sums[:, slot] + weights * usual + unusual
        self._hours[:, slot] = kept * self._hours[:, slot] + weights
        return unusual

    def keep(self, kept: Ints, rows: int) -> None:
        self._sums, self._hours = with_rows(self._sums, kept, rows), with_rows(self._hours, kept, rows)

    def state(self) -> Stored:
        return store([self._sums, self._hours])

    def _slot(self, hour: int) -> int:
        local = datetime.fromtimestamp(hour * HOUR, self._timezone)
        return 24 * local.weekday() + local.hour

    def _usual(self, hours: list[int], normal: Floats) -> Floats:
        circles = _LIKE_HOURS[:, :, [self._slot(hour) for hour in hours]].astype(np.float32)
        usual = normal[:, None]
        for like, doubt in zip(circles, _DOUBTS, strict=True):
            usual = (self._sums @ like + doubt * usual) / (self._hours @ like + doubt)
        return usual


class Persistence:
    """The share of what is unusual now that is left some hours later: a regression for each lag."""

    def __init__(self, rows: int, state: Stored = ()) -> None:
        self._hours, self._unusual, self._products, self._squares = restore(
            state,
            np.zeros(LAGS, np.int64),
            np.zeros((rows, LAGS)),
            np.zeros(LAGS),
            np.zeros(LAGS),
        )

    def learn(self, hour: int, unusual: Floats, heard: Floats) -> None:
        """`unusual` is zero in the rows that were not `heard`."""
        self._products *= _SHARE_KEPT_AN_HOUR
        self._squares *= _SHARE_KEPT_AN_HOUR
        lags = hour - self._hours
        near = (lags >= 1) & (lags <= LAGS)
        earlier, rows = self._unusual[:, near], max(heard.sum(), 1.0)
        self._products[lags[near] - 1] += unusual @ earlier / rows
        self._squares[lags[near] - 1] += heard @ earlier**2 / rows
        self._hours[hour % LAGS], self._unusual[:, hour % LAGS] = hour, unusual

    def shares(self, lead_seconds: Floats) -> Floats:
        learned = (self._products + _SHARE_DOUBT * _USUAL_SHARES) / (self._squares + _SHARE_DOUBT)
        by_lag = np.minimum.accumulate(np.maximum([1.0, *learned], 0.0))
        lags = np.abs(lead_seconds) / HOUR
        shares: Floats = np.interp(lags, np.arange(LAGS + 1), by_lag) * LAGS / np.maximum(lags, LAGS)
        return shares

    def keep(self, kept: Ints, rows: int) -> None:
        self._unusual = with_rows(self._unusual, kept, rows)

    def state(self) -> Stored:
        return store([self._hours, self._unusual, self._products, self._squares])

"""How much of the last hours' and days' excess over the usual is still there some hours ahead.

It is a log-linear regression on a few signals, each the log of a ratio of riders seen to the usual.
"""

import numpy as np

from planner.arrays import Floats
from stream.forecast.recent import AGE_HOURS, BIN_SECONDS
from stream.forecast.record import KEPT_HOURS, Record

LEAD_HOURS = (0.5, 1.5, 2.5, 3.5, 5.5, 8.5, 48.0)
WEIGHTS = np.array(
    [
        # latest, 3 hours, 12 hours, that hour on past days, this hour on past days, latest by its bulk
        [0.36, 0.32, 0.25, 0.63, -0.39, 0.97],
        [0.19, 0.39, 0.26, 0.63, -0.35, 0.60],
        [0.12, 0.35, 0.31, 0.60, -0.28, 0.31],
        [0.09, 0.36, 0.31, 0.58, -0.24, 0.24],
        [0.01, 0.37, 0.26, 0.63, -0.19, 0.07],
        [0.05, 0.25, 0.31, 0.61, -0.15, 0.04],
        [0.00, 0.00, 0.00, 0.00, 0.00, 0.00],
    ]
)
"""By lead and signal. `python -m benchmarks.forecast fit` finds them from the City of Chicago's trip data."""
LATEST_WINDOWS, PRIOR_TRIPS, KEPT_EACH_DAY = 0.6, 15.0, 0.75
_DAYS = np.arange(1, 8)


class Trend:
    def __init__(
        self,
        record: Record,
        local_now: float,
        bins: tuple[Floats, Floats, Floats],
        window_hours: float,
        party: float,
    ) -> None:
        """`bins` are the recent riders and the usual, by bin and direction, and each bin's hours observed."""
        self._record, self._now, self._prior = record, local_now, PRIOR_TRIPS * party
        rows = record.rows
        ages = np.concatenate(
            [AGE_HOURS, np.maximum(local_now - record.newest - 0.5 + np.arange(KEPT_HOURS), 0)]
        )
        seen, usual, hours = (
            np.concatenate([new, rows[name]])
            for new, name in zip(bins, ("seen", "usual", "hours"), strict=True)
        )
        self._hours = []
        for memory in LATEST_WINDOWS * window_hours, 3.0, 12.0:
            weights = np.exp(-ages / memory)
            observed = min(1.0, (weights * hours).sum() / max(memory, BIN_SECONDS / 3600))
            sums = (np.einsum("a,ad->d", weights, riders) for riders in (seen, usual))
            self._hours.append(observed * self._log_ratio(*sums))
        lately = self._past_days(local_now - np.array([0.5, 1.5, 2.5]))
        self._this_hour = np.average(lately, axis=0, weights=(0.56, 0.29, 0.15))

    def signals(self, lead_hours: Floats, bulk: Floats) -> Floats:
        """By lead, direction and signal. `bulk` is the usual of late, as a share of that and the coming."""
        latest, three, twelve = self._hours
        that_hour = self._past_days(self._now + lead_hours)
        signals = latest, three, twelve, that_hour, self._this_hour, (latest - twelve) * (bulk - 0.5)
        return np.stack(np.broadcast_arrays(*signals), axis=2)

    def factor(self, lead_hours: Floats, bulk: Floats) -> Floats:
        """The multiple of the usual by lead and direction."""
        weights = np.array([np.interp(lead_hours, LEAD_HOURS, column) for column in WEIGHTS.T])
        factor: Floats = np.exp(np.einsum("lds,sl->ld", self.signals(lead_hours, bulk), weights))
        return factor

    def _past_days(self, local_hours: Floats) -> Floats:
        """The signal of the same time of day on the days before."""
        ages = self._record.newest - local_hours.astype(np.int64)[:, None] + 24 * _DAYS
        rows = self._record.rows[np.clip(ages, 0, KEPT_HOURS - 1)]
        weights = KEPT_EACH_DAY**_DAYS * rows["maturity"] * ((ages >= 0) & (ages < KEPT_HOURS))
        observed = (weights * np.minimum(rows["hours"], 1)).sum(axis=1) / (KEPT_EACH_DAY**_DAYS).sum()
        sums = (np.einsum("tp,tpd->td", weights, rows[name]) for name in ("seen", "usual"))
        signal: Floats = observed[:, None] * self._log_ratio(*sums)
        return signal

    def _log_ratio(self, seen: Floats, usual: Floats) -> Floats:
        return np.log((seen + self._prior) / (usual + self._prior))

"""The forecast: each direction's level times each zone's share, both the usual times a recent factor."""

import math

import numpy as np

from planner.arrays import Floats
from planner.snapshot import Spread
from stream.forecast.evidence import Evidence
from stream.forecast.factor import Drift, factor
from stream.forecast.profile import Profile
from stream.forecast.recent import AGE_HOURS, BIN_SECONDS, Recent, recent
from stream.forecast.usual import as_shares, usual_level, usual_shares

LEVEL_DRIFT = Drift(memory_windows=1.0, prior_trips=10.0, prior_share=0.4, shape=40.0)
ZONE_DRIFT = Drift(memory_windows=3.0, prior_trips=30.0, prior_share=0.3, shape=20.0)
CLOSED_FACTOR, CLOSED_BINS = 0.02, 3
"""A zone below this factor and without a trip in these bins is closed: a trace would keep its stop."""
SURGE_GROWTH, LATELY_BINS = 1.5, 6
"""A surge may double the usual, or add this many times the riders that it added in the latest bins."""
SURGE_HOURS, SLUMP_HOURS, ZONE_HOURS = 3.0, 11.0, 6.0
"""After the first hour, a factor's distance from one falls to 1/e in this time."""
GUESS_MEMORY_HOURS, LEAST_SHOWN = 0.5, 0.01
SHORTEST_OBSERVATION_HOURS = 1 / 60
"""A first burst of trips is not read as a rate over less time than this."""
BUS_SHARE, LEG_ERROR, LEG_ERROR_LATER = 0.6, 0.12, 0.16
"""A leg's riders vary by chance, thinned by about this bus share, and by a relative forecast error."""


class Forecast:
    """Demand around `now`. `evidence` is what the profile has yet to learn, up to then."""

    def __init__(self, profile: Profile, evidence: Evidence, now: float, window_seconds: float) -> None:
        self._profile, self._now = profile, now
        cells = profile.riders.shape[1]
        self._all_riders = (
            profile.riders.sum(axis=0) + evidence.riders_between(-math.inf, now, cells)
        ).reshape(2, -1)
        all_hours = profile.hours.sum() + evidence.alive.seconds() / 3600
        stretch = max(1.0, SHORTEST_OBSERVATION_HOURS / all_hours) if all_hours else 1.0
        past = recent(evidence, now, cells)
        past = past._replace(hours=stretch * past.hours)
        party = evidence.party
        self._party = party if all_hours else 0.0
        self._guess = (
            _recent_level(past, as_shares(self._all_riders))
            if past.hours.any()
            else self._all_riders.sum(axis=1) / (stretch * all_hours or 1.0)
        )
        level, shares = self._usual(now - 3600 * AGE_HOURS)
        self._lately = level[:LATELY_BINS].mean(axis=0)

        trips, ages = past.riders / party, 3600 * AGE_HOURS / window_seconds
        totals = trips.sum(axis=2)
        expected = level * past.hours[:, None] * _shown(past, shares) / party
        self._level_factor = factor(totals, expected, ages, LEVEL_DRIFT)
        self._zone_factor = factor(
            trips, as_shares(shares * past.shown) * totals[:, :, None], ages, ZONE_DRIFT
        )
        slight = self._level_factor[:, None] * self._zone_factor < CLOSED_FACTOR
        self._zone_factor[slight & ~trips[:CLOSED_BINS].any(axis=0)] = 0.0

    def at(self, times: Floats) -> Floats:
        """Travellers an hour by time, direction and zone."""
        level, shares = self._usual(times)
        later = np.maximum((times - self._now) / 3600 - 1, 0)[:, None]
        lasts = np.where(self._level_factor > 1, SURGE_HOURS, SLUMP_HOURS)
        level_factor = 1 + (self._level_factor - 1) * np.exp(-later / lasts)
        zone_factor = 1 + (self._zone_factor - 1) * np.exp(-later / ZONE_HOURS)[:, :, None]
        # A surge in a lull must not be blown up by the rush that follows.
        excess = np.maximum(level, SURGE_GROWTH * (level_factor - 1) * self._lately)
        level = np.minimum(level_factor * level, level + excess)
        demand: Floats = level[:, :, None] * as_shares(zone_factor * shares)
        return demand

    def mean(self, horizon_seconds: float, lead_seconds: tuple[float, float]) -> Floats:
        """Travellers an hour by direction and zone, over a horizon that begins after each one's lead."""
        steps = max(1, math.ceil(horizon_seconds / BIN_SECONDS))
        times = self._now + horizon_seconds * (np.arange(steps) + 0.5) / steps
        return np.array([self.at(times + lead)[:, d].mean(axis=0) for d, lead in enumerate(lead_seconds)])

    def hourly_spread(self, horizon_seconds: float) -> Spread:
        """Of a leg's riders an hour, over the horizon."""
        return Spread(BUS_SHARE * self._party * 3600 / max(horizon_seconds, 3600), LEG_ERROR)

    def trip_spread(self) -> Spread:
        """Of the riders who choose one leg of one trip, an hour or two ahead."""
        return Spread(self._party, LEG_ERROR_LATER)

    def _usual(self, times: Floats) -> tuple[Floats, Floats]:
        profile = self._profile
        hour_of_week = np.array([profile.hour_of_week(time) for time in times])
        level = usual_level(profile, hour_of_week, self._guess)
        return level, usual_shares(profile, hour_of_week, self._all_riders)


def _shown(past: Recent, shares: Floats) -> Floats:
    """By bin and direction, the share of all travellers that the feeds could show."""
    shown: Floats = 1 - (shares * (1 - past.shown)).sum(axis=2)
    return np.maximum(shown, 0)


def _recent_level(past: Recent, shares: Floats) -> Floats:
    """Riders an hour by direction in the latest bins that were observed."""
    weights = np.exp(-AGE_HOURS / GUESS_MEMORY_HOURS)[:, None]
    hours = past.hours[:, None] * np.maximum(_shown(past, shares), LEAST_SHOWN)
    level: Floats = (weights * past.riders.sum(axis=2)).sum(axis=0) / (weights * hours).sum(axis=0)
    return level

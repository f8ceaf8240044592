"""The forecast: each direction's level times each zone's share, both the usual times a recent factor."""

import math

import numpy as np

from planner.arrays import Floats
from planner.snapshot import Spread
from stream.forecast.evidence import Evidence
from stream.forecast.factor import Drift, factor
from stream.forecast.profile import Profile
from stream.forecast.recent import AGE_HOURS, BIN_SECONDS, BINS, Recent, recent
from stream.forecast.usual import as_shares, usual_level, usual_shares

LEVEL_DRIFT = Drift(memory_windows=1.0, prior_trips=10.0, prior_share=0.4, shape=40.0)
ZONE_DRIFT = Drift(memory_windows=3.0, prior_trips=30.0, prior_share=0.3, shape=20.0)
CLOSED_FACTOR, CLOSED_BINS = 0.02, 3
"""A zone below this factor and without a trip in these bins is closed: a trace would keep its stop."""
SURGE_GROWTH, LATELY_BINS = 1.5, 6
"""A surge may double the usual, or add this many times the riders that it added in the latest bins."""
GUESS_MEMORY_HOURS = 0.5
SHORTEST_OBSERVATION_HOURS = 1 / 60
"""A first burst of trips is not read as a rate over less time than this."""
BUS_SHARE, LEG_ERROR = 0.6, 0.12
"""A leg's riders vary by chance, thinned by about this bus share, and by this relative forecast error."""


def forecast(
    profile: Profile, evidence: Evidence, now: float, horizon_seconds: float, window_seconds: float
) -> tuple[Floats, Spread]:
    """Riders an hour by direction and zone over the horizon, and how far they may stray.

    `evidence` is what the profile has yet to learn, up to `now`.
    """
    cells, steps = profile.riders.shape[1], max(1, math.ceil(horizon_seconds / BIN_SECONDS))
    times = now + np.concatenate([-3600 * AGE_HOURS, horizon_seconds * (np.arange(steps) + 0.5) / steps])
    hour_of_week = np.array([profile.hour_of_week(time) for time in times])

    all_riders = (profile.riders.sum(axis=0) + evidence.riders_between(-math.inf, now, cells)).reshape(2, -1)
    all_hours = profile.hours.sum() + evidence.alive.seconds() / 3600
    if not all_hours:
        return np.zeros(all_riders.shape), Spread()
    stretch = max(1.0, SHORTEST_OBSERVATION_HOURS / all_hours)
    past = recent(evidence, now, cells)
    past = past._replace(hours=stretch * past.hours)

    guess = _recent_level(past) if past.hours.any() else all_riders.sum(axis=1) / (stretch * all_hours)
    level = usual_level(profile, hour_of_week, guess)
    shares = usual_shares(profile, hour_of_week, all_riders)

    trips, ages = past.riders / past.party, 3600 * AGE_HOURS / window_seconds
    totals = trips.sum(axis=2)
    level_factor = factor(totals, level[:BINS] * past.hours[:, None] / past.party, ages, LEVEL_DRIFT)
    zone_factor = factor(trips, shares[:BINS] * totals[:, :, None], ages, ZONE_DRIFT)
    closed = (level_factor[:, None] * zone_factor < CLOSED_FACTOR) & ~trips[:CLOSED_BINS].any(axis=0)
    zone_factor[closed] = 0.0

    demand = _coming_level(level, level_factor)[:, :, None] * as_shares(zone_factor * shares[BINS:])
    return demand.mean(axis=0), Spread(BUS_SHARE * past.party * 3600 / max(horizon_seconds, 3600), LEG_ERROR)


def _coming_level(usual: Floats, level_factor: Floats) -> Floats:
    """The factor times the usual, unless that would blow a surge in a lull up by the rush that follows."""
    coming, lately = usual[BINS:], usual[:LATELY_BINS].mean(axis=0)
    excess = np.maximum(coming, SURGE_GROWTH * (level_factor - 1) * lately)
    level: Floats = np.minimum(level_factor * coming, coming + excess)
    return level


def _recent_level(past: Recent) -> Floats:
    """Riders an hour by direction in the latest bins that were observed."""
    weights = np.exp(-AGE_HOURS / GUESS_MEMORY_HOURS)
    level: Floats = (weights[:, None] * past.riders.sum(axis=2)).sum(axis=0) / (weights * past.hours).sum()
    return level

"""The forecast: each direction's level times each zone's share, both usual times a recent factor."""

import numpy as np

from planner.arrays import Floats
from planner.snapshot import Spread
from stream.forecast.evidence import Evidence
from stream.forecast.factor import Drift, factor
from stream.forecast.profile import Profile
from stream.forecast.recent import AGE_HOURS, BINS, Recent, recent
from stream.forecast.settings import ForecastSettings
from stream.forecast.usual import as_shares, usual_level, usual_shares

LEVEL_DRIFT = Drift(memory_hours=0.9, prior_trips=10.0, prior_share=0.4, shape=40.0)
ZONE_DRIFT = Drift(memory_hours=3.0, prior_trips=30.0, prior_share=0.3, shape=20.0)
GUESS_MEMORY_HOURS = 0.5
SHORTEST_OBSERVATION_HOURS = 1 / 60
"""A first burst of trips is not read as a rate over less time than this."""
POINTS_AHEAD = 12
BUS_SHARE, LEG_ERROR = 0.6, 0.12
"""A leg's riders vary by chance, thinned by about this bus share, and by this relative forecast error."""


def forecast(
    profile: Profile, evidence: Evidence, now: float, horizon_seconds: float, settings: ForecastSettings
) -> tuple[Floats, Spread]:
    """Riders an hour by direction and zone over the horizon, and how far they may stray."""
    horizon_seconds = max(horizon_seconds, settings.forecast_horizon.total_seconds())
    ahead = now + horizon_seconds * (np.arange(POINTS_AHEAD) + 0.5) / POINTS_AHEAD
    hour_of_week = np.array([profile.hour_of_week(time) for time in (*(now - 3600 * AGE_HOURS), *ahead)])
    past = recent(evidence, now, profile.riders.shape[1])
    if 0 < (hours := past.hours.sum() + profile.hours.sum()) < SHORTEST_OBSERVATION_HOURS:
        past = past._replace(hours=past.hours * SHORTEST_OBSERVATION_HOURS / hours)

    level = usual_level(profile, hour_of_week, _guess_level(profile, past))
    shares = usual_shares(profile, hour_of_week, past.riders.sum(axis=0))
    trips = past.riders / past.party
    totals = trips.sum(axis=2)
    level_factor = factor(totals, level[:BINS] * past.hours[:, None] / past.party, LEVEL_DRIFT)
    zone_factor = factor(trips, shares[:BINS] * totals[:, :, None], ZONE_DRIFT)

    demand = (level_factor * level[BINS:])[:, :, None] * as_shares(zone_factor * shares[BINS:])
    spread = Spread(BUS_SHARE * past.party * 3600 / max(horizon_seconds, 3600), LEG_ERROR)
    return demand.mean(axis=0), spread if settings.plan_for_spread else Spread()


def _guess_level(profile: Profile, past: Recent) -> Floats:
    """For an hour never observed: the recent level or, with nothing recent, the mean of all hours."""
    if past.hours.any():
        weights = np.exp(-(AGE_HOURS - AGE_HOURS[past.hours > 0][0]) / GUESS_MEMORY_HOURS)
        riders, hours = (weights[:, None] * past.riders.sum(axis=2)).sum(axis=0), (weights * past.hours).sum()
    else:
        riders, hours = profile.riders.sum(axis=0).reshape(2, -1).sum(axis=1), profile.hours.sum()
    level: Floats = riders / max(hours, SHORTEST_OBSERVATION_HOURS)
    return level

"""The forecast."""

import numpy as np

from planner.arrays import Floats
from planner.snapshot import Spread
from stream.forecast.evidence import Evidence
from stream.forecast.profile import Profile
from stream.forecast.settings import ForecastSettings


def forecast(
    profile: Profile, evidence: Evidence, now: float, horizon_seconds: float, settings: ForecastSettings
) -> tuple[Floats, Spread]:
    """Riders an hour in each cell: the last two hours pooled with this hour of the day in the profile."""
    same_hour = slice(int(profile.hour_of_week(now)) % 24, None, 24)
    riders = profile.riders[same_hour].sum(0) + evidence.riders_between(
        now - 7200, now, profile.riders.shape[1]
    )
    hours = (
        profile.hours[same_hour].sum()
        + np.diff(evidence.alive.seconds_before(now - np.array([7200, 0])))[0] / 3600
    )
    return riders / max(hours, 1 / 12), Spread()

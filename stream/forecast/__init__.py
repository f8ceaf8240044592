"""Demand over the time a plan will act: a learned week, corrected by the last few hours."""

from stream.forecast.evidence import Evidence, Spans, Unseen
from stream.forecast.predict import Forecast
from stream.forecast.profile import Profile, ProfileState
from stream.forecast.recent import observed_share
from stream.forecast.settings import ForecastSettings

__all__ = [
    "Evidence",
    "Forecast",
    "ForecastSettings",
    "Profile",
    "ProfileState",
    "Spans",
    "Unseen",
    "observed_share",
]

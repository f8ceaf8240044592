"""Demand over the time a plan will act: a learned week, corrected by the last few hours."""

from stream.forecast.evidence import Evidence, Spans
from stream.forecast.predict import Forecast
from stream.forecast.profile import Profile, ProfileState
from stream.forecast.settings import ForecastSettings

__all__ = ["Evidence", "Forecast", "ForecastSettings", "Profile", "ProfileState", "Spans"]

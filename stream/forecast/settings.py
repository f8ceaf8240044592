"""What users can set about the forecast."""

from datetime import timedelta
from typing import Annotated, Literal

from msgspec import Meta, Struct

from planner.errors import InputError
from stream.forecast.calendar import NO_HOLIDAYS, holidays_of


class ForecastSettings(Struct, frozen=True, kw_only=True):
    """How counted trips become the demand that is planned for."""

    forecast: Annotated[
        Literal["profile", "window"],
        Meta(description="Plan for the learned week corrected by recent trips, or for the raw window."),
    ] = "profile"
    forecast_horizon: Annotated[
        timedelta, Meta(description="Time ahead whose demand is planned for, if the interval is shorter.")
    ] = timedelta(hours=1)
    profile_half_life_weeks: Annotated[
        float, Meta(ge=0.1, description="Weeks of new data that halve the weight of the old.")
    ] = 3.0
    holidays: (
        Annotated[
            str,
            Meta(description="Whose public holidays apply: US, US-NY or none. Default: by the time zone."),
        ]
        | None
    ) = None
    plan_for_spread: Annotated[
        bool, Meta(description="Leave seats for demand above the forecast, as far as they pay.")
    ] = True

    def __post_init__(self) -> None:
        if not timedelta(0) <= self.forecast_horizon <= timedelta(days=1):
            raise InputError(f"forecast_horizon must be between zero and 24h, not {self.forecast_horizon}")
        if self.holidays not in (None, NO_HOLIDAYS):
            holidays_of(self.holidays or "", observed=True)

"""What users can set about the windows."""

from datetime import timedelta
from typing import Annotated

from msgspec import Meta, Struct

from planner.errors import InputError
from stream.demand.fares import Tariff
from stream.forecast import ForecastSettings
from stream.travel_times.live import TravelSettings

LONGEST_SPAN = timedelta(days=1)


class WindowSettings(Struct, frozen=True, kw_only=True):
    """Which events count, and how they become a snapshot."""

    window: Annotated[timedelta, Meta(description="Length of the rolling demand window.")] = timedelta(
        hours=1
    )
    grace: Annotated[
        timedelta, Meta(description="How much older than the last cycle an event may be and still count.")
    ] = timedelta(minutes=30)
    silent_after: Annotated[
        timedelta, Meta(description="Time without a trip after which plans say that the feed is silent.")
    ] = timedelta(minutes=15)
    max_tracked: Annotated[
        int, Meta(ge=10, description="Most ids and waiting events that a hub keeps; more are `overflow`.")
    ] = 1_000_000
    learn_choice: Annotated[
        bool,
        Meta(description="Estimate the choice coefficients from who rides, starting from their settings."),
    ] = True
    forecasting: ForecastSettings = ForecastSettings()
    tariff: Tariff = Tariff()
    travel: TravelSettings = TravelSettings()

    def __post_init__(self) -> None:
        if not timedelta(0) < self.window <= LONGEST_SPAN:
            raise InputError(f"window must be more than zero and at most 24h, not {self.window}")
        if not timedelta(0) <= self.grace <= LONGEST_SPAN:
            raise InputError(f"grace must be between zero and 24h, not {self.grace}")

"""The prices that a user sets, turned into the dollars, miles and gallons that Hubline computes in."""

from collections.abc import Collection
from typing import Annotated, Any

from msgspec import Meta, Struct

from daemon.config.keys import flatten, keys
from planner.errors import InputError
from planner.model.economics import KM_PER_MILE
from planner.money import Money

LITRES_PER_GALLON = 3.785411784
REPLACES = {
    "cost_per_km": ("cost_per_mile", KM_PER_MILE),
    "fuel_per_litre": ("fuel_per_gallon", LITRES_PER_GALLON),
    "taxi_fare_per_km": ("taxi_fare_per_mile", KM_PER_MILE),
}


class MetricPrices(Struct, frozen=True, kw_only=True):
    """Prices by the kilometre and the litre."""

    cost_per_km: Annotated[float, Meta(ge=0, description="In place of cost_per_mile.")] | None = None
    fuel_per_litre: Annotated[float, Meta(ge=0, description="In place of fuel_per_gallon.")] | None = None
    taxi_fare_per_km: Annotated[float, Meta(ge=0, description="In place of taxi_fare_per_mile.")] | None = (
        None
    )


def in_dollars(settings: Struct, given: Collection[str], money: Money) -> dict[str, Any]:
    """By key, the settings that were `given` or are not the default. Defaults are in dollars already."""
    known = keys(type(settings))
    values = {name: v for name, v in flatten(settings).items() if name in given or v != known[name].default}
    for metric, (name, factor) in REPLACES.items():
        if (price := values.pop(metric, None)) is not None:
            if name in values:
                raise InputError(f"{metric} and {name} are the same price: give only one")
            values[name] = price * factor
    return {name: money.setting_in_dollars(name, value) for name, value in values.items()}

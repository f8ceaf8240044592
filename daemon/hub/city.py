"""The network, time zone, money and units that a command works in."""

import dataclasses
from pathlib import Path
from typing import Annotated
from zoneinfo import ZoneInfo, available_timezones

from msgspec import Meta, Struct
from msgspec.structs import replace

from planner.errors import InputError
from planner.params import Rules
from stream.network.folder import read_network
from stream.network.hubs import find_hub
from stream.network.manifest import checked_money
from stream.network.model import Network
from stream.parsing.settings import FileSettings

DEFAULT_TIMEZONE = "America/New_York"


class City(Struct, frozen=True, kw_only=True):
    """The city."""

    network: Annotated[str, Meta(description="Folder of zones and travel times.", extra={"path": 1})]
    timezone: (
        Annotated[
            str, Meta(description=f"For times without an offset. The network's, else {DEFAULT_TIMEZONE}.")
        ]
        | None
    ) = None
    currency: (
        Annotated[str, Meta(description="Of every fare and cost, e.g. MXN. The network's, else USD.")] | None
    ) = None
    exchange_rate: (
        Annotated[
            float,
            Meta(
                gt=0,
                description="Units of that currency for a US dollar, to convert defaults. The network's.",
            ),
        ]
        | None
    ) = None
    files: FileSettings = FileSettings()


def open_city(city: City) -> tuple[Network, ZoneInfo]:
    network = with_units(read_network(Path(city.network), city.files), city)
    return network, find_timezone(city.timezone or network.timezone)


def open_hub(city: City, hub: str) -> tuple[Network, ZoneInfo, str]:
    """As `open_city`, with the id of the hub that the text means. A hub of several zones is made one."""
    network, timezone = open_city(city)
    network, hub = find_hub(network, hub, city.files.snap_miles, city.network)
    return network, timezone, hub


def with_units(network: Network, city: City) -> Network:
    """The network with the currency and distance unit that the settings give, where they give one."""
    currency = city.currency or network.currency
    own_rate = network.exchange_rate if currency.strip().upper() == network.currency else None
    currency, rate = checked_money(currency, city.exchange_rate or own_rate)
    network = dataclasses.replace(network, currency=currency, exchange_rate=rate)
    if (unit := city.files.distance_unit) is None:
        return network
    return dataclasses.replace(network, distance_unit="mi" if unit == "mi" else "km", file_unit=unit)


def with_zone_ids(rules: Rules, network: Network) -> Rules:
    """The rules with an id for each zone that they name."""

    def ids(setting: str) -> tuple[str, ...]:
        zones = tuple(map(network.zone_of, getattr(rules, setting)))
        for zone in zones:
            if zone not in network.index:
                hint = network.zone_names.hint(zone)
                raise InputError(f"{setting} names zone {zone!r}, which is not in the network; {hint}")
        return zones

    return replace(rules, must_serve=ids("must_serve"), never_serve=ids("never_serve"))


def find_timezone(name: str | None) -> ZoneInfo:
    try:
        return ZoneInfo(name or DEFAULT_TIMEZONE)
    except (KeyError, ValueError, OSError):
        wanted = str(name).strip().lower().replace(" ", "_")
        close = sorted(known for known in available_timezones() if known.lower().endswith(wanted))
        hint = f"did you mean {close[0]}?" if close else f"give a name such as {DEFAULT_TIMEZONE}"
        raise InputError(f"unknown timezone {name!r}; {hint}") from None

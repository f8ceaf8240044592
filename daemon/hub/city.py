"""The network and time zone that a command works in."""

from pathlib import Path
from typing import Annotated
from zoneinfo import ZoneInfo, available_timezones

from msgspec import Meta, Struct

from planner.errors import InputError
from stream.network.folder import read_network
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
    files: FileSettings = FileSettings()


def open_city(city: City) -> tuple[Network, ZoneInfo]:
    network = read_network(Path(city.network), city.files)
    return network, find_timezone(city.timezone or network.timezone)


def find_timezone(name: str | None) -> ZoneInfo:
    try:
        return ZoneInfo(name or DEFAULT_TIMEZONE)
    except (KeyError, ValueError, OSError):
        wanted = str(name).strip().lower().replace(" ", "_")
        close = sorted(known for known in available_timezones() if known.lower().endswith(wanted))
        hint = f"did you mean {close[0]}?" if close else f"give a name such as {DEFAULT_TIMEZONE}"
        raise InputError(f"unknown timezone {name!r}; {hint}") from None

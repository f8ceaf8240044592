"""`network.json`: a network's time zone, money and units."""

import math
import re
from pathlib import Path
from typing import Any, Literal, NamedTuple, get_args
from zoneinfo import ZoneInfo

import msgspec

from planner.errors import InputError
from stream.network.model import Network
from stream.parsing import cells
from stream.parsing.documents import check_version, fields
from stream.parsing.settings import DistanceUnit, FileSettings
from stream.parsing.text import read_json

VERSION = 2
"""Version 2 added the currency. A network in dollars is written as version 1, which every release reads."""


class Manifest(NamedTuple):
    timezone: str | None = None
    distance_unit: Literal["mi", "km"] = "mi"
    """Of the values in `miles.csv`."""
    currency: str = "USD"
    exchange_rate: float | None = 1.0
    display_unit: Literal["mi", "km"] = "mi"
    file_unit: DistanceUnit | None = None


def read_manifest(path: Path, settings: FileSettings) -> Manifest:
    document = fields(read_json(path, settings.encoding), str(path))
    check_version(document, VERSION, path)

    def unit(name: str, choices: tuple[str, ...], default: str | None) -> Any:
        if (given := document.get(cells.key(name))) is None:
            return default
        if (value := str(given).strip().lower()) not in choices:
            raise InputError(f"{name} must be {' or '.join(map(repr, choices))}, not {value!r}")
        return value

    try:
        rate = document.get("exchangerate")
        rate = None if rate is None else cells.strict_number(rate, "exchange_rate")
        return Manifest(
            _timezone(document.get("timezone")),
            unit("distance_unit", ("mi", "km"), "mi"),
            *checked_money(str(document.get("currency", "USD")), rate),
            unit("display_unit", ("mi", "km"), "mi"),
            unit("file_unit", get_args(DistanceUnit), None),
        )
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def write_manifest(network: Network, path: Path) -> None:
    manifest = Manifest(
        network.timezone,
        "mi",
        network.currency,
        network.exchange_rate,
        network.distance_unit,
        network.file_unit,
    )
    document = {"schema_version": 1 if network.currency == "USD" else VERSION, **manifest._asdict()}
    path.write_bytes(msgspec.json.format(msgspec.json.encode(document)) + b"\n")


def checked_money(currency: str, exchange_rate: float | None) -> tuple[str, float | None]:
    """The currency's code in capitals, and its rate, which for the dollar is 1."""
    if not re.fullmatch("[A-Z]{3}", code := currency.strip().upper()):
        raise InputError(
            f"currency must be a three-letter ISO 4217 code such as EUR or MXN, not {currency!r}"
        )
    if exchange_rate is not None and not 0 < exchange_rate < math.inf:
        raise InputError(f"exchange_rate must be a number above 0, not {exchange_rate:g}")
    if code == "USD" and exchange_rate not in (None, 1):
        raise InputError(
            f"an exchange_rate of {exchange_rate:g} needs a currency other than USD: give --currency"
        )
    return code, 1.0 if code == "USD" else exchange_rate


def _timezone(name: object) -> str | None:
    try:
        return None if name is None else ZoneInfo(str(name).strip()).key
    except (KeyError, OSError, ValueError):
        raise InputError(f"{name!r} is not a time zone such as America/Chicago") from None

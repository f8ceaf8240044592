"""Numbers that are written with more than digits: prices, durations, lengths and degrees."""

import re
import unicodedata
from contextlib import suppress
from typing import cast

from stream.parsing import cells
from stream.parsing.settings import MILES_PER, DistanceUnit

_SIGN = (
    r"(?:[A-Z]{0,3}[$¢-¥֏؋৳฿៛₠-₿﷼\ufffd]|[A-Z]{3}|S/|B/|[元円圓원đ]"
    r"|(?i:rp|rs|rm|kr|zł|kč|ft|lei|tl|tk|s?fr|bs|gs|ksh|dhs?|kd|bd|dt|fcfa|лв|руб|р|грн|pesos?|euros?|yuan))\.?"  # noqa: RUF001
)
"""A currency. An undecoded byte beside a price is the € or £ of a code page."""
_PRICE = re.compile(rf"([-−]?) ?({_SIGN}|[RQLK])? ?([-−]?\d[\d.,'\u2019 ]*?)(?:[.,]-)? ?({_SIGN})?")
_THOUSANDS = re.compile(r"[-−]?[1-9]\d{0,2}[.,]\d{3}")
_THREE_DECIMALS = re.compile(r"BHD|JOD|KWD|LYD|OMR|TND|KD|BD|DT")
"""Currencies whose coin is a thousandth."""

_CLOCK = re.compile(r"(?:(\d{1,3})(?: days?,?) )?(\d{1,4}):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?")
_AMOUNT = r"(\d{1,9}(?:[.,]\d+)?) ?"
_WORDED = re.compile(
    rf"(?:p(?:0d)?t)?(?:{_AMOUNT}h(?:ours?|rs?)?[., ]*)?(?:{_AMOUNT}m(?:in(?:ute)?s?)?[., ]*)?"
    rf"(?:{_AMOUNT}s(?:ec(?:ond)?s?)?\.?)?"
)
_LENGTH = re.compile(r"(.*\d) ?(km|mi|m)(?:les?|s)?\.?")


def price(value: object, decimal: cells.Decimal | None) -> float:
    """As `cells.number`, with any currency's sign. Beside one, `12.500` is no price with three decimals."""
    found = isinstance(value, str) and _PRICE.fullmatch(unicodedata.normalize("NFKC", value).strip())
    if not found or not (sign := found[2] or found[4]):
        return cells.number(value, decimal)
    amount = found[3]
    if _THOUSANDS.fullmatch(amount):
        amount = re.sub("[.,]", "." if _THREE_DECIMALS.match(sign) else "", amount)
        decimal = "point"
    return cells.number(found[1] + amount, decimal)


def seconds(value: object, unit_seconds: float, decimal: cells.Decimal | None) -> float:
    """A duration: a number of units, `0:26:30`, `26m 30s` or `PT26M30S`. `26:30` ends in the unit."""
    text = str(value).strip().lower()
    if clock := _CLOCK.fullmatch(text):
        days, first, second, third = (float(part.replace(",", ".")) for part in clock.groups("0"))
        return 86_400 * days + (60 * first + second) * (60 if clock[4] else unit_seconds) + third
    if (worded := _WORDED.fullmatch(text)) and worded.lastindex:
        hours, minutes, rest = (float(part.replace(",", ".")) for part in worded.groups("0"))
        return 3600 * hours + 60 * minutes + rest
    return cells.number(value, decimal) * unit_seconds


def miles(value: object, unit_miles: float, decimal: cells.Decimal | None) -> float:
    """A length: a number of units, or `2.5 km`, `800 m` or `3 miles`."""
    if stated := _LENGTH.fullmatch(str(value).strip().lower()):
        return cells.number(stated[1], decimal) * MILES_PER[cast(DistanceUnit, stated[2])]
    return cells.number(value, decimal) * unit_miles


def degrees(value: object) -> float:
    """A coordinate has no thousands, so either mark is its decimal one."""
    if isinstance(value, str):
        with suppress(ValueError):
            return float(value.replace(",", "."))
    return cells.number(value, "point")

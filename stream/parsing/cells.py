"""One value at a time: column names, labels, ids and numbers, however they were typed."""

import math
import re
import unicodedata
from collections.abc import Iterable
from numbers import Number
from typing import Literal, TypeAlias

from planner.errors import InputError

Decimal: TypeAlias = Literal["point", "comma"]

BLANKS = frozenset({"", "-", "na", "n/a", "#n/a", "nan", "nat", "none", "null", "\\n", "<na>"})

_REFORMATTED = re.compile(r"\d{1,15},00?|\d(?:[.,]\d+)?[Ee]\+0\d")
"""A whole number as a spreadsheet may save it: 132,0 or 1.32E+02."""
_CONTROL = re.compile(r"\x1b\[[0-9;]*m|[\x00-\x08\x0e-\x1b\x7f\u200b\ufeff\ud800-\udfff]")
_DECORATION = re.compile(r"[\s'\u2019$€£¥]|usd|eur|gbp")
_NEGATIVE = re.compile(r"\((.+)\)|(.+)-")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}(?:\1\d{3})*")
_LAKHS = re.compile(r"[-+]?[1-9]\d?(?:,\d\d)+,\d{3}")
"""As India groups digits: 1,25,000."""
_FRACTION = re.compile(r"[-$ ]*\d+([.,])\d+ *")


class AmbiguousError(InputError):
    """A value with two readings. The message names the option that chooses."""


def key(name: str) -> str:
    """A column name without its case, spaces and punctuation: `PU Location_ID` is `pulocationid`."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", name).casefold()))


def label(text: str) -> str:
    """Text on one line, with single spaces and composed accents."""
    return " ".join(unicodedata.normalize("NFC", _CONTROL.sub("", text)).split())


def inert(text: str) -> str:
    """Text for a CSV cell. An apostrophe keeps a spreadsheet from running it as a formula."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) or text[:1] in ("\t", "\r") else text


def uninert(text: str) -> str:
    return text[1:] if text.startswith("'") and inert(text[1:]) == text else text


def plain_id(value: object) -> str:
    """An id as text: 132, 132.0, "132.0" and " 132" are all "132"."""
    text = str(value).strip()
    whole, point, zeros = text.partition(".")
    return whole if point and whole.isdecimal() and not zeros.strip("0") else text


def zone_id(value: object) -> str:
    """The id in a cell, spelled as in messages: see `plain_id`. Empty if there is none."""
    if isinstance(value, bool) or not isinstance(value, str | Number):
        return ""
    text = str(value)
    if text.isascii() and text.isdigit():
        return text
    text = uninert(label(unicodedata.normalize("NFKC", text)))
    if text.lower() in BLANKS and text != "NA":  # The one blank that is also a likely code.
        return ""
    return plain_id(float(text.replace(",", ".")) if _REFORMATTED.fullmatch(text) else text)


def number(value: object, decimal: Decimal | None = None) -> float:
    """The number in a cell, NaN if it is blank. Raises ValueError if it holds something else."""
    if value is None:
        return math.nan
    if isinstance(value, bool):
        raise ValueError(value)
    text = value if isinstance(value, str) else str(value)
    if decimal != "comma" or not isinstance(value, str):
        try:
            return float(text)
        except ValueError:
            pass
    text = _DECORATION.sub("", unicodedata.normalize("NFKC", text).lower()).replace("−", "-")
    if text in BLANKS:
        return math.nan
    if negative := _NEGATIVE.fullmatch(text):
        text = f"-{negative[1] or negative[2]}"
    return float(_with_point(text, decimal))


def strict_number(value: object, where: str, decimal: Decimal | None = None) -> float:
    """As `number`, for a file in which no value may be skipped."""
    try:
        return number(value, decimal)
    except AmbiguousError as error:
        raise InputError(f"{where}: {error}") from None
    except ValueError:
        raise InputError(f"{where}: {str(value)[:40]!r} is not a number") from None


def decimal_mark(cells: Iterable[str]) -> Decimal | None:
    """The mark that these cells use, if those that can be read in only one way agree."""
    marks = {
        found[1] for cell in cells if (found := _FRACTION.fullmatch(cell)) and not _GROUPED.fullmatch(cell)
    }
    if len(marks) != 1:
        return None
    return "comma" if "," in marks else "point"


def _with_point(text: str, decimal: Decimal | None) -> str:
    if "," in text and "." in text:
        grouping = "," if text.rfind(",") < text.rfind(".") else "."
        return text.replace(grouping, "").replace(",", ".")
    if _LAKHS.fullmatch(text):
        return text.replace(",", "")
    if grouped := _GROUPED.fullmatch(text):
        mark = grouped[1]
        if text.count(mark) > 1 or (mark, decimal) in ((",", "point"), (".", "comma")):
            return text.replace(mark, "")
        if mark == "," and decimal is None:
            raise AmbiguousError(
                f"the comma in {text!r} may mark decimals or thousands; "
                "give --decimal comma or --decimal point"
            )
    return text.replace(",", ".")

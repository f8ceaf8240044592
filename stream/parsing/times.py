"""One time at a time: its spellings, and the hour that repeats each autumn."""

import math
import re
import unicodedata
from collections.abc import Callable
from datetime import date, datetime, timedelta, tzinfo
from functools import lru_cache
from itertools import product
from typing import TypeAlias
from zoneinfo import ZoneInfo

from stream.parsing import cells
from stream.parsing.settings import DateOrder

Readings: TypeAlias = tuple[float, float]
"""The first and the last instant that a time may mean. They differ only in the repeated hour."""

OFFSET_STEP_SECONDS = 900
"""Clocks change only on a quarter hour."""
DAY_AND_MONTH = r"^\s*(?P<first>\d{1,2})[/-](?P<second>\d{1,2})[/-]\d{2}"

_EPOCH = date(1970, 1, 1)
_SPREADSHEET_EPOCH_DAYS = 25_569
_SPLIT = re.compile(r"(.*?)[T ,_]+(\d{1,2}:.*)")
_NUMERIC_DAY = re.compile(r"(\d{1,4})([-/.]) ?(\d{1,2})\2 ?(\d{1,4})\.?")
_CLOCK = re.compile(
    r"(\d{1,2}):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))? ?(?:([AP])\.? ?M\.?)? ?"
    r"(Z|UTC|GMT)? ?(?:([-+])(\d\d?):?([0-5]\d)?(?: [A-Z]{3,5})?)?"
)
_NAMED_ZONE = re.compile(r"(.{8,64}?)(?: ?\[([\w/+:-]{1,40})\]| ([A-Z][a-z]+/[\w/+-]{1,32}))")
"""As Java and warehouses write it after a time: `[America/New_York]`, or without the brackets."""
_DAY_IN_PARTS = re.compile(r"^(\d{4}) (\d\d?) (\d\d?)(?= |$)")
_DAY_AT_MIDNIGHT = re.compile(r"[T ](?:0?0:00(?::00(?:\.0+)?)?Z?|12:00(?::00)? AM) (?=\d)")
_SECOND_DAY = re.compile(r"(\d) \d{1,4}[-/]\d\d?[-/]\d{1,4}[T ](?=\d\d?:)")
"""Before a time of day that is joined to a date: the same day again, or a spreadsheet's 1899-12-30."""
_BARE_CLOCK = re.compile(
    r"(\d{1,4}[-/.]\d\d?[-/.]\d{1,4}|\d{8})[T ]"
    r"(?:(\d\d?)(?:\.0|H)?(?:(?: |[.H](?=\d\d))(\d\d?)(?:[ .](\d\d?))?)?|(\d\d)(\d\d)(\d\d)?)( ?[AP]M|Z)?"
)
"""8.30 is half past eight, but 8.5 is not five past."""
DIGITS_OF_A_TIME = r"20[0-4]\d(0[1-9]|1[0-2])([0-2]\d|3[01])(([01]\d|2[0-3])([0-5]\d){0,2})?"
"""20240513, with or without the hour, minute and second."""
_WORDED_DAYS = ("%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y", "%Y %b %d", "%d %b %y", "%Y%m%d")
_EASTERN_DAY = re.compile(r"(\d{4})[年년] ?(\d\d?)[月월] ?(\d\d?)[日일] ?")
_EASTERN_HALF = re.compile(r"(?:(上午|午前|오전)|下午|午後|오후) ?([\d:]+)")
_WEEKDAY = re.compile(r"^(MON|TUE|WED|THU|FRI|SAT|SUN)[A-Z]*")


def parse_time(
    value: object, order: Callable[[], DateOrder], local_seconds: bool, local_utc: bool = False
) -> tuple[float, bool]:
    """Seconds since 1970, NaN if blank, and whether they are on the local clock and still need a time zone.

    `order` is asked only about a date that needs it. With `local_utc`, a label of UTC is not believed.
    Raises ValueError for what is not a time.
    """
    text = str(value).strip()
    if not text[-1:].isdigit() and (named := _NAMED_ZONE.fullmatch(text)):
        seconds, local = parse_time(named[1], order, local_seconds, local_utc)
        if not local or (local_utc and named[0].endswith(("UTC", "UTC]"))):
            return seconds, local
        return readings(seconds, True, _zone(named[2] or named[3]))[0], False
    text = text.upper()
    if len(text) > 64:
        raise ValueError(text)
    if not text.isascii():
        text = _without_ideographs(unicodedata.normalize("NFKC", text))
    if text.lower() in cells.BLANKS:
        return math.nan, False
    day, clock = _day_and_clock(text)
    if clock:
        seconds, offset = _clock_seconds(clock)
        local = offset is None or (local_utc and not offset)
        return _day_seconds(day, order) + seconds - (offset or 0), local
    try:
        count = float(text.replace(",", "."))
    except ValueError:
        return _day_seconds(day, order), True
    if 20_000 < count < 100_000:  # A spreadsheet's days, which are rarely written to the millisecond.
        return float(round((count - _SPREADSHEET_EPOCH_DAYS) * 86_400)), True
    if len(text) != 10 and re.fullmatch(DIGITS_OF_A_TIME, text):  # Ten digits may be seconds since 1970.
        return _day_seconds(text[:8], order) + _clock_seconds(_colons(text[8:]))[0], True
    return count / ticks_per_second(count, count), local_seconds


def time_of_day(value: object) -> float:
    """Seconds since midnight, NaN if blank. Raises ValueError for what is not a time of day."""
    return math.nan if value is None else parse_time(f"{_EPOCH} {value}", lambda: "day-first", True)[0]


def ticks_per_second(least: float, most: float) -> float:
    """The unit, from seconds to nanoseconds, in which these counts since 1970 are plausible dates."""
    for ticks in (1, 1e3, 1e6, 1e9):
        if 1e8 * ticks <= least <= most < 1e10 * ticks:
            return ticks
    raise ValueError(least)


def readings(seconds: float, local: bool, timezone: tzinfo) -> Readings:
    if not local or math.isnan(seconds):
        return seconds, seconds
    first, last = utc_offsets(seconds // OFFSET_STEP_SECONDS, timezone)
    return seconds - first, seconds - last


@lru_cache(maxsize=1 << 14)
def utc_offsets(step: float, timezone: tzinfo) -> tuple[float, float]:
    """What to take from a local time for each of its readings. A time that spring skips moves an hour on."""
    try:
        clock = datetime(1970, 1, 1, tzinfo=timezone) + timedelta(seconds=step * OFFSET_STEP_SECONDS)
    except (OverflowError, ValueError):
        return 0.0, 0.0
    first, last = ((clock.replace(fold=fold).utcoffset() or timedelta()).total_seconds() for fold in (0, 1))
    return first, min(first, last)


def shortest_trip(pickup: Readings, dropoff: Readings) -> tuple[float, float]:
    """The readings that make the trip shortest without running backwards; of equals, the earlier."""
    forward = [(end - start, start, end) for start, end in product(pickup, dropoff) if end >= start]
    return min(forward)[1:] if forward else (pickup[0], dropoff[0])


def _without_ideographs(text: str) -> str:
    """Dates as Chinese, Japanese and Korean spreadsheets write them, with AM or PM before the clock."""
    text = _EASTERN_HALF.sub(lambda half: f"{half[2]} {'AM' if half[1] else 'PM'}", text)
    return _EASTERN_DAY.sub(r"\1-\2-\3 ", text).strip()


def _day_and_clock(text: str) -> tuple[str, str]:
    """Also of cells that were joined with spaces: `2024 5 13 8 5`, or `2024-05-13 00:00 8`."""
    if text.count(" ") > 1 or "T00:" in text:
        text = _DAY_AT_MIDNIGHT.sub(" ", _SECOND_DAY.sub(r"\1 ", _DAY_IN_PARTS.sub(r"\1-\2-\3", text)))
    if ":" not in text and (bare := _BARE_CLOCK.fullmatch(text)):
        digits = "".join(part.zfill(2) for part in bare.groups()[1:-1] if part)
        return bare[1], _colons(digits) + (bare[8] or "")
    return (parts[1], parts[2]) if (parts := _SPLIT.fullmatch(text)) else (text, "")


def _colons(digits: str) -> str:
    return ":".join(digits.ljust(6, "0")[i : i + 2] for i in (0, 2, 4))


def _zone(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (KeyError, OSError):
        raise ValueError(name) from None


def _day_seconds(text: str, order: Callable[[], DateOrder]) -> float:
    day_first, month_first = _days(text)
    day = day_first if day_first == month_first or order() == "day-first" else month_first
    if day is None:
        raise ValueError(text)
    return day * 86_400.0


@lru_cache(maxsize=4096)
def _days(text: str) -> tuple[int | None, int | None]:
    """Days since 1970 when the day is read first, and when the month is."""
    if numeric := _NUMERIC_DAY.fullmatch(text):
        a, b, c = map(int, numeric.group(1, 3, 4))
        if len(numeric[1]) == 4:
            return _day(a, b, c), _day(a, b, c)
        year = c + 2000 if c < 100 else c
        return _day(year, b, a), _day(year, b, a) if numeric[2] == "." else _day(year, a, b)
    if re.fullmatch(r"[2-9]\d{4}", text):
        return int(text) - _SPREADSHEET_EPOCH_DAYS, int(text) - _SPREADSHEET_EPOCH_DAYS
    words = " ".join(re.findall(r"\w+", _WEEKDAY.sub("", text)))
    for spelling in _WORDED_DAYS:
        try:
            days = (datetime.strptime(words, spelling).date() - _EPOCH).days
        except ValueError:
            continue
        return days, days
    return None, None


def _day(year: int, month: int, day: int) -> int | None:
    try:
        return (date(year, month, day) - _EPOCH).days
    except ValueError:
        return None


@lru_cache(maxsize=1 << 17)
def _clock_seconds(text: str) -> tuple[float, int | None]:
    """Seconds since midnight, and the offset from UTC if it has one."""
    if not (clock := _CLOCK.fullmatch(text)):
        raise ValueError(text)
    hour, minute, second, half, utc, sign, offset_hours, offset_minutes = clock.groups("")
    if int(hour) > (12 if half else 24):
        raise ValueError(text)
    hours = int(hour) % 12 + 12 * (half == "P") if half else int(hour)
    offset = int(sign + offset_hours) * 3600 + int(sign + (offset_minutes or "0")) * 60 if sign else 0
    seconds = hours * 3600 + int(minute) * 60 + float(second.replace(",", ".") or 0)
    return seconds, offset if utc or sign else None

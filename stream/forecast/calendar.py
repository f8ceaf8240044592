"""Local time, and what kind of day it is."""

from datetime import date, datetime, timedelta
from functools import cache
from importlib.resources import files
from typing import TYPE_CHECKING, NamedTuple
from zoneinfo import ZoneInfo

from planner.errors import InputError

if TYPE_CHECKING:
    from holidays import HolidayBase

DAY_BEGINS = 4
"""The small hours belong to the evening before."""
WEIGHTS = (0.05, 0.05, 0.3, 0.3)
"""How much a day says about the usual week, by its distance from a holiday. Those farther off count fully."""
NO_HOLIDAYS = "none"
_EPOCH, _DAY = date(1970, 1, 1), timedelta(days=1)


class Day(NamedTuple):
    shift_days: int = 0
    """From its weekday to the one that it is most like: a Monday off is like a Sunday."""
    occasion: str | None = None
    """The holiday near it and the days since, the same in every year."""
    weight: float = 1.0


class Calendar:
    def __init__(self, timezone: ZoneInfo, place: str | None) -> None:
        """`place` is a country or a part of one, such as US or US-NY; by default the time zone's country."""
        self._timezone = timezone
        self._place = place or _country_of(timezone.key) or NO_HOLIDAYS
        self._days: dict[int, Day] = {}

    def local_hours(self, time: float) -> float:
        """Hours on the local clock since 1970 began."""
        offset = datetime.fromtimestamp(time, self._timezone).utcoffset() or timedelta(0)
        return (time + offset.total_seconds()) / 3600

    def day(self, local_hours: float) -> Day:
        number = int((local_hours - DAY_BEGINS) // 24)
        if number not in self._days:
            self._days[number] = self._describe(_EPOCH + number * _DAY)
        return self._days[number]

    def _describe(self, day: date) -> Day:
        if self._place == NO_HOLIDAYS:
            return Day()
        feasts, days_off = holidays_of(self._place, observed=False), holidays_of(self._place, observed=True)
        shift_days = _most_like(day, days_off) - day.weekday()
        for since in sorted(range(1 - len(WEIGHTS), len(WEIGHTS)), key=abs):
            if name := feasts.get(day - since * _DAY):
                return Day(shift_days, f"{name} {since:+}", WEIGHTS[abs(since)])
        return Day(shift_days)


@cache
def holidays_of(place: str, observed: bool) -> "HolidayBase":
    """With `observed`, also the weekdays given off for a holiday that falls on a weekend."""
    import holidays  # Slow to import, and most commands do without it.

    country, _, part = place.upper().partition("-")
    try:
        # Names are stored, so they must not follow the locale.
        language = holidays.country_holidays(country).default_language
        return holidays.country_holidays(country, part or None, observed=observed, language=language)
    except NotImplementedError:
        raise InputError(
            f"holidays are not known for {place!r}; write a country such as US, a part of one such as "
            f"US-NY, or {NO_HOLIDAYS}"
        ) from None


def _most_like(day: date, days_off: "HolidayBase") -> int:
    """The weekday whose place between work and rest is that of `day`."""
    around, weekend = (day - _DAY, day, day + _DAY), days_off.weekend
    if not any(near in days_off for near in around):
        return day.weekday()
    before, today, after = (near in days_off or near.weekday() in weekend for near in around)
    first_off = next(d for d in range(7) if d in weekend and (d - 1) % 7 not in weekend)
    last_off = next(d for d in range(7) if d in weekend and (d + 1) % 7 not in weekend)
    if today:
        return first_off if after else last_off
    return (first_off - 1) % 7 if after else (last_off + 1) % 7 if before else day.weekday()


@cache
def _country_of(zone: str | None) -> str | None:
    """From the time zone database, if the holidays of that country are known."""
    import holidays

    def rows(name: str) -> list[list[str]]:
        lines = files("tzdata.zoneinfo").joinpath(name).read_text("utf-8").splitlines()
        return [line.split() for line in lines if line and not line.startswith("#")]

    countries = {row[2]: row[0] for row in rows("zone.tab")}
    if zone is not None and zone not in countries:  # an older name, such as US/Eastern
        zone = next((row[1] for row in rows("tzdata.zi") if row[0] == "L" and row[2] == zone), None)
    country = countries.get(zone or "")
    return country if country and hasattr(holidays, country) else None

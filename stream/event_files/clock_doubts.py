"""What the hours of a file's trips say about its clock."""

import re
from datetime import UTC, tzinfo

import numpy as np

from planner.arrays import Floats
from stream.event_files.chunk import DAY
from stream.event_files.tallies import Pickups

FEWEST_FOR_HALF_DAYS = 20
FEWEST_FOR_NIGHTS = 200
QUIET_SHARE = 0.5
"""Three hours are a night if they have at most this share of an average three hours' trips."""
NIGHT_HOURS = (3, 4, 5)
"""Where the middle of the night usually falls. An hour further out is still no cause for doubt."""
MOST_BARE_DATES = 0.05
"""Some programs write midnight as a date alone, which in times rounded to the hour is one row in 24."""
_SHORT_DATE = re.compile(r"(\d\d)[-/.]\d\d?[-/.](\d\d)\b")


def year_first(texts: list[str]) -> str | None:
    """Dates of two digits a part are read with the year last, and a file has fewer years than days."""
    dates = [found for text in texts if (found := _SHORT_DATE.match(text))]
    first, last = (len({date[part] for date in dates}) for part in (1, 2))
    if last <= max(first, 2):
        return None
    return (
        f"dates such as {dates[0][0]} were read with the year last, and fall in {last} different years; "
        "if the year is first, export the file again with four digits for it"
    )


def bare_dates(texts: list[str], seconds: Floats) -> str | None:
    """Dates with no time of day, among others that have one."""
    timed = np.array([":" in text for text in texts])
    bare = ~timed & (seconds % DAY == 0)
    if not timed.any() or bare.mean() <= MOST_BARE_DATES:
        return None
    return (
        f"{bare.sum():,} of {len(bare):,} pickups checked, such as {texts[bare.argmax()][:40]!r}, have no "
        "time of day and were put at midnight; give them one, or leave those rows out"
    )


def lost_half_day(pickups: Pickups, written: tzinfo) -> str | None:
    """`written` is the time zone in which the hours are as the file has them."""
    by_hour, days = pickups.by_hour(written), len(pickups.days(written))
    total = by_hour.sum()
    for first in (1, 0):
        half = by_hour[first : first + 12]
        if (
            total >= FEWEST_FOR_HALF_DAYS
            and days > 1
            and half.sum() >= 0.98 * total
            and (half > 0).sum() >= 10
        ):
            return (
                f"{half.sum():,.0f} of {total:,.0f} pickups over {days:,} days fall in hours {first} to "
                f"{first + 11}, as if a 12-hour clock had lost its AM/PM. If another column has it, give "
                "--columns pickup_time=TIME+AMPM; if not, export the file again with a 24-hour clock"
            )
    return None


def misplaced_night(pickups: Pickups, city: tzinfo, read_as_utc: bool) -> str | None:
    """Whether the night falls where it should only if UTC and the local clock change places."""
    local, utc = pickups.by_hour(city), pickups.by_hour(UTC)
    if local.sum() < FEWEST_FOR_NIGHTS or np.count_nonzero(local) < 16 or (night := _night(local)) is None:
        return None
    other = _night(utc)
    if other is None or NIGHT_HOURS[0] - 1 <= night <= NIGHT_HOURS[-1] + 1:
        return None
    other = other if read_as_utc else (2 * night - other) % 24
    if other not in NIGHT_HOURS:
        return None
    cause, option = ("local times labelled UTC", "local") if read_as_utc else ("UTC without a label", "UTC")
    return (
        f"trips are fewest around {night:02}:30 in {city}, so the times look like {cause}. "
        f"With --file-timezone {option} that would be {other:02}:30"
    )


def _night(by_hour: Floats) -> int | None:
    """The middle one of the three quietest hours, if they are quiet."""
    three = np.roll(by_hour, 1) + by_hour + np.roll(by_hour, -1)
    return int(three.argmin()) if three.min() <= QUIET_SHARE * three.mean() else None

"""When buses may leave the hub, by the local clock."""

import re
from collections.abc import Iterator, Sequence
from datetime import datetime, time, timedelta, tzinfo
from typing import NamedTuple

from planner.errors import InputError

DAY = timedelta(days=1)
WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")

_WEEKDAY = f"({'|'.join(WEEKDAYS)})"
_CLOCK = r"(\d{1,2}):([0-5]\d)"
_OPENING = re.compile(rf"(?:{_WEEKDAY}(?:-{_WEEKDAY})?\s+)?{_CLOCK}\s*-\s*{_CLOCK}")


class _Opening(NamedTuple):
    """Clock times since the midnight that begins each of `weekdays`; `closes` may fall on the next day."""

    weekdays: frozenset[int]
    opens: timedelta
    closes: timedelta


class ServiceHours:
    """The union of openings such as "05:00-01:30" and "Sat-Sun 07:00-23:00". None means all day."""

    def __init__(self, openings: Sequence[str], timezone: tzinfo) -> None:
        self._openings = [_parse(text) for text in openings]
        self._timezone = timezone

    def spans(self, start: float, end: float) -> list[tuple[float, float]]:
        """The open parts of [start, end), in order and apart."""
        spans: list[tuple[float, float]] = []
        for opens, closes in sorted(self._around(start, end)) if self._openings else [(start, end)]:
            opens, closes = max(opens, start), min(closes, end)
            if opens >= closes:
                continue
            if spans and opens <= spans[-1][1]:
                spans[-1] = (spans[-1][0], max(spans[-1][1], closes))
            else:
                spans.append((opens, closes))
        return spans

    def _around(self, start: float, end: float) -> Iterator[tuple[float, float]]:
        day = datetime.fromtimestamp(start, self._timezone).date() - DAY
        # Adding to an aware datetime follows the wall clock, so 05:00 stays 05:00 when the clocks change.
        while (midnight := datetime.combine(day, time(), self._timezone)).timestamp() < end:
            for weekdays, opens, closes in self._openings:
                if day.weekday() in weekdays:
                    yield (midnight + opens).timestamp(), (midnight + closes).timestamp()
            day += DAY


def _parse(text: str) -> _Opening:
    match = _OPENING.fullmatch(text.strip().lower().replace("–", "-"))
    if not match:
        raise InputError(f"service_hours: {text!r} is not like 05:00-01:30 or Mon-Fri 06:00-22:00")
    first, last, *clock = match.groups()
    opens, closes = (timedelta(hours=int(h), minutes=int(m)) for h, m in (clock[:2], clock[2:]))
    if opens >= DAY or closes > opens + DAY:
        raise InputError(f"service_hours: {text!r} must open before 24:00 and last at most a day")
    return _Opening(_weekdays(first, last), opens, closes if closes > opens else closes + DAY)


def _weekdays(first: str | None, last: str | None) -> frozenset[int]:
    start, end = WEEKDAYS.index(first or "mon"), WEEKDAYS.index(last or first or "sun")
    return frozenset((start + step) % 7 for step in range((end - start) % 7 + 1))

"""When buses may leave the hub, and how many there are, by the local clock."""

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

    def __init__(self, openings: Sequence[str], timezone: tzinfo, setting: str = "service_hours") -> None:
        self._openings = [_parse(text, setting) for text in openings]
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


class FleetByTime:
    """The buses at hand, from entries such as "Mon-Fri 22:00-06:00=12". The least that applies holds."""

    def __init__(self, entries: Sequence[str], fleet: int, timezone: tzinfo) -> None:
        self._fleet, self._limits = fleet, []
        for entry in entries:
            hours, _, buses = entry.rpartition("=")
            if not hours or not buses.strip().isdecimal():
                raise InputError(f"fleet_by_time: {entry!r} is not like Mon-Fri 22:00-06:00=12")
            self._limits.append((ServiceHours([hours], timezone, "fleet_by_time"), int(buses)))

    def spans_by_bus(self, start: float, end: float) -> dict[int, tuple[tuple[float, float], ...]]:
        """When each bus is available. The highest numbers are the first to go."""
        cuts = sorted((*span, buses) for hours, buses in self._limits for span in hours.spans(start, end))
        found = {}
        for bus in range(1, self._fleet + 1):
            spans, since = [], start
            for begins, ends, buses in (*cuts, (end, end, 0)):
                if buses < bus:
                    spans += [(since, begins)] * (since < begins)
                    since = max(since, ends)
            found[bus] = tuple(spans)
        return found


def _parse(text: str, setting: str) -> _Opening:
    match = _OPENING.fullmatch(text.strip().lower().replace("–", "-"))
    if not match:
        raise InputError(f"{setting}: {text!r} is not like 05:00-01:30 or Mon-Fri 06:00-22:00")
    first, last, *clock = match.groups()
    opens, closes = (timedelta(hours=int(h), minutes=int(m)) for h, m in (clock[:2], clock[2:]))
    if opens >= DAY or closes > opens + DAY:
        raise InputError(f"{setting}: {text!r} must open before 24:00 and last at most a day")
    return _Opening(_weekdays(first, last), opens, closes if closes > opens else closes + DAY)


def _weekdays(first: str | None, last: str | None) -> frozenset[int]:
    start, end = WEEKDAYS.index(first or "mon"), WEEKDAYS.index(last or first or "sun")
    return frozenset((start + step) % 7 for step in range((end - start) % 7 + 1))

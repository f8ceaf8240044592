"""Which services of a GTFS feed run on which day."""

from collections import Counter
from datetime import date, timedelta

from planner.errors import InputError
from stream.gtfs.tables import Tables, day, name, whole

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
ADDED = 1
DAYS_SAMPLED = 366


class Calendar:
    def __init__(self, tables: Tables) -> None:
        if "calendar" not in tables and "calendar_dates" not in tables:
            raise InputError(f"{tables.path} has neither calendar.txt nor calendar_dates.txt")
        self._weekly = []
        self._exceptions: dict[date, dict[str, bool]] = {}
        if "calendar" in tables:
            flags = dict.fromkeys(WEEKDAYS, whole)
            self._weekly = list(
                tables.rows("calendar", (), service_id=name, start_date=day, end_date=day, **flags)
            )
        if "calendar_dates" in tables:
            for service, on, kind in tables.rows(
                "calendar_dates", service_id=name, date=day, exception_type=whole
            ):
                self._exceptions.setdefault(on, {})[service] = kind == ADDED

    def services(self, on: date) -> set[str]:
        runs = {
            service: True
            for service, first, last, *days in self._weekly
            if first <= on <= last and days[on.weekday()]
        }
        return {service for service, running in (runs | self._exceptions.get(on, {})).items() if running}

    def ordinary_day(self, trips: Counter[str]) -> date | None:
        """The median weekday by the number of `trips`, given by service; else the median weekend day.

        The median passes over holidays and special events, and does not depend on today's date.
        """
        days = set(self._exceptions)
        for first, last in {(first, last) for service, first, last, *_ in self._weekly if service in trips}:
            days.update(first + timedelta(days=n) for n in range(min(DAYS_SAMPLED, (last - first).days + 1)))
        counts = ((sum(trips[service] for service in self.services(on)), on) for on in days)
        served = [on for count, on in sorted(counts) if count]
        candidates = [on for on in served if on.weekday() < 5] or served
        return candidates[len(candidates) // 2] if candidates else None

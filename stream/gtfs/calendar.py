"""Which services of a GTFS feed run on which day."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from datetime import date

from planner.errors import InputError
from planner.timetable import ServiceDays, Timetable
from stream.gtfs.tables import Tables, day, name, whole

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
ADDED = 1
DAYS_SAMPLED = 366


def read_calendar(tables: Tables) -> dict[str, ServiceDays]:
    if "calendar" not in tables and "calendar_dates" not in tables:
        raise InputError(f"{tables.path} has neither calendar.txt nor calendar_dates.txt")
    weeks = defaultdict(list)
    exceptions: dict[str, dict[date, bool]] = defaultdict(dict)
    flags = dict.fromkeys(WEEKDAYS, whole)
    for service, first, last, *days in tables.rows_if_any(
        "calendar", (), service_id=name, start_date=day, end_date=day, **flags
    ):
        weeks[service].append((first, last, frozenset(i for i, runs in enumerate(days) if runs)))
    for service, on, kind in tables.rows_if_any(
        "calendar_dates", service_id=name, date=day, exception_type=whole
    ):
        exceptions[service][on] = kind == ADDED
    return {
        service: ServiceDays(
            tuple(weeks[service]),
            frozenset(on for on, added in exceptions[service].items() if added),
            frozenset(on for on, added in exceptions[service].items() if not added),
        )
        for service in [*weeks, *exceptions]
    }


def trips_by_day(timetable: Timetable) -> Counter[date]:
    """The days with a trip, for about a year."""
    trips: Counter[date] = Counter()
    for days, patterns in timetable.services:
        trips.update(dict.fromkeys(days.dates(DAYS_SAMPLED), len(patterns)))
    return +trips


def median_day(trips: Counter[date], weekdays: Iterable[int]) -> date | None:
    """Among those weekdays, the median day by its number of trips.

    The median passes over holidays and special events, and does not depend on today's date.
    """
    wanted = set(weekdays)
    days = sorted((on for on in trips if on.weekday() in wanted), key=lambda on: (trips[on], on))
    return days[len(days) // 2] if days else None


def ordinary_day(timetable: Timetable) -> date | None:
    """The median weekday; else the median weekend day."""
    trips = trips_by_day(timetable)
    return median_day(trips, range(5)) or median_day(trips, range(7))

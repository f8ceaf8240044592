"""A published timetable as a rival: its days, its fare and its buses, and its way through the city."""

import dataclasses
from collections import defaultdict
from collections.abc import Callable, Mapping
from datetime import date, datetime, time, timedelta
from typing import NamedTuple

from msgspec.structs import replace

from daemon.hub.settings import PUBLISHED, HubSetup
from daemon.simulation.blocks import Work, at_zone_stops, work_of
from daemon.simulation.scenario import AHEAD_SECONDS, Scenario
from planner.timetable import DAY_SECONDS, Timetable, TimetabledTrip
from stream.forecast.calendar import Calendar
from stream.gtfs import listing
from stream.gtfs.calendar import median_day, trips_by_day
from stream.gtfs.patterns import most_at_once
from stream.parsing.report import log


class Published(NamedTuple):
    work: Work
    fare: float
    """In dollars."""
    buses: int
    """The most on duty at once."""
    agency: bool
    """Whether it has stops of its own, and so riders that the files do not know."""
    taken: Mapping[str, str]
    """What was taken from the feed, in words, by subject."""

    def own_setup(self, setup: HubSetup) -> HubSetup:
        params = setup.settings.params
        params = replace(params, service=replace(params.service, bus_fare=self.fare))
        return dataclasses.replace(setup, settings=replace(setup.settings, params=params))


def published_rivals(setup: HubSetup, scenario: Scenario) -> dict[str, Published]:
    """The hub's timetable, and each fixed plan that is a GTFS feed. The log lists what was taken."""
    rivals = {PUBLISHED: _rival(setup.timetable, None, setup, scenario)} if setup.timetable else {}
    for name, timetable in setup.feeds.items():
        rivals[name] = _rival(timetable, setup.settings.feed.of(name, setup.fixed).fare(), setup, scenario)
    for name, rival in rivals.items():
        for subject, text in rival.taken.items():
            log.info("%s, %s: %s", name, subject.lower(), text)
        if not rival.buses:
            log.warning("%s runs no trip in the hours of the files", name)
    return rivals


def _rival(timetable: Timetable, fare: float | None, setup: HubSetup, scenario: Scenario) -> Published:
    def within(start: float, end: float) -> bool:
        return any(start < last and first <= end for first, last in scenario.spans)

    like = same_kind_of_day(timetable, Calendar(setup.timezone, setup.settings.windows.forecasting.holidays))
    days = {}
    for first, last in scenario.spans:
        day = datetime.fromtimestamp(first - DAY_SECONDS, timetable.timezone).date()
        while day <= datetime.fromtimestamp(last + AHEAD_SECONDS, timetable.timezone).date():
            days[day], day = like(day), day + timedelta(days=1)
    trips = [trip for day, other in days.items() if other for trip in timetable.trips_on(day, like=other)]
    work, run = work_of(trips, timetable, setup), [trip for trip in trips if within(trip.time, trip.time)]
    buses = most_at_once((start, end) for _, start, end in work.duty if within(start, end))
    money = setup.network.money
    fares = {
        "from --rival-fare": fare,
        "from the feed": timetable.fare,
        "as for the live plans, since the feed names none": money.local(setup.params.service.bus_fare),
    }
    source, price = next((source, value) for source, value in fares.items() if value is not None)
    taken = {
        "Feed": timetable.path.absolute().name,
        "Stops at the hub": listing.hub_stops(timetable),
        "Days": _days({trip.service_date: days[trip.service_date] or date.min for trip in run}),
        "Routes and trips": listing.trips(timetable, run),
        "Buses": f"up to {buses:,} on duty at once, {_blocks(run)}",
        "Fare": f"{money.say(price)}, {source}",
    }
    return Published(work, money.dollars(price), buses, not at_zone_stops(timetable), taken)


def same_kind_of_day(timetable: Timetable, calendar: Calendar) -> Callable[[date], date | None]:
    """The feed's own day, or outside its dates its median one on that weekday. A holiday is a weekend day."""
    trips = trips_by_day(timetable)
    first, last = min(trips, default=date.max), max(trips, default=date.min)

    def like(day: date) -> date | None:
        if first <= day <= last or timetable.patterns_on(day):
            return day
        noon = datetime.combine(day, time(12), timetable.timezone).timestamp()
        weekday = day.weekday() + calendar.day(calendar.local_hours(noon)).shift_days
        weekday = weekday if weekday >= 5 else day.weekday()
        if (last - first).days >= 6:
            return median_day(trips, [weekday])
        return median_day(trips, [weekday]) or median_day(trips, range(5) if weekday < 5 else (5, 6))

    return like


def _days(days: Mapping[date, date]) -> str:
    borrowed = defaultdict(list)
    for day, other in days.items():
        if other != day:
            borrowed[other].append(day)
    if not borrowed:
        return "the feed's own for the dates of the files"
    parts = (
        f"{other:%A %Y-%m-%d} stands for {own[0]}" + f" and {len(own) - 1} more" * (len(own) > 1)
        for other, own in borrowed.items()
    )
    return f"the feed does not cover these dates, so the same kind of day is taken: {'; '.join(parts)}"


def _blocks(trips: list[TimetabledTrip]) -> str:
    blocked = sum(trip.block_id is not None for trip in trips)
    if not blocked:
        return "the fewest that its trips need"
    if blocked == len(trips):
        return "by its blocks"
    return f"by its blocks for {blocked / len(trips):.0%} of its trips, and the fewest that the others need"

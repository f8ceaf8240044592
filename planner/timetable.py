"""A published timetable: the trips that call at one hub, and the days on which they run."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta, tzinfo
from functools import cached_property
from pathlib import Path

from msgspec import Struct
from msgspec.structs import asdict, replace

from planner.snapshot import Direction

DAY_SECONDS = 86_400


class TimetabledStop(Struct, frozen=True):
    """`time` is when riders get off on the way out, and when the bus leaves on the way in."""

    zone: str
    direction: Direction
    time: float
    stop_id: str = ""
    stop_sequence: int = 0


class Pattern(Struct, frozen=True, kw_only=True):
    """What a GTFS trip does on its way to the hub, away from it, or between two calls there.

    Times are seconds from the start of a service day.
    """

    trip_id: str
    route_id: str
    block_id: str | None = None
    time: float
    """When it leaves the hub, or its first stop if it starts elsewhere."""
    stops: tuple[TimetabledStop, ...]
    """In driving order, without the hub."""
    return_time: float
    """When it is at the hub, or at its last stop if it ends elsewhere."""
    starts_at_hub: bool = True
    ends_at_hub: bool = True
    part: int = 0
    """Counts the patterns of a trip that passes through the hub."""
    headway_seconds: int | None = None
    """Set if frequencies.txt repeats the trip."""
    seconds_before: float = 0.0
    seconds_after: float = 0.0
    """How much longer its bus is busy, as at further stops of the hub or outside the network."""

    @property
    def from_hub(self) -> tuple[str, ...]:
        return tuple(stop.zone for stop in self.stops if stop.direction == "from_hub")

    @property
    def to_hub(self) -> tuple[str, ...]:
        return tuple(stop.zone for stop in self.stops if stop.direction == "to_hub")

    @property
    def round_trip(self) -> bool:
        return self.starts_at_hub and self.ends_at_hub

    def shifted(self, seconds: float) -> "Pattern":
        stops = tuple(replace(stop, time=stop.time + seconds) for stop in self.stops)
        return replace(self, time=self.time + seconds, stops=stops, return_time=self.return_time + seconds)


class TimetabledTrip(Pattern, frozen=True, kw_only=True):
    """A pattern on one date. Times are seconds since 1970."""

    id: str
    """The departure's id: the trip_id, with the date and more where that alone would name several."""
    service_date: date


class ServiceDays(Struct, frozen=True):
    """The dates of one GTFS service: `weeks` holds a first date, a last date and weekdays, with Monday 0."""

    weeks: tuple[tuple[date, date, frozenset[int]], ...] = ()
    added: frozenset[date] = frozenset()
    removed: frozenset[date] = frozenset()

    def __contains__(self, day: date) -> bool:
        weekly = any(first <= day <= last and day.weekday() in days for first, last, days in self.weeks)
        return day in self.added or (weekly and day not in self.removed)

    def dates(self, most_days: int) -> set[date]:
        """Those within `most_days` of the start of each weekly rule, and all that were added."""
        weekly = (
            first + timedelta(days=n)
            for first, last, _ in self.weeks
            for n in range(min(most_days, (last - first).days + 1))
        )
        return {day for day in weekly if day in self} | self.added

    @property
    def once(self) -> bool:
        """Whether it runs on one date alone."""
        return all((last - first).days < 7 for first, last, _ in self.weeks) and len(self.dates(7)) == 1


@dataclass(frozen=True, eq=False, kw_only=True)
class Timetable:
    name: str
    path: Path
    """The GTFS feed: a zip or a folder."""
    hub: str
    timezone: tzinfo
    services: tuple[tuple[ServiceDays, tuple[Pattern, ...]], ...]
    routes: Mapping[str, str] = field(default_factory=dict)
    """What riders call each route, by its id."""
    hub_stops: Mapping[str, str] = field(default_factory=dict)
    """The name of each stop that was taken as the hub's, by its id."""
    fare: float | None = None
    """In the city's currency."""
    line_buses: Mapping[str, int] = field(default_factory=dict)
    """By route id, the buses of the lines in a plan that Hubline exported."""

    def patterns_on(self, day: date) -> list[Pattern]:
        return [pattern for days, patterns in self.services if day in days for pattern in patterns]

    def trips_between(self, start: float, end: float) -> list[TimetabledTrip]:
        """The trips with `start <= time < end`, in order of time."""
        earliest, latest = self._times
        first = datetime.fromtimestamp(start - latest, self.timezone).date() - timedelta(days=1)
        last = datetime.fromtimestamp(end - earliest, self.timezone).date() + timedelta(days=1)
        days = (first + timedelta(days=n) for n in range((last - first).days + 1))
        trips = (trip for day in days for trip in self.trips_on(day, start, end))
        return sorted(trips, key=lambda trip: (trip.time, trip.id))

    def trips_on(
        self, day: date, start: float = -float("inf"), end: float = float("inf"), like: date | None = None
    ) -> Iterator[TimetabledTrip]:
        """The trips of one service day, or those of the day `like` moved to it."""
        origin = (
            datetime.combine(day, time(12), self.timezone).timestamp() - DAY_SECONDS / 2
        )  # As GTFS has it.
        for days, patterns in self.services:
            if (like or day) in days:
                dated = not days.once or like not in (None, day)
                for pattern in patterns:
                    if start <= origin + pattern.time < end:
                        name = departure_id(pattern, day if dated else None)
                        yield TimetabledTrip(**asdict(pattern.shifted(origin)), id=name, service_date=day)

    @cached_property
    def _times(self) -> tuple[float, float]:
        times = [pattern.time for _, patterns in self.services for pattern in patterns]
        return min(times, default=0.0), max(times, default=0.0)


def departure_id(pattern: Pattern, day: date | None) -> str:
    name = f"{pattern.trip_id}@{day:%Y%m%d}" if day else pattern.trip_id
    if pattern.headway_seconds:
        name += f"+{pattern.time:.0f}"
    return f"{name}/{pattern.part + 1}" if pattern.part else name

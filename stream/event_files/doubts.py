"""Signs that a file of trips was misread although its rows are sound. They go into its report."""

import re
from datetime import UTC, tzinfo

import numpy as np
import pyarrow as pa

from planner.arrays import Floats
from stream.event_files import clock_doubts, value_doubts
from stream.event_files.chunk import UTC_NAMES, Chunk
from stream.event_files.ends import Ends
from stream.event_files.headers import ONE_DAY, option, unread
from stream.event_files.source import Source
from stream.event_files.tallies import Pickups, wall_clock
from stream.events import rules
from stream.events.layouts import Layout
from stream.parsing.report import Report
from stream.parsing.times import OFFSET_STEP_SECONDS

FEWEST_ROUND_TIMES = 20
"""From so many rows on, times that are all round suggest counts, whatever the columns are called."""

_OF_SINGLE_TRIPS = {"miles", "seconds", "fare"}
_CLOCK_NAME = re.compile("time|clock|(?<!per.)hour|hora|heure|zeit|jam", re.IGNORECASE)
_DATE_NAME = re.compile("date|^day$|fecha|^dat(a|um)|tanggal", re.IGNORECASE)
_CALENDAR_NAME = re.compile("date|day|week|month|year", re.IGNORECASE)
_DATELESS = re.compile(r"(\d{4}-\d\d |\d\d? )?\d\d?(:\d\d(:[\d.]+)?)?( ?[AP]M| ?- ?[\d:]+)?", re.IGNORECASE)
"""A time of day, perhaps after a month or a day of the month."""
_NEW_YORKS = re.compile("fare_(amount|amt)|[tl]pep_pickup_datetime", re.IGNORECASE)
"""Columns of the files whose `trip_distance` is known to be in miles."""
_COUNT_NAME = re.compile(
    r"(^|[_ ])count\b|flow|volume|demand|rider?s|trips|journeys|viajes|viagens|pax|people|persons|cnt"
    r"|per.hour|^n(um(ber)?)?$|^num.*passengers|total$",
    re.IGNORECASE,
)
_UTC_NAME = re.compile("(?<![A-Za-z])(utc|gmt)(?![a-z])|(UTC|Utc|GMT)(?![A-Za-z])")


class Doubts:
    def __init__(self, source: Source, report: Report, ends: Ends, timezone: tzinfo) -> None:
        self._source, self._report, self._ends, self._timezone = source, report, ends, timezone
        self._pickups = Pickups()
        self._layout: Layout | None = None
        self._written = source.settings.clock(timezone)
        """The time zone in which the hours are as the file has them."""
        self._has_offsets = False
        self._on_quarters = True

    def examine(self, sample: Chunk) -> None:
        """Look at some rows of a layout."""
        if sample.layout.kind != "trip":
            return
        self._layout = sample.layout
        self._examine_clock(sample)
        with np.errstate(all="ignore"):
            places, (pickup, dropoff) = (
                value_doubts.Places(sample, self._ends),
                sample.trip_times(self._timezone),
            )
            straight, seconds = places.straight_miles(), dropoff - pickup
            self._doubt("points", places.stray_points())
            self._doubt("zones", places.contradiction() or places.unknown_zones())
            for field in sample.layout.columns:  # First, as it also explains a value that is far too small.
                self._doubt(field, value_doubts.thousands_as_decimals(sample, field))
            self._doubt("miles", value_doubts.wrong_distance_unit(sample, straight, seconds))
            self._doubt("seconds", value_doubts.wrong_duration_unit(sample, straight, seconds))
            self._doubt("passengers", value_doubts.counts_as_passengers(sample))
            self._doubt("sums", value_doubts.sums_as_means(sample))
            self._doubt("outcome", value_doubts.requests_as_trips(sample))
        self._note_assumptions(sample.layout)

    def count(self, trips: pa.Table) -> None:
        """Take in every trip that is used."""
        times = trips["time"].to_numpy()
        self._pickups.add(times, trips["trips"].to_numpy() if "trips" in trips.column_names else None)
        self._on_quarters = self._on_quarters and not (times % OFFSET_STEP_SECONDS).any()

    def close(self) -> None:
        """Look at the file as a whole."""
        if self._layout:
            by_hour = self._pickups.by_hour(self._written)
            self._doubt("clock", self._wrong_clock(self._layout, by_hour))
            self._doubt("counts", self._unread_counts(self._layout, by_hour.sum()))
            self._note_whole_hours(self._layout, by_hour.sum())

    def _note_assumptions(self, layout: Layout) -> None:
        notes, settings = self._report.assumptions, self._source.settings
        start, length = layout.columns["pickup_time"], layout.columns.get("miles")
        is_known = length and length.key == "tripdistance" and any(map(_NEW_YORKS.fullmatch, layout.names))
        is_settled = is_known or settings.distance_unit or "miles" in self._report.doubts
        if length and length.read_as == "distance" and not is_settled:
            notes["distance"] = (
                f"the column {length.names[0]} was read as miles; --distance-unit names another unit"
            )
        if start.day and (calendar := self._unused(_CALENDAR_NAME)):
            self._report.doubts["day"] = (
                f"all rows were put on {start.day}, but the column {calendar} suggests that they cover "
                "several days; keep the rows and counts of one day only, and drop that column"
            )
        elif start.day:
            notes["day"] = f"all rows were put on {start.day}, which is too much if they cover several days"
        if options := ", ".join(unread(self._report.other_columns, layout, settings)):
            notes["unread"] = f"some columns were not read; if they are what they seem, give {options}"

    def _wrong_clock(self, layout: Layout, by_hour: Floats) -> str | None:
        start = layout.columns["pickup_time"].parts
        if not by_hour.any():
            return self._no_date(start)
        if self._on_quarters and not by_hour[1:].any():
            if layout.has_counts:  # They are spread over the day, and their report says so.
                return None
            return (
                "no pickup has a time of day, so all are at midnight; if that is in another column, "
                f"give {option('pickup_time', *start, self._unused(_CLOCK_NAME) or 'CLOCK')}"
            )
        if lost := clock_doubts.lost_half_day(self._pickups, self._written):
            return lost
        if self._has_offsets or self._source.settings.file_timezone:
            return None
        return clock_doubts.misplaced_night(self._pickups, self._timezone, self._written is UTC)

    def _no_date(self, start: tuple[str, ...]) -> str | None:
        if not (example := self._report.examples.get("unreadable pickup_time")):
            return None
        if not _DATELESS.fullmatch(example):
            return (
                f"if {'+'.join(start)} is the time of each trip, write it as {ONE_DAY} 17:30:00; "
                "if not, give --columns pickup_time=COLUMN"
            )
        if days := list(filter(_DATE_NAME.search, self._report.other_columns)):
            options = " or ".join(option("pickup_time", day, start[-1]) for day in days[:3])
            return f"{'+'.join(start)} has no date; give {options}"
        return (
            f"{'+'.join(start)} has no date; if the rows are of one day, give it as in "
            f"{option('pickup_time', ONE_DAY, start[-1])}, and if not, add a column of dates"
        )

    def _unread_counts(self, layout: Layout, rows: float) -> str | None:
        if layout.has_counts or not (rows and self._on_quarters) or "passengers" in self._report.doubts:
            return None
        party = layout.columns.get("passengers") if rows >= FEWEST_ROUND_TIMES else None
        if not (name := self._unused(_COUNT_NAME) or (party and party.names[0])):
            if layout.columns["pickup_time"].day and layout.columns.keys().isdisjoint(_OF_SINGLE_TRIPS):
                return "each row was taken as one trip; if a column counts them, give --columns trips=COLUMN"
            return None
        return (
            "every pickup is on a quarter of an hour, and each row was taken as one trip; "
            f"if the column {name} counts trips, give {option('trips', name)}"
        )

    def _note_whole_hours(self, layout: Layout, rows: float) -> None:
        """Rows with a length, a duration or a fare are most likely trips, so for them it is no doubt."""
        if layout.has_counts or self._report.doubts.keys() & {"counts", "passengers"}:
            return
        if rows >= FEWEST_ROUND_TIMES and self._on_quarters and self._pickups.are_on_the_hour(self._written):
            are_trips = layout.columns.keys() & _OF_SINGLE_TRIPS
            (self._report.assumptions if are_trips else self._report.doubts)["hours"] = (
                "every pickup is on the hour, and each row was taken as one trip at that moment. If a column "
                "counts trips, give --columns trips=COLUMN; to spread single trips over their hour, add such "
                "a column of ones and give --count-period 1h"
            )

    def _examine_clock(self, sample: Chunk) -> None:
        texts = sample.texts("pickup_time")
        self._doubt("dates", clock_doubts.year_first(texts))
        seconds, local = sample.clock("pickup_time")
        if np.isnan(seconds).all():
            return
        if not sample.layout.has_counts:
            self._doubt("midnight", clock_doubts.bare_dates(texts, seconds))
        if np.any(local):
            self._doubt("utc", self._named_utc(sample.layout))
            return
        labelled = sample.says_utc("pickup_time")
        self._has_offsets = not labelled and ":" in "".join(texts)
        self._written = self._timezone if self._has_offsets else UTC
        first = np.array([np.nanmin(seconds)]).clip(0, rules.YEAR_2200)
        if labelled and wall_clock(first, self._timezone) != first:
            self._report.assumptions["clock"] = (
                f"the times are labelled UTC and were converted to {self._timezone}, the city's --timezone; "
                "only if they were local times already, give --file-timezone local"
            )

    def _named_utc(self, layout: Layout) -> str | None:
        """For times that have no label of their own."""
        name = next(filter(_UTC_NAME.search, layout.columns["pickup_time"].names), None)
        if not name or self._source.settings.file_timezone or str(self._timezone) in UTC_NAMES:
            return None
        return (
            f"the column {name} was read as local time in {self._timezone}; if it is what its name says, "
            "give --file-timezone UTC, and if not, --file-timezone local"
        )

    def _unused(self, pattern: re.Pattern[str]) -> str | None:
        """A column that no field was read from, and whose name fits."""
        return next(filter(pattern.search, self._report.other_columns), None)

    def _doubt(self, topic: str, text: str | None) -> None:
        if text:
            self._report.doubts.setdefault(topic, text)

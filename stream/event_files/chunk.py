"""Some rows of a file, read a field at a time.

Arrow converts a column that is cleanly written. Any other goes through the one-value parsers, once for each
distinct value.
"""

import json
import math
import re
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from datetime import tzinfo
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from planner.arrays import Flags, Floats
from planner.errors import InputError
from stream.event_files.source import Source
from stream.events import rules
from stream.events.layouts import Layout
from stream.parsing import cells, points, time_columns, times
from stream.parsing.report import Report
from stream.parsing.settings import DateOrder
from stream.parsing.text import ENCODING_HINT, UNDECODED

UTC_NAMES = ("UTC", "Etc/UTC", "+00:00")
DAY = 86_400


class Chunk:
    """Absent, blank and unreadable values come back as NaN or null. `finish` accounts for every row."""

    def __init__(self, layout: Layout, table: pa.Table, source: Source, report: Report) -> None:
        self.layout, self._table, self._source, self._report = layout, table, source, report
        self._used = np.ones(len(table), dtype=np.bool_)
        self._notes: dict[str, Flags] = {}
        self.settings = source.settings

    def __len__(self) -> int:
        return len(self._used)

    def sample(self, rows: int) -> "Chunk":
        """At most so many rows from all over the chunk, which count in no report."""
        chosen = np.unique(np.linspace(0, len(self._used) - 1, rows).astype(np.int64))
        return Chunk(self.layout, self._table.take(chosen), self._source, Report(self._source.name))

    def numbers(self, field: str) -> Floats:
        if field not in self.layout.columns:
            return np.full(len(self._used), np.nan)
        column, decimal = self._column(field), self._source.decimal
        plain = column
        if column.type == pa.string():
            self._source.applied.add("decimal")
        if decimal == "comma" and column.type == pa.string():  # A point now fails the cast, as it should.
            plain = pc.replace_substring(pc.replace_substring(column, ".", "?"), ",", ".")
        if (values := time_columns.cast(plain, pa.float64())) is not None:
            with np.errstate(over="ignore"):
                return _floats(values) * self.layout.columns[field].scale
        return self._parsed(field, column, lambda value: self.layout.number(field, value, decimal), math.nan)

    def holds_points(self, end: str) -> bool:
        """Whether the column of a trip's end has coordinates in place of zones."""
        return any(points.is_point(str(value)) for value in self._column(end).drop_null()[:20].to_pylist())

    def points(self, end: str) -> tuple[Floats, Floats]:
        """The latitudes and longitudes of a trip's end."""
        if self.holds_points(end):
            column = self._column(end)
            if column.type != pa.string():
                column = pa.array([value and str(value) for value in column.to_pylist()], pa.string())

            def parse(text: str | None) -> tuple[float, float]:
                return points.point(text, end == "destination") if text else (math.nan, math.nan)

            lat, lon = self._parsed(end, column, parse, (math.nan, math.nan)).T
        else:
            lat, lon = self.numbers(f"{end}_lat"), self.numbers(f"{end}_lon")
        return (lon, lat) if self.settings.swap_coordinates else (lat, lon)

    def amounts(self, field: str) -> Floats:
        with np.errstate(over="ignore"):
            return self.numbers(field).round(rules.DECIMALS)

    def times(self, field: str, timezone: tzinfo) -> tuple[Floats, Floats]:
        """The first and the last instant that each time may mean."""
        seconds, local = self.clock(field)
        timezone = self.settings.clock(timezone)
        steps = pa.array(np.where(local, seconds // times.OFFSET_STEP_SECONDS, np.nan)).dictionary_encode()
        offsets = np.array([times.utc_offsets(step, timezone) for step in steps.dictionary.to_pylist()])
        first, last = offsets[steps.indices.to_numpy()].T
        return seconds - first, seconds - last

    def trip_times(self, timezone: tzinfo) -> tuple[Floats, Floats]:
        pickup, last_pickup = self.times("pickup_time", timezone)
        self.note("pickup in the hour that repeats", last_pickup > pickup)
        if "dropoff_time" not in self.layout.columns:
            return pickup, pickup + self.numbers("seconds").round()
        if time_columns.are_clocks(ends := self._column("dropoff_time")):
            return pickup, pickup + self._seconds_until("dropoff_time", ends)
        dropoff, last_dropoff = self.times("dropoff_time", timezone)
        for i in np.flatnonzero((last_pickup > pickup) | (last_dropoff > dropoff)):
            pickup[i], dropoff[i] = times.shortest_trip(
                (pickup[i], last_pickup[i]), (dropoff[i], last_dropoff[i])
            )
        return pickup, dropoff

    def period_seconds(self) -> Floats | None:
        """The length of each row's period, if its time is written as one: `08:00-09:00`."""
        periods = self._periods("pickup_time")
        return None if periods is None else self._seconds_until("pickup_time", periods[1])

    def clock(self, field: str) -> tuple[Floats, Flags | bool]:
        """Seconds since 1970, and whether they are on the local clock and still need a time zone."""
        local_utc = bool(self.settings.file_timezone)
        local_seconds = local_utc or self.layout.counts_local_seconds
        column = periods[0] if (periods := self._periods(field)) else self._column(field)
        if column.type == pa.string():
            column = time_columns.timestamps(column, local_utc)
        if pa.types.is_timestamp(column.type):
            micros = column.cast(pa.timestamp("us", column.type.tz), safe=False).cast(pa.int64())
            local = column.type.tz is None or (local_utc and column.type.tz in UTC_NAMES)
            return _floats(micros.cast(pa.float64(), safe=False)) / 1e6, local
        counts = time_columns.cast(column, pa.float64())
        if counts is not None and counts.null_count < len(counts):
            if (dates := time_columns.dates_in_digits(counts)) is not None:
                column = dates
            else:
                with suppress(ValueError):
                    ticks = times.ticks_per_second(*pc.min_max(counts).as_py().values())
                    return _floats(counts) / ticks, local_seconds

        def parse(value: object) -> tuple[float, bool]:
            return times.parse_time(value, lambda: self._date_order(value), local_seconds, local_utc)

        seconds, flags = self._parsed(field, column, parse, (math.nan, False)).T
        return seconds, flags > 0

    def says_utc(self, field: str) -> bool:
        column = self._column(field).drop_null()
        if pa.types.is_timestamp(column.type):
            return column.type.tz in UTC_NAMES
        return column.type == pa.string() and bool(
            pc.all(pc.match_substring_regex(column, time_columns.UTC_LABEL)).as_py()
        )

    def names(self, field: str, zone_of: Callable[[str], str] = str) -> pa.DictionaryArray:
        """Ids of zones or links, with "" for none."""
        encoded = self._column(field).dictionary_encode(null_encoding="encode")
        found = map(cells.zone_id, encoded.dictionary.to_pylist())
        names = pa.array([name and zone_of(name) for name in found], pa.string())
        return pa.DictionaryArray.from_arrays(encoded.indices, self._checked(field, names, encoded.indices))

    def ids(self) -> pa.StringArray:
        """As `names`, with null for none, and quick on a column in which every value differs."""
        column = self._column("id")
        if pa.types.is_floating(column.type):
            column = self.names("id").dictionary_decode()
        text = pc.utf8_trim_whitespace(column.cast(pa.string()))
        if pc.any(pc.ends_with(text, ".0")).as_py():
            text = pc.replace_substring_regex(text, r"^(\d+)\.0$", r"\1")
        blank = pc.is_in(pc.ascii_lower(text), pa.array(cells.BLANKS))
        return self._checked("id", pc.if_else(blank, None, text), slice(None))

    def words(self, field: str, known: Collection[str]) -> NDArray[np.str_]:
        """Each value as the word in `known` that it spells, else "". No value is an error."""
        spelled = {cells.key(word): word for word in known}
        return self._labels(field, lambda text: spelled.get(cells.key(text), ""))

    def matching(self, field: str, pattern: re.Pattern[str]) -> NDArray[np.str_]:
        """Each value in which the pattern is found, else ""."""
        return self._labels(field, lambda text: text if pattern.search(text) else "")

    def texts(self, field: str) -> list[str]:
        values = self._column(field).to_pylist()
        return [value if isinstance(value, str) else json.dumps(value, default=str) for value in values]

    def require(self, field: str, absent: Flags) -> None:
        unreadable = f"unreadable {field}"
        self.skip({unreadable: absent & self._notes.get(unreadable, False), f"no {field}": absent})

    def skip(self, faults: Mapping[str, Flags]) -> None:
        """A row is counted under the first reason that it is skipped for."""
        for reason, rows in faults.items():
            self._report.skipped[reason] += int(np.count_nonzero(rows & self._used))
            self._used &= ~rows

    def note(self, remark: str, rows: Flags) -> None:
        self._notes[remark] = rows

    def finish(self, columns: Mapping[str, Any]) -> pa.Table:
        """The rows that were not skipped."""
        for remark, rows in self._notes.items():
            self._report.notes[remark] += int(np.count_nonzero(rows & self._used))
        table = pa.table(columns)
        return table if self._used.all() else table.filter(self._used)

    def _column(self, field: str) -> pa.Array:
        if not (column := self.layout.columns.get(field)):
            return pa.nulls(len(self._used), pa.string())
        parts = [pa.repeat(column.day, len(self._used))] if column.day else []
        parts += (_plain(self._table[name].combine_chunks()) for name in column.names)
        if len(parts) == 1:
            return parts[0]
        texts = [part.cast(pa.string()) for part in parts]
        if len(texts) == 2 and field.endswith("time"):
            texts[1] = time_columns.padded_clocks(texts[1])
        return pc.binary_join_element_wise(*texts, " ")

    def _labels(self, field: str, label: Callable[[str], str]) -> NDArray[np.str_]:
        if field in self.layout.columns:
            with suppress(UnicodeError, pa.ArrowException):
                encoded = self._column(field).dictionary_encode(null_encoding="encode")
                found = [label(str(value)) for value in encoded.dictionary.to_pylist()]
                return np.array(found, dtype=np.str_)[np.asarray(encoded.indices, dtype=np.intp)]
        return np.full(len(self._used), "")

    def _periods(self, field: str) -> tuple[pa.Array, pa.Array] | None:
        column = self.layout.columns.get(field)
        return time_columns.ranges(self._column(field), joined=len(column.parts) > 1) if column else None

    def _seconds_until(self, field: str, clocks: pa.Array) -> Floats:
        """From each pickup until the clock next shows that time of day."""
        seconds = self._parsed(field, clocks, times.time_of_day, math.nan)
        return (seconds - self.clock("pickup_time")[0]) % DAY

    def _date_order(self, value: object) -> DateOrder:
        self._source.applied.add("date_order")
        if order := self._source.date_order or ("month-first" if self.layout.is_dot_feed else None):
            return order
        raise cells.AmbiguousError(
            f"{value!r} may have the day or the month first, and no date in the file settles it; "
            "give --date-order day-first or --date-order month-first"
        )

    def _parsed(self, field: str, column: pa.Array, parse: Callable[[Any], Any], absent: Any) -> Floats:
        encoded, remark = column.dictionary_encode(null_encoding="encode"), f"unreadable {field}"
        values, unreadable = [], np.zeros(len(encoded.dictionary), dtype=np.bool_)
        for i, value in enumerate(encoded.dictionary.to_pylist()):
            try:
                values.append(parse(value))
            except cells.AmbiguousError as error:
                name = self.layout.columns[field].parts[0]
                raise InputError(f"{self._source.name}, column {name}: {error}") from None
            except ValueError:
                values.append(absent)
                unreadable[i] = True
                self._report.examples.setdefault(remark, str(value))
        rows = encoded.indices.to_numpy()
        self.note(remark, unreadable[rows])
        numbers: Floats = np.array(values, dtype=np.float64)[rows]
        return numbers

    def _checked(self, field: str, names: pa.StringArray, rows: Any) -> pa.StringArray:
        if pc.any(pc.match_substring(names, UNDECODED)).as_py():
            raise InputError(f"{self._source.name}: the text of {field} is not UTF-8; {ENCODING_HINT}")
        overlong = _floats(pc.utf8_length(names)) > rules.NAME_LENGTH
        self.skip({f"{field} longer than {rules.NAME_LENGTH} characters": overlong[rows]})
        return names


def _plain(column: pa.Array) -> pa.Array:
    """One type for all the ways in which Parquet holds text."""
    if pa.types.is_dictionary(column.type):
        column = column.dictionary_decode()
    is_text = column.type in (pa.large_string(), pa.string_view(), pa.binary(), pa.large_binary(), pa.null())
    return column.cast(pa.string()) if is_text else column


def _floats(column: Any) -> Floats:
    return np.asarray(column, dtype=np.float64)

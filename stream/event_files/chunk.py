"""Some rows of a file, read a field at a time.

Arrow converts a column that is cleanly written. Any other goes through the one-value parsers, once for each
distinct value.
"""

import json
import math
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
from stream.parsing import cells, times
from stream.parsing.report import Report
from stream.parsing.settings import DateOrder
from stream.parsing.text import ENCODING_HINT, UNDECODED


class Chunk:
    """Absent, blank and unreadable values come back as NaN or null. `finish` accounts for every row."""

    def __init__(self, layout: Layout, table: pa.Table, source: Source, report: Report) -> None:
        self.layout, self._table, self._source, self._report = layout, table, source, report
        self._used = np.ones(len(table), dtype=np.bool_)
        self._notes: dict[str, Flags] = {}

    def numbers(self, field: str) -> Floats:
        if field not in self.layout.columns:
            return np.full(len(self._used), np.nan)
        column, decimal = self._column(field), self._source.decimal
        plain = column
        if decimal == "comma" and column.type == pa.string():  # A point now fails the cast, as it should.
            plain = pc.replace_substring(pc.replace_substring(column, ".", "?"), ",", ".")
        values = _cast(plain, pa.float64())
        if values is None:
            values = self._parsed(field, column, lambda value: cells.number(value, decimal), math.nan)
        return _floats(values) * self.layout.columns[field].scale

    def amounts(self, field: str) -> Floats:
        with np.errstate(over="ignore"):
            return self.numbers(field).round(rules.DECIMALS)

    def times(self, field: str, timezone: tzinfo) -> tuple[Floats, Floats]:
        """The first and the last instant that each time may mean."""
        seconds, local = self._clock(field)
        steps = pa.array(np.where(local, seconds // times.OFFSET_STEP_SECONDS, np.nan)).dictionary_encode()
        offsets = np.array([times.utc_offsets(step, timezone) for step in steps.dictionary.to_pylist()])
        first, last = offsets[steps.indices.to_numpy()].T
        return seconds - first, seconds - last

    def names(self, field: str) -> pa.DictionaryArray:
        """Ids of zones or links, with "" for none."""
        encoded = self._column(field).dictionary_encode(null_encoding="encode")
        names = pa.array(map(cells.zone_id, encoded.dictionary.to_pylist()), pa.string())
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
        if field in self.layout.columns:
            with suppress(UnicodeError, pa.ArrowException):
                encoded = self._column(field).dictionary_encode(null_encoding="encode")
                found = [spelled.get(cells.key(str(value)), "") for value in encoded.dictionary.to_pylist()]
                return np.array(found, dtype=np.str_)[np.asarray(encoded.indices, dtype=np.intp)]
        return np.full(len(self._used), "")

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
        if field not in self.layout.columns:
            return pa.nulls(len(self._used), pa.string())
        parts = [_plain(self._table[name].combine_chunks()) for name in self.layout.columns[field].names]
        return (
            parts[0]
            if len(parts) == 1
            else pc.binary_join_element_wise(*(p.cast(pa.string()) for p in parts), " ")
        )

    def _clock(self, field: str) -> tuple[Floats, Flags | bool]:
        column, local_seconds = self._column(field), self.layout.counts_local_seconds
        if column.type == pa.string():
            for kind in (pa.timestamp("us"), pa.timestamp("us", "UTC")):
                if (stamps := _cast(column, kind)) is not None:
                    column = stamps
                    break
        if pa.types.is_timestamp(column.type):
            micros = column.cast(pa.timestamp("us", column.type.tz), safe=False).cast(pa.int64())
            return _floats(micros.cast(pa.float64(), safe=False)) / 1e6, column.type.tz is None
        if (counts := _cast(column, pa.float64())) is not None and counts.null_count < len(counts):
            with suppress(ValueError):
                return _floats(counts) / times.ticks_per_second(
                    *pc.min_max(counts).as_py().values()
                ), local_seconds

        def parse(value: object) -> tuple[float, bool]:
            return times.parse_time(value, lambda: self._date_order(value), local_seconds)

        seconds, local = self._parsed(field, column, parse, (math.nan, False)).T
        return seconds, local > 0

    def _date_order(self, value: object) -> DateOrder:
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
                name = self.layout.columns[field].names[0]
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


def _cast(column: pa.Array, kind: pa.DataType) -> pa.Array | None:
    try:
        column[:16].cast(kind)  # Failing is slow, so fail early.
        return column.cast(kind)
    except pa.ArrowException:
        return None


def _floats(column: Any) -> Floats:
    return np.asarray(column, dtype=np.float64)

"""A file of events in any format, as Arrow tables with their layouts."""

import io
import re
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from itertools import chain
from pathlib import Path
from typing import IO

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from planner.errors import InputError
from stream.event_files.headers import refusal, square_refusal
from stream.event_files.json_tables import is_json, json_tables
from stream.events.layouts import Layout, find_layout, known_columns
from stream.parsing import cells
from stream.parsing.csv_tables import csv_tables
from stream.parsing.delimited import Dialect, detect, sample_lines, split
from stream.parsing.report import Report
from stream.parsing.settings import DateOrder, FileSettings
from stream.parsing.text import text_blocks, unpacked
from stream.parsing.times import DAY_AND_MONTH

PARQUET_ROWS = 100_000

_MAP = re.compile(r'"type"\s*:\s*"(?:FeatureCollection|Topology)"')
_VALUE = re.compile(r"-?\d+[-/.,:]\d|\d{8}")


class Source:
    """The format is told from the content, never from the file's name."""

    def __init__(self, path: Path, name: str, settings: FileSettings) -> None:
        self.path, self.name, self.settings = path, name, settings
        self.decimal = settings.decimal
        self.header: list[str] = []
        self.applied = set[str]()
        """The settings that had a say in how the file was read."""

    def tables(
        self, report: Report, on_progress: Callable[[float], object] = lambda share: None
    ) -> Iterator[tuple[Layout, pa.Table]]:
        size = max(1, self.path.stat().st_size)
        with self.path.open("rb") as file, unpacked(file, self.name) as stream:
            is_parquet = stream.read(4) == b"PAR1"
            stream.seek(0)
            if is_parquet:
                yield from self._parquet(
                    self.path if stream is file else io.BytesIO(stream.read()), on_progress
                )
                return
            for found in self._text(stream, report):
                yield found
                on_progress(file.tell() / size)

    @cached_property
    def date_order(self) -> DateOrder | None:
        """As the settings give it, else as the file's first dates with a day past the 12th show it."""
        if self.settings.date_order:
            return self.settings.date_order
        for layout, table in self.tables(Report(self.name)):
            for field in layout.columns.keys() & {"pickup_time", "time", "leaving_time"}:
                if layout.columns[field].day:
                    continue
                text = table[layout.columns[field].names[0]].cast(pa.string())
                parts = pc.extract_regex(text, DAY_AND_MONTH).drop_null().flatten()
                first, second = (pc.sum(pc.greater(part.cast(pa.int8()), 12)).as_py() for part in parts)
                if first != second:
                    return "day-first" if first > second else "month-first"
        return None

    def _parquet(
        self, source: Path | IO[bytes], on_progress: Callable[[float], object]
    ) -> Iterator[tuple[Layout, pa.Table]]:
        try:
            with pq.ParquetFile(source, pre_buffer=False, buffer_size=1 << 20) as file:
                layout, rows = self._layout(file.schema_arrow.names), 0
                for batch in file.iter_batches(PARQUET_ROWS, columns=layout.names, use_threads=False):
                    yield layout, pa.Table.from_batches([batch])
                    rows += batch.num_rows
                    on_progress(rows / file.metadata.num_rows)
        except (OSError, UnicodeError, pa.ArrowException) as error:
            raise InputError(f"{self.name} is damaged or cut short: {error}") from None

    def _text(self, stream: IO[bytes], report: Report) -> Iterator[tuple[Layout, pa.Table]]:
        blocks = text_blocks(stream, self.name, self.settings.encoding, lambda: self.applied.add("encoding"))
        first = next(blocks, "")
        if _MAP.search(first[:1000]):
            raise InputError(f"{self.name} is a map in GeoJSON or TopoJSON, not a table of events")
        if is_json(first):
            for header, layout, table in json_tables(first, blocks, self.settings, report):
                self.header = header
                yield layout, table
            return
        dialect = detect(first, self.name, self.settings, self._header_score)
        self.applied.add("separator")
        if known_columns(dialect.header, self.settings) < 2:
            rows = (split(line, dialect.separator) for line in sample_lines(first)[dialect.header_line :])
            if square := square_refusal(dialect.header, [row[0].strip() for row in rows if row]):
                raise InputError(f"{self.name} {square}")
            if _is_data(dialect.header):
                dialect = self._numbered(dialect)
        layout, self.decimal = self._layout(dialect.header), dialect.decimal
        body = first.split("\n", dialect.header_line)[dialect.header_line :]
        for table in csv_tables(chain(body, blocks), dialect, layout.names, report):
            yield layout, table

    def _header_score(self, row: Sequence[str]) -> int:
        """Among dates and decimals, a known word such as `Bus` is a value too."""
        known = known_columns(row, self.settings)
        return known if known > _values(row) else 0

    def _numbered(self, dialect: Dialect) -> Dialect:
        """A table with no header has columns 1, 2 and so on."""
        numbers = [str(number) for number in range(1, len(dialect.header) + 1)]
        if missing := find_layout(numbers, self.settings, of_file=True).missing:
            row = ", ".join(
                f"{n}: {cell[:30]}" for n, cell in zip(numbers[:40], dialect.header, strict=False)
            )
            raise InputError(
                f"{self.name} has no header row; give its columns by number, as in --columns {missing}=2. "
                f"Its first row is {cells.label(row)}"
            )
        return replace(dialect, header=numbers, header_line=0)

    def _layout(self, header: list[str]) -> Layout:
        self.header, layout = header, find_layout(header, self.settings, of_file=True)
        if reason := refusal(header, layout, self.settings):
            raise InputError(f"{self.name} {reason}")
        return layout


def _is_data(row: list[str]) -> bool:
    return _values(row) > 0 and 2 * sum(any(map(str.isdigit, cell)) for cell in row) >= len(row) > 2


def _values(row: Sequence[str]) -> int:
    """A header may have whole numbers for names, but no decimals, times or long numbers."""
    return sum(bool(_VALUE.match(cell)) for cell in row)


@contextmanager
def open_source(path: Path, settings: FileSettings) -> Iterator[Source]:
    """A pipe, or `-` for standard input, is first copied to a file, because it may be read twice."""
    if str(path) != "-" and path.is_file():
        yield Source(path, str(path), settings)
        return
    with tempfile.TemporaryDirectory(prefix="hubline-") as folder:
        copy, is_stdin = Path(folder, "input"), str(path) == "-"
        with copy.open("wb") as out, sys.stdin.buffer if is_stdin else path.open("rb") as pipe:
            shutil.copyfileobj(pipe, out)
        yield Source(copy, "standard input" if is_stdin else str(path), settings)

"""Long CSV as Arrow tables of text, a block at a time. A broken row costs that row and no other."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import reduce
from itertools import pairwise
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from stream.parsing.delimited import Dialect, sample_lines, split
from stream.parsing.report import Report

ROW_LINES = 20
"""Most lines that a row with quoted line breaks may span."""


def csv_tables(
    blocks: Iterable[str], dialect: Dialect, names: Sequence[str], report: Report
) -> Iterator[pa.Table]:
    """The named columns, trimmed, with null for an empty cell. `blocks` start below the header."""
    for text in _one_row_a_line(blocks, dialect):
        if not text.strip():
            continue
        columns = [
            pc.utf8_trim(column, ' \t"\xa0\0') for column in _parse(text, dialect, names, report).columns
        ]
        filled = [pc.not_equal(column, "") for column in columns]
        table = pa.table([pc.if_else(f, c, None) for f, c in zip(filled, columns, strict=True)], names=names)
        if all(column.null_count for column in table.columns):
            table = table.filter(reduce(pc.or_, filled))
        if len(table):
            yield table


def _parse(text: str, dialect: Dialect, names: Sequence[str], report: Report) -> pa.Table:
    """Arrow reads the rows of the usual width. Some exports end each row with spare separators."""
    sample = (split(line, dialect.separator) for line in sample_lines(text)[:20])
    widths = Counter(len(row) for row in sample if _fits(row, dialect))
    width = max(widths, key=widths.__getitem__, default=len(dialect.header))
    positions = [dialect.header.index(name) for name in names]
    wanted, odd = [str(position) for position in positions], list[list[str]]()

    def set_aside(row: Any) -> str:
        found = split(row.text, dialect.separator)
        if _fits(found, dialect):
            odd.append(found)
        elif any(map(str.strip, found)) and not row.text.startswith("```"):
            report.skip("wrong number of cells", row.text)
        return "skip"

    data = text.encode()
    table = pyarrow.csv.read_csv(
        pa.BufferReader(data),
        pyarrow.csv.ReadOptions(
            use_threads=False, block_size=len(data) + 1, column_names=[str(i) for i in range(width)]
        ),
        pyarrow.csv.ParseOptions(delimiter=dialect.separator, invalid_row_handler=set_aside),
        pyarrow.csv.ConvertOptions(include_columns=wanted, column_types=dict.fromkeys(wanted, pa.string())),
    )
    mended = pa.table([[row[position] for row in odd] for position in positions], schema=table.schema)
    return pa.concat_tables([table, mended])


def _fits(row: list[str], dialect: Dialect) -> bool:
    named = max(i for i, name in enumerate(dialect.header) if name) + 1
    return len(row) >= named and not any(map(str.strip, row[len(dialect.header) :]))


def _one_row_a_line(blocks: Iterable[str], dialect: Dialect) -> Iterator[str]:
    """Join the lines of each row, and close a stray quote, which would swallow the rows below it."""
    held: list[str] = []
    for text in blocks:
        if not held and '"' not in text:
            yield text
            continue
        lines = held + text.removesuffix("\n").split("\n")
        end = _mend_quotes(lines, len(lines) - ROW_LINES, dialect)
        yield "\n".join(lines[:end]) + "\n"
        held = lines[end:]
    _mend_quotes(held, len(held), dialect)
    yield "\n".join(held) + "\n"


def _mend_quotes(lines: list[str], limit: int, dialect: Dialect) -> int:
    """Mend in place the rows that start before `limit`. Returns how many lines are settled."""
    unbalanced = [i for i, line in enumerate(lines) if line.count('"') % 2]
    for start, end in pairwise([*unbalanced, len(lines) + ROW_LINES]):
        if not lines[start]:
            continue
        if start >= limit:
            return start
        if end - start < ROW_LINES and _are_one_row(lines[start : end + 1], dialect):
            lines[start : end + 1] = [" ".join(lines[start : end + 1])] + [""] * (end - start)
        else:
            lines[start] += '"'
    return len(lines)


def _are_one_row(lines: list[str], dialect: Dialect) -> bool:
    """Two whole rows that each hold a stray quote would also pass for one, with all that lies between."""
    first, last, joined = (
        _fits(split(text, dialect.separator), dialect) for text in (lines[0], lines[-1], " ".join(lines))
    )
    return joined and not (first and last)

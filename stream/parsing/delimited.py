"""Tables in text: where the header is, what separates the cells, and which decimal mark they use."""

import csv
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import TypeAlias

from planner.errors import InputError
from stream.parsing import cells
from stream.parsing.settings import FileSettings
from stream.parsing.text import read_text

HeaderScore: TypeAlias = Callable[[Sequence[str]], int]
"""Counts the cells of a row that are column names which the reader knows."""

TITLE_LINES = 50
"""Most lines above a header."""
SAMPLE_CHARACTERS = 1 << 17


@dataclass(frozen=True)
class Dialect:
    separator: str
    header: list[str]
    header_line: int
    decimal: cells.Decimal | None


def detect(text: str, name: str, settings: FileSettings, score: HeaderScore) -> Dialect:
    """The header is the first of the rows that score highest, under any separator; else the widest row."""
    lines = sample_lines(text)
    candidates = [
        (score(row), len(row), -number, separator, row)
        for separator in _separators(settings)
        for number, line in enumerate(lines[:TITLE_LINES], 1)
        if any(row := [cell.strip() for cell in split(line, separator)])
    ]
    if not candidates:
        raise InputError(f"{name} is empty")
    if "\0\0" in lines[0]:
        raise InputError(f"{name} is not a text file")
    _, _, above, separator, header = max(candidates, key=lambda c: (c[0], 0 if c[0] else c[1], c[2]))
    sample = chain.from_iterable(split(line, separator) for line in lines[-above:])
    decimal = settings.decimal or cells.decimal_mark(sample)
    return Dialect(separator, header, -above, decimal)


def sample_lines(text: str) -> list[str]:
    end = text.find("\n", SAMPLE_CHARACTERS)
    return (text if end < 0 else text[:end]).split("\n")


def split(line: str, separator: str) -> list[str]:
    """The cells of one row; none if it is not a row at all."""
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return []


def read_rows(
    path: Path, settings: FileSettings, score: HeaderScore
) -> tuple[Dialect, Iterator[tuple[int, list[str]]]]:
    """A table that fits in memory: its dialect, and each row that is not empty with its line number."""
    text = read_text(path, settings.encoding)
    dialect = detect(text, str(path), settings, score)
    return dialect, _rows(text.split("\n")[dialect.header_line :], path, dialect)


def _rows(lines: list[str], path: Path, dialect: Dialect) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader((f"{line}\n" for line in lines), delimiter=dialect.separator, skipinitialspace=True)
    width = len(dialect.header)
    try:
        for row in reader:
            line = dialect.header_line + reader.line_num
            if any(map(str.strip, row[width:])):
                raise InputError(
                    f"{path}, line {line}: {len(row)} cells under {width} column names; "
                    f"put quotes around a value that holds {dialect.separator!r}"
                )
            if any(map(str.strip, row)):
                yield line, row[:width]
    except csv.Error as error:
        raise InputError(f"{path}, line {dialect.header_line + reader.line_num}: {error}") from None


def _separators(settings: FileSettings) -> str:
    given = "\t" if settings.separator in ("tab", "\\t") else settings.separator
    if given is not None and (len(given) != 1 or not given.isascii() or given in '"\r\n'):
        raise InputError(f"--separator: {given!r} is not one ASCII character or 'tab'")
    return given or ",;\t|"

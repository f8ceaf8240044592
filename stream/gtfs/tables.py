"""The tables of a GTFS feed, zipped or in a folder, read a row at a time."""

import csv
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from datetime import date
from functools import lru_cache
from itertools import chain, islice
from pathlib import Path
from typing import IO, Any
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from planner.errors import InputError
from stream.parsing import cells
from stream.parsing.delimited import detect
from stream.parsing.settings import FileSettings
from stream.parsing.text import ENCODING_HINT, UNDECODED, members, text_blocks, unpacked

Parser = Callable[[str], Any]

_TIME = re.compile(r"(\d{1,3}):([0-5]\d)(?::([0-5]\d))?")


class Tables:
    """Files may lie one folder down, end in .csv, and be named in any case."""

    def __init__(self, path: Path, settings: FileSettings) -> None:
        self.path, self._settings = path, settings
        if path.is_dir():
            found = chain(path.glob("*"), path.glob("*/*"))
            names = [file.relative_to(path).as_posix() for file in found]
        else:
            with self._archive() as archive:
                names = members(archive)
        deepest_first = sorted(names, key=lambda name: (-name.count("/"), name))
        matches = (re.search(r"(\w+)\.(txt|csv)(\.gz)?$", name, re.IGNORECASE) for name in deepest_first)
        self._names = {match[1].lower(): match.string for match in matches if match}

    def __contains__(self, table: str) -> bool:
        return table in self._names

    def rows(self, table: str, optional: tuple[str, ...] = (), **columns: Parser) -> Iterator[list[Any]]:
        """The named columns of each row, parsed. `optional` ones are None if blank or absent."""
        if table not in self:
            raise InputError(f"{self.path} is not a GTFS feed: it has no {table}.txt")
        name = f"{self.path}/{self._names[table]}"
        wanted = [cells.key(column) for column in columns]
        with self._open(table) as file, unpacked(file, name) as stream:
            blocks = text_blocks(stream, name, self._settings.encoding)
            first = next(blocks, "")
            dialect = detect(
                first, name, self._settings, lambda row: sum(cells.key(c) in wanted for c in row)
            )
            header = [cells.key(cell) for cell in dialect.header]
            for column, key in zip(columns, wanted, strict=True):
                if key not in header and column not in optional:
                    raise InputError(f"{name} has no column {column!r}")
            places = [header.index(key) if key in header else len(header) for key in wanted]
            parsers = [_checked(column, parse, column in optional) for column, parse in columns.items()]
            lines = (
                line + "\n" for block in chain([first], blocks) for line in block.rstrip("\n").split("\n")
            )
            body = islice(lines, dialect.header_line, None)
            reader = csv.reader(body, delimiter=dialect.separator, skipinitialspace=True)
            try:
                for row in reader:
                    if "".join(row[len(header) :]).strip():
                        raise ValueError(f"{len(row)} cells under {len(header)} column names")
                    if "".join(row).strip():
                        row += [""] * (len(header) + 1 - len(row))
                        yield [parse(row[place]) for parse, place in zip(parsers, places, strict=True)]
            except (ValueError, csv.Error) as error:
                raise InputError(f"{name}, line {dialect.header_line + reader.line_num}: {error}") from None

    def rows_if_any(
        self, table: str, optional: tuple[str, ...] = (), **columns: Parser
    ) -> Iterator[list[Any]]:
        """For a file that a feed may leave out, or leave empty."""
        if table in self:
            name = f"{self.path}/{self._names[table]}"
            with self._open(table) as file, unpacked(file, name) as stream:
                filled = any(block.strip() for block in text_blocks(stream, name, self._settings.encoding))
            if filled:
                yield from self.rows(table, optional, **columns)

    @contextmanager
    def _open(self, table: str) -> Iterator[IO[bytes]]:
        with ExitStack() as stack:
            if self.path.is_dir():
                yield stack.enter_context((self.path / self._names[table]).open("rb"))
            else:
                yield stack.enter_context(stack.enter_context(self._archive()).open(self._names[table]))

    @contextmanager
    def _archive(self) -> Iterator[zipfile.ZipFile]:
        try:
            with zipfile.ZipFile(self.path) as archive:
                yield archive
        except (
            zipfile.BadZipFile,
            zlib.error,
            RuntimeError,
        ) as error:  # RuntimeError: encrypted, or an odd method
            raise InputError(f"{self.path} cannot be unzipped: {error}") from None


def _checked(column: str, parse: Parser, optional: bool) -> Parser:
    @lru_cache(maxsize=1 << 17)
    def checked(cell: str) -> Any:
        if UNDECODED in cell and parse is not shown:
            raise ValueError(f"{column} is not UTF-8; {ENCODING_HINT}")
        if not (text := cells.label(cell)):
            if optional:
                return None
            raise ValueError(f"{column} is blank")
        try:
            return parse(text)
        except ValueError as error:
            raise ValueError(f"{column} {text[:40]!r} {error}") from None

    return checked


def name(text: str) -> str:
    return cells.zone_id(text) or text


def shown(text: str) -> str:
    """Text that is only shown to people, so a letter in an unknown encoding does no harm."""
    return text


def whole(text: str) -> int:
    if not (digits := cells.zone_id(text)).isdecimal() or len(digits) > 15:
        raise ValueError("is not a whole number")
    return int(digits)


def degrees(text: str) -> float:
    """No angle reaches the thousands, so either mark is a decimal one."""
    with suppress(ValueError):
        if abs(value := cells.number(text, "comma" if "," in text else "point")) <= 180:
            return value
    raise ValueError("is not an angle in degrees")


def amount(text: str) -> float:
    with suppress(ValueError):
        if 0 <= (value := cells.number(text, "point" if "." in text else "comma")) < 1e9:
            return value
    raise ValueError("is not an amount of 0 or more")


def time_zone(text: str) -> ZoneInfo:
    try:
        return ZoneInfo(text)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise ValueError("is not a time zone like America/New_York") from None


def seconds(text: str) -> int:
    if not (match := _TIME.fullmatch(text)):
        raise ValueError("is not a time like 08:30:00 or 25:10:00")
    return 3600 * int(match[1]) + 60 * int(match[2]) + int(match[3] or 0)


def day(text: str) -> date:
    try:
        return date.fromisoformat(cells.zone_id(text))
    except ValueError:
        raise ValueError("is not a date like 20240331") from None

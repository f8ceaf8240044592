"""JSON Lines, or one JSON array, as Arrow tables: one for each layout among the records of a block."""

import json
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import chain, groupby
from operator import itemgetter
from typing import Any

import msgspec
import pyarrow as pa

from stream.event_files.headers import refusal
from stream.events.layouts import Layout, find_layout
from stream.parsing.report import Report
from stream.parsing.settings import FileSettings
from stream.parsing.text import parse_json

_ARRAY = re.compile(r"\s*\[\s*[]{]")
_OBJECT_LINE = re.compile(r"(?:[^\n]*\n){0,20}?\s*\{\s*[\"}]")
_LAST_COMMA = re.compile(r",\s*\}$")
_decoder = msgspec.json.Decoder(dict[str, Any])


def is_json(start: str) -> bool:
    return bool(_ARRAY.match(start) or _OBJECT_LINE.match(start))


def json_tables(
    first: str, rest: Iterable[str], settings: FileSettings, report: Report
) -> Iterator[tuple[list[str], Layout, pa.Table]]:
    """Each with the keys of its first record.

    Records may differ in their keys and in the types of their values, and trips may mix with speeds.
    """

    @lru_cache(maxsize=4096)
    def layout_of(keys: tuple[str, ...]) -> Layout:
        return find_layout([name for name in keys if name.isprintable()], settings, of_file=True)

    unread: tuple[str, ...] = ()
    found = False
    for records in _records(first, rest, report):
        by_keys, by_names = (defaultdict[tuple[str, ...], list[Any]](list) for _ in range(2))
        for keys, run in groupby(records, tuple):
            by_keys[keys] += run
        for keys, group in by_keys.items():
            if missing := layout_of(keys).missing:
                report.skip(f"no {missing}", ", ".join(keys), len(group))
                unread = unread or keys
            else:
                by_names[tuple(layout_of(keys).names)] += group
        for names, group in by_names.items():
            columns = {name: _column(list(map(itemgetter(name), group))) for name in names}
            found = True
            yield [*filter(str.isprintable, group[0])], layout_of(tuple(group[0])), pa.table(columns)
    if unread and not found:
        report.doubts["columns"] = f"it {refusal(unread, layout_of(unread), settings)}"


def _records(first: str, rest: Iterable[str], report: Report) -> Iterator[list[dict[str, Any]]]:
    if _ARRAY.match(first):
        yield _objects(parse_json("".join([first, *rest]), report.name), report)
        return
    for text in chain([first], rest):
        try:
            records = _decoder.decode_lines(text)
        except (msgspec.MsgspecError, RecursionError):
            lines = (line.strip().removeprefix("\ufeff").removesuffix(",") for line in text.split("\n"))
            records = _objects([_line(line) for line in lines if line and not line.startswith("```")], report)
        yield records


def _line(line: str) -> object:
    try:
        return json.loads(_LAST_COMMA.sub("}", line))
    except (RecursionError, ValueError):
        return line


def _objects(values: list[Any], report: Report) -> list[dict[str, Any]]:
    for value in values:
        if not isinstance(value, dict):
            report.skip("not a valid JSON object", str(value))
    return [value for value in values if isinstance(value, dict)]


def _unwrapped(value: Any) -> Any:
    """MongoDB exports a time as `{"$date": ...}`, and ids and long numbers likewise."""
    if isinstance(value, dict) and len(value) == 1 and (name := next(iter(value))).startswith("$"):
        return value[name]
    return value


def _column(values: list[Any]) -> pa.Array:
    """Plain values of one type keep it. Anything else becomes text, which is read as a CSV cell would be."""
    types = set(map(type, values)) - {type(None)}
    if dict in types and (bare := list(map(_unwrapped, values))) != values:
        return _column(bare)
    try:
        if types <= {int, float} or types == {str}:
            return pa.array(values)
    except (OverflowError, UnicodeError, pa.ArrowException):
        pass
    texts = (value if isinstance(value, str) else json.dumps(value) for value in values)
    return pa.array([text.encode(errors="replace") for text in texts], pa.string())

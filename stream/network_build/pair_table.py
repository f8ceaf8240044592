"""A table with a row for each pair, as r5, Uber Movement, a GIS or a person writes it."""

import math
import re
from array import array
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple, cast

import numpy as np

from planner.arrays import Floats
from planner.errors import InputError
from stream.network import zone_table
from stream.network.parquet import parquet_rows
from stream.network_build.pairs import Pairs
from stream.network_build.zone_map import ZoneMap
from stream.parsing import cells, quantities
from stream.parsing.column_names import is_ratio
from stream.parsing.delimited import read_rows
from stream.parsing.report import Report
from stream.parsing.settings import MILES_PER, DistanceUnit, FileSettings

_END = "(?:movement|zone|node|stop|station|taz)?(?:id?|no|name|code)?"
_PLACE = "(?:zone|node|stop|station)(?:id)?"
_ROLES = {
    "origin": f"(?:origin|orig|orige[nm]|from|source|src|start|init|input){_END}|o(?:zone|taz)?(?:id)?"
    f"|u|[ai]node|{_PLACE}(?:1|a|from)",
    "destination": f"(?:destination|dest|destino|to|target|dst|end|term){_END}|d(?:zone|taz)?(?:id)?"
    f"|v|[bj]node|{_PLACE}(?:2|b|to)",
    "period": "hod|dow|month|hour|hourofday|day|dayofweek|weekday|date|daterange|period|departuretime",
    "percentile": "percentile",
    "speed": "(?:free|freeflow)?speed",
    "link": "key|(?:link|edge|route|line)(?:id)?",
    "one_way": "(?:is)?(?:oneway|directed)",
}
"""Patterns for `cells.key` of a column's name."""
_WEAK = re.compile("^(?:source|target|start|end|.)$|name$")
"""Names that count only if no other column fits."""
_KIND = "(?:(?:mean|avg|average|median|total|free_?flow|travel|driv(?:e|ing)|trip|road|car|network)_?)*"
_MEASURES = {
    "time": (
        rf"{_KIND}(?:times?|duration|tt|tiempo|tempo)(?:_avg|_mean|_?p(?P<percentile>\d+))?",
        {"minutes": "minutes?|mins?", "seconds": "seconds?|secs?|s", "hours": "hours|hrs?|h"},
    ),
    "distance": (
        f"{_KIND}(?:distance|distancia|dist|length)",
        {"mi": "miles?|mi", "km": "kilomet(?:er|re)s|kms?", "m": "met(?:er|re)s|m"},
    ),
}
"""Patterns for a column's name in snake case, and for the units that may follow it or stand alone."""
_FIELDS = ("origin", "destination", "time", "distance")
_ROW = np.dtype([(name, np.float64) for name in (*_FIELDS, "speed", "line", "off_median", "two_way")])
_SPELLED_TIME = re.compile(r"\s*(?:PT)?\d[\d.,]*(?::\d\d:| ?[dhms])", re.IGNORECASE)
"""Not `1:30`, which may be hours or minutes."""
_SPELLED_DISTANCE = re.compile(r"\s*(\d[\d.,]*) ?(km|mi|m)\s*")
_UNREACHABLE = -1
"""As R5 and Helsinki's matrices write it."""


class _Column(NamedTuple):
    position: int
    unit: Any = None


def read_pair_table(
    path: Path, zone_map: ZoneMap, files: FileSettings, named: Mapping[str, str]
) -> Pairs | None:
    """None if the file has no columns of origins and destinations, and may be a square table."""
    header, rows, decimal = _open(path, files, named)
    columns = _columns(header) | _named_columns(header, named, path)
    if not {"origin", "destination"} <= columns.keys():
        if _is_square(header, path, zone_map, files):
            return None
        if not any(map(str.isalpha, "".join(header))):
            raise InputError(
                f"{path} has only numbers along its top, and not the zones' ids, such as "
                f"{zone_map.ids[0]!r}; a square table needs those along both edges, and a list a header"
            )
        raise InputError(
            f"{path} has neither zone ids along its top nor columns of origins and destinations; it has "
            f"{_listed(header)}. Name them with --matrix-columns origin=NAME,destination=NAME,time=NAME"
        )
    if "time" in columns:
        columns.pop("speed", None)
    if not {"time", "distance"} & columns.keys():
        raise InputError(
            f"{path} has no column of times; it has {_listed(header)}. "
            "Name it with --matrix-columns time=NAME"
        )
    return _read(rows, header, columns, decimal, zone_map, path)


def _open(
    path: Path, files: FileSettings, named: Mapping[str, str]
) -> tuple[list[str], Iterable[tuple[int, Sequence[Any]]], cells.Decimal | None]:
    if is_parquet(path):
        header, rows, _ = parquet_rows(path.read_bytes(), str(path))
        return header, rows, None
    wanted = set(map(cells.key, named.values()))
    dialect, lines = read_rows(
        path, files, lambda row: len(_columns(row)) + len(wanted & set(map(cells.key, row)))
    )
    return dialect.header, lines, dialect.decimal


def _is_square(header: Sequence[str], path: Path, zone_map: ZoneMap, files: FileSettings) -> bool:
    """Whether the header names zones or, if it is only a title, a row under it names them all."""
    ids = set(zone_map.ids)

    def zones_in(row: Sequence[str]) -> int:
        return len(ids.intersection(map(zone_map.zone_of, row)))

    if zones_in(header) > 1:
        return True
    return not is_parquet(path) and zones_in(read_rows(path, files, zones_in)[0].header) == len(ids)


def is_parquet(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(4) == b"PAR1"


def _read(
    rows: Iterable[tuple[int, Sequence[Any]]],
    header: Sequence[str],
    columns: Mapping[str, _Column],
    decimal: cells.Decimal | None,
    zone_map: ZoneMap,
    path: Path,
) -> Pairs:
    zones, nodes = len(zone_map.ids), {zone: i for i, zone in enumerate(zone_map.ids)}
    report, values, spelled = Report(str(path)), array("d"), dict[str, Any]()

    @cache
    def node(cell: Any) -> int:
        return nodes.setdefault(zone, len(nodes)) if (zone := zone_map.zone_of(cell)) else -1

    def measure(field: str, cell: Any, line: int) -> float:
        try:
            value, unit = cells.strict_number(cell, f"{path}, line {line}", decimal), None
        except InputError:
            if not (found := _spelled(field, str(cell), decimal)):
                raise
            value, unit = found
        if value > 0 and spelled.setdefault(field, unit) != unit:
            raise InputError(f"{path}, line {line}: the {field} {cell!r} is not written as those above it")
        if value < 0 and value != _UNREACHABLE:
            raise InputError(f"{path}, line {line}: the {field} is negative; leave an unknown one blank")
        return value if 0 <= value < math.inf else math.nan

    positions = [
        columns[f].position if f in columns else len(header)
        for f in (*_FIELDS, "speed", "percentile", "one_way")
    ]
    for line, row in rows:
        origin, destination, time, distance, speed, percentile, one_way = (
            row[i] if i < len(row) else None for i in positions
        )
        ends = node(str(origin)), node(str(destination))
        if min(ends) < 0:
            report.skipped["no origin or destination"] += 1
            continue
        try:
            measures = (
                measure("time", time, line),
                measure("distance", distance, line),
                measure("speed", speed, line),
            )
        except InputError:
            if max(ends) < zones:
                raise
            report.skipped["not a listed zone"] += 1
            continue
        off_median = abs(measure("percentile", percentile, line) - 50) if percentile else 0
        values.extend((*ends, *measures, line, off_median, _is_no(one_way)))
        report.used += 1
    report.close(quiet=True)
    table = np.frombuffer(values, _ROW)
    table = table[table["off_median"] == table["off_median"].min(initial=math.inf)]
    form, own_unit = _form(header, columns)
    time_unit, distance_unit = (
        spelled.get(field) or columns.get(field, _Column(0)).unit for field in ("time", "distance")
    )
    pairs = Pairs(
        table["origin"].astype(np.int64),
        table["destination"].astype(np.int64),
        table["time"],
        table["distance"],
        form or "a table of pairs",
        time_unit or own_unit,
        distance_unit,
        whole_trips=form is not None,
        two_way=table["two_way"] > 0 if "one_way" in columns else None,
        called_links=bool({"one_way", "speed"} & columns.keys())
        or "node" in cells.key(header[columns["origin"].position]),
        speeds=np.where(table["speed"] > 0, table["speed"], np.nan) if "speed" in columns else None,
    )
    if "period" in columns:
        return pairs.combined("mean")
    if "link" not in columns:
        _refuse_repeats(pairs, table["line"], zone_map, path)
    return pairs.combined("quickest")


def _spelled(field: str, text: str, decimal: cells.Decimal | None) -> tuple[float, str] | None:
    """The value and unit of a cell such as `0:26:30`, `26 mins` or `850 m`."""
    with suppress(ValueError):
        if field == "time" and _SPELLED_TIME.match(text):
            return quantities.seconds(text, 1, decimal), "seconds"
        if field == "distance" and (found := _SPELLED_DISTANCE.fullmatch(text)):
            return cells.number(found[1], decimal) * MILES_PER[cast(DistanceUnit, found[2])], "mi"
    return None


def _is_no(cell: Any) -> bool:
    return cell is not None and str(cell).strip().lower() in ("0", "false", "no", "n", "f")


def _form(header: Sequence[str], columns: Mapping[str, _Column]) -> tuple[str | None, str | None]:
    """The program that wrote the table, if its names give it away, and the unit of that program's times."""
    origin, time = (
        cells.key(header[columns[f].position]) if f in columns else "" for f in ("origin", "time")
    )
    if origin in ("sourceid", "originmovementid") and time.startswith("meantraveltime"):
        return "an Uber Movement table", "seconds"
    if "percentile" in columns or re.fullmatch(r"traveltimep\d+", time):
        return "an r5 matrix", "minutes"
    return None, None


def _refuse_repeats(pairs: Pairs, lines: Floats, zone_map: ZoneMap, path: Path) -> None:
    """With no column to tell them apart, two times for one pair of zones are a mistake."""
    _, first, pair = np.unique(pairs.codes(), return_index=True, return_inverse=True)
    differs = ~np.isclose(pairs.times, pairs.times[first][pair], equal_nan=True)
    for row in np.flatnonzero(differs & pairs.between_zones(len(zone_map.ids)))[:1]:
        origin, destination = zone_map.ids[pairs.origins[row]], zone_map.ids[pairs.destinations[row]]
        raise InputError(
            f"{path}, line {lines[row]:.0f}: a second row from {origin!r} to {destination!r}; "
            "to take their mean, name the column in which they differ with --matrix-columns period=NAME"
        )


def _columns(header: Sequence[str]) -> dict[str, _Column]:
    """For each field the first column that fits best: the median of percentiles, and one with a unit."""
    ranked: list[tuple[int, int, str, str | None]] = []
    for i, name in enumerate(header):
        if is_ratio(name):
            continue
        key, words = cells.key(name), "_".join(zone_table.words(name))
        ranked += [
            (bool(_WEAK.search(key)), i, f, None)
            for f, pattern in _ROLES.items()
            if re.fullmatch(pattern, key)
        ]
        for field, (pattern, _) in _MEASURES.items():
            unit, rest = _unit(field, words)
            if found := re.fullmatch(pattern, rest):
                off_median = abs(int(found.groupdict().get("percentile") or 50) - 50)
                ranked.append((off_median + (unit is None) + (rest == "time"), i, field, unit))
            elif unit and len(words) > 1 and re.fullmatch(_KIND, rest):
                ranked.append((0, i, field, unit))
    return {
        field: _Column(i, unit) for _, i, field, unit in sorted(ranked, key=lambda r: r[:2], reverse=True)
    }


def _named_columns(header: Sequence[str], named: Mapping[str, str], path: Path) -> dict[str, _Column]:
    keys, columns = [cells.key(name) for name in header], {}
    for field, name in named.items():
        if field not in (*_FIELDS, "period"):
            raise InputError(f"--matrix-columns: {field!r} is not one of {', '.join(_FIELDS)} or period")
        if cells.key(name) not in keys:
            raise InputError(f"--matrix-columns: {path} has no column {name!r}; it has {_listed(header)}")
        unit = _unit(field, "_".join(zone_table.words(name)))[0] if field in _MEASURES else None
        columns[field] = _Column(keys.index(cells.key(name)), unit)
    return columns


def _unit(field: str, words: str) -> tuple[str | None, str]:
    """The unit that a column's name ends in, and the rest of the name."""
    for unit, pattern in _MEASURES[field][1].items():
        if found := re.fullmatch(f"(?:(.*?)(?:_in)?_)?(?:{pattern})", words):
            return unit, found[1] or ""
    return None, words


def _listed(header: Sequence[str]) -> str:
    return ", ".join(header[:12])[:200]

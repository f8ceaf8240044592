"""A travel-time matrix that the user brings: an OSRM table response, a square CSV, or a CSV of pairs."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import msgspec
import numpy as np

from planner.arrays import Floats, Ints
from planner.errors import InputError
from stream.network.matrix import read_matrix
from stream.network_build.settings import BuildSettings
from stream.network_build.zone_map import ZoneMap
from stream.parsing import cells
from stream.parsing.delimited import read_rows
from stream.parsing.report import Report
from stream.parsing.settings import KM_PER_MILE, FileSettings
from stream.parsing.text import parse_json, read_text

_MINUTES_IN = {"minutes": 1.0, "seconds": 1 / 60}
_MILES_IN = {"mi": 1.0, "km": 1 / KM_PER_MILE, "m": 0.001 / KM_PER_MILE}
_COLUMNS: dict[str, dict[str, str | None]] = {
    "origin": dict.fromkeys(["origin", "originid", "from", "fromid", "source"]),
    "destination": dict.fromkeys(["destination", "destinationid", "to", "toid", "target"]),
    "time": {"minutes": "minutes", "seconds": "seconds", **dict.fromkeys(["time", "traveltime", "duration"])},
    "distance": {"miles": "mi", "km": "km", "metres": "m", "meters": "m", "distance": None},
}
"""For each field of a table of pairs, the names of its column and the unit that each name implies."""
_STRAIGHT_MPH_RANGE = (2.0, 100.0)
_CIRCUITY_RANGE = (0.9, 4.0)


class Given(NamedTuple):
    """Matrices with row = origin, and NaN where the file has no value."""

    minutes: Floats
    miles: Floats


class _Waypoint(msgspec.Struct):
    location: tuple[float, float]
    """Longitude and latitude."""


class _OsrmTable(msgspec.Struct):
    durations: list[list[float | None]]
    distances: list[list[float | None]] | None = None
    sources: list[_Waypoint] | None = None
    destinations: list[_Waypoint] | None = None


def read_given(path: Path, zone_map: ZoneMap, settings: BuildSettings, files: FileSettings) -> Given:
    text = read_text(path, files.encoding)
    distance_unit = settings.matrix_distance_unit or files.distance_unit or "mi"
    if text.lstrip().startswith("{") or '"durations"' in text:
        minutes, miles = _osrm(parse_json(text, str(path)), path, zone_map, files)
    elif pairs := _pairs(path, zone_map.ids, files, settings.matrix_time_unit, distance_unit):
        minutes, miles = pairs
    else:
        minutes = read_matrix(path, zone_map.ids, files) * _MINUTES_IN[settings.matrix_time_unit]
        miles = np.full_like(minutes, np.nan)
    if settings.matrix_distances:
        miles = read_matrix(Path(settings.matrix_distances), zone_map.ids, files) * _MILES_IN[distance_unit]
    for matrix in (minutes, miles):
        matrix[~np.isfinite(matrix) | (matrix <= 0)] = np.nan
        np.fill_diagonal(matrix, np.nan)
    _check_units(Given(minutes, miles), zone_map, path, settings.matrix_distances or path)
    return Given(minutes, miles)


def _osrm(document: object, path: Path, zone_map: ZoneMap, files: FileSettings) -> Given:
    if isinstance(document, dict) and "message" in document and "durations" not in document:
        raise InputError(f"{path} holds an OSRM error, not a table: {document['message']!r}")
    try:
        table = msgspec.convert(document, _OsrmTable, strict=False)
    except msgspec.ValidationError as error:
        raise InputError(f"{path} is not an OSRM table response: {error}") from None
    rows, columns = (_zones_of(points, zone_map, files) for points in (table.sources, table.destinations))
    given = Given(*np.full((2, len(zone_map.ids), len(zone_map.ids)), np.nan))
    scales = _MINUTES_IN["seconds"], _MILES_IN["m"]
    for matrix, values, scale in zip(given, (table.durations, table.distances), scales, strict=True):
        if values is None:
            continue
        if len(values) != len(rows) or any(len(row) != len(columns) for row in values):
            raise InputError(
                f"{path}: the table is not {len(rows)} by {len(columns)}; it needs a row for each of its "
                "`sources` and a column for each of its `destinations`, or else for each zone in order"
            )
        kept = np.array(values, dtype=np.float64).reshape(len(rows), len(columns))[rows >= 0][:, columns >= 0]
        matrix[np.ix_(rows[rows >= 0], columns[columns >= 0])] = kept * scale
    return given


def _zones_of(waypoints: Sequence[_Waypoint] | None, zone_map: ZoneMap, files: FileSettings) -> Ints:
    """The zone of each waypoint, or -1.

    OSRM moves a point to the nearest road, which may be over a border. So if there is a point for each
    zone and most lie in the zone of their position, all are taken in that order.
    """
    in_order = np.arange(len(zone_map.ids))
    if not waypoints:
        return in_order
    lon, lat = np.array([waypoint.location for waypoint in waypoints]).T
    zones = zone_map.locator(files.snap_miles).locate(lat, lon)
    return in_order if len(zones) == len(in_order) and (zones == in_order).mean() > 0.8 else zones


def _pairs(
    path: Path, ids: Sequence[str], files: FileSettings, time_unit: str, distance_unit: str
) -> Given | None:
    """A table with a row for each pair. None if the file has no columns of origins and destinations."""
    dialect, rows = read_rows(path, files, lambda row: len(_columns(row)))
    columns = _columns(dialect.header)
    if not {"origin", "destination"} <= columns.keys():
        return None
    if "time" not in columns:
        raise InputError(f"{path} has no column of times; name it one of {', '.join(_COLUMNS['time'])}")
    index, report = {zone: i for i, zone in enumerate(ids)}, Report(str(path))
    given, seen = Given(*np.full((2, len(ids), len(ids)), np.nan)), np.zeros((len(ids), len(ids)), np.bool_)
    for line, row in rows:
        record = {name: row[i] for name, (i, _) in columns.items() if i < len(row)}
        origin, destination = (index.get(cells.zone_id(record.get(end))) for end in ("origin", "destination"))
        if origin is None or destination is None:
            report.skipped["not a listed zone"] += 1
            continue
        if seen[origin, destination]:
            raise InputError(
                f"{path}, line {line}: a second row from {ids[origin]!r} to {ids[destination]!r}"
            )
        seen[origin, destination] = True
        for matrix, name in zip(given, ("time", "distance"), strict=True):
            value = cells.strict_number(record.get(name), f"{path}, line {line}", dialect.decimal)
            if value < 0:
                raise InputError(f"{path}, line {line}: the {name} is negative; leave an unknown one blank")
            matrix[origin, destination] = value
    report.used = int(seen.sum())
    report.close()
    units = {name: unit for name, (_, unit) in columns.items() if unit}
    return Given(
        given.minutes * _MINUTES_IN[units.get("time", time_unit)],
        given.miles * _MILES_IN[units.get("distance", distance_unit)],
    )


def _columns(header: Sequence[str]) -> dict[str, tuple[int, str | None]]:
    """The position and unit of each field that the header has."""
    keys = [cells.key(name) for name in header]
    return {
        field: (keys.index(name), unit)
        for field, names in _COLUMNS.items()
        for name, unit in reversed(names.items())
        if name in keys
    }


def _check_units(given: Given, zone_map: ZoneMap, times: Path, distances: Path | str) -> None:
    """The map shows whether seconds were taken for minutes, or metres for miles."""
    if np.isnan(given.minutes).all():
        raise InputError(f"{times} has no time between any two of the zones; do its ids match theirs?")
    mph = np.nanmedian(60 * zone_map.straight_miles / given.minutes)
    if not _STRAIGHT_MPH_RANGE[0] <= mph <= _STRAIGHT_MPH_RANGE[1]:
        raise InputError(
            f"{times}: its times mean {mph:,.1f} mph as the crow flies; check --matrix-time-unit"
        )
    if not np.isnan(given.miles).all():
        circuity = np.nanmedian(given.miles / zone_map.straight_miles)
        if not _CIRCUITY_RANGE[0] <= circuity <= _CIRCUITY_RANGE[1]:
            raise InputError(
                f"{distances}: its distances are {circuity:,.1f} times the straight line; "
                "check --matrix-distance-unit"
            )

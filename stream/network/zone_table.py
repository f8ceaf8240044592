"""The table of zones: ids, names, centres and real stops."""

import csv
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from planner.arrays import Floats
from planner.errors import InputError
from stream.network.model import Network, Stop
from stream.parsing import cells
from stream.parsing.delimited import read_rows
from stream.parsing.report import Report
from stream.parsing.settings import DEFAULTS, FileSettings

MAX_ZONES = 5000
"""Each matrix then takes 200 MB."""

ID_NAMES = ("id", "zoneid", "locationid", "areanumbe", "areanum1", "taz", "geoid", "code")
NAME_NAMES = ("name", "zonename", "zone", "community", "label")
_COLUMNS = {
    "id": ID_NAMES,
    "name": NAME_NAMES,
    "lat": ("lat", "latitude"),
    "lon": ("lon", "longitude", "lng", "long"),
    "stop_name": ("stopname",),
    "stop_lat": ("stoplat", "stoplatitude"),
    "stop_lon": ("stoplon", "stoplongitude"),
}


@dataclass(frozen=True, eq=False)
class ZoneTable:
    """Vectors follow `ids`. Centres are NaN if the table has no such columns."""

    ids: tuple[str, ...]
    names: tuple[str, ...]
    lat: Floats
    lon: Floats
    stops: Mapping[str, Stop]


def read_zone_table(path: Path, settings: FileSettings = DEFAULTS, *, centres: bool = True) -> ZoneTable:
    """Without `centres`, a table of only ids and names will do."""
    dialect, rows = read_rows(path, settings, lambda row: len(column_positions(row)))
    columns = column_positions(dialect.header)
    if missing := [name for name in (("id", "lat", "lon") if centres else ("id",)) if name not in columns]:
        raise InputError(f"{path} has no column {missing[0]!r}; it needs id, name, lat and lon")
    zones, stops = dict[str, Stop](), dict[str, Stop]()
    for line, row in rows:
        where = f"{path}, line {line}"
        record = {name: row[i] for name, i in columns.items() if i < len(row) and row[i].strip()}
        if not (zone := cells.zone_id(record.get("id"))):
            raise InputError(f"{where}: the zone has no id")
        if zone in zones:
            raise InputError(f"{where}: zone {zone!r} is listed twice")
        centre = position(record, "", where) if "lat" in columns else (math.nan, math.nan)
        zones[zone] = Stop(_name(record.get("name", zone)), *centre)
        if stop := own_stop(record, zones[zone], where):
            stops[zone] = stop
    check_zone_count(len(zones), path)
    Report(str(path), len(zones)).close(quiet=True)
    names, lat, lon = zip(*((zone.name, zone.lat, zone.lon) for zone in zones.values()), strict=True)
    return ZoneTable(tuple(zones), names, np.array(lat), np.array(lon), stops)


def write_zone_table(network: Network, path: Path) -> None:
    header = list(_COLUMNS)[: None if network.stops else 4]
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(header)
        for zone, name, lat, lon in zip(network.zones, network.names, network.lat, network.lon, strict=True):
            stop = network.stops.get(zone)
            row = [
                cells.inert(zone),
                *_cells(Stop(name, lat, lon)),
                *(_cells(stop) if stop else ("", "", "")),
            ]
            writer.writerow(row[: len(header)])


def check_zone_count(count: int, path: Path) -> None:
    if not count:
        raise InputError(f"{path} lists no zones")
    if count > MAX_ZONES:
        raise InputError(f"{path} lists {count:,} zones, and the limit is {MAX_ZONES:,}; merge small zones")


def column_positions(header: Sequence[str]) -> dict[str, int]:
    keys = [cells.key(name) for name in header]
    return {field: keys.index(n) for field, names in _COLUMNS.items() for n in reversed(names) if n in keys}


def words(name: str) -> list[str]:
    """Those of a column's name, in lower case: `WardNo_2` has ward, no and 2."""
    return re.findall(r"[^\W_]+", re.sub("(?<=[a-z])(?=[A-Z])", "_", name).lower())


def known_fields(properties: Mapping[str, Any]) -> dict[str, Any]:
    """The values that are not blank, under the names that `zones.csv` has for them."""
    values = list(properties.values())
    record = {field: values[i] for field, i in column_positions(list(properties)).items()}
    return {field: value for field, value in record.items() if cells.zone_id(value)}


def own_stop(record: Mapping[str, Any], centre: Stop, where: str) -> Stop | None:
    """The stop that a zone's record gives, unless that is just its centre."""
    placed = "stop_lat" in record or "stop_lon" in record
    lat, lon = position(record, "stop_", where) if placed else (centre.lat, centre.lon)
    stop = Stop(_name(str(record.get("stop_name", centre.name))), lat, lon)
    return None if stop == centre else stop


def position(record: Mapping[str, Any], prefix: str, where: str) -> tuple[float, float]:
    def degrees(column: str, limit: int) -> float:
        if abs(value := coordinate(record, column, where)) > limit:
            raise InputError(
                f"{where}: {column} must be degrees from -{limit} to {limit}, not {record[column]!r}"
            )
        return value

    return degrees(f"{prefix}lat", 90), degrees(f"{prefix}lon", 180)


def coordinate(record: Mapping[str, Any], column: str, where: str) -> float:
    """Coordinates are not written with thousands marks, so either mark is a decimal one."""
    cell = record.get(column)
    value = cells.strict_number(cell, f"{where}, column {column}", "comma" if "," in str(cell) else "point")
    if not math.isfinite(value):
        raise InputError(f"{where}: {column} must be a number, not {cell or ''!r}")
    return value


def _cells(stop: Stop) -> tuple[str, float, float]:
    return cells.inert(stop.name), round(float(stop.lat), 6), round(float(stop.lon), 6)


def _name(cell: str) -> str:
    return cells.uninert(cells.label(cell))

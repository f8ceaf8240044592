"""The table of zones: ids, names, centres and real stops."""

import csv
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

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
    dialect, rows = read_rows(path, settings, lambda row: len(_columns(row)))
    columns = _columns(dialect.header)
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
        position = _position(record, "", where) if "lat" in columns else (math.nan, math.nan)
        zones[zone] = centre = Stop(_name(record.get("name", zone)), *position)
        if "stop_lat" in record or "stop_lon" in record:
            position = _position(record, "stop_", where)
        if (stop := Stop(_name(record.get("stop_name", centre.name)), *position)) != centre:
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


def _columns(header: Sequence[str]) -> dict[str, int]:
    keys = [cells.key(name) for name in header]
    return {field: keys.index(n) for field, names in _COLUMNS.items() for n in reversed(names) if n in keys}


def _position(record: Mapping[str, str], prefix: str, where: str) -> tuple[float, float]:
    def degrees(column: str, limit: int) -> float:
        cell = record.get(column, "")
        # No angle reaches the thousands, so either mark is a decimal one.
        value = cells.strict_number(cell, f"{where}, column {column}", "comma" if "," in cell else "point")
        if not abs(value) <= limit:
            raise InputError(f"{where}: {column} must be degrees from -{limit} to {limit}, not {cell!r}")
        return value

    return degrees(f"{prefix}lat", 90), degrees(f"{prefix}lon", 180)


def _cells(stop: Stop) -> tuple[str, float, float]:
    return cells.inert(stop.name), round(float(stop.lat), 6), round(float(stop.lon), 6)


def _name(cell: str) -> str:
    return cells.uninert(cells.label(cell))

"""What every file of zones comes down to: features, each with its fields and a geometry."""

import json
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely
from shapely.errors import ShapelyError
from shapely.geometry import shape

from planner.errors import InputError
from stream.network.zone_table import column_positions, coordinate, words
from stream.parsing import cells, points

_GEOMETRY_COLUMNS = ("geometry", "thegeom", "geom", "wkt", "wkb", "geoshape", "geojson", "shape", "location")
_WKT = re.compile(r"\s*(?:SRID=(\d+);)?(?:MULTI)?(?:POLYGON|POINT)[ ZM]*\([\s(]*[-\d]", re.IGNORECASE)
_PAIR = re.compile(r"\(?[-+]?\d{1,3}\.\d{3,}, ?[-+]?\d{1,3}\.\d{3,}\)?")
"""Latitude and longitude in one cell."""
_XY_COLUMNS = (("x", "y"), ("xcoord", "ycoord"), ("easting", "northing"), ("stoplon", "stoplat"))
_AXIS_WORDS = (
    re.compile(r"lon|lng|long|longitud[eo]?|longitudine|l(?:ä|ae)nge(?:ngrad)?|lengtegraad|经度|経度"),
    re.compile(r"lat|latitud[eo]?|latitudine|breite(?:ngrad)?|breedtegraad|纬度|緯度"),
)
_TRIP_WORDS = ("pickup", "dropoff", "origin", "destination", "start")


class Feature(NamedTuple):
    properties: dict[str, Any]
    geometry: Any
    """As the file has it: GeoJSON, WKT or WKB."""
    line: int | None = None
    """In a table."""


class Layer(NamedTuple):
    features: list[Feature]
    crs: str | None = None


def geometry(value: Any, where: str) -> Any:
    """A flat shapely geometry, which is empty if there is no value."""
    if isinstance(value, str):
        value = "" if (text := value.strip()).lower() in cells.BLANKS else text
    try:
        with np.errstate(over="raise", invalid="ignore"):
            outline = shapely.force_2d(_parsed(value)) if value else shapely.Polygon()
        if not np.isfinite(shapely.get_coordinates(outline)).all():
            raise ValueError("a coordinate is not a number")
    except (
        ArithmeticError,
        AttributeError,
        LookupError,
        NotImplementedError,
        TypeError,
        ValueError,
        ShapelyError,
    ) as error:
        cut = (
            "; a spreadsheet cuts long cells short" if isinstance(value, str) and len(value) > 32_000 else ""
        )
        raise InputError(f"{where}: the geometry cannot be read: {error}{cut}") from None
    return outline


def header_score(header: Sequence[str]) -> int:
    known = {*_GEOMETRY_COLUMNS, *(name for pair in _XY_COLUMNS for name in pair)}
    return (
        len(column_positions(header))
        + 2 * bool(_worded_axes(header))
        + len(known.intersection(map(cells.key, header)))
    )


def table_layer(header: Sequence[str], rows: Iterable[tuple[int, Sequence[Any]]], name: str) -> Layer:
    """A table with a column of geometries, or two of coordinates."""
    records = [(line, dict(zip(header, row, strict=False))) for line, row in rows]
    column = _geometry_column(header, [record for _, record in records])
    if column is None:
        axes = _axes(header, name)
        return Layer(
            [Feature(record, _point(record, axes, f"{name}, line {line}"), line) for line, record in records]
        )
    features = [Feature(record, record.pop(column, None), line) for line, record in records]
    starts = (_WKT.match(feature.geometry) for feature in features if isinstance(feature.geometry, str))
    return Layer(features, next((f"EPSG:{start[1]}" for start in starts if start and start[1]), None))


def _parsed(value: Any) -> Any:
    if isinstance(value, bytes) or (isinstance(value, str) and value[:2] in ("00", "01")):
        return shapely.from_wkb(value)
    if isinstance(value, str) and _PAIR.fullmatch(value):
        return shapely.Point(points.point(value)[::-1])
    if isinstance(value, str) and not value.startswith("{"):
        return shapely.from_wkt(value.rpartition(";")[2])
    return shape(json.loads(value) if isinstance(value, str) else value)


def _geometry_column(header: Sequence[str], records: Sequence[Mapping[str, Any]]) -> str | None:
    """Known by what it holds, whatever its name. Outlines come before points."""
    found: dict[str, int] = {}
    for column in header:
        first = next((record[column] for record in records if record.get(column)), None)
        if isinstance(first, str) and _WKT.match(first):
            found[column] = 0 if "POINT" in first[:30].upper() else 2
        elif isinstance(first, str) and _PAIR.fullmatch(first):
            found[column] = 0
        elif isinstance(first, bytes | dict | str) and (isinstance(first, dict) or len(first) > 20):
            try:
                found[column] = int(shapely.get_dimensions(geometry(first, column)))
            except InputError:
                continue
    usable = [column for column in found if found[column] == 2 or "lat" not in column_positions(header)]
    return max(usable, key=found.__getitem__, default=None)


def _axes(header: Sequence[str], name: str) -> tuple[str, str]:
    """The columns of longitude and latitude, or of a projection's x and y."""
    known, spelled = column_positions(header), {cells.key(column): column for column in header}
    if "lat" in known and "lon" in known:
        return header[known["lon"]], header[known["lat"]]
    for x, y in _XY_COLUMNS:
        if x in spelled and y in spelled:
            return spelled[x], spelled[y]
    if any(word in key for key in spelled for word in _TRIP_WORDS) or {"from", "to"} <= spelled.keys():
        raise InputError(f"{name} looks like trips or travel times, and the first file must be the zones")
    if axes := _worded_axes(header):
        return axes
    raise InputError(
        f"{name} has no column {'lon' if 'lat' in known else 'lat'!r} and none of shapes (WKT), "
        f"which a file of zones needs; it has {', '.join(header[:12])[:200]}. "
        "If two of those are coordinates, call them lat and lon, or x and y"
    )


def _worded_axes(header: Sequence[str]) -> tuple[str, str] | None:
    """As in `Station Latitude` or `LONGITUD`, if just one column fits each."""
    lon, lat = ([name for name in header if any(map(axis.fullmatch, words(name)))] for axis in _AXIS_WORDS)
    return (lon[0], lat[0]) if len(lon) == len(lat) == 1 and lon != lat else None


def _point(record: Mapping[str, Any], axes: tuple[str, str], where: str) -> dict[str, Any]:
    return {"type": "Point", "coordinates": [coordinate(record, column, where) for column in axes]}

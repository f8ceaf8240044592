"""Zone shapes from GeoJSON or a shapefile, in any projection."""

import io
import zipfile
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from struct import error as StructError
from typing import Any, NamedTuple

import numpy as np
import shapely
from shapely.errors import ShapelyError
from shapely.geometry import shape

from planner.errors import InputError
from stream.network.zone_table import ID_NAMES, NAME_NAMES, check_zone_count
from stream.parsing import cells
from stream.parsing.report import Report
from stream.parsing.settings import DEFAULTS, FileSettings
from stream.parsing.text import decode, members, read_json

_ROW_NUMBER = "objectid"


@dataclass(frozen=True)
class Zones:
    """Valid shapely polygons or multipolygons in longitude and latitude, in the order of `ids`."""

    ids: tuple[str, ...]
    names: tuple[str, ...]
    shapes: tuple[Any, ...]


class _Feature(NamedTuple):
    properties: dict[str, Any]
    geometry: Any


def read_zones(
    path: Path | str,
    settings: FileSettings = DEFAULTS,
    *,
    id_field: str | None = None,
    name_field: str | None = None,
    crs: str | None = None,
    quiet: bool = False,
) -> Zones:
    """Features that share an id become one zone. `crs` overrides the projection that the file declares."""
    path, report = Path(path), Report(str(path))
    parts = _shapefile_parts(path)
    features, declared = _shapefile(parts, path, settings) if parts else _geojson(path, settings)
    check_zone_count(min(len(features), 1), path)
    ids = _ids(features, id_field, path, report)
    name_field = _field(features, name_field, NAME_NAMES, "--zone-name", path)
    names, pieces = dict[str, str](), defaultdict[str, list[Any]](list)
    for zone, feature in zip(ids, features, strict=True):
        area = _area(feature.geometry, f"{path}, zone {zone!r}")
        if not zone or area.is_empty:
            report.skipped["no polygon" if zone else "no id"] += 1
            continue
        report.used += 1
        names.setdefault(zone, cells.label(str(feature.properties.get(name_field or "") or zone)))
        pieces[zone].append(area)
    if not names:
        raise InputError(f"{report}; zones must be polygons with ids")
    check_zone_count(len(names), path)
    shapes = [each[0] if len(each) == 1 else shapely.union_all(each) for each in pieces.values()]
    zones = Zones(tuple(names), tuple(names.values()), _in_degrees(shapes, crs or declared, path))
    report.close(quiet)
    return zones


def _geojson(path: Path, settings: FileSettings) -> tuple[list[_Feature], str | None]:
    document = read_json(path, settings.encoding)
    try:
        features = [
            _Feature(
                {**({"id": f["id"]} if "id" in f else {}), **(f.get("properties") or {})}, f.get("geometry")
            )
            for f in document["features"]
        ]
        return features, (document.get("crs") or {}).get("properties", {}).get("name")
    except (AttributeError, KeyError, TypeError):
        raise InputError(f"{path} is neither a GeoJSON FeatureCollection nor a shapefile") from None


def _shapefile_parts(path: Path) -> dict[str, bytes]:
    """The files of a shapefile by their extension; none if this is not one."""
    wanted = (".shp", ".dbf", ".prj", ".cpg")
    if path.suffix.lower() == ".shp" and path.exists():
        beside = (file for file in path.parent.iterdir() if file.stem == path.stem)
        return {file.suffix.lower(): file.read_bytes() for file in beside if file.suffix.lower() in wanted}
    if not zipfile.is_zipfile(path):
        return {}
    try:
        with zipfile.ZipFile(path) as archive:
            names = {name.lower(): name for name in members(archive)}
            stems = [name.removesuffix(".shp") for name in names if name.endswith(".shp")]
            if len(stems) > 1:
                raise InputError(f"{path} holds {len(stems)} shapefiles; unzip it and name one .shp")
            return {end: archive.read(names[s + end]) for s in stems for end in wanted if s + end in names}
    except zipfile.BadZipFile as error:
        raise InputError(f"{path} is damaged: {error}") from None


def _shapefile(
    parts: dict[str, bytes], path: Path, settings: FileSettings
) -> tuple[list[_Feature], str | None]:
    import shapefile  # type: ignore[import-untyped]

    if ".dbf" not in parts:
        raise InputError(f"{path}: the shapefile has no .dbf file, which holds the ids")
    page = parts.get(".cpg", b"").decode("ascii", "ignore").strip().removeprefix("ANSI ")
    encoding = settings.encoding or (f"cp{page}" if page.isdigit() else page)

    def recoded(value: Any) -> Any:
        return decode(value.encode("latin-1"), str(path), encoding) if isinstance(value, str) else value

    try:
        reader: Any = shapefile.Reader(
            shp=io.BytesIO(parts[".shp"]), dbf=io.BytesIO(parts[".dbf"]), encoding="latin-1"
        )
        features = [
            _Feature(
                {name: recoded(value) for name, value in record.as_dict().items()},
                outline if outline.points else None,
            )
            for outline, record in zip(reader.iterShapes(), reader.iterRecords(), strict=True)
        ]
    except (shapefile.ShapefileException, KeyError, StructError, ValueError) as error:
        raise InputError(f"{path}: the shapefile cannot be read: {error}") from None
    return features, parts.get(".prj", b"").decode("utf-8-sig", "replace").strip() or None


def _field(
    features: Sequence[_Feature], given: str | None, usual: Sequence[str], flag: str, path: Path
) -> str | None:
    present = {cells.key(name): name for feature in features for name in feature.properties}
    if given and cells.key(given) not in present:
        raise InputError(f"{flag}: {path} has no field {given!r}; it has {', '.join(present.values())}")
    return next((present[name] for name in ([cells.key(given)] if given else usual) if name in present), None)


def _ids(features: Sequence[_Feature], given: str | None, path: Path, report: Report) -> list[str]:
    def values(name: str | None) -> list[str]:
        return [cells.zone_id(feature.properties.get(name or "")) for feature in features]

    # A plain `id` is often the row number that an export added, so the telling names come first.
    usual = (*ID_NAMES[1:], ID_NAMES[0], _ROW_NUMBER)
    if not (field := _field(features, given, usual, "--zone-id", path)):
        listed = ", ".join(features[0].properties) or "no fields"
        raise InputError(f"{path}: name the field that holds the zone id with --zone-id; it has {listed}")
    ids, row_numbers = values(field), values(_field(features, None, [_ROW_NUMBER], "", path))
    if cells.key(field) == "locationid" and set(ids) < set(row_numbers):
        # The NYC TLC repeats a LocationID on the next zones; there the OBJECTID is the id that trips use.
        known, seen = set(ids), set[str]()
        for i, (zone, row_number) in enumerate(zip(ids, row_numbers, strict=True)):
            if zone in seen and row_number not in known:
                ids[i] = row_number
                report.notes["repeated id replaced by OBJECTID"] += 1
            seen.add(zone)
    return ids


def _area(geometry: Any, where: str) -> Any:
    try:
        with np.errstate(over="raise", invalid="ignore"):
            outline = shapely.force_2d(shape(geometry)) if geometry else shapely.Polygon()
            if not np.isfinite(shapely.get_coordinates(outline)).all():
                raise ValueError("a coordinate is not a number")
            if shapely.get_dimensions(outline) < 2:
                return shapely.Polygon()
            return _valid(outline.buffer(0) if outline.geom_type == "GeometryCollection" else outline)
    except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError, ShapelyError) as error:
        raise InputError(f"{where}: the geometry cannot be read: {error}") from None


def _valid(area: Any) -> Any:
    return area if area.is_valid else shapely.make_valid(area, method="structure", keep_collapsed=False)


def _in_degrees(shapes: list[Any], crs: str | None, path: Path) -> tuple[Any, ...]:
    if crs and not str(crs).endswith(("CRS84", ":4326")):
        import pyproj

        try:
            to_degrees = pyproj.Transformer.from_crs(crs, "OGC:CRS84", always_xy=True)
        except pyproj.exceptions.ProjError:
            raise InputError(
                f"{path}: unknown projection {str(crs)[:40]!r}; give --crs, e.g. EPSG:2263"
            ) from None
        shapes = list(shapely.transform(shapes, to_degrees.transform, interleaved=False))
    if not (np.abs(shapely.total_bounds(shapes)) <= (180, 90, 180, 90)).all():
        raise InputError(
            f"{path}: the coordinates are not longitude and latitude; give --crs, e.g. EPSG:2263"
        )
    return tuple(map(_valid, shapes))

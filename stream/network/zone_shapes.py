"""Zones from the features of a map or a table, in any projection."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from planner.errors import InputError
from stream.network.features import Feature, Layer, geometry
from stream.network.layers import read_layers
from stream.network.model import Stop
from stream.network.zone_table import ID_NAMES, NAME_NAMES, check_zone_count, known_fields, own_stop, position
from stream.parsing import cells
from stream.parsing.report import Report, log
from stream.parsing.settings import DEFAULTS, FileSettings

_ROW_NUMBER = "objectid"
_TABLE_IDS = (*ID_NAMES, "movementid", "nodeid", "stopid", "stationid", "node")
_MAP_IDS = ("movementid", *ID_NAMES[1:], "nodeid", "stopid", "stationid", "id", _ROW_NUMBER)
"""On a map a plain `id` is often the row number that an export added, so the telling names come first."""
_NAMES = (*NAME_NAMES, "displayname", "stopname", "stationname", "nombre", "nome", "nom", "naam")
_NEVER_IDS = {"fid", "description", "gmlid"}


@dataclass(frozen=True)
class Zones:
    """In longitude and latitude, and in the order of `ids`."""

    ids: tuple[str, ...]
    names: tuple[str, ...]
    shapes: tuple[Any, ...]
    """Valid shapely polygons and multipolygons, or else all points."""
    centres: Mapping[str, tuple[float, float]]
    """Latitude and longitude, where a table gives them beside a shape."""
    stops: Mapping[str, Stop]
    source: str
    """Where the ids were taken from, in words."""


def read_zones(
    path: Path | str,
    settings: FileSettings = DEFAULTS,
    *,
    id_field: str | None = None,
    name_field: str | None = None,
    layer: str | None = None,
    crs: str | None = None,
    swap: bool = False,
    quiet: bool = False,
) -> Zones:
    """Polygons that share an id become one zone. `crs` overrides the projection that the file declares."""
    path, report = Path(path), Report(str(path))
    listed, declared = _choose(read_layers(path, settings), layer, path)
    check_zone_count(min(len(listed), 1), path)
    features = _with_shapes(listed, path, report)
    name_field = _field(features, name_field, _NAMES, "--zone-name", path)
    ids, source = _ids(features, id_field, name_field, path, report)
    first, pieces = dict[str, Feature](), defaultdict[str, list[Any]](list)
    for zone, feature in zip(ids, features, strict=True):
        is_point = feature.geometry.geom_type == "Point"
        if is_point and (zone in first or not zone):
            fault = f"zone {zone!r} is listed twice" if zone else "the zone has no id"
            raise InputError(f"{_where(feature, path)}: {fault}; the ids are {source}")
        if not zone:
            report.skipped["no id"] += 1
            continue
        report.used += 1
        first.setdefault(zone, feature)
        pieces[zone].append(feature.geometry)
    check_zone_count(len(first), path)
    shapes = [each[0] if len(each) == 1 else shapely.union_all(each) for each in pieces.values()]
    shapes = _in_degrees(shapes, list(first), crs or declared, swap, path)
    names = {
        zone: cells.uninert(cells.label(_text(feature, name_field) or zone))
        for zone, feature in first.items()
    }
    centres, stops = {}, {}
    for (zone, feature), outline in zip(first.items(), shapes, strict=True):
        record, where = known_fields(feature.properties), _where(feature, path)
        if feature.line and outline.geom_type != "Point" and {"lat", "lon"} <= record.keys():
            centres[zone] = position(record, "", where)
        centre = centres.get(zone) or (outline.centroid.y, outline.centroid.x)
        if stop := own_stop(record, Stop(names[zone], *centre), where):
            stops[zone] = stop
    report.close(quiet)
    return Zones(tuple(names), tuple(names.values()), tuple(shapes), centres, stops, source)


def _choose(layers: Mapping[str, Layer], wanted: str | None, path: Path) -> Layer:
    """The layer that was asked for, else the only one with polygons, else the only one with points."""
    listed = ", ".join(f"{name} ({len(layer.features):,})" for name, layer in layers.items() if name)
    if wanted:
        for spell in (str, cells.key):
            if named := [layer for name, layer in layers.items() if spell(name) == spell(wanted)]:
                return named[0]
        raise InputError(f"--zone-layer: {path} has no layer {wanted!r}; it has {listed or 'no layers'}")
    if len(layers) == 1 or "" in layers:
        return next(iter(layers.values()))
    kinds = {
        name: {
            int(shapely.get_dimensions(geometry(f.geometry, f"{path}, {name}")))
            for f in layer.features
            if f.geometry
        }
        for name, layer in layers.items()
    }
    likely = [name for name in layers if 2 in kinds[name]] or [name for name in layers if 0 in kinds[name]]
    if len(likely) != 1:
        raise InputError(f"{path} has {len(layers)} layers; name the zones' with --zone-layer: {listed}")
    log.info("%s: took the layer %s of %s; --zone-layer names another", path, likely[0], listed)
    return layers[likely[0]]


def _with_shapes(features: Sequence[Feature], path: Path, report: Report) -> list[Feature]:
    """Those with a valid polygon or, if there are none, with a point. Beside polygons, points are labels."""
    outlines = [geometry(f.geometry, _where(f, path, number)) for number, f in enumerate(features, 1)]
    shapes, lacking = [_area(outline) for outline in outlines], "no polygon"
    if shapely.is_empty(shapes).all():
        shapes = [each.centroid if each.geom_type.endswith("Point") else shapely.Point() for each in outlines]
        lacking = "no point"
    kept = [
        f._replace(geometry=shape) for f, shape in zip(features, shapes, strict=True) if not shape.is_empty
    ]
    report.skipped[lacking] = len(features) - len(kept)
    if not kept:
        found = sorted({outline.geom_type for outline in outlines if not outline.is_empty})
        raise InputError(
            f"{path}: zones must be polygons or points, and it has {', '.join(found) or 'neither'}"
        )
    return kept


def _where(feature: Feature, path: Path, number: int | None = None) -> str:
    if feature.line:
        return f"{path}, line {feature.line}"
    return f"{path}, feature {number}" if number else str(path)


def _text(feature: Feature, field: str | None) -> str:
    value = feature.properties.get(field or "")
    return "" if value is None or value != value else str(value).strip()


def _field(
    features: Sequence[Feature], given: str | None, usual: Sequence[str], flag: str, path: Path
) -> str | None:
    present = {
        cells.key(name): name for feature in features for name in feature.properties if _text(feature, name)
    }
    if given and cells.key(given) not in present:
        raise InputError(
            f"{flag}: {path} has no field {given!r}; it has {', '.join(present.values()) or 'none'}"
        )
    return next((present[name] for name in ([cells.key(given)] if given else usual) if name in present), None)


def _ids(
    features: Sequence[Feature], given: str | None, name_field: str | None, path: Path, report: Report
) -> tuple[list[str], str]:
    """Each feature's id, and where the ids are from."""

    def values(name: str | None) -> list[str]:
        return [cells.zone_id(feature.properties.get(name or "")) for feature in features]

    field = _field(features, given, _TABLE_IDS if features[0].line else _MAP_IDS, "--zone-id", path)
    if field is None:
        fields = [name for name in features[0].properties if any(values(name))]
        others = (name for name in fields if name != name_field and cells.key(name) not in _NEVER_IDS)
        if any(not any("." in value for value in values(name)) for name in others):
            raise InputError(
                f"{path}: name the field that holds the zone id with --zone-id; it has {', '.join(fields)}"
            )
        if name_field is None:
            log.warning("%s has no ids or names, so its zones are numbered from 1 in their order", path)
            return [str(number) for number in range(1, len(features) + 1)], "their numbers in the file"
        field = name_field
    ids, row_numbers = values(field), values(_field(features, None, [_ROW_NUMBER], "", path))
    if cells.key(field) == "locationid" and set(ids) < set(row_numbers):
        # The NYC TLC repeats a LocationID on the next zones; there the OBJECTID is the id that trips use.
        known, seen = set(ids), set[str]()
        for i, (zone, row_number) in enumerate(zip(ids, row_numbers, strict=True)):
            if zone in seen and row_number not in known:
                ids[i] = row_number
                report.notes["repeated id replaced by OBJECTID"] += 1
            seen.add(zone)
    return ids, f"the field {field}"


def _area(outline: Any) -> Any:
    if shapely.get_dimensions(outline) < 2:
        return shapely.Polygon()
    return _valid(outline.buffer(0) if outline.geom_type == "GeometryCollection" else outline)


def _valid(area: Any) -> Any:
    return area if area.is_valid else shapely.make_valid(area, method="structure", keep_collapsed=False)


def _in_degrees(shapes: list[Any], ids: Sequence[str], crs: str | None, swap: bool, path: Path) -> list[Any]:
    if swap:
        shapes = list(shapely.transform(shapes, lambda xy: xy[:, ::-1]))
    if crs and not str(crs).endswith(("CRS84", ":4326")):
        import pyproj

        try:
            source = pyproj.CRS(crs)
            to_degrees = pyproj.Transformer.from_crs(source, "OGC:CRS84", always_xy=True)
        except pyproj.exceptions.ProjError:
            raise InputError(
                f"{path}: unknown projection {str(crs)[:40]!r}; give --crs, e.g. EPSG:2263"
            ) from None
        if not source.is_geographic and _are_degrees(shapes):
            raise InputError(
                f"{path}: the coordinates look like degrees, not {source.name}; give --crs EPSG:4326"
            )
        shapes = list(shapely.transform(shapes, to_degrees.transform, interleaved=False))
    elif not _are_degrees(shapes) and _are_degrees(shapely.transform(shapes, lambda xy: xy[:, ::-1])):
        raise InputError(f"{path}: latitude and longitude look swapped; {swap_advice(swap)}")
    if not _are_degrees(shapes):
        if (
            len(wrong := [zone for zone, shape in zip(ids, shapes, strict=True) if not _are_degrees([shape])])
            < len(ids) / 2
        ):
            raise InputError(f"{path}: the coordinates of zone {wrong[0]!r} are not longitude and latitude")
        raise InputError(
            f"{path}: the coordinates are not longitude and latitude; give --crs, e.g. EPSG:2263"
        )
    return list(map(_valid, shapes))


def swap_advice(swapped: bool) -> str:
    return f"{'leave out' if swapped else 'give'} --swap-zone-coordinates"


def _are_degrees(shapes: Sequence[Any]) -> bool:
    return bool((np.abs(shapely.total_bounds(shapes)) <= (180, 90, 180, 90)).all())

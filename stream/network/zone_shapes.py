"""Zones from the features of a map or a table, in any projection."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from planner.errors import InputError
from stream.network import zone_fields
from stream.network.features import Feature, Layer, geometry
from stream.network.layers import read_layers
from stream.network.model import Stop
from stream.network.zone_table import check_zone_count, known_fields, own_stop, position
from stream.parsing import cells
from stream.parsing.report import Report, log
from stream.parsing.settings import DEFAULTS, FileSettings

_STATION_DEGREES = 0.005
"""Points with one id that are so near each other are the platforms or entrances of one station."""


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
    name_field = zone_fields.name_field(features, name_field, path)
    ids, source = zone_fields.zone_ids(features, id_field, name_field, path, report)
    whence = f"the ids are {source}, and --zone-id names another"
    pieces = defaultdict[str, list[Feature]](list)
    for zone, feature in zip(ids, features, strict=True):
        if zone:
            report.used += 1
            report.notes["joined to another with the same id"] += zone in pieces
            pieces[zone].append(feature)
        elif feature.geometry.geom_type == "Point":
            raise InputError(f"{_where(feature, path)}: the zone has no id; {whence}")
        else:
            report.skipped["no id"] += 1
    check_zone_count(len(pieces), path)
    first = {zone: each[0] for zone, each in pieces.items()}
    shapes = _in_degrees(list(map(_joined, pieces.values())), list(first), crs or declared, swap, path)
    for i, zone in enumerate(first):
        if shapes[i].geom_type == "MultiPoint":
            if 2 * shapely.minimum_bounding_radius(shapes[i]) > _STATION_DEGREES:
                where = _where(pieces[zone][1], path)
                raise InputError(f"{where}: zone {zone!r} is listed twice; {whence}")
            shapes[i] = shapes[i].centroid
    names = {
        zone: cells.uninert(cells.label(zone_fields.text(feature, name_field) or zone))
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
    if not (name_field or quiet) and (worded := zone_fields.unused_labels(features, ids)):
        report.assumptions["names"] = (
            f"the zones have no names; --zone-name takes them from {' or '.join(worded)}"
        )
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
    """Those with a valid polygon or, if there are none, with a point. Beside polygons, points are labels.

    A map that is mostly lines, all of them closed, has drawn its borders so.
    """
    outlines = [geometry(f.geometry, _where(f, path, number)) for number, f in enumerate(features, 1)]
    shapes, lacking = [_area(outline) for outline in outlines], "no polygon"
    lines = [outline for outline in outlines if outline.geom_type.endswith("LineString")]
    if (
        shapely.is_empty(shapes).all()
        and all(each.is_closed for each in lines)
        and 2 * len(lines) >= len(outlines)
    ):
        shapes = [_enclosed(outline) for outline in outlines]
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


def _joined(features: Sequence[Feature]) -> Any:
    shapes = [feature.geometry for feature in features]
    return shapely.union_all(shapes) if len(shapes) > 1 else shapes[0]


def _enclosed(outline: Any) -> Any:
    """The area within a border that was drawn as a line."""
    return (
        shapely.build_area(shapely.node(outline))
        if shapely.get_dimensions(outline) == 1
        else shapely.Polygon()
    )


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

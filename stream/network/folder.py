"""A network folder: `zones.csv`, `minutes.csv` and `miles.csv`, and optionally a manifest and shapes."""

from pathlib import Path
from typing import Any

import msgspec
import numpy as np

from planner.arrays import Floats
from planner.errors import InputError
from planner.snapshot import shortest_minutes
from stream.network.manifest import Manifest, read_manifest, write_manifest
from stream.network.matrix import read_matrix, write_matrix
from stream.network.model import Network
from stream.network.zone_table import read_zone_table, write_zone_table
from stream.parsing.settings import DEFAULTS, KM_PER_MILE, FileSettings

MANIFEST, SHAPES = "network.json", "zones.geojson"
_KILOMETRE_FILES = ("km.csv", "kilometres.csv", "kilometers.csv")


def read_network(folder: Path | str, settings: FileSettings = DEFAULTS) -> Network:
    folder = Path(folder)
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder; a network is a folder that holds zones.csv")
    files = {path.name.lower().removesuffix(".gz"): path for path in sorted(folder.iterdir(), reverse=True)}

    def need(*names: str) -> tuple[str, Path]:
        for name in names:
            if name in files:
                return name, files[name]
        raise InputError(f"{folder} has no {names[0]}; a network needs zones.csv, minutes.csv and miles.csv")

    manifest = read_manifest(files[MANIFEST], settings) if MANIFEST in files else Manifest()
    zones = read_zone_table(need("zones.csv")[1], settings)
    minutes = read_matrix(need("minutes.csv")[1], zones.ids, settings)
    name, path = need("miles.csv", *_KILOMETRE_FILES)
    miles = read_matrix(path, zones.ids, settings)
    if manifest.distance_unit == "km" or name in _KILOMETRE_FILES:
        miles /= KM_PER_MILE
    minutes[np.isinf(miles)] = np.inf
    shapes = _read_shapes(files[SHAPES], set(zones.ids), settings) if SHAPES in files else {}
    return Network(
        zones.ids,
        zones.names,
        zones.lat,
        zones.lon,
        minutes,
        with_detours(miles),
        manifest.timezone,
        shapes,
        zones.stops,
        manifest.currency,
        manifest.exchange_rate,
        manifest.display_unit,
        manifest.file_unit,
    )


def write_network(network: Network, folder: Path | str) -> None:
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    write_zone_table(network, folder / "zones.csv")
    write_matrix(network.minutes, network.zones, folder / "minutes.csv")
    write_matrix(network.miles, network.zones, folder / "miles.csv")
    write_manifest(network, folder / MANIFEST)
    features = [
        {"type": "Feature", "properties": {"id": zone}, "geometry": shape}
        for zone, shape in network.shapes.items()
    ]
    (folder / SHAPES).unlink(missing_ok=True)
    if features:
        (folder / SHAPES).write_bytes(
            msgspec.json.encode({"type": "FeatureCollection", "features": features})
        )


def with_detours(miles: Floats) -> Floats:
    """Give a pair with no direct way the length of the shortest way through other zones, if there is one."""
    direct = np.isfinite(miles)
    leaves, arrives = direct.sum(axis=1) > 1, direct.sum(axis=0) > 1
    if direct[np.ix_(leaves, arrives)].all():
        return miles
    return np.where(direct, miles, shortest_minutes(miles))


def _read_shapes(path: Path, zones: set[str], settings: FileSettings) -> dict[str, dict[str, Any]]:
    from shapely.geometry import mapping

    from stream.network.zone_shapes import read_zones

    found = read_zones(path, settings, quiet=True)
    shapes = {
        zone: mapping(shape)
        for zone, shape in zip(found.ids, found.shapes, strict=True)
        if zone in zones and shape.area
    }
    if not shapes:
        raise InputError(f"{path} has a shape for none of the zones; give each feature its zone's `id`")
    return shapes

"""Snapshots as JSON. Null in a matrix means unreachable."""

from pathlib import Path
from typing import Any

import msgspec
import numpy as np

from planner.arrays import Floats
from planner.errors import InputError
from planner.params import Params
from planner.plan import Line
from planner.snapshot import DIRECTIONS, Direction, Snapshot, Spread, shortest_minutes
from stream.network.folder import with_detours
from stream.network.zone_table import check_zone_count
from stream.parsing import cells
from stream.parsing.documents import check_version, fields
from stream.parsing.text import read_json

VERSION = 1


class Circumstances(msgspec.Struct, frozen=True):
    """What a cycle gave the planner beside its snapshot."""

    params: Params = Params()
    in_force: tuple[Line, ...] = ()
    reserved_ids: tuple[str, ...] = ()


def read_snapshot(path: Path | str) -> Snapshot:
    return read_cycle(Path(path))[0]


def read_cycle(path: Path) -> tuple[Snapshot, Circumstances]:
    document = fields(read_json(path), str(path))
    snapshot = _snapshot(document, path)
    try:
        return snapshot, msgspec.convert(document.get("cycle", {}), Circumstances)
    except msgspec.ValidationError as error:
        raise InputError(f"{path}: cycle: {error}") from None


def _snapshot(document: dict[str, Any], path: Path) -> Snapshot:
    check_version(document, VERSION, path)
    for name in ("hub", "zones", "minutes", "miles", "demand", "taxi_fare"):
        if cells.key(name) not in document:
            raise InputError(f"{path} is not a snapshot: it has no {name!r}")
    zones, hub = _zones(document["zones"], path), cells.zone_id(document["hub"])
    if hub not in zones:
        raise InputError(f"{path}: the hub {document['hub']!r} is not one of its zones")
    minutes, miles = (_matrix(document[name], len(zones), f"{path}: {name}") for name in ("minutes", "miles"))
    minutes[np.isinf(miles)] = np.inf
    demand = _by_direction(document["demand"], zones, f"{path}: demand")
    taxi_fare = _by_direction(document["taxifare"], zones, f"{path}: taxi_fare")
    spread = _numbers(document.get("spread", Spread()), (2,), f"{path}: spread")
    spread = np.nan_to_num(spread, posinf=0.0).tolist()
    return Snapshot(
        hub, zones, shortest_minutes(minutes), with_detours(miles), demand, taxi_fare, Spread(*spread)
    )


def write_snapshot(snapshot: Snapshot, path: Path | str, cycle: Circumstances | None = None) -> None:
    document = {
        "schema_version": VERSION,
        "hub": snapshot.hub,
        "zones": snapshot.zones,
        "minutes": snapshot.minutes,
        "miles": snapshot.miles,
        "demand": dict(snapshot.demand),
        "taxi_fare": dict(snapshot.taxi_fare),
        "spread": snapshot.spread,
    } | ({"cycle": cycle} if cycle else {})
    Path(path).write_bytes(msgspec.json.encode(document, enc_hook=lambda array: array.tolist()) + b"\n")


def _zones(listed: object, path: Path) -> tuple[str, ...]:
    zones = tuple(map(cells.zone_id, listed)) if isinstance(listed, list) else ("",)
    if "" in zones:
        raise InputError(f"{path}: zones must be a list of ids")
    check_zone_count(len(zones), path)
    if len(set(zones)) < len(zones):
        raise InputError(f"{path}: zone {max(zones, key=zones.count)!r} is listed twice")
    return zones


def _matrix(rows: object, size: int, what: str) -> Floats:
    matrix = _numbers(rows, (size, size), what)
    matrix[np.isnan(matrix)] = np.inf
    np.fill_diagonal(matrix, np.nan_to_num(matrix.diagonal(), posinf=0.0))
    return matrix


def _by_direction(value: object, zones: tuple[str, ...], what: str) -> dict[Direction, Floats]:
    given, vectors = fields(value, what), {}
    for direction in DIRECTIONS:
        vector = _numbers(given.get(cells.key(direction)), (len(zones),), f"{what}.{direction}")
        if not np.isfinite(vector).all():
            zone = zones[np.argmin(np.isfinite(vector))]
            raise InputError(f"{what}.{direction} has no finite number for zone {zone!r}")
        vectors[direction] = vector
    return vectors


def _numbers(value: Any, shape: tuple[int, ...], what: str) -> Floats:
    expected = f"{what} must be {' × '.join(map(str, shape))} numbers"
    try:
        array = np.array(value, dtype=np.float64)
    except (OverflowError, TypeError, ValueError):
        raise InputError(f"{expected}, but a row has another length or a value is not a number") from None
    if array.shape != shape:
        raise InputError(f"{expected}, not {' × '.join(map(str, array.shape)) or repr(value)}")
    if (array < 0).any():
        raise InputError(f"{what}{np.argwhere(array < 0)[0].tolist()} is negative")
    return array

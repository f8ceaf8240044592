"""Snapshots as JSON. Null in a matrix means unreachable.

A file's fares and prices are in its own currency. They are read into dollars, and written back from them.
"""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import msgspec
import numpy as np

from planner.arrays import Floats
from planner.errors import InputError
from planner.money import Money
from planner.params import Params
from planner.plan import Line
from planner.snapshot import DIRECTIONS, Direction, Snapshot, Spread, shortest_minutes
from stream.network.folder import with_detours
from stream.network.manifest import checked_money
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


def read_cycle(
    path: Path, currency: str | None = None, exchange_rate: float | None = None
) -> tuple[Snapshot, Circumstances]:
    """`currency` is for a file that states none. An `exchange_rate` replaces the file's."""
    document = fields(read_json(path), str(path))
    check_version(document, VERSION, path)
    snapshot = _snapshot(document, path, money := _money(document, path, currency, exchange_rate))
    try:
        cycle = _converted(document.get("cycle", {}), money.setting_in_dollars)
        return snapshot, msgspec.convert(cycle, Circumstances)
    except msgspec.ValidationError as error:
        raise InputError(f"{path}: cycle: {error}") from None


def _money(document: dict[str, Any], path: Path, currency: str | None, rate: float | None) -> Money:
    own = document.get("currency", "USD" if "cycle" in document else currency or "USD")
    if rate is None and "exchangerate" in document:
        rate = cells.strict_number(document["exchangerate"], f"{path}, exchange_rate")
    if currency and currency.strip().upper() != str(own).strip().upper():
        raise InputError(f"{path} is in {own}, so the currency cannot be {currency}")
    try:
        own, rate = checked_money(str(own), rate)
        return Money.of(own, rate)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _converted(table: Any, convert: Callable[[str, float], float]) -> Any:
    """Nested tables of settings, with each number converted by its name."""
    if not isinstance(table, dict):
        return table
    return {
        name: convert(name, value) if type(value) in (int, float) else _converted(value, convert)
        for name, value in table.items()
    }


def _fares(fares: Mapping[Direction, Floats], convert: Callable[[float], float]) -> dict[Direction, Floats]:
    return {direction: np.array(list(map(convert, own.tolist()))) for direction, own in fares.items()}


def _snapshot(document: dict[str, Any], path: Path, money: Money) -> Snapshot:
    for name in ("hub", "zones", "minutes", "miles", "demand", "taxi_fare"):
        if cells.key(name) not in document:
            raise InputError(f"{path} is not a snapshot: it has no {name!r}")
    zones, hub = _zones(document["zones"], path), cells.zone_id(document["hub"])
    if hub not in zones:
        raise InputError(f"{path}: the hub {document['hub']!r} is not one of its zones")
    minutes, miles = (_matrix(document[name], len(zones), f"{path}: {name}") for name in ("minutes", "miles"))
    minutes[np.isinf(miles)] = np.inf
    demand = _by_direction(document["demand"], zones, f"{path}: demand")
    taxi_fare = _fares(_by_direction(document["taxifare"], zones, f"{path}: taxi_fare"), money.dollars)
    spread = _numbers(document.get("spread", Spread()), (2,), f"{path}: spread")
    spread = np.nan_to_num(spread, posinf=0.0).tolist()
    return Snapshot(
        hub, zones, shortest_minutes(minutes), with_detours(miles), demand, taxi_fare, Spread(*spread), money
    )


def write_snapshot(snapshot: Snapshot, path: Path | str, cycle: Circumstances | None = None) -> None:
    money = snapshot.money
    document: dict[str, object] = {
        "schema_version": VERSION,
        "currency": money.currency,
        "exchange_rate": money.rate,
        "hub": snapshot.hub,
        "zones": snapshot.zones,
        "minutes": snapshot.minutes,
        "miles": snapshot.miles,
        "demand": dict(snapshot.demand),
        "taxi_fare": _fares(snapshot.taxi_fare, money.local),
        "spread": snapshot.spread,
    }
    if cycle:
        document["cycle"] = _converted(msgspec.to_builtins(cycle), money.setting_in_local)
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

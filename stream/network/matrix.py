"""Square tables of times or distances, with zone ids along both edges and row = origin."""

import csv
from collections.abc import Callable, Sequence
from operator import itemgetter
from pathlib import Path

import numpy as np

from planner.arrays import Floats
from planner.errors import InputError
from stream.parsing import cells
from stream.parsing.delimited import read_rows
from stream.parsing.report import Report
from stream.parsing.settings import DEFAULTS, FileSettings


def read_matrix(
    path: Path,
    zones: Sequence[str],
    settings: FileSettings = DEFAULTS,
    zone_of: Callable[[str], str] = cells.zone_id,
) -> Floats:
    """The values in the order of `zones`, with `inf` for a blank cell. Other zones are left out."""
    index = {zone: i for i, zone in enumerate(zones)}
    dialect, rows = read_rows(path, settings, lambda row: len(index.keys() & map(zone_of, row)))
    header = [zone_of(name) for name in dialect.header]
    edge = len(header) - 1 if header[0] in index and cells.key(header[-1]) == "id" else 0
    columns = _positions([None if i == edge else zone for i, zone in enumerate(header)], zones, path)
    pick, width = itemgetter(*columns, edge), max(edge, *columns) + 1
    matrix, seen, report = np.empty((len(zones), len(zones))), set(), Report(str(path))
    for line, row in rows:
        where = f"{path}, line {line}"
        origin = zone_of(row[edge]) if edge < len(row) else ""
        if origin not in index:
            report.skipped["not a listed zone"] += 1
            continue
        if origin in seen:
            raise InputError(f"{where}: zone {origin!r} has a second row")
        if len(row) < width:
            raise InputError(f"{where}: {len(row)} cells under {len(header)} column names")
        seen.add(origin)
        matrix[index[origin]] = _values(pick(row)[:-1], zones, dialect.decimal, where)
    if missing := [zone for zone in zones if zone not in seen]:
        raise InputError(f"{path} has no row for {_some(missing)}")
    matrix[np.isnan(matrix)] = np.inf
    np.fill_diagonal(matrix, np.nan_to_num(matrix.diagonal(), posinf=0.0))
    report.used = len(seen)
    report.close(quiet=True)
    return matrix


def write_matrix(matrix: Floats, zones: Sequence[str], path: Path) -> None:
    zones = [cells.inert(zone) for zone in zones]
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["id", *zones])
        writer.writerows([zone, *row.round(3).tolist()] for zone, row in zip(zones, matrix, strict=True))


def _positions(header: Sequence[str | None], zones: Sequence[str], path: Path) -> list[int]:
    wanted, position = set(zones), dict[str | None, int]()
    for i, zone in enumerate(header):
        if position.setdefault(zone, i) != i and zone in wanted:
            raise InputError(f"{path}: zone {zone!r} has a second column")
    if missing := [zone for zone in zones if zone not in position]:
        raise InputError(f"{path} has no column for {_some(missing)}; zone ids go along both edges")
    return [position[zone] for zone in zones]


def _values(row: Sequence[str], zones: Sequence[str], decimal: cells.Decimal | None, where: str) -> Floats:
    plain = row
    if decimal == "comma":  # Points become commas, which sends their row the careful way.
        plain = "\0".join(row).translate(str.maketrans(",.", ".,")).split("\0")
    try:
        values = np.array(plain if all(plain) else [cell or "nan" for cell in plain], dtype=np.float64)
    except ValueError:
        values = np.array(
            [cells.strict_number(c, f"{where}, column {z}", decimal) for c, z in zip(row, zones, strict=True)]
        )
    if (values < 0).any():
        column = int(np.argmax(values < 0))
        raise InputError(
            f"{where}, column {zones[column]}: {row[column]!r} is negative; a blank cell means unreachable"
        )
    return values


def _some(zones: Sequence[str]) -> str:
    return f"zone {zones[0]!r}" + (f" and {len(zones) - 1} more" if len(zones) > 1 else "")

"""The travel times that the user brings as --matrix, in minutes and miles between the zones."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple, TypeVar

import numpy as np

from planner.arrays import Floats
from planner.errors import InputError
from stream.network.matrix import read_matrix
from stream.network_build import links, scale
from stream.network_build.pair_table import is_parquet, read_pair_table
from stream.network_build.pairs import MINUTES_PER, Pairs
from stream.network_build.routers import read_router_table
from stream.network_build.settings import BuildSettings
from stream.network_build.zone_map import CIRCUITY, ZoneMap
from stream.parsing.report import log
from stream.parsing.settings import MILES_PER, MPH_PER, DistanceUnit, FileSettings
from stream.parsing.text import parse_json, read_text

Unit = TypeVar("Unit", bound=str)


class Given(NamedTuple):
    """Matrices with row = origin: NaN where the file has no value, and `inf` where its links have no path."""

    minutes: Floats
    miles: Floats
    listed: int
    """Pairs of zones that have a row of their own."""
    notes: tuple[str, ...]
    """How the file was read, for the report."""


def read_given(
    path: Path, zone_map: ZoneMap, settings: BuildSettings, files: FileSettings, mph: float | None
) -> Given:
    """`mph` times a table that has only distances."""
    zones, pairs = len(zone_map.ids), _read(path, zone_map, files, settings.matrix_columns)
    source = Path(settings.matrix_distances or path)
    lengths = _read(source, zone_map, files, {}) if settings.matrix_distances else pairs
    if settings.matrix_distances and np.isnan(lengths.distances).all():
        lengths = replace(lengths, distances=lengths.times)  # A square table does not say what it holds.
    stated = _unit(lengths.distance_unit, settings.matrix_distance_unit, "--matrix-distance-unit", source)
    distance_unit = stated or lengths.usual_distance_unit or files.distance_unit or "mi"
    miles = lengths.distances * MILES_PER[distance_unit]
    own_miles, has_miles = lengths.matrix(miles, zones), not np.isnan(miles).all()
    if settings.matrix_distances:
        miles = _of_pairs(own_miles, pairs)
    unit = _unit(pairs.time_unit, settings.matrix_time_unit, "--matrix-time-unit", path) or "minutes"
    minutes, timing = pairs.times * MINUTES_PER[unit], f"with times in {unit}"
    if np.isnan(minutes).all() and has_miles:
        minutes, timing = _timed(miles, pairs, distance_unit, mph, path)
    elif mph is not None:
        log.warning("--assumed-speed was not used, as %s has times", path)
    pairs = replace(pairs, times=minutes, distances=miles, speeds=None)
    # Between zones a zero stands for a blank, but the link from a zone to its road may take no time.
    timed = np.where(pairs.between_zones(zones), minutes > 0, minutes >= 0)
    pairs = pairs.only(timed & (pairs.origins != pairs.destinations))
    own_minutes = pairs.matrix(pairs.times, zones)
    given = Given(own_minutes, own_miles, int((own_minutes > 0).sum()), (f"read as {pairs.form}, {timing}",))
    if _are_links(pairs, zone_map, settings):
        given = _with_paths(given, pairs, zone_map, settings)
    else:
        given = _as_whole_trips(given, pairs, settings, path)
    if has_miles:
        checked = given.miles if np.isnan(own_miles).all() else own_miles
        scale.check_distances(checked, distance_unit, stated is not None, zone_map, source)
    elif settings.matrix_distance_unit:
        log.warning("--matrix-distance-unit was not used, as %s has no distances", source)
    insisted = unit == settings.matrix_time_unit
    scale.check_times(own_minutes if given.listed else given.minutes, unit, insisted, zone_map, path)
    return given


def _read(path: Path, zone_map: ZoneMap, files: FileSettings, columns: Mapping[str, str]) -> Pairs:
    if not path.is_file():
        raise InputError(f"the matrix {path} is not a file")
    text = "" if is_parquet(path) else read_text(path, files.encoding)
    if text.lstrip().startswith(("{", "[", "//")) or '"durations"' in text:
        if columns:
            log.warning("--matrix-columns was not used, as %s is not a table of pairs", path)
        return read_router_table(parse_json(text, str(path)), str(path), zone_map.locator(files.snap_miles))
    if not (pairs := read_pair_table(path, zone_map, files, columns)):
        square = read_matrix(path, zone_map.ids, files, zone_map.zone_of)
        origins, destinations = np.nonzero(np.isfinite(square) & (square > 0))
        times = square[origins, destinations]
        pairs = Pairs(origins, destinations, times, np.full_like(times, np.nan), "a square table")
    return replace(pairs, times=_without_sentinel(pairs.times), distances=_without_sentinel(pairs.distances))


def _timed(
    miles: Floats, pairs: Pairs, unit: DistanceUnit, mph: float | None, path: Path
) -> tuple[Floats, str]:
    """Minutes for a table that has none, and how they were found."""
    if mph is not None:
        return 60 * miles / mph, "timed at --assumed-speed"
    if pairs.speeds is None or np.isnan(pairs.speeds).all():
        raise InputError(
            f"{path} has distances but no column of times; name it with --matrix-columns time=NAME, "
            "or give --assumed-speed"
        )
    return 60 * miles / (
        pairs.speeds * MPH_PER[unit]
    ), f"timed at its speeds, in {'mph' if unit == 'mi' else 'km/h'}"


def _without_sentinel(values: Floats) -> Floats:
    """Modelling programs write 9999 or a huge number for "no way"."""
    top = np.nanmax(values, initial=0)
    rest = values[values < top].max(initial=0)
    is_mark = top >= 1e6 or (top >= 999 and not f"{top:.0f}".strip("9"))
    return np.where(values == top, np.nan, values) if is_mark and top > 3 * rest else values


def _of_pairs(matrix: Floats, pairs: Pairs) -> Floats:
    """Each pair's value in a matrix of the zones, and NaN if an end is another node."""
    last = len(matrix) - 1
    values = matrix[np.minimum(pairs.origins, last), np.minimum(pairs.destinations, last)]
    return np.where(pairs.between_zones(len(matrix)), values, np.nan)


def _unit(own: Unit | None, given: Unit | None, flag: str, path: Path) -> Unit | None:
    if own and given and own != given:
        log.warning("%s %s was not used, as %s has its own unit: %s", flag, given, path, own)
    return own or given


def _are_links(pairs: Pairs, zone_map: ZoneMap, settings: BuildSettings) -> bool:
    if not len(pairs.times):
        return False
    if settings.matrix_rows:
        return settings.matrix_rows != "trips"
    return not pairs.whole_trips and links.look_like_links(pairs, zone_map.straight_miles)


def _as_whole_trips(given: Given, pairs: Pairs, settings: BuildSettings, path: Path) -> Given:
    zones, notes = len(given.minutes), list(given.notes)
    if others := int((~pairs.between_zones(zones)).sum()):
        notes.append(f"{others:,} pairs left out: an end is not a zone")
    if zones > 2 and 2 * given.listed == zones * (zones - 1) and links.one_way(pairs).all():
        minutes, miles = (np.where(np.isnan(half), half.T, half) for half in given[:2])
        notes.append("each pair is listed one way, and was taken for the way back too")
        return Given(minutes, miles, 2 * given.listed, tuple(notes))
    if given.listed < zones * (zones - 1):
        sure = pairs.whole_trips or settings.matrix_rows
        notes.append(
            "taken as a sample of whole trips"
            + ("" if sure else "; if they are links, give --matrix-rows links")
        )
        if not sure and given.listed and links.may_be_links(pairs):
            log.warning(
                "%s may list the links of a network, but the map does not bear that out, so its other pairs "
                "were estimated and not summed along paths; give --matrix-rows links or --matrix-rows trips",
                path,
            )
    return given._replace(notes=tuple(notes))


def _with_paths(given: Given, pairs: Pairs, zone_map: ZoneMap, settings: BuildSettings) -> Given:
    """A pair with a row of its own keeps its values. A link with no distance gets the map's guess."""
    zones, lone = len(zone_map.ids), links.one_way(pairs)
    notes = [*given.notes, "taken as links between neighbours"]
    if not settings.matrix_rows:
        notes[-1] += "; if they are whole trips, give --matrix-rows trips"
    if settings.matrix_rows == "one-way-links":
        mirrored = np.zeros_like(lone)
    elif pairs.two_way is not None:
        mirrored = lone & pairs.two_way
    else:
        mirrored = lone & (settings.matrix_rows == "two-way-links" or links.listed_once(pairs))
    for count, way, other in ((mirrored.sum(), "two", "one"), ((lone & ~mirrored).sum(), "one", "two")):
        if count:
            guessed = pairs.two_way is None and settings.matrix_rows in (None, "links")
            advice = f"; if not, give --matrix-rows {other}-way-links" if guessed else ""
            notes.append(f"{count:,} links with no way back listed are {way}-way{advice}")
    if junctions := int((np.union1d(pairs.origins, pairs.destinations) >= zones).sum()):
        notes.append(f"paths also pass through {junctions:,} nodes that are not zones")
    guess = CIRCUITY * _of_pairs(zone_map.straight_miles, pairs)
    pairs = replace(pairs, distances=np.where(np.isnan(pairs.distances), guess, pairs.distances))
    minutes, miles = (
        np.where(np.isnan(own), np.where(paths > 0, paths, np.nan), own)
        for own, paths in zip(
            given[:2], links.summed(links.with_ways_back(pairs, mirrored), zones), strict=True
        )
    )
    return Given(minutes, miles, given.listed, tuple(notes))

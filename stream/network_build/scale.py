"""The map shows whether a matrix was read in the right units.

A misfit that another unit would cure is refused. Any other is only doubted, as the map may be schematic.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import TypeVar

import numpy as np

from planner.arrays import Floats
from planner.errors import InputError
from stream.network_build.pairs import MINUTES_PER
from stream.network_build.zone_map import CIRCUITY, ZoneMap
from stream.parsing.report import log
from stream.parsing.settings import MILES_PER, DistanceUnit

Unit = TypeVar("Unit", bound=str)

_STRAIGHT_MPH_RANGE = (2.0, 100.0)
_USUAL_MPH = 20.0
_CIRCUITY_RANGE = (0.9, 4.0)
_DOUBTFUL_CIRCUITY = 1.8
"""Roads are seldom so winding, but kilometres taken for miles are."""
_UNLIKELY_CIRCUITY = 3.0
"""Feet taken for metres are beyond it."""


def check_distances(miles: Floats, unit: DistanceUnit, stated: bool, zone_map: ZoneMap, path: Path) -> None:
    """`stated` is whether the file or --matrix-distance-unit named the unit."""
    if not (known := np.isfinite(miles)).any():
        return
    circuity = np.median(miles[known] / zone_map.straight_miles[known])
    likely = _likeliest(MILES_PER, circuity / MILES_PER[unit] / CIRCUITY)
    if not _CIRCUITY_RANGE[0] / 2 <= circuity * MILES_PER[likely] / MILES_PER[unit] <= _CIRCUITY_RANGE[1] * 2:
        likely = unit
    advice = " and the zones' coordinates" if likely == unit else f", as {likely} would fit better"
    digits = 1 if circuity > 0.1 else 3
    doubt = (
        f"{path}: its distances, read as {unit}, are {circuity:,.{digits}f} times the straight line; "
        f"check --matrix-distance-unit{advice}"
    )
    if likely != unit and not _CIRCUITY_RANGE[0] <= circuity <= _CIRCUITY_RANGE[1]:
        raise InputError(doubt)
    highest = _UNLIKELY_CIRCUITY if stated or likely == unit else _DOUBTFUL_CIRCUITY
    if not _CIRCUITY_RANGE[0] <= circuity <= highest:
        log.warning("%s", doubt)


def check_times(minutes: Floats, unit: str, insisted: bool, zone_map: ZoneMap, path: Path) -> None:
    """`insisted` is whether --matrix-time-unit named the unit, which overrules the map."""
    if not (known := np.isfinite(minutes)).any():
        raise InputError(
            f"{path} has no time between any two of the zones; do its ids match theirs? "
            f"Those are {zone_map.id_source}, such as {zone_map.ids[0]!r}; --zone-id names another"
        )
    mph = np.median(60 * zone_map.straight_miles[known] / minutes[known])
    if _STRAIGHT_MPH_RANGE[0] <= mph <= _STRAIGHT_MPH_RANGE[1]:
        return
    likely = _likeliest(MINUTES_PER, _USUAL_MPH / mph / MINUTES_PER[unit])
    advice = "" if likely == unit else f" ({likely} would fit better)"
    doubt = (
        f"{path}: its times, read as {unit}, mean {mph:,.1f} mph ({mph / MILES_PER['km']:,.1f} km/h) "
        f"as the crow flies; check --matrix-time-unit{advice} and the zones' coordinates"
    )
    if likely != unit and not insisted:
        raise InputError(f"{doubt}. To keep them as they are, give --matrix-time-unit {unit}")
    log.warning("%s. The times were kept, but distances and costs that come from the map may be wrong", doubt)


def _likeliest(scales: Mapping[Unit, float], ratio: float) -> Unit:
    """The unit whose scale brings `ratio` nearest to 1."""
    return min(scales, key=lambda unit: abs(np.log(ratio * scales[unit])))

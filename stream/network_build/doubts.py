"""Warnings about a build: what is implausible, and options that had no effect."""

from collections.abc import Iterator
from datetime import tzinfo

import numpy as np

from stream.network.countries import main_city
from stream.network.zone_shapes import swap_advice
from stream.network_build.settings import BuildSettings
from stream.network_build.zone_map import ZoneMap

_NEAR_DEGREES = 8.0
_FAR_DEGREES = 35.0
"""No time zone reaches so far from the city that it is named after."""
_WIDEST_MILES = 400.0
_MATRIX_OPTIONS = ("matrix_columns", "matrix_rows", "matrix_time_unit", "matrix_distance_unit")


def misplaced(zone_map: ZoneMap, timezone: tzinfo, swapped: bool) -> Iterator[str]:
    """The time zone says roughly where on Earth the zones should be."""
    lat, lon = float(np.median(zone_map.lat)), float(np.median(zone_map.lon))
    if city := main_city(str(timezone)):
        away, far = (
            _degrees_apart((lat, lon), city),
            f"the zones lie at {lat:.1f},{lon:.1f}, far from {timezone}",
        )
        if (
            away > _NEAR_DEGREES
            and abs(lon) <= 90
            and _degrees_apart((lon, lat), city) < min(away / 2, _FAR_DEGREES)
        ):
            yield f"{far}; if their latitude and longitude are swapped, {swap_advice(swapped)}"
        elif away > _FAR_DEGREES:
            yield f"{far}; check --timezone and --crs"
    remote = np.median(zone_map.straight_miles, axis=1)
    if (remote > _WIDEST_MILES).any() and np.median(remote) < _WIDEST_MILES / 4:
        i = int(remote.argmax())
        yield (
            f"zone {zone_map.ids[i]} lies at {zone_map.lat[i]:g},{zone_map.lon[i]:g}, far from the others; "
            "check its coordinates, and that they are not swapped"
        )


def unused_options(settings: BuildSettings, has_trips: bool) -> Iterator[str]:
    if settings.matrix:
        return
    for name in _MATRIX_OPTIONS:
        if getattr(settings, name):
            yield f"--{name.replace('_', '-')} was not used, as there is no --matrix"
    if settings.assumed_speed and has_trips:
        yield "--assumed-speed was not used, as the trips give the times"


def _degrees_apart(one: tuple[float, float], other: tuple[float, float]) -> float:
    (lat, lon), (other_lat, other_lon) = np.radians([one, other])
    cosine = np.sin(lat) * np.sin(other_lat) + np.cos(lat) * np.cos(other_lat) * np.cos(lon - other_lon)
    return float(np.degrees(np.arccos(min(cosine, 1))))

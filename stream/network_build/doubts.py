"""Warnings about a network that was built: what is implausible, and options that had no effect."""

from collections.abc import Iterator

import numpy as np

from planner.arrays import Floats
from stream.network.countries import main_city, outside_united_states
from stream.network.model import Network
from stream.network.zone_shapes import swap_advice
from stream.network_build.settings import BuildSettings

_NEAR_DEGREES = 8.0
_FAR_DEGREES = 35.0
"""No time zone reaches so far from the city that it is named after."""
_STRAY_DEGREES = 5.0
_MATRIX_OPTIONS = ("matrix_columns", "matrix_rows", "matrix_time_unit", "matrix_distance_unit")


def misplaced(network: Network, settings: BuildSettings) -> Iterator[str]:
    """The time zone says roughly where on Earth the zones should be."""
    lat, lon = np.median(network.lat), np.median(network.lon)
    if city := main_city(network.timezone):
        away, swapped = _degrees_from(city, np.array([lat, lon]), np.array([lon, lat]))
        far = f"the zones lie at {lat:.1f},{lon:.1f}, far from {network.timezone}"
        if away > _NEAR_DEGREES and abs(lon) <= 90 and swapped < min(away / 2, _FAR_DEGREES):
            yield f"{far}; if their coordinates are swapped, {swap_advice(settings.swap_zone_coordinates)}"
        elif away > _FAR_DEGREES:
            yield f"{far}; check --timezone and --crs"
    apart = _degrees_from((lat, lon), network.lat, network.lon)
    if apart.max() > max(_STRAY_DEGREES, 10 * np.median(apart)):
        i = int(apart.argmax())
        yield (
            f"zone {network.zones[i]} lies at {network.lat[i]:g},{network.lon[i]:g}, far from the others; "
            "check its coordinates, and that they are not swapped"
        )


def assumed_units(network: Network, settings: BuildSettings, currency_given: bool) -> Iterator[str]:
    if not currency_given and outside_united_states(network.timezone):
        yield (
            f"{network.timezone} is outside the United States, yet fares and costs will be read as "
            "US dollars: give --currency and --exchange-rate"
        )
    if network.exchange_rate is None:
        yield f"planning will need --exchange-rate, the {network.currency} for one US dollar"
    if settings.assumed_speed and network.distance_unit == "km" and network.file_unit is None:
        yield f"--assumed-speed {settings.assumed_speed:g} was read as mph; for km/h, give --distance-unit km"


def unused_options(settings: BuildSettings, timed_by_trips: bool) -> Iterator[str]:
    if settings.matrix:
        return
    for name in _MATRIX_OPTIONS:
        if getattr(settings, name):
            yield f"--{name.replace('_', '-')} was not used, as there is no --matrix"
    if settings.assumed_speed and timed_by_trips:
        yield "--assumed-speed was not used, as the trips give the times"


def _degrees_from(place: tuple[float, float], lat: Floats, lon: Floats) -> Floats:
    """Along a great circle."""
    start, end, turn = np.radians(place[0]), np.radians(lat), np.radians(lon - place[1])
    cosine = np.sin(start) * np.sin(end) + np.cos(start) * np.cos(end) * np.cos(turn)
    degrees: Floats = np.degrees(np.arccos(cosine.clip(-1, 1)))
    return degrees

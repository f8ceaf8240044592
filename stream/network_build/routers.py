"""The matrices that road routers answer with: OSRM's table, and Valhalla's in both its forms."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import msgspec
import numpy as np

from planner.arrays import Ints
from planner.errors import InputError
from stream.network.locator import Locator
from stream.network_build.pairs import Pairs
from stream.parsing import cells
from stream.parsing.report import log
from stream.parsing.settings import DistanceUnit

_Values: TypeAlias = list[list[float | None]]
_UNITS: dict[str, DistanceUnit] = {
    **dict.fromkeys(("kilometers", "km"), "km"),
    **dict.fromkeys(("miles", "mi"), "mi"),
    **dict.fromkeys(("meters", "m"), "m"),
}


class _Point(msgspec.Struct):
    """OSRM gives a `location`, with the longitude first, and Valhalla the other two."""

    location: tuple[float, float] | None = None
    lon: float = np.nan
    lat: float = np.nan


class _Table(msgspec.Struct):
    durations: _Values
    distances: _Values | None = None
    sources: list[_Point | None] | None = None
    destinations: list[_Point | None] | None = None


def read_router_table(document: Any, name: str, locator: Locator) -> Pairs:
    if not isinstance(document, dict):
        document = {}
    valhalla = "sources_to_targets" in document
    if not (valhalla or "durations" in document) and (
        error := document.get("message") or document.get("error")
    ):
        raise InputError(f"{name} holds a router's error, not a table: {error!r}")
    if "features" in document:
        raise InputError(f"{name} is a map (GeoJSON), not travel times")
    try:
        table = msgspec.convert(_as_osrm(document) if valhalla else document, _Table, strict=False)
        # openrouteservice answers as OSRM does, but in the unit that it was asked for.
        asked = document.get("metadata", {}).get("query", {}).get("units", "m")
        stated = document.get("distance_units") or document.get("units") or ""
        unit = cells.key(stated if valhalla else asked)
    except (AttributeError, LookupError, TypeError, msgspec.ValidationError) as fault:
        raise InputError(f"{name} is not an OSRM table response or a Valhalla matrix: {fault}") from None
    if unit and unit not in _UNITS:
        raise InputError(f"{name}: its units are {unit!r}, not one of {', '.join(_UNITS)}")
    rows, columns = (_zones_of(points, name, locator) for points in (table.sources, table.destinations))
    for values in (table.durations, table.distances):
        if values is not None and (
            len(values) != len(rows) or any(len(row) != len(columns) for row in values)
        ):
            raise InputError(
                f"{name}: the table is not {len(rows)} by {len(columns)}; it needs a row for each of its "
                "sources and a column for each of its destinations, or else for each zone in order"
            )
    times = np.array(table.durations, np.float64).ravel()
    distances = (
        np.array(table.distances, np.float64).ravel() if table.distances else np.full_like(times, np.nan)
    )
    origins, destinations = np.repeat(rows, len(columns)), np.tile(columns, len(rows))
    form = "a Valhalla matrix" if valhalla else "an OSRM table"
    pairs = Pairs(
        origins,
        destinations,
        times,
        distances,
        form,
        "seconds",
        _UNITS.get(unit),
        whole_trips=True,
        usual_distance_unit="km",
    )
    return pairs.only((origins >= 0) & (destinations >= 0)).combined("mean")


def _as_osrm(document: dict[str, Any]) -> dict[str, Any]:
    """The concise form has arrays as OSRM's are, and the verbose one an object for each pair."""

    def points(key: str) -> Any:
        listed = document.get(key)
        return listed[0] if listed and isinstance(listed[0], list) else listed  # Older releases nest them.

    table = document["sources_to_targets"]
    if isinstance(table, list):
        fields = {"durations": "time", "distances": "distance"}
        table = {name: [[cell.get(key) for cell in row] for row in table] for name, key in fields.items()}
    return {**table, "sources": points("sources"), "destinations": points("targets")}


def _zones_of(points: Sequence[_Point | None] | None, name: str, locator: Locator) -> Ints:
    """The zone of each point, or -1.

    A router moves a point to the nearest road, which may be over a border. So if there is a point for each
    zone and most lie in the zone of their position, all are taken in that order.
    """
    in_order = np.arange(len(locator.ids))
    if not points:
        return in_order
    placed = (point or _Point() for point in points)
    lon, lat = np.array([point.location or (point.lon, point.lat) for point in placed]).T
    zones = locator.locate(lat, lon)
    if len(zones) == len(in_order) and (zones == in_order).mean() > 0.8:
        return in_order
    if (locator.locate(lon, lat) >= 0).sum() > (zones >= 0).sum():
        raise InputError(
            f"{name}: its points lie in the zones only with latitude and longitude swapped, so the router "
            "measured somewhere else; ask it again (OSRM takes the longitude first)"
        )
    if (outside := int((zones < 0).sum())) == len(zones):
        raise InputError(f"{name}: none of its points lies in a zone; the first is at {lat[0]:g},{lon[0]:g}")
    if outside:
        log.warning("%s: %d of %d points lie in no zone, and were left out", name, outside, len(zones))
    return zones

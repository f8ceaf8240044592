"""The hub that a user means: a zone's id or name, a point, or several zones joined by `+`."""

import dataclasses
import re
from collections.abc import Sequence

import numpy as np

from planner.arrays import Floats
from planner.errors import InputError
from planner.snapshot import shortest_minutes
from stream.network.locator import Locator
from stream.network.model import Network
from stream.parsing.cells import plain_id
from stream.parsing.settings import DEFAULTS

_POINT = re.compile(r"\(?\s*(-?\d{1,3}(?:\.\d+)?)\s*[,;\s]\s*(-?\d{1,3}(?:\.\d+)?)\s*\)?")


def find_hub(
    network: Network, text: str, snap_miles: float = DEFAULTS.snap_miles, where: str = "the network"
) -> tuple[Network, str]:
    """The network, with the hub's zones made one if there are several, and the hub's id in it."""
    members = hub_zones(network, text, snap_miles, where)
    hub = "+".join(members)
    return network if hub in network.index else _merged(network, members, hub), hub


def hub_zones(
    network: Network, text: str, snap_miles: float = DEFAULTS.snap_miles, where: str = "the network"
) -> list[str]:
    """In the network's order, so that a hub has one id however it is written."""
    parts = [text] if network.zone_of(text) in network.index else text.split("+")
    zones = {_zone(network, plain_id(part), snap_miles, where) for part in parts}
    return sorted(zones, key=network.index.__getitem__)


def _zone(network: Network, text: str, snap_miles: float, where: str) -> str:
    if (zone := network.zone_of(text)) in network.index:
        return zone
    listed = [network.zone_of(part.strip()) for part in text.split(",")]
    if len(listed) > 1 and all(zone in network.index for zone in listed):
        hint = f"write a hub of several zones as {'+'.join(listed)}"
    elif point := _POINT.fullmatch(text):
        return _zone_at(network, float(point[1]), float(point[2]), snap_miles, where)
    else:
        hint = network.zone_names.hint(text)
    raise InputError(f"hub {text or repr(text)} is not a zone of {where}; {hint}")


def _zone_at(network: Network, lat: float, lon: float, snap_miles: float, where: str) -> str:
    found, swapped = Locator.of(network, snap_miles).locate(np.array([lat, lon]), np.array([lon, lat]))
    if found >= 0:
        return network.zones[int(found)]
    if swapped >= 0:
        hint = f"latitude comes first: did you mean {lon},{lat}, in {network.names[swapped]}?"
    else:
        nearest = np.hypot(network.lat - lat, (network.lon - lon) * np.cos(np.radians(lat))).argmin()
        centre = f"{network.lat[nearest]:.4f},{network.lon[nearest]:.4f}"
        hint = f"the nearest is {network.zones[nearest]} ({network.names[nearest]}), at {centre}"
    raise InputError(f"hub {lat},{lon} lies in no zone of {where}; {hint}")


def _merged(network: Network, members: Sequence[str], hub: str) -> Network:
    """The hub takes the place and the stop of its first zone."""
    rows = [network.index[zone] for zone in members]
    kept = np.delete(np.arange(len(network.zones)), rows[1:])
    if len(kept) < 2:
        raise InputError(f"hub {hub} takes in every zone, which leaves nowhere to go")
    zones, names = list(network.zones), list(network.names)
    zones[rows[0]], names[rows[0]] = hub, " + ".join(dict.fromkeys(names[row] for row in rows))
    shapes = {zone: shape for zone, shape in network.shapes.items() if zone not in members}
    if outlines := [network.shapes[zone] for zone in members if zone in network.shapes]:
        from shapely import make_valid, union_all
        from shapely.geometry import mapping, shape

        shapes[hub] = mapping(union_all([make_valid(shape(outline)) for outline in outlines]))
    stops = {zone: stop for zone, stop in network.stops.items() if zone not in members}
    if own := [network.stops[zone] for zone in members if zone in network.stops]:
        stops[hub] = own[0]
    return dataclasses.replace(
        network,
        zones=tuple(zones[i] for i in kept),
        names=tuple(names[i] for i in kept),
        lat=network.lat[kept],
        lon=network.lon[kept],
        minutes=_averaged(shortest_minutes(network.minutes), rows)[np.ix_(kept, kept)],
        miles=_averaged(network.miles, rows)[np.ix_(kept, kept)],
        shapes=shapes,
        stops=stops,
        merged=dict.fromkeys(members, hub),
        unmerged=network,
    )


def _averaged(matrix: Floats, rows: Sequence[int]) -> Floats:
    """The first of `rows`, and its column, become the mean over those that have a road.

    The least would open a short cut through the hub, in at one zone and out at another.
    """
    matrix = matrix.copy()
    for side in (matrix, matrix.T):
        side[rows[0]] = np.ma.masked_invalid(side[rows]).mean(axis=0).filled(np.inf)
    matrix[rows[0], rows[0]] = 0.0
    return matrix

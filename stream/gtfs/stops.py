"""Which zone each stop of a feed lies in, and which stops are the hub's."""

import math
from collections.abc import Collection, Mapping, Sequence
from difflib import get_close_matches
from typing import NamedTuple

import numpy as np

from planner.errors import InputError
from stream.gtfs.tables import Parser, Tables, degrees, name, shown, whole
from stream.network.locator import Locator
from stream.network.model import Network

STOP_OR_STATION = (None, 0, 1)
SAME_PLACE_DEGREES = 1e-4


class Stops(NamedTuple):
    """`zones` has None for a stop outside the network, and lacks those in `unplaced`."""

    zones: dict[str, str | None]
    names: dict[str, str]
    unplaced: set[str]


def read_stops(tables: Tables, network: Network, hub: str, snap_miles: float, named: Sequence[str]) -> Stops:
    """With the hub's stops `named`, the other stops in its zone count as outside the network."""
    columns: dict[str, Parser] = {"stop_name": shown, "parent_station": name, "location_type": whole}
    position = {"stop_lat": degrees, "stop_lon": degrees}
    rows = tables.rows("stops", (*columns, *position), stop_id=name, **columns, **position)
    listed = [row for row in rows if row[3] in STOP_OR_STATION]
    names = {stop: title or stop for stop, title, *_ in listed}
    placed = {stop: (lat, lon) for stop, *_, lat, lon in listed if None not in (lat, lon)}
    zones = _zones(placed, network, snap_miles)
    if named:
        chosen = chosen_ids(named, names, f"{tables.path} has no stop")
        chosen |= {stop for stop, _, station, *_ in listed if station in chosen}
        zones = {stop: None if zone == hub else zone for stop, zone in zones.items()}
        zones |= dict.fromkeys(chosen, hub)
    if hub not in zones.values():
        raise InputError(
            f"{tables.path}: no stop lies in the hub's zone {hub!r}; name its stops with --hub-stops"
        )
    return Stops(zones, names, set(names) - set(zones))


def chosen_ids(wanted: Collection[str], names: Mapping[str, str], refusal: str) -> set[str]:
    """The ids that a user means, by id or else by name in any case."""
    chosen = set()
    for given in wanted:
        by_name = {key for key, title in names.items() if title.casefold() == given.strip().casefold()}
        found = {name(given)} if name(given) in names else by_name
        if not found:
            titles = {title.casefold(): title for title in names.values()}
            near = [titles[match] for match in get_close_matches(given.casefold(), titles)]
            hint = f"; did you mean {' or '.join(map(repr, near))}?" if near else ""
            raise InputError(f"{refusal} with the id or name {given!r}{hint}")
        chosen |= found
    return chosen


def _zones(
    positions: Mapping[str, tuple[float, float]], network: Network, snap_miles: float
) -> dict[str, str | None]:
    """A stop with a zone's own id and stop position is that zone's."""
    lat, lon = np.array(list(positions.values()), dtype=np.float64).reshape(-1, 2).T
    found = Locator.of(network, snap_miles).locate(lat, lon)
    zones: dict[str, str | None] = {}
    for (stop, position), zone in zip(positions.items(), found, strict=True):
        own = network.stop(stop) if stop in network.index else None
        if own and math.dist(position, (own.lat, own.lon)) < SAME_PLACE_DEGREES:
            zones[stop] = stop
        else:
            zones[stop] = network.zones[zone] if zone >= 0 else None
    return zones

"""A record of a public feed, sent to a topic as it is, by the column names and rules of the file readers."""

import math
from collections.abc import Mapping
from contextlib import suppress
from datetime import tzinfo
from functools import lru_cache
from typing import Any

import msgspec
import numpy as np

from planner.errors import InputError
from stream.events import rules
from stream.events.layouts import Layout, find_layout
from stream.events.model import Event, Speed, Trip
from stream.events.speed_sites import site
from stream.network.locator import Locator
from stream.network.model import Network
from stream.parsing import cells, times
from stream.parsing.settings import DEFAULTS, FileSettings

OUTSIDE = "outside"
"""The zone of a point that lies in none of the network's."""


class NoEventError(InputError):
    """A sound record that holds no event, as public feeds often send: a silent sensor's, or a refund."""


def from_raw(
    record: Mapping[str, Any], network: Network, timezone: tzinfo, settings: FileSettings = DEFAULTS
) -> Event:
    """Raises InputError, with the cause, for a record that cannot be used."""
    names = tuple(record)
    layout = (
        _cached_layout(names)
        if settings == DEFAULTS and sum(map(len, names)) < 2048
        else find_layout(names, settings)
    )
    if layout.missing:
        raise InputError(f"the {layout.kind} has no `{layout.missing}`")
    fields = _Fields(record, layout, timezone)
    if layout.kind not in ("trip", "speed"):
        raise InputError("it is about a bus, and belongs on the vehicles topic")
    return _trip(fields, network) if layout.kind == "trip" else _speed(fields)


class _Fields:
    def __init__(self, record: Mapping[str, Any], layout: Layout, timezone: tzinfo) -> None:
        self._values = {field: record[column.names[0]] for field, column in layout.columns.items()}
        self._layout, self._timezone = layout, timezone

    def number(self, field: str) -> float:
        if field in self._values:
            with suppress(ValueError):
                return cells.number(self._values[field], "point") * self._layout.columns[field].scale
        return math.nan

    def amount(self, field: str) -> float:
        return round(self.number(field), rules.DECIMALS)

    def name(self, field: str) -> str:
        name = cells.zone_id(self._values.get(field))
        if len(name) > rules.NAME_LENGTH:
            raise InputError(f"`{field}` is longer than {rules.NAME_LENGTH} characters")
        return name

    def is_ticket(self) -> bool:
        return rules.is_ticket(self._values.get("mode"))

    def text(self, field: str) -> str:
        value = self._values.get(field) or ""
        return value if isinstance(value, str) else msgspec.json.encode(value).decode()

    def time(self, field: str) -> times.Readings:
        """One record cannot show its date order; the feeds that are sent raw write the month first."""
        try:
            parsed = times.parse_time(
                self._values.get(field), lambda: "month-first", self._layout.counts_local_seconds
            )
        except ValueError:
            return math.nan, math.nan
        return times.readings(*parsed, self._timezone)


def _trip(fields: _Fields, network: Network) -> Trip:
    pickup, dropoff = times.shortest_trip(fields.time("pickup_time"), fields.time("dropoff_time"))
    if math.isnan(pickup):
        raise InputError("the pickup time is blank or not a time")
    if math.isnan(dropoff):
        dropoff = pickup + round(fields.number("seconds"), 0)
    fare, miles, passengers = map(fields.amount, ("fare", "miles", "passengers"))
    _refuse(rules.trip_faults(pickup, fare, fields.number("total"), passengers))
    doubts = rules.implausible(dropoff - pickup, fare, miles)
    values = {"dropoff_time": dropoff, "fare": fare, "miles": miles}
    kept: dict[str, Any] = {
        name: value for name, value in values.items() if not (doubts[name] or math.isnan(value))
    }
    origin, destination = _zone(fields, "origin", network), _zone(fields, "destination", network)
    riders = round(passengers) if passengers >= 1 else 1
    if fields.is_ticket():
        kept = {"mode": "bus"}
    return Trip(pickup, origin, destination, fields.name("id") or None, riders, **kept)


def _zone(fields: _Fields, end: str, network: Network) -> str:
    if zone := fields.name(end):
        return zone
    lat, lon = fields.number(f"{end}_lat"), fields.number(f"{end}_lon")
    if rules.unset_position(lat, lon):
        raise InputError(f"the trip has no `{end}`")
    index = _locator(network).locate(np.array([lat]), np.array([lon]))[0]
    return OUTSIDE if index < 0 else network.zones[index]


def _speed(fields: _Fields) -> Speed:
    time, mph = fields.time("time")[0], fields.amount("mph")
    _refuse(rules.speed_faults(time, mph, fields.number("status")))
    zone, origin, destination, link = map(fields.name, ("zone", "origin", "destination", "link"))
    where = site(zone, origin, destination, link, fields.text("points"))
    if math.isnan(time) or math.isnan(mph) or where is None:
        raise InputError("the speed's time, value or place is blank or unreadable")
    return Speed(time, mph, *where)


def _refuse(faults: Mapping[str, bool]) -> None:
    for reason, found in faults.items():
        if found:
            raise (NoEventError if reason in rules.ORDINARY else InputError)(reason)


@lru_cache(maxsize=256)
def _cached_layout(names: tuple[str, ...]) -> Layout:
    return find_layout(names, DEFAULTS)


@lru_cache(maxsize=8)
def _locator(network: Network) -> Locator:
    return Locator.of(network, DEFAULTS.snap_miles)

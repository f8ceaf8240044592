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
from stream.events.layouts import ENDS, Layout, find_layout
from stream.events.model import Event, Speed, Trip
from stream.events.speed_sites import site
from stream.network.locator import Locator
from stream.network.model import Network
from stream.parsing import cells, points, times
from stream.parsing.settings import DEFAULTS, DistanceUnit, FileSettings

OUTSIDE = "outside"
"""The zone of a point that lies in none of the network's."""


class NoEventError(InputError):
    """A sound record that holds no event, as public feeds often send: a silent sensor's, or a refund."""


def from_raw(
    record: Mapping[str, Any], network: Network, timezone: tzinfo, settings: FileSettings = DEFAULTS
) -> Event:
    """Raises InputError, with the cause, for a record that cannot be used."""
    layout = layout_of(tuple(record), network.file_settings(settings))
    if layout.missing:
        raise InputError(f"the {layout.kind} has no `{layout.missing}`")
    fields = _Fields(record, layout, timezone, settings)
    if layout.kind not in ("trip", "speed"):
        raise InputError("it is about a bus, and belongs on the vehicles topic")
    if layout.has_counts and (trips := fields.number("trips")) != 1:
        if trips == 0:
            raise NoEventError(rules.NO_TRIPS)
        raise InputError(
            f"`{layout.columns['trips'].names[0]}` makes it a count of trips: send those with hubline feed, "
            "or if it is no count, give --columns trips="
        )
    return _trip(fields, network) if layout.kind == "trip" else _speed(fields, network)


class _Fields:
    def __init__(
        self, record: Mapping[str, Any], layout: Layout, timezone: tzinfo, settings: FileSettings
    ) -> None:
        self._values = {
            field: record[names[0]] if len(names) == 1 else joined([record[name] for name in names])
            for field, (names, *_) in layout.columns.items()
        }
        self._layout, self._timezone, self._settings = layout, settings.clock(timezone), settings

    def number(self, field: str) -> float:
        if field in self._values:
            with suppress(ValueError):
                return self._layout.number(field, self._values[field], self._settings.decimal or "point")
        return math.nan

    def amount(self, field: str) -> float:
        return round(self.number(field), rules.DECIMALS)

    def name(self, field: str) -> str:
        name = cells.zone_id(self._values.get(field))
        if len(name) > rules.NAME_LENGTH:
            raise InputError(f"`{field}` is longer than {rules.NAME_LENGTH} characters")
        return name

    def zone(self, end: str, network: Network) -> str:
        """The zone that a trip's end names, else the one at its coordinates."""
        value = self._values.get(end)
        if isinstance(value, str | list | dict) and points.is_point(text := self.text(end)):
            lat, lon = points.point(text, end == "destination")
        elif name := self.name(end):
            return network.zone_of(name)
        else:
            lat, lon = self.number(f"{end}_lat"), self.number(f"{end}_lon")
        if rules.unset_position(lat, lon):
            raise InputError(f"the trip has no `{end}`")
        if self._settings.swap_coordinates:
            lat, lon = lon, lat
        locator = _locator(network, self._settings.snap_miles)
        index = locator.locate(np.array([lat]), np.array([lon]))[0]
        return OUTSIDE if index < 0 else locator.ids[index]

    def is_ticket(self) -> bool:
        return rules.is_ticket(self._values.get("mode"))

    def is_cancelled(self) -> bool:
        column = self._layout.columns.get("outcome")
        return bool(column and column.given and rules.NOT_MADE.search(self.text("outcome")))

    def text(self, field: str) -> str:
        value = self._values.get(field) or ""
        return value if isinstance(value, str) else msgspec.json.encode(value).decode()

    def time(self, field: str) -> times.Readings:
        """One record cannot show its date order; the feeds that are sent raw write the month first."""
        order, local_utc = self._settings.date_order or "month-first", bool(self._settings.file_timezone)
        local_seconds = local_utc or self._layout.counts_local_seconds
        try:
            parsed = times.parse_time(self._values.get(field), lambda: order, local_seconds, local_utc)
        except ValueError:
            return math.nan, math.nan
        return times.readings(*parsed, self._timezone)


def _trip(fields: _Fields, network: Network) -> Trip:
    if fields.is_cancelled():
        raise NoEventError(rules.CANCELLED)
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
    origin, destination = fields.zone("origin", network), fields.zone("destination", network)
    riders = round(passengers) if passengers >= 1 else 1
    if fields.is_ticket():
        kept = {"mode": "bus"}
    return Trip(pickup, origin, destination, fields.name("id") or None, riders, **kept)


def _speed(fields: _Fields, network: Network) -> Speed:
    time, mph = fields.time("time")[0], fields.amount("mph")
    _refuse(rules.speed_faults(time, mph, fields.number("status")))
    zone, origin, destination = (name and network.zone_of(name) for name in map(fields.name, ("zone", *ENDS)))
    where = site(zone, origin, destination, fields.name("link"), fields.text("points"))
    if math.isnan(time) or math.isnan(mph) or where is None:
        raise InputError("the speed's time, value or place is blank or unreadable")
    return Speed(time, mph, *where)


def _refuse(faults: Mapping[str, bool]) -> None:
    for reason, found in faults.items():
        if found:
            raise (NoEventError if reason in rules.ORDINARY else InputError)(reason)


def layout_of(names: tuple[str, ...], settings: FileSettings) -> Layout:
    """As `find_layout`, and quick for the names of a record before."""
    if sum(map(len, names)) >= 2048:
        return find_layout(names, settings)
    return _cached_layout(names, tuple(settings.columns.items()), settings.distance_unit)


def joined(values: list[Any]) -> str | None:
    """The values of a field that has several columns."""
    return None if None in values else " ".join(map(cells.plain_id, values))


@lru_cache(maxsize=256)
def _cached_layout(
    names: tuple[str, ...], columns: tuple[tuple[str, str], ...], unit: DistanceUnit | None
) -> Layout:
    return find_layout(names, FileSettings(columns=dict(columns), distance_unit=unit))


@lru_cache(maxsize=8)
def _locator(network: Network, snap_miles: float) -> Locator:
    return Locator.of(network, snap_miles)

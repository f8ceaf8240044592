"""A city's zones and its usual travel times."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

import numpy as np
from msgspec.structs import replace

from planner.arrays import Floats
from planner.money import DOLLARS, Money
from planner.snapshot import DIRECTIONS, Snapshot, shortest_minutes
from stream.network.names import ZoneNames
from stream.parsing.settings import DistanceUnit, FileSettings


def fingerprint(zones: Sequence[str]) -> str:
    """Names a list of zones, in its order. Checkpoints store it."""
    return hashlib.sha256("\0".join(zones).encode()).hexdigest()[:16]


@dataclass(frozen=True)
class Stop:
    """Where buses halt in a zone."""

    name: str
    lat: float
    lon: float


@dataclass(frozen=True, eq=False)
class Network:
    """Vectors follow `zones`; matrices have row = origin, and `minutes` is as measured."""

    zones: tuple[str, ...]
    names: tuple[str, ...]
    lat: Floats
    lon: Floats
    minutes: Floats
    miles: Floats
    timezone: str | None = None
    shapes: Mapping[str, dict[str, Any]] = field(default_factory=dict)
    """GeoJSON geometries in longitude and latitude, for the zones that have one."""
    stops: Mapping[str, Stop] = field(default_factory=dict)
    """Real stops, for the zones that were given one."""
    currency: str = "USD"
    """The ISO 4217 code of every fare and cost."""
    exchange_rate: float | None = 1.0
    """Units of `currency` for a US dollar, if it was given."""
    distance_unit: Literal["mi", "km"] = "mi"
    """What people are shown. `miles` is in miles all the same."""
    file_unit: DistanceUnit | None = None
    """The unit of the city's files where a column names none, if it was given."""
    merged: Mapping[str, str] = field(default_factory=dict)
    """The hub of each zone that has become part of one, and is no longer in `zones`."""
    unmerged: "Network | None" = None
    """The network that still has those zones."""

    @cached_property
    def index(self) -> dict[str, int]:
        """Position of each zone id."""
        return {zone: i for i, zone in enumerate(self.zones)}

    @cached_property
    def fingerprint(self) -> str:
        return fingerprint(self.zones)

    @cached_property
    def zone_names(self) -> ZoneNames:
        whole = self.unmerged or self
        return ZoneNames(whole.zones + self.zones, whole.names + self.names, self.merged)

    @cached_property
    def money(self) -> Money:
        """Raises InputError without a rate, as no default may be applied as it is."""
        return Money.of(self.currency, self.exchange_rate)

    def zone_of(self, text: str) -> str:
        """The id for an id, an unambiguous name, or a zone that is part of a hub. Other text is unchanged."""
        return self.zone_names.zone_of(text)

    def file_settings(self, given: FileSettings) -> FileSettings:
        """The settings, with the distance unit that the network was built with if they give none."""
        if self.file_unit and given.distance_unit is None:
            return replace(given, distance_unit=self.file_unit)
        return given

    def stop(self, zone: str) -> Stop:
        """The zone's real stop, else its centre under its own name."""
        i = self.index[zone]
        return self.stops.get(zone) or Stop(self.names[i], float(self.lat[i]), float(self.lon[i]))

    def without_demand(self, hub: str) -> Snapshot:
        """The usual travel times and no travellers: enough to time a line or to check the rules."""
        nothing = dict.fromkeys(DIRECTIONS, np.zeros(len(self.zones)))
        money = self.money if self.exchange_rate else DOLLARS
        return Snapshot(
            hub, self.zones, shortest_minutes(self.minutes), self.miles, nothing, nothing, money=money
        )

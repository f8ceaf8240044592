"""A city's zones and its usual travel times."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from planner.arrays import Floats
from planner.snapshot import DIRECTIONS, Snapshot, shortest_minutes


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

    @cached_property
    def index(self) -> dict[str, int]:
        """Position of each zone id."""
        return {zone: i for i, zone in enumerate(self.zones)}

    @cached_property
    def fingerprint(self) -> str:
        """Names the list of zones, which is what stored state depends on."""
        return hashlib.sha256("\0".join(self.zones).encode()).hexdigest()[:16]

    def stop(self, zone: str) -> Stop:
        """The zone's real stop, else its centre under its own name."""
        i = self.index[zone]
        return self.stops.get(zone) or Stop(self.names[i], float(self.lat[i]), float(self.lon[i]))

    def without_demand(self, hub: str) -> Snapshot:
        """The usual travel times and no travellers: enough to time a line or to check the rules."""
        nothing = dict.fromkeys(DIRECTIONS, np.zeros(len(self.zones)))
        return Snapshot(hub, self.zones, shortest_minutes(self.minutes), self.miles, nothing, nothing)

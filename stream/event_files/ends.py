"""Where trips start and end: the zone that a row names, else the one at its coordinates."""

from collections.abc import Callable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from planner.arrays import Floats
from planner.snapshot import DIRECTIONS
from stream.event_files.chunk import Chunk
from stream.events import rules
from stream.events.layouts import ENDS
from stream.network.locator import Locator

OUTSIDE = "an end outside the network"


class Ends:
    """Without a `locator`, any name is a zone, and so is each square of a hundredth of a degree."""

    def __init__(self, locator: Locator | None) -> None:
        self.locator = locator
        self.zone_of: Callable[[str], str] = locator.zone_of if locator else str
        self._ids = pa.array([*locator.ids, ""] if locator else [], pa.string())

    def zones(self, chunk: Chunk) -> dict[str, pa.StringArray]:
        zones = {end: self._zones(chunk, end) for end in ENDS}
        if "direction" in chunk.layout.columns:
            zones = _directed(chunk, *zones.values())
        if self.locator:
            chunk.note(OUTSIDE, ~np.asarray(pc.and_(*(pc.is_in(z, self._ids) for z in zones.values()))))
        return zones

    def named(self, chunk: Chunk, end: str) -> pa.StringArray:
        """The zones that the rows name, with "" for none."""
        if chunk.holds_points(end):
            return pa.repeat("", len(chunk))
        return chunk.names(end, self.zone_of).dictionary_decode()

    def at(self, lat: Floats, lon: Floats) -> pa.StringArray:
        """The zone of each point, or ""."""
        if self.locator:
            return self._ids.take(self.locator.locate(lat, lon) % len(self._ids))
        on_earth = (np.abs(lat) <= 90) & (np.abs(lon) <= 180)
        parts = (pa.array(np.where(on_earth, axis, 0).round(2)).cast(pa.string()) for axis in (lat, lon))
        return pc.if_else(on_earth, pc.binary_join_element_wise(*parts, ","), "")

    def _zones(self, chunk: Chunk, end: str) -> pa.StringArray:
        zones = self.named(chunk, end)
        unnamed = np.asarray(pc.equal(zones, ""))
        if not unnamed.any():
            return zones
        lat, lon = chunk.points(end)
        chunk.require(end, unnamed & rules.unset_position(lat, lon))
        found = self.at(np.where(unnamed, lat, np.nan), lon)
        chunk.skip({f"{end} in no zone": unnamed & np.asarray(pc.equal(found, ""))})
        return pc.if_else(unnamed, found, zones)


def _directed(chunk: Chunk, hub: pa.StringArray, zone: pa.StringArray) -> dict[str, pa.StringArray]:
    """The ends of rows that name a hub, a zone and a direction."""
    direction = chunk.words("direction", DIRECTIONS)
    chunk.skip({f"a direction other than {' and '.join(DIRECTIONS)}": direction == ""})
    leaves = direction == "from_hub"
    return {"origin": pc.if_else(leaves, hub, zone), "destination": pc.if_else(leaves, zone, hub)}

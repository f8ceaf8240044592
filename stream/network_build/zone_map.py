"""The zones on the map: their centres, which ones adjoin, and how far apart they are."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra
from scipy.spatial.distance import cdist
from shapely.geometry import mapping

from planner.arrays import Flags, Floats
from stream.network.locator import MILES_PER_DEGREE, Locator
from stream.network.model import Stop
from stream.network.names import ZoneNames
from stream.network.zone_shapes import read_zones
from stream.network_build.settings import BuildSettings
from stream.parsing import cells
from stream.parsing.settings import FileSettings

_OUTLINE_DEGREES = 0.00005
"""Outlines are kept to about five metres."""
_TOUCHING_MILES = 0.03
_BRIDGE_MILES = 0.5
_NEAREST_CENTRES = 5
CIRCUITY = 1.2


@dataclass(frozen=True, eq=False)
class ZoneMap:
    """Vectors follow `ids`. `areas` are shapely geometries, or empty where only centres are known."""

    ids: tuple[str, ...]
    names: tuple[str, ...]
    lat: Floats
    lon: Floats
    areas: tuple[Any, ...] = ()
    stops: Mapping[str, Stop] = field(default_factory=dict)
    id_source: str = ""

    @cached_property
    def shapes(self) -> dict[str, dict[str, Any]]:
        return dict(zip(self.ids, map(mapping, self.areas), strict=False))

    @cached_property
    def zone_names(self) -> ZoneNames:
        return ZoneNames(self.ids, self.names)

    def zone_of(self, cell: str) -> str:
        return self.zone_names.zone_of(cells.zone_id(cell))

    def locator(self, snap_miles: float) -> Locator:
        return Locator(self.ids, self.lat, self.lon, self.shapes, snap_miles, self.zone_names)

    @cached_property
    def straight_miles(self) -> Floats:
        """Between centres. Never zero, since zones may share one."""
        centres = self._to_miles(np.column_stack([self.lon, self.lat]))
        miles: Floats = np.maximum(cdist(centres, centres), 0.05)
        return miles

    @cached_property
    def adjacent(self) -> Flags:
        """Zones that touch or that a bridge could join. Every island is joined to its nearest shore."""
        adjacent = self._touching() if self.areas else self._nearest()
        while True:
            count, island = connected_components(csr_array(adjacent), directed=False)
            if count == 1:
                return adjacent
            crossing = np.where(island[:, None] == island, np.inf, self.straight_miles)
            shore, miles = crossing.argmin(axis=1), crossing.min(axis=1)
            by_miles = np.argsort(miles, kind="stable")
            ports = by_miles[np.unique(island[by_miles], return_index=True)[1]]
            adjacent[ports, shore[ports]] = adjacent[shore[ports], ports] = True

    @cached_property
    def road_miles(self) -> Floats:
        """A guess from the map alone: between the straight line and the walk from zone to adjacent zone."""
        walk = dijkstra(csr_array(self.straight_miles * self.adjacent), directed=False)
        miles: Floats = CIRCUITY * np.sqrt(np.maximum(walk, self.straight_miles) * self.straight_miles)
        return miles

    def _touching(self) -> Flags:
        areas = shapely.transform(self.areas, self._to_miles)
        tree = shapely.STRtree(areas)

        def within(miles: float) -> Flags:
            near = np.zeros((len(areas), len(areas)), dtype=np.bool_)
            near[tuple(tree.query(areas, "dwithin", miles))] = True
            return near

        touching = within(_TOUCHING_MILES)
        _, island = connected_components(csr_array(touching), directed=False)
        adjacent: Flags = touching | (within(_BRIDGE_MILES) & (island[:, None] != island))
        return adjacent

    def _nearest(self) -> Flags:
        adjacent = np.eye(len(self.ids), dtype=np.bool_)
        nearest = np.argsort(self.straight_miles, axis=1, kind="stable")[:, : _NEAREST_CENTRES + 1]
        np.put_along_axis(adjacent, nearest, True, axis=1)
        return adjacent | adjacent.T

    def _to_miles(self, lon_lat: Floats) -> Floats:
        miles: Floats = lon_lat * MILES_PER_DEGREE * np.array([np.cos(np.radians(np.median(self.lat))), 1.0])
        return miles


def read_zone_map(path: Path, settings: BuildSettings, files: FileSettings) -> ZoneMap:
    zones = read_zones(
        path,
        files,
        id_field=settings.zone_id,
        name_field=settings.zone_name,
        layer=settings.zone_layer,
        crs=settings.crs,
        swap=settings.swap_zone_coordinates,
    )
    lat, lon = shapely.get_coordinates([_centre(area) for area in zones.shapes])[:, ::-1].T
    for zone, centre in zones.centres.items():
        lat[zones.ids.index(zone)], lon[zones.ids.index(zone)] = centre
    areas = [area for area in zones.shapes if area.area]
    outlines = shapely.transform(shapely.simplify(areas, _OUTLINE_DEGREES), lambda xy: xy.round(6))
    return ZoneMap(zones.ids, zones.names, lat, lon, tuple(outlines), zones.stops, zones.source)


def _centre(area: Any) -> Any:
    """The centroid, or a point of the largest part where the centroid lies outside the zone."""
    if area.contains(area.centroid):
        return area.centroid
    return max(shapely.get_parts(area), key=shapely.area).point_on_surface()

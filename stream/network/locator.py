"""Which zone a point lies in."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np

from planner.arrays import Floats, Ints
from stream.network.model import Network
from stream.network.names import ZoneNames

MILES_PER_DEGREE = 69.09
BORDER_MILES = 0.1
"""A point this near a shape belongs to it: borders are simplified, and bridges and piers lie beyond them."""


class Locator:
    """Places points by the zones' shapes. A zone without one reaches `snap_miles` from its centre."""

    def __init__(
        self,
        ids: Sequence[str],
        lat: Floats,
        lon: Floats,
        shapes: Mapping[str, Any],
        snap_miles: float,
        names: ZoneNames | None = None,
    ) -> None:
        self.zone_of = (names or ZoneNames(ids, ids)).zone_of
        """As `Network.zone_of`. Zones for which it gives one id are one zone here."""
        self.ids = tuple(dict.fromkeys(map(self.zone_of, ids)))
        index = {zone: i for i, zone in enumerate(self.ids)}
        positions = np.array([index[self.zone_of(zone)] for zone in ids])
        self._shapes, self._snap_miles = [shapes[zone] for zone in ids if zone in shapes], snap_miles
        self._scale = MILES_PER_DEGREE * np.array([np.cos(np.radians(np.median(lat))), 1.0])
        shaped = np.array([zone in shapes for zone in ids])
        self._shaped, self._shapeless = positions[shaped], positions[~shaped]
        self.snaps = not shaped.all()
        """Whether `snap_miles` matters."""
        centres = np.column_stack([lon, lat])
        self.centres: Floats = centres[np.unique(positions, return_index=True)[1]]
        """Longitude and latitude, following `ids`."""
        self._bare_centres = centres[~shaped]

    @classmethod
    def of(cls, network: Network, snap_miles: float) -> Self:
        whole = network.unmerged or network
        return cls(whole.zones, whole.lat, whole.lon, whole.shapes, snap_miles, network.zone_names)

    def locate(self, lat: Floats, lon: Floats) -> Ints:
        """The position in `ids` of each point's zone, or -1."""
        zones = np.full(len(lat), -1, dtype=np.int64)
        left = np.flatnonzero((np.abs(lat) <= 90) & (np.abs(lon) <= 180))
        points = np.column_stack([lon, lat]).clip(-180, 180) * self._scale
        if len(self._shaped):
            zones[left] = self._by_shape(points[left])
            left = left[zones[left] < 0]
        if len(self._shapeless):
            miles, nearest = self._centre_tree.query(points[left])
            zones[left] = np.where(miles <= self._snap_miles, self._shapeless[nearest], -1)
        return zones

    def _by_shape(self, xy: Floats) -> Ints:
        import shapely

        tree, points = self._shape_tree, shapely.points(xy)
        zones = np.full(len(xy), -1, dtype=np.int64)
        point, area = tree.query(points)
        inside = shapely.intersects(tree.geometries[area], points[point])
        zones[point[inside]] = self._shaped[area[inside]]
        left = np.flatnonzero(zones < 0)
        point, area = tree.query_nearest(points[left], max_distance=BORDER_MILES, all_matches=False)
        zones[left[point]] = self._shaped[area]
        return zones

    @cached_property
    def _shape_tree(self) -> Any:
        import shapely
        from shapely.geometry import shape

        areas = shapely.transform([shape(outline) for outline in self._shapes], lambda xy: xy * self._scale)
        shapely.prepare(areas)
        return shapely.STRtree(areas)

    @cached_property
    def _centre_tree(self) -> Any:
        from scipy.spatial import KDTree

        return KDTree(self._bare_centres * self._scale)

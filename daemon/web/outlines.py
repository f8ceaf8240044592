"""Zone outlines for the map: the network's shapes, or cells drawn around the centres."""

import math
from typing import Any

import numpy as np
import shapely
from shapely.geometry import mapping, shape

from planner.arrays import Floats
from stream.network.model import Network

DEGREE_DIGITS = 5  # about a metre
DETAIL = 1 / 2500  # of the network's width: finer than a screen shows
LONE_RADIUS_DEGREES = 0.01
NEIGHBOURS = 4


def outlines(network: Network) -> list[dict[str, Any]]:
    """A GeoJSON geometry for each zone, in the network's order."""
    cells = _cells(network.lat, network.lon) if set(network.zones) - set(network.shapes) else []
    drawn = [shape(network.shapes[z]) if z in network.shapes else cells[i] for z, i in network.index.items()]
    west, south, east, north = shapely.total_bounds(drawn)
    simple = shapely.simplify(drawn, DETAIL * max(east - west, north - south))
    return [mapping(outline) for outline in shapely.transform(simple, lambda xy: xy.round(DEGREE_DIGITS))]


def _cells(lat: Floats, lon: Floats) -> list[Any]:
    """Each centre's Voronoi cell, cut off where no centre is near, so that water and outskirts stay empty."""
    flatten = np.array([math.cos(math.radians(float(lat.mean()))), 1.0])
    centres = _apart(np.column_stack([lon, lat]) * flatten)
    points, radii = shapely.points(centres), _radii(centres)
    smoothing = float(np.median(radii))
    land = shapely.union_all(shapely.buffer(points, radii + smoothing, quad_segs=6)).buffer(-smoothing)
    if len(centres) == 1:
        cells = np.array([land])
    else:
        regions = shapely.voronoi_polygons(shapely.multipoints(centres), extend_to=land, ordered=True)
        cells = shapely.get_parts(regions)
        shapely.prepare(land)
        for i in np.flatnonzero(~shapely.contains(land, cells)):
            near = shapely.clip_by_rect(land, *cells[i].buffer(smoothing).bounds)
            cells[i] = min(shapely.get_parts(near.intersection(cells[i])), key=points[i].distance)
    return list(shapely.transform(cells, lambda xy: xy / flatten))


def _radii(centres: Floats) -> Floats:
    """How far each zone reaches: most of the way to its neighbours, but not far for one that lies alone."""
    if len(centres) == 1:
        return np.array([LONE_RADIUS_DEGREES])
    gaps = np.array(
        [np.sort(np.hypot(*(centres - centre).T))[1 : NEIGHBOURS + 1].mean() for centre in centres]
    )
    radii: Floats = 0.62 * np.minimum(gaps, 2.2 * np.median(gaps))
    return radii


def _apart(centres: Floats) -> Floats:
    """Spread zones that share a centre along a small spiral, so that each gets a cell."""
    seen: dict[bytes, int] = {}
    spread = centres.copy()
    for i, centre in enumerate(centres.round(DEGREE_DIGITS)):
        turn = seen[centre.tobytes()] = seen.get(centre.tobytes(), -1) + 1
        spread[i] += 5e-4 * math.sqrt(turn) * np.array([math.cos(2.4 * turn), math.sin(2.4 * turn)])
    return spread

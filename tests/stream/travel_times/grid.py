"""A city whose true travel times are plain: square zones a mile wide, driven at 20 mph."""

import numpy as np

from stream.network.model import Network

MINUTES_PER_MILE = 3.0


def position(east, north):
    """(lat, lon) of a point so many miles from the centre of the corner zone."""
    return 40.0 + north / 69.1, -75.0 + east / (69.1 * np.cos(np.radians(40.0)))


def grid_city(width, height):
    """Zone "3,1" is three miles east and one north of the corner. Drives go as the crow flies."""
    east, north = np.divmod(np.arange(width * height), height)
    zones = tuple(f"{x},{y}" for x, y in zip(east, north, strict=True))
    miles = np.hypot(east[:, None] - east, north[:, None] - north)
    return Network(zones, zones, *position(east, north), miles * MINUTES_PER_MILE, miles)

"""A three-zone town, and short ways to write a file and read it back."""

from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np

from stream.event_files.reader import read_events
from stream.network.model import Network
from stream.parsing.settings import FileSettings

NEW_YORK = ZoneInfo("America/New_York")
MINUTES = np.array([[0, 10.5, 20], [11, 0, 12.25], [21, 13, 0]])
TOWN = Network(
    ("1", "2", "132"),
    ("Mill", "Café Quay", "Airport"),
    np.array([40.7, 40.8, 40.6]),
    np.array([-74.0, -73.9, -73.8]),
    MINUTES,
    MINUTES / 2,
)


def at(text):
    """Seconds since the epoch of a time with an offset."""
    return datetime.fromisoformat(text).timestamp()


def write(folder, content, name="file.csv"):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def read(*paths, network=TOWN, timezone=NEW_YORK, touching=None, **settings):
    """All the events, and the first file's report."""
    source = read_events(paths, network, FileSettings(**settings), timezone, touching=touching)
    return [event for batch in source for event in batch], source.reports[0]


def square(west, south, side):
    ring = [(0, 0), (1, 0), (1, 1), (0, 1), (0, 0)]
    return {"type": "Polygon", "coordinates": [[[west + x * side, south + y * side] for x, y in ring]]}

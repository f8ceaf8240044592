"""The site of a speed reading: a zone, a pair of zones, or a road link with its points."""

import math
import re
from statistics import median_low
from typing import NamedTuple, TypeAlias

import msgspec

from stream.events.messages import Point

Points: TypeAlias = tuple[tuple[float, float], ...]

CUT_LENGTH = 255
"""New York's feed cuts its list of points at this many characters, wherever that falls."""
STRAY_DEGREES = 0.25
MAX_POINTS = 1000

_POINT = re.compile(r"(-?\d+(?:\.\d*)?),\s*(-?\d+(?:\.(\d*))?)(?![\d.,])")


class Site(NamedTuple):
    """The fields of a `Speed` that follow its time and mph."""

    zone: str | None = None
    origin: str | None = None
    destination: str | None = None
    link: str | None = None
    points: Points = ()


def site(zone: str, origin: str, destination: str, link: str, points: str) -> Site | None:
    """The first site that these cells describe in full; absent cells are empty."""
    if zone:
        return Site(zone=zone)
    if origin and destination:
        return Site(origin=origin, destination=destination)
    if link and (course := _points(points)):
        return Site(link=link, points=course)
    return None


def _points(text: str) -> Points:
    """A JSON list of [lat, lon], or `lat,lon lat,lon ...` less the points that are cut off or mistyped."""
    if text.lstrip().startswith("["):
        try:
            return _thinned(msgspec.json.decode(text, type=tuple[Point, ...], strict=False))
        except msgspec.MsgspecError:
            return ()
    tokens = text.replace(", ", ",").split()
    if len(text) == CUT_LENGTH and not text.endswith(" "):
        tokens = tokens[:-1]
    found = [match for token in tokens if (match := _POINT.fullmatch(token))]
    decimals = [len(match[3] or "") for match in found]
    if len(found) > 1 and decimals[-1] < min(3, median_low(decimals[:-1]) - 1):  # Cut at another length.
        found.pop()
    points = [(float(m[1]), float(m[2])) for m in found if abs(float(m[1])) <= 90 and abs(float(m[2])) <= 180]
    if not points:
        return ()
    middle = median_low(lat for lat, _ in points), median_low(lon for _, lon in points)
    reach = max(STRAY_DEGREES, 5 * median_low(math.dist(point, middle) for point in points))
    return _thinned(tuple(point for point in points if math.dist(point, middle) <= reach))


def _thinned(points: Points) -> Points:
    """Few enough to fit in a message."""
    return (
        points if len(points) <= MAX_POINTS else (*points[: -1 : len(points) // MAX_POINTS + 1], points[-1])
    )

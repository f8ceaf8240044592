"""A place written in one cell: a point, or the line that a trip followed."""

import math
import re

_NUMBER = r"[-+]?\d{1,9}(?:\.\d+)?(?:[eE][-+]?\d\d?)?"
_GEOMETRY = re.compile(
    r"\s*(?:SRID=\d+;)?(?:POINT|LINESTRING)\s*(?:Z|M|ZM)?\s*(?:\(|EMPTY)"
    r"|\s*\[\s*[][]|\s*\{.{0,80}coordinates",
    re.IGNORECASE | re.DOTALL,
)
_PAIR = re.compile(r"\s*([(\[]?)\s*([-+]?\d{1,3}\.\d+)\s*[,; ]\s*([-+]?\d{1,3}\.\d+)\s*[)\]]?\s*")
_POSITION = re.compile(rf"\s*({_NUMBER})[,\s]+({_NUMBER})")


def is_point(text: str) -> bool:
    return bool(_GEOMETRY.match(text) or _PAIR.fullmatch(text))


def point(text: str, last: bool = False) -> tuple[float, float]:
    """Latitude and longitude, of a line's first or `last` point; NaN if it is empty.

    WKT, GeoJSON and lists in square brackets have the longitude first, and a plain pair the latitude.
    Raises ValueError for any other text.
    """
    if pair := _PAIR.fullmatch(text):
        first, second = float(pair[2]), float(pair[3])
        return (second, first) if pair[1] == "[" else (first, second)
    if not _GEOMETRY.match(text):
        raise ValueError(text)
    start = 0
    if last:
        start = text.rfind("[") if "[" in text else max(text.rfind(","), 0)
    elif "(" in text:
        start = text.find("(")
    found = _POSITION.search(text, start)
    return (float(found[2]), float(found[1])) if found else (math.nan, math.nan)

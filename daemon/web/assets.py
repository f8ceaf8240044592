"""The page's files, and the libraries vendored with it."""

from functools import cache
from pathlib import Path

STATIC = Path(__file__).parent / "static"
CONTENT_TYPES = {
    ".css": "text/css; charset=utf-8",
    ".html": "text/html; charset=utf-8",
    ".js": "text/javascript; charset=utf-8",
    ".svg": "image/svg+xml",
}


@cache
def assets() -> dict[str, Path]:
    """Every file that may be served, by its path in a URL. Requests never name a path on disk."""
    return {p.relative_to(STATIC).as_posix(): p for p in STATIC.rglob("*") if p.suffix in CONTENT_TYPES}

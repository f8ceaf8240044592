"""Ids that must be recognised if they come again, each with the time that it is remembered from."""

from typing import TypeAlias

import numpy as np

Seen: TypeAlias = dict[int, float]
"""Keyed by a 64-bit digest, so that an id costs the same whatever its length."""


def forget(seen: Seen, before: float) -> None:
    """Drop what is older than the minute of `before`; whole minutes are all that `pack` keeps."""
    keys = np.fromiter(seen, np.uint64, len(seen))
    times = np.fromiter(seen.values(), np.float64, len(seen))
    for key in keys[times < before // 60 * 60].tolist():
        del seen[key]


def pack(seen: Seen) -> bytes:
    """Twelve bytes an id: all the digests in order, then their minutes."""
    keys = np.fromiter(seen, "<u8", len(seen))
    minutes = (np.fromiter(seen.values(), np.float64, len(seen)) // 60).astype("<i4")
    order = np.argsort(keys)
    return keys[order].tobytes() + minutes[order].tobytes()


def unpack(data: bytes) -> Seen:
    count = len(data) // 12
    keys = np.frombuffer(data, "<u8", count)
    times = np.frombuffer(data, "<i4", offset=8 * count) * 60.0
    return dict(zip(keys.tolist(), times.tolist(), strict=True))

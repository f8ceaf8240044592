"""Shortest paths between all pairs of zones: Floyd and Warshall's algorithm, in blocks that fit the cache."""

from concurrent.futures import ThreadPoolExecutor

from planner.arrays import Floats
from planner.jit import kernel, subroutine

BLOCK = 128
CACHED_ROWS = 16


def close(minutes: Floats) -> None:
    """Lower each entry, in place, to the quickest way through other zones.

    Once a block's own rows allow for paths through the block, every other row needs only those. So the other
    rows can be shared between two cores.
    """
    n = len(minutes)
    with ThreadPoolExecutor(1, "closure") as pool:
        for start in range(0, n, BLOCK):
            block = minutes[start : start + BLOCK]
            _close_block(block, start)
            vias = block.copy()
            half = pool.submit(_relax, minutes[: n // 2], vias, start)
            _relax(minutes[n // 2 :], vias, start)
            half.result()


@kernel
def _close_block(block: Floats, start: int) -> None:
    for via in range(len(block)):
        onward = block[via]
        for origin in range(len(block)):
            row, first = block[origin], block[origin, start + via]
            for j in range(len(row) if origin != via else 0):
                row[j] = _less(row[j], first + onward[j])


@kernel
def _relax(rows: Floats, vias: Floats, start: int) -> None:
    """Try four zones of the block in each pass over a row; the last repeats if they do not divide by four."""
    last = len(vias) - 1
    for cached in range(0, len(vias), CACHED_ROWS):
        for origin in range(len(rows)):
            row = rows[origin]
            for a in range(cached, min(cached + CACHED_ROWS, len(vias)), 4):
                b, c, d = min(a + 1, last), min(a + 2, last), min(a + 3, last)
                to_a, to_b, to_c, to_d = row[start + a], row[start + b], row[start + c], row[start + d]
                from_a, from_b, from_c, from_d = vias[a], vias[b], vias[c], vias[d]
                for j in range(len(row)):
                    best = _less(to_a + from_a[j], to_b + from_b[j])
                    row[j] = _less(row[j], _less(best, _less(to_c + from_c[j], to_d + from_d[j])))


@subroutine
def _less(a: float, b: float) -> float:
    """`min` without its care for NaN, which makes it one instruction."""
    return a if a < b else b

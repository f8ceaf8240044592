"""The paper's three ways to thin out candidate paths (equations 8 to 11). Lengths are in miles on the map."""

from collections import defaultdict
from collections.abc import Iterator
from functools import reduce
from itertools import pairwise
from operator import and_

import numpy as np

from planner.arrays import Floats
from planner.routes.baseline.candidates import Path


def length(path: Path, points: Floats) -> float:
    return float(np.linalg.norm(np.diff(points[list(path)], axis=0), axis=1).sum())


def long_and_direct(
    paths: list[Path], points: Floats, least_length: float, most_circuity: float
) -> list[Path]:
    def passes(path: Path) -> bool:
        return least_length < length(path, points) < most_circuity * length((path[0], path[-1]), points)

    return list(filter(passes, paths))


def without_subsets(paths: list[Path], points: Floats) -> list[Path]:
    """Drop each path whose zones are all on a longer one."""
    kept: list[Path] = []
    through: dict[int, int] = defaultdict(int)  # by zone, a bit for each kept path that passes it
    for path in sorted(paths, key=lambda path: -length(path, points)):
        if not reduce(and_, map(through.__getitem__, path)):
            for zone in path:
                through[zone] |= 1 << len(kept)
            kept.append(path)
    return kept


def dissimilar(paths: list[Path], points: Floats, least_apart: float) -> Iterator[Path]:
    """Each path in turn, unless it runs close to one already given.

    Two paths are as far apart as the middle of a link of either is, on average, from the other's nearest.
    """
    number: dict[tuple[int, int], int] = {}
    links = [np.array([number.setdefault(link, len(number)) for link in pairwise(path)]) for path in paths]
    middles = points[np.array(list(number), np.int64).reshape(-1, 2)].mean(axis=1)
    to_given = np.empty((len(number), 0))  # from every link to each link of the paths given so far
    starts: list[int] = []
    for path, own in zip(paths, links, strict=True):
        if starts:
            gaps = to_given[own]
            outward = np.minimum.reduceat(gaps, starts, axis=1).sum(axis=0)
            inward = np.add.reduceat(gaps.min(axis=0), starts)
            if np.any(outward + inward < least_apart * (len(own) + np.diff([*starts, gaps.shape[1]]))):
                continue
        starts.append(to_given.shape[1])
        to_given = np.hstack((to_given, np.linalg.norm(middles[:, None] - middles[own], axis=2)))
        yield path

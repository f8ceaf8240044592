"""The zone map that the baseline needs. A snapshot has no shapes, so it is worked out from the matrices."""

import networkx as nx
import numpy as np

from planner.arrays import Floats, Ints

NEAREST = 12
LANDMARKS = 100


def adjacency(minutes: Floats, hub: int, zones: Ints) -> nx.DiGraph:
    """Join each zone to those of its nearest that no third zone lies between (a Gabriel graph).

    Each is also joined from the nearest zone that is closer to the hub, so that all can be reached.
    """
    zones = zones[np.lexsort((zones != hub, minutes[hub, zones]))]
    onward = minutes[np.ix_(zones, zones)]
    squared = np.minimum(onward, onward.T) ** 2
    pairs: list[tuple[int, int]] = []
    for a in range(1, len(zones)):
        near = np.argsort(squared[a], kind="stable")[: NEAREST + 1]
        between = squared[a, near][:, None] + squared[np.ix_(near, near)] < squared[a, near]
        pairs += [(a, int(b)) for b in (*near[~between.any(axis=0)], np.argmin(onward[:a, a])) if a != b]
    graph = nx.DiGraph()
    for a, b in pairs + [pair[::-1] for pair in pairs]:
        if b != 0 and np.isfinite(onward[a, b]):
            graph.add_edge(int(zones[a]), int(zones[b]), minutes=float(onward[a, b]))
    return graph


def positions(miles: Floats, zones: Ints) -> Floats:
    """Points on a plane, in miles, whose distances fit the matrix (landmark multidimensional scaling)."""
    marks = zones[:: 1 + len(zones) // LANDMARKS]
    apart = np.minimum(miles[:, marks], miles[marks].T)
    squared = np.where(np.isfinite(apart), apart, apart.max(where=np.isfinite(apart), initial=0)) ** 2
    squared -= squared[marks].mean(axis=0)
    among_marks = squared[marks]
    spread, axes = np.linalg.eigh((among_marks.mean(axis=1, keepdims=True) - among_marks) / 2)
    scale = np.where(spread[-2:] > 1e-9, np.maximum(spread[-2:], 1e-9) ** -0.5, 0)
    return np.asarray(squared @ axes[:, -2:] * scale / -2)

"""Which zones a drive crosses, and heading which way, worked out from the network's times alone.

A network has no roads, but its matrix gives them away. The last zone before `d` on the way from `o` is
the neighbour of `d` that is least of a detour, and asking again from there leads back to `o`. So the paths
from one origin form a tree, and a sum along every path in the city costs one addition a pair.

A *cell* is one zone crossed in one heading, numbered `zone * HEADINGS + heading`. A *pair* is numbered
`origin * zones + destination`.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from planner.arrays import Floats, Ints
from stream.network import Network

HEADINGS = 8
_NEIGHBOURS = 8
_MILES_PER_DEGREE = 69.1


class Paths:
    """The likely path of every pair of zones."""

    def __init__(self, network: Network) -> None:
        self.zones = len(network.zones)
        self.cells = self.zones * HEADINGS
        self._east_miles_per_degree = _MILES_PER_DEGREE * np.cos(np.radians(network.lat.mean()))
        self.centres = self.to_miles(network.lat, network.lon)

        minutes = network.minutes.copy()
        np.fill_diagonal(minutes, 0.0)
        self.neighbours = np.argsort(minutes.T, axis=1, kind="stable")[:, 1 : _NEIGHBOURS + 1].copy()
        """For each zone, those from which it is reached soonest."""

        before = _zones_before(minutes, self.neighbours)
        zone = np.arange(self.zones, dtype=np.int32)
        heading = headings(self.centres - self.centres[before]).round().astype(np.int32) % HEADINGS
        self._minutes = np.where(np.isfinite(minutes), minutes, 0.0).astype(np.float32).ravel()
        self._parent = (zone[:, None] * self.zones + before).ravel()
        self._cell_left = (before * HEADINGS + heading).ravel()
        self._cell_entered = (zone * HEADINGS + heading).ravel()
        self._half_step_minutes = (self._minutes - self._minutes[self._parent]) / 2
        self._generations = _generations(self._parent)

    def to_miles(self, lat: Floats, lon: Floats) -> Floats:
        """Positions on a flat map of the city, as (east, north)."""
        return np.column_stack([lon * self._east_miles_per_degree, lat * _MILES_PER_DEGREE])

    def shares(self, pairs: Ints) -> csr_array:
        """A row for each pair: the share of its time that it spends in each cell."""
        rows, cells, shares = [np.empty(0, np.int64)], [np.empty(0, np.int32)], [np.empty(0)]
        row = np.flatnonzero(self._minutes[pairs] > 0)
        step, minutes = pairs[row], self._minutes[pairs]
        while len(row):
            rows += [row, row]
            cells += [self._cell_left[step], self._cell_entered[step]]
            shares += [self._half_step_minutes[step] / minutes[row]] * 2
            step = self._parent[step]
            on_way = self._minutes[step] > 0
            row, step = row[on_way], step[on_way]
        entries = np.concatenate(shares), (np.concatenate(rows), np.concatenate(cells))
        return csr_array(entries, shape=(len(pairs), self.cells))

    def mean_along(self, by_cell: NDArray[np.float32]) -> NDArray[np.float32]:
        """`shares(pairs) @ by_cell` for every pair at once, as a matrix with row = origin."""
        total = self._half_step_minutes * (by_cell.take(self._cell_left) + by_cell.take(self._cell_entered))
        for pairs, parents in self._generations:
            total[pairs] += total.take(parents)
        np.divide(total, self._minutes, out=total, where=self._minutes > 0)
        return total.reshape(self.zones, self.zones)


def headings(moves: Floats) -> Floats:
    """The direction of each (east, north) move, in which a full turn is `HEADINGS`."""
    turned: Floats = np.arctan2(moves[..., 1], moves[..., 0]) * (HEADINGS / (2 * np.pi))
    return turned


def _zones_before(minutes: Floats, neighbours: Ints) -> NDArray[np.int32]:
    """For each pair, the last zone before the destination. It is always nearer, so no path has a loop."""
    zone = np.arange(len(minutes), dtype=np.int32)
    before = np.repeat(zone[:, None], len(zone), axis=1)
    quickest = np.where(np.isfinite(minutes), np.inf, 0.0)
    for neighbour in neighbours.T:
        first = minutes.take(neighbour, axis=1)
        through = first + minutes[neighbour, zone]
        better = (first < minutes) & (through < quickest)
        np.copyto(quickest, through, where=better)
        np.copyto(before, neighbour, where=better, casting="unsafe")
    return before


def _generations(parent: NDArray[np.int32]) -> list[tuple[NDArray[np.int32], NDArray[np.int32]]]:
    """Pairs with their parents, grouped by steps from the origin, so that a parent comes before its child."""
    depth = (parent != np.arange(len(parent))).astype(np.int16)
    ancestor = parent
    while (above := depth.take(ancestor)).any():
        depth += above
        ancestor = ancestor.take(ancestor)
    order = np.argsort(depth, kind="stable").astype(np.int32)
    groups = np.split(order, np.cumsum(np.bincount(depth))[:-1])
    return [(pairs, parent[pairs]) for pairs in groups[2:]]

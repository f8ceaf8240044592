"""Which zones a drive crosses, and heading which way, worked out from the network's times alone.

A network has no roads, but its matrix gives them away. The last zone before `d` on the way from `o` is
the neighbour of `d` that is least of a detour, and asking again from there leads back to `o`. So the paths
from one origin form a tree, and a sum along every path in the city costs one addition a pair.

A *cell* is one zone crossed in one heading, numbered `zone * HEADINGS + heading`. A *pair* is numbered
`origin * zones + destination`.
"""

from itertools import pairwise
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.spatial.distance import cdist

from planner.arrays import Floats, Ints
from stream.network.locator import MILES_PER_DEGREE
from stream.network.model import Network

Singles: TypeAlias = NDArray[np.float32]

HEADINGS = 8
_NEIGHBOURS = 24
_LEAP_MINUTES_PER_SQUARE_MILE = 0.5
"""Makes short steps win over a long one, so that a path skips few of the zones that it crosses."""


class Paths:
    """The likely path of every pair of zones."""

    def __init__(self, network: Network) -> None:
        self.zones = len(network.zones)
        self.cells = self.zones * HEADINGS
        self._east_miles_per_degree = MILES_PER_DEGREE * np.cos(np.radians(network.lat.mean()))
        self.centres = self.to_miles(network.lat, network.lon)

        apart = cdist(self.centres, self.centres)
        np.fill_diagonal(apart, -1.0)
        self.neighbours = np.argsort(apart, axis=1, kind="stable")[:, 1 : _NEIGHBOURS + 1].copy()
        """The zones around each zone, nearest first."""

        zone = np.arange(self.zones, dtype=np.int32)
        before = _zones_before(network.minutes, self.neighbours, apart)
        heading = headings(self.centres - self.centres[before]).round().astype(np.int32) % HEADINGS
        self._parent = (zone[:, None] * self.zones + before).ravel()
        self._cell_left = (before * HEADINGS + heading).ravel()
        self._cell_entered = (zone * HEADINGS + heading).ravel()
        self._depth = _depths(self._parent)
        step_miles = np.where(before == zone, 0.0, apart[before, zone] + 0.01)  # zones may share a centre
        self._half_step_miles = (step_miles / 2).astype(np.float32).ravel()
        self._miles = self._sum_along(np.ones((self.cells, 1), np.float32), zone, zone).ravel()

    def to_miles(self, lat: Floats, lon: Floats) -> Floats:
        """Positions on a flat map of the city, as (east, north)."""
        return np.column_stack([lon * self._east_miles_per_degree, lat * MILES_PER_DEGREE])

    def shares(self, pairs: Ints) -> csr_array:
        """A row for each pair: the share of its path that lies in each cell."""
        rows, cells, shares = [np.empty(0, np.int64)], [np.empty(0, np.int32)], [np.empty(0, np.float32)]
        miles = self._miles[pairs]
        row, step = np.flatnonzero(miles), pairs[miles > 0]
        while len(row):
            rows += [row, row]
            cells += [self._cell_left[step], self._cell_entered[step]]
            shares += [self._half_step_miles[step] / miles[row]] * 2
            step = self._parent[step]
            on_way = self._miles[step] > 0
            row, step = row[on_way], step[on_way]
        entries = np.concatenate(shares, dtype=np.float64), (np.concatenate(rows), np.concatenate(cells))
        return csr_array(entries, shape=(len(pairs), self.cells))

    def mean_along(self, by_cell: Singles, origins: Ints, destinations: Ints) -> Singles:
        """`shares(pairs) @ by_cell` for the pairs from each origin in turn to every destination."""
        total = self._sum_along(by_cell, origins, destinations)
        miles = self._miles.take((origins[:, None] * self.zones + destinations).ravel())
        total /= np.where(miles > 0, miles, 1)[:, None]
        return total

    def _sum_along(self, by_cell: Singles, origins: NDArray[np.integer], to: NDArray[np.integer]) -> Singles:
        """Pairs are put in order of steps from their origin, so that a parent comes before its child."""
        pairs = (origins[:, None] * self.zones + np.arange(self.zones)).ravel()
        depth = self._depth.take(pairs)
        order = np.argsort(depth, kind="stable")
        position = np.empty_like(order)
        position[order] = np.arange(len(order))
        pairs = pairs.take(order)
        parents = position.take(order + self._parent.take(pairs) - pairs)
        total = by_cell.take(self._cell_left.take(pairs), axis=0)
        total += by_cell.take(self._cell_entered.take(pairs), axis=0)
        total *= self._half_step_miles.take(pairs)[:, None]
        for start, end in pairwise(np.cumsum(np.bincount(depth))[1:].tolist()):
            total[start:end] += total.take(parents[start:end], axis=0)
        return total.take(position.reshape(-1, self.zones)[:, to].ravel(), axis=0)


def headings(moves: Floats) -> Floats:
    """The direction of each (east, north) move, in which a full turn is `HEADINGS`."""
    turned: Floats = np.arctan2(moves[..., 1], moves[..., 0]) * (HEADINGS / (2 * np.pi))
    return turned


def _zones_before(minutes: Floats, neighbours: Ints, apart_miles: Floats) -> NDArray[np.int32]:
    """For each pair, the last zone before the destination. It is reached sooner, so no path has a loop."""
    zone = np.arange(len(minutes), dtype=np.int32)
    arrival = minutes.T.astype(np.float32, order="C")  # row = destination, so that whole rows are gathered
    np.fill_diagonal(arrival, 0.0)
    before = np.tile(zone, (len(zone), 1))
    least = np.full_like(arrival, np.inf)
    for neighbour in neighbours.T.astype(np.int32):
        step = minutes[neighbour, zone] + _LEAP_MINUTES_PER_SQUARE_MILE * apart_miles[neighbour, zone] ** 2
        first = arrival[neighbour]
        through = first + step.astype(np.float32)[:, None]
        better = (first < arrival) & (through < least)
        np.copyto(least, through, where=better)
        np.copyto(before, neighbour[:, None], where=better)
    return np.ascontiguousarray(before.T)


def _depths(parent: NDArray[np.int32]) -> NDArray[np.int16]:
    """The steps in each pair's path."""
    depth: NDArray[np.int16] = (parent != np.arange(len(parent))).astype(np.int16)
    ancestor = parent
    while (above := depth.take(ancestor)).any():
        depth += above
        ancestor = ancestor.take(ancestor)
    return depth

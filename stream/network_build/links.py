"""Links between neighbours: how to tell them from a sample of whole trips, and their sums along paths."""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra

from planner.arrays import Flags, Floats, Ints
from stream.network_build.pairs import Pairs

_NEIGHBOURS_RANGE = (1.2, 12.0)
"""Of a node, on average. With fewer, links hardly chain."""
_MOST_PASSED_SHARE = 0.4
_PAIRS_EXAMINED = 2000
_MOST_LINKED_SHARE = 0.7
_ODD_SHARE = 0.1
"""Of links, those that may break their table's habit of listing or omitting the way back."""


def look_like_links(pairs: Pairs, straight_miles: Floats) -> bool:
    """Links are few, reach most zones, and join zones with hardly another between them.

    A zone is between two others if it is nearer to both than they are to each other. That holds for one
    corner of every triangle, so a pair picked at random has a third of the other zones between its ends.
    That test is spared a table whose columns are those of a road network.
    """
    zones, direct = len(straight_miles), pairs.only(pairs.between_zones(len(straight_miles)))
    nodes = np.union1d(pairs.origins, pairs.destinations)
    if not _are_few(pairs) or 2 * (nodes < zones).sum() <= zones:
        return False
    if 2 * _roads(direct) == zones * (zones - 1):
        return False
    if not len(direct.origins) or (pairs.called_links and not _of_one_hub(pairs)):
        return True
    some = direct.only(np.arange(0, len(direct.origins), 1 + len(direct.origins) // _PAIRS_EXAMINED))
    further_end = np.maximum(straight_miles[some.origins], straight_miles[some.destinations])
    between = (further_end < straight_miles[some.origins, some.destinations, None]).sum(axis=1)
    return bool(between.mean() <= _MOST_PASSED_SHARE * (zones - 2) / 3)


def may_be_links(pairs: Pairs) -> bool:
    """By the table alone: its rows are few and chain up, and either all have a way back or none has."""
    if not _are_few(pairs) or _of_one_hub(pairs):
        return False
    nodes = np.union1d(pairs.origins, pairs.destinations)
    _, parts = connected_components(_graph(pairs, pairs.times, 0), directed=False)
    sparse = 2 * _roads(pairs) <= _MOST_LINKED_SHARE * len(nodes) * (len(nodes) - 1)
    regular = pairs.called_links or not _ODD_SHARE < one_way(pairs).mean() < 1 - _ODD_SHARE
    return bool(sparse and regular and np.bincount(parts).max() == len(nodes))


def one_way(links: Pairs) -> Flags:
    """The links whose way back is not listed."""
    return ~np.isin(links.codes(back=True), links.codes())


def listed_once(links: Pairs) -> bool:
    """Whether a row stands for both directions: hardly a way back is listed, and it would be needed."""
    lone = one_way(links)
    _, parts = connected_components(_graph(links, links.times, 0), connection="strong")
    nodes = len(np.union1d(links.origins, links.destinations))
    return bool(lone.all() or (lone.mean() > 0.5 and np.bincount(parts).max() <= nodes / 2))


def with_ways_back(links: Pairs, which: Flags) -> Pairs:
    back = links.only(which)
    return replace(
        links,
        origins=np.append(links.origins, back.destinations),
        destinations=np.append(links.destinations, back.origins),
        times=np.append(links.times, back.times),
        distances=np.append(links.distances, back.distances),
        two_way=None,
    )


def summed(links: Pairs, zones: int) -> tuple[Floats, Floats]:
    """The time and distance of the quickest path between each two zones; `inf` if there is none."""
    graph, lengths = _graph(links, links.times, zones), _graph(links, links.distances, zones)
    times, distances = np.empty((2, zones, zones))
    for origin in range(zones):
        reached, before = dijkstra(graph, indices=origin, return_predecessors=True)
        times[origin], distances[origin] = reached[:zones], _from_root(before, lengths)[:zones]
    distances[np.isinf(times)] = np.inf
    return times, distances


def _from_root(before: Ints, lengths: csr_array) -> Floats:
    """Each node's distance along a tree of paths. Every round doubles the links that a node has summed."""
    nodes, total = np.arange(len(before)), np.zeros(len(before))
    if (inner := before >= 0).any():
        total[inner] = lengths[before[inner], nodes[inner]]
    above = np.where(inner, before, nodes)
    while (above != above[above]).any():
        total, above = total + total[above], above[above]
    return total


def _graph(links: Pairs, weights: Floats, least_nodes: int) -> csr_array:
    nodes = max(least_nodes, links.origins.max() + 1, links.destinations.max() + 1)
    ends = links.origins.astype(np.int32), links.destinations.astype(np.int32)
    return csr_array((weights, ends), shape=(nodes, nodes))


def _are_few(pairs: Pairs) -> bool:
    fewest, most = len(np.union1d(pairs.origins, pairs.destinations)) * np.array(_NEIGHBOURS_RANGE)
    return bool(len(pairs.origins) <= most and fewest <= 2 * _roads(pairs) <= most)


def _of_one_hub(pairs: Pairs) -> bool:
    return bool(np.bincount(np.append(pairs.origins, pairs.destinations)).max() == len(pairs.origins))


def _roads(pairs: Pairs) -> int:
    """How many there are, if both directions count as one."""
    return len(np.unique(np.minimum(pairs.codes(), pairs.codes(back=True))))

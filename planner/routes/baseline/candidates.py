"""Yen's k shortest paths to each zone, their weights, and crossover (equations 6, 7, Algorithm 3)."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from itertools import islice, pairwise
from typing import TypeAlias

import networkx as nx
import numpy as np

from planner.arrays import Floats
from planner.stop import StoppingCriterion

Path: TypeAlias = tuple[int, ...]
"""Adjacent zones, starting with the hub."""

MOST_CANDIDATES = 50_000
PATH_STEPS, CROSSOVER_STEPS = 750, 1000


def shortest_paths(
    graph: nx.DiGraph, hub: int, ends: Iterable[int], k: int, limit: StoppingCriterion
) -> dict[int, list[Path]]:
    """The `k` shortest paths to each end in turn. Once stopped, the rest get only the shortest."""
    shortest = nx.single_source_dijkstra_path(graph, hub, weight="minutes")
    paths = {}
    for end in ends:
        paths[end] = [tuple(shortest[end])]
        if not limit.expired:
            paths[end] = list(map(tuple, islice(nx.shortest_simple_paths(graph, hub, end, "minutes"), k)))
            limit.spend(PATH_STEPS * k * len(graph) * len(shortest[end]))
    return paths


def zone_weights(paths: Mapping[int, list[Path]], minutes: Floats, demand: Floats) -> Floats:
    """The demand that passes through each zone, when each zone's is shared among its paths by a logit."""
    weight = np.zeros(len(demand))
    for end, choices in paths.items():
        times = np.array([minutes[path[:-1], path[1:]].sum() for path in choices])
        odds = np.exp(times.min() - times)
        for path, share in zip(choices, odds / odds.sum(), strict=True):
            weight[list(path[1:])] += share * demand[end]
    return weight


def cross_over(paths: Iterable[Path], limit: StoppingCriterion) -> list[Path]:
    """The paths, and each that follows one of them up to a link that it shares with another, then that other.

    Where one path's zones are among the other's, the paper makes only one of the two children. The other has
    no zone that its parent lacks, and is left to the pruning of subsets.
    """
    found = dict.fromkeys(paths)
    heads: dict[tuple[int, int], dict[Path, None]] = defaultdict(dict)
    tails: dict[tuple[int, int], dict[Path, None]] = defaultdict(dict)
    for path in found:
        for at, link in enumerate(pairwise(path), start=2):
            heads[link][path[:at]] = tails[link][path[at:]] = None
    for link, head in [(shared, head) for shared in heads for head in heads[shared]]:
        if limit.expired or len(found) >= MOST_CANDIDATES:
            break
        passed = set(head)
        found.update(dict.fromkeys(head + tail for tail in tails[link] if passed.isdisjoint(tail)))
        limit.spend(CROSSOVER_STEPS * len(tails[link]))
    return list(found)

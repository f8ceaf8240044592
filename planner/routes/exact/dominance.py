"""Dominance: a hash table of fully searched partial routes, so that no worse one is searched again.

Two partial routes compare if they end at the same zone and have served the same zones among those still in
time. The one that is no later and has collected no less can then follow every extension of the other.
"""

from typing import NamedTuple

import numpy as np

from planner.arrays import Floats, Ints
from planner.jit import subroutine
from planner.routes.problem import Problem

WAYS = 4
"""Slots in which a key may be kept. When they are full, one is overwritten, which only costs time."""

ALMOST = 1 - 1e-14
"""The same weights, added in another order, may differ by this factor."""


class Dominance(NamedTuple):
    served_code: Ints  # random numbers by zone, of which keys are made (Zobrist hashing)
    last_code: Ints
    search: Ints  # one number, a part of every key: changing it forgets everything
    key: Ints
    ride_minutes: Floats
    collected: Floats


def make_dominance(zones: int, bits: int) -> Dominance:
    served, last = np.random.default_rng(0).integers(1 << 63, size=(2, zones))
    slots = 1 << bits
    return Dominance(served, last, np.zeros(1, np.int64), np.zeros(slots, np.int64), *np.zeros((2, slots)))


@subroutine
def key_of(problem: Problem, table: Dominance, path: Ints, ride_minutes: float) -> int:
    last, stops = path[-1], len(path) if problem.max_stops < len(problem.zones) else 0
    key = table.last_code[last] + (table.search[0] << 32) + (stops << 16)
    for zone in path[:-1]:
        if ride_minutes + problem.hop_minutes[last, zone] <= problem.latest_minutes[zone]:
            key ^= table.served_code[zone]
    return int(key)


@subroutine
def dominated(table: Dominance, key: int, ride_minutes: float, collected: float) -> bool:
    first, found = key & (len(table.key) - WAYS), False
    for slot in range(first, first + WAYS):
        if table.key[slot] == key:
            found |= table.ride_minutes[slot] <= ride_minutes and table.collected[slot] >= collected * ALMOST
    return found


@subroutine
def remember(table: Dominance, key: int, ride_minutes: float, collected: float) -> None:
    """The newest goes first, and pushes out an entry that it dominates, or else the oldest."""
    first = slot = key & (len(table.key) - WAYS)
    while slot < first + WAYS - 1 and not (
        table.key[slot] == key
        and ride_minutes <= table.ride_minutes[slot]
        and collected >= table.collected[slot] * ALMOST
    ):
        slot += 1
    for k in range(slot, first, -1):
        table.key[k], table.ride_minutes[k] = table.key[k - 1], table.ride_minutes[k - 1]
        table.collected[k] = table.collected[k - 1]
    table.key[first], table.ride_minutes[first], table.collected[first] = (key, ride_minutes, collected)

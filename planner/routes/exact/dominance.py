"""Partial routes whose extensions have all been searched, so that no worse one is searched again.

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


class Memo(NamedTuple):
    served_code: Ints  # random numbers by zone, of which keys are made
    last_code: Ints
    search: Ints  # one number, a part of every key: changing it forgets everything
    key: Ints
    ride_minutes: Floats
    collected: Floats


def make_memo(zones: int, bits: int) -> Memo:
    served, last = np.random.default_rng(0).integers(1 << 63, size=(2, zones))
    slots = 1 << bits
    return Memo(served, last, np.zeros(1, np.int64), np.zeros(slots, np.int64), *np.zeros((2, slots)))


@subroutine
def key_of(problem: Problem, memo: Memo, path: Ints, ride_minutes: float) -> int:
    last, stops = path[-1], len(path) if problem.max_stops < len(problem.zones) else 0
    key = memo.last_code[last] + (memo.search[0] << 32) + (stops << 16)
    for zone in path[:-1]:
        if ride_minutes + problem.hop_minutes[last, zone] <= problem.latest_minutes[zone]:
            key ^= memo.served_code[zone]
    return int(key)


@subroutine
def dominated(memo: Memo, key: int, ride_minutes: float, collected: float) -> bool:
    first, found = key & (len(memo.key) - WAYS), False
    for slot in range(first, first + WAYS):
        if memo.key[slot] == key:
            found |= memo.ride_minutes[slot] <= ride_minutes and memo.collected[slot] >= collected * ALMOST
    return found


@subroutine
def remember(memo: Memo, key: int, ride_minutes: float, collected: float) -> None:
    """The newest goes first, and pushes out an entry that it dominates, or else the oldest."""
    first = slot = key & (len(memo.key) - WAYS)
    while slot < first + WAYS - 1 and not (
        memo.key[slot] == key
        and ride_minutes <= memo.ride_minutes[slot]
        and collected >= memo.collected[slot] * ALMOST
    ):
        slot += 1
    for k in range(slot, first, -1):
        memo.key[k], memo.ride_minutes[k] = memo.key[k - 1], memo.ride_minutes[k - 1]
        memo.collected[k] = memo.collected[k - 1]
    memo.key[first], memo.ride_minutes[first], memo.collected[first] = key, ride_minutes, collected

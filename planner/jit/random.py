"""Random numbers for kernels: the 64-bit linear congruential generator of Knuth's MMIX.

The search draws 52 bits of each state, and the annealing of routes 31 (`coarse`). Drawing alike would
change the plans that a given seed has always given.
"""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from planner.jit.decorators import inlined

RandomState: TypeAlias = NDArray[np.uint64]
"""One number, at first the seed. Each thread has its own."""


@inlined
def _next_bits(state: RandomState, bits: int) -> float:
    state[0] = state[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return float(state[0] >> np.uint64(64 - bits))


@inlined
def uniform(state: RandomState) -> float:
    """In (0, 1)."""
    return (_next_bits(state, 52) + 0.5) / 2.0**52


@inlined
def below(state: RandomState, bound: int) -> int:
    return int(uniform(state) * bound)


@inlined
def coarse_uniform(state: RandomState) -> float:
    """In (0, 1]."""
    return (_next_bits(state, 31) + 1) / 2.0**31


@inlined
def coarse_below(state: RandomState, bound: int) -> int:
    return int((1 - coarse_uniform(state)) * bound)

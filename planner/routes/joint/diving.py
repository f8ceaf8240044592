"""A diving heuristic: make the master's part-taken routes whole, by requiring one after another."""

from collections.abc import Callable

import numpy as np

from planner.routes.joint.master import Master, Relaxation
from planner.routes.problem import Route


def dive(
    master: Master, solve: Callable[[], Relaxation | None], bar: float, random: np.random.Generator
) -> list[Route]:
    """Whole routes that cover more than `bar`, or none if this dive falls short or is stopped.

    `solve` solves `master`, and may add routes to it. Chance makes each dive take another way.
    """
    required: list[Route] = []
    found: list[Route] = []
    while not found and (relaxation := solve()) and relaxation.value > bar:
        taken = relaxation.taken
        part_taken = taken * (taken > 1e-6) * (taken < 1 - 1e-6)
        if part_taken.any():
            luck = random.uniform(0.5, 1, len(taken))
            required.append(master.routes[np.argmax(part_taken * luck)])
            master.require(required[-1], True)
        else:
            found = [master.routes[k] for k in np.flatnonzero(taken > 0.5)]
    for route in required:
        master.require(route, False)
    return found

"""Time cut into buckets, for the table in `q_routes`.

A zone's bucket is the delay on arrival there, over the direct time, rounded down. Hops are rounded down
too, so the grid never runs later than the bus: every feasible route is also a q-route on the grid.
"""

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from planner.arrays import Flags, Floats, Ints
from planner.routes.problem import Problem
from planner.stop import StoppingCriterion

Cells: TypeAlias = NDArray[np.int32]

LANES = 32
"""Buckets that are filled at once, in vector registers."""

BUCKETS_PER_HOP = 40
"""Buckets in the typical hop to a nearest neighbour. Rounding flatters a q-route by half a bucket a stop."""

MOST_CELLS = 4_000_000
PAIR_STEPS = 70


class Grid(NamedTuple):
    buckets_per_minute: float
    last: Ints  # the last bucket in which each zone may be reached
    row: Ints  # each zone's first cell in a table, and the table's size at the end
    shift: Cells  # buckets of delay that the hop from one zone to another adds
    targets: Cells  # for each zone, those that may follow it, latest departure first
    target_count: Ints
    crowded: Flags  # zones too near another to tell which comes first, which q-routes leave out
    blocks: Ints  # rows of (zone, first bucket, end bucket), each needing only the rows before it
    longest_q_route: int  # no q-route has more stops


def least_proof_steps(problem: Problem) -> int:
    """With less work than this, making a grid and filling it a few times would leave nothing for a search."""
    n = len(problem.zones)
    return PAIR_STEPS * n * n * (1 + n // 250)


def make_grid(problem: Problem, limit: StoppingCriterion) -> Grid:
    limit.spend(PAIR_STEPS * problem.hop_minutes.size)
    direct, slack = problem.direct_minutes, _slack_minutes(problem)
    per_minute = min(BUCKETS_PER_HOP / _typical_hop_minutes(problem), MOST_CELLS / float(slack.sum()))
    last = (slack * per_minute + 1e-6).astype(np.int64)
    delay = problem.hop_minutes + direct[:, None]
    delay -= direct
    shift = np.clip(delay * per_minute - 1e-6, 0, last + 1).astype(np.int32)
    np.fill_diagonal(shift, last + 1)

    opens = (direct * per_minute).astype(np.int32)
    room = last.astype(np.int32) - shift
    gap = np.where(room >= 0, opens + shift - opens[:, None], LANES)
    crowded = _lighter_of_pairs(gap < 1, problem.weight)
    room[:, crowded], gap[:, crowded], gap[crowded] = -1, LANES, LANES

    targets = np.argsort(-room, axis=1, kind="stable").astype(np.int32)
    row = np.concatenate(([0], np.cumsum(last + 1 + LANES)))
    shortest = gap.min(axis=1, initial=LANES)
    blocks = _schedule(opens, last, shortest, crowded)
    most_stops = int((opens + last).max() - opens.min()) // int(shortest.min()) + 2
    return Grid(per_minute, last, row, shift, targets, (room >= 0).sum(axis=1), crowded, blocks, most_stops)


def _slack_minutes(problem: Problem) -> Floats:
    """The most delay with which each zone may be reached, and can be."""
    hops = problem.hop_minutes
    longest = problem.direct_minutes.max() + problem.max_stops * hops.max(where=hops < np.inf, initial=0)
    slack: Floats = np.minimum(problem.latest_minutes, longest) - problem.direct_minutes
    return np.maximum(slack, 1e-9)


def _typical_hop_minutes(problem: Problem) -> float:
    hops = problem.hop_minutes
    nearest = hops.min(axis=1, where=(hops > 0) & ~np.eye(len(hops), dtype=bool), initial=np.inf)
    nearest = nearest[nearest < np.inf]
    return float(np.median(nearest)) if len(nearest) else 1.0


def _lighter_of_pairs(paired: Flags, weight: Floats) -> Flags:
    rank = np.argsort(np.argsort(weight, kind="stable"))
    return np.asarray(((paired | paired.T) & (rank[:, None] < rank)).any(axis=1))


def _schedule(opens: Cells, last: Ints, length: Ints, crowded: Flags) -> Ints:
    """Cut each row into blocks no longer than the zone's shortest hop, and order them backwards in time.

    Every hop from a block then lands after that block's end, in one that is already filled.
    """
    count = last // length + 1
    zone = np.repeat(np.arange(len(last)), count)
    end = last[zone] + 1 - (np.arange(len(zone)) - (np.cumsum(count) - count)[zone]) * length[zone]
    blocks = np.column_stack((zone, np.maximum(end - length[zone], 0), end))
    return np.asarray(blocks[np.lexsort((-(opens[zone] + end), crowded[zone]))])

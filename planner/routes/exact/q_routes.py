"""The q-route relaxation (Christofides, Mingozzi and Toth), with time in place of load.

A q-route keeps every deadline but may return to a zone and collect its prize again, though not straight
back. Dynamic programming finds the best one onward from each zone at each delay. Every route is a q-route,
so no route onward collects more than the table says.

A cell is one integer: the q-route's prizes in the high bits, each rounded up, and its next zone in the low
bits. An integer maximum then picks both, `LANES` buckets at a time. Indices are cast to unsigned where it
matters, since numba would otherwise check each for a negative value, and could not use vector registers.
"""

from typing import NamedTuple

import numpy as np

from planner.arrays import Floats, Ints
from planner.jit import subroutine
from planner.routes.exact.grid import LANES, Cells, Grid

HUB = -1
HOP_STEPS, BLOCK_STEPS, MERGE_STEPS = 2, 40, 6


class QRoutes(NamedTuple):
    best: Cells
    other: Cells  # the best q-route whose next zone is not that of `best`
    zone_mask: int  # the low bits of a cell: one more than the next zone, or 0 at the end
    unit: Floats  # one number: the prize that 1 in a cell stands for
    hop_zone: Cells  # for each zone, `Grid.targets` without the zones that have no weight left
    hop_cell: Cells  # where the hop lands when it leaves in bucket 0
    hop_count: Ints
    open_count: Ints  # hops that can still be made from the block being filled
    chosen: Cells  # scratch: the hops worth merging
    best_lanes: Cells
    other_lanes: Cells


def make_q_routes(grid: Grid) -> QRoutes:
    n = len(grid.last)
    best, other = np.zeros((2, grid.row[-1]), np.int32)
    hop_zone, hop_cell = np.empty((2, n, grid.target_count.max()), np.int32)
    hop_count, open_count = np.zeros((2, n), np.int64)
    mask, chosen, lanes = (1 << n.bit_length()) - 1, np.empty(n, np.int32), np.empty((2, LANES), np.int32)
    return QRoutes(best, other, mask, np.ones(1), hop_zone, hop_cell, hop_count, open_count, chosen, *lanes)


@subroutine
def keep_hops(grid: Grid, q_routes: QRoutes, weight: Floats) -> int:
    """Let q-routes use only the zones with weight. Returns the steps taken."""
    steps = 0
    for zone in range(len(weight)):
        count = 0
        if weight[zone] > 0:
            for k in range(grid.target_count[zone]):
                target = grid.targets[zone, k]
                q_routes.hop_zone[zone, count] = target
                q_routes.hop_cell[zone, count] = grid.row[target] + grid.shift[zone, target]
                count += weight[target] > 0
            steps += HOP_STEPS * grid.target_count[zone]
        q_routes.hop_count[zone] = count
    return steps


@subroutine
def fill(grid: Grid, q_routes: QRoutes, weight: Floats, prize: Floats) -> int:
    """Fill the rows of the zones with weight, backwards in time. Returns the steps taken."""
    units_per_prize = _scale(grid, q_routes, prize)
    steps = 0
    for k in range(len(grid.blocks)):
        zone, start, end = grid.blocks[k, 0], grid.blocks[k, 1], grid.blocks[k, 2]
        if weight[zone] > 0:
            own = int(np.ceil(prize[zone] * units_per_prize)) * (q_routes.zone_mask + 1)
            count = _choose_hops(grid, q_routes, zone, start, q_routes.other[grid.row[zone] + end] - own)
            _merge_hops(q_routes, zone, start, count)
            for lane in range(end - start):
                cell = np.uint64(grid.row[zone] + start + lane)
                q_routes.best[cell] = q_routes.best_lanes[lane] + own
                q_routes.other[cell] = q_routes.other_lanes[lane] + own
            steps += BLOCK_STEPS + q_routes.open_count[zone] + MERGE_STEPS * count
    return int(steps * min(1.3 + len(q_routes.best) / 700_000, 3.0))  # a large table misses the cache


@subroutine
def _scale(grid: Grid, q_routes: QRoutes, prize: Floats) -> float:
    """Choose the finest unit in which the longest q-route still fits a cell."""
    most = 1e-200
    for zone in range(len(q_routes.open_count)):
        most = max(most, prize[zone])
        q_routes.open_count[zone] = 0
    units_per_prize = max(1, (1 << 31) // (q_routes.zone_mask + 1) // grid.longest_q_route - 2) / most
    q_routes.unit[0] = 1 / (units_per_prize * (q_routes.zone_mask + 1))
    return float(units_per_prize)


@subroutine
def _choose_hops(grid: Grid, q_routes: QRoutes, zone: int, start: int, floor: int) -> int:
    """List the hops that may be among the best two somewhere in a block.

    Leaving earlier is never worse. So two q-routes collect `floor` throughout the block, since they do just
    after it, and a hop that falls short of that at the block's start falls short everywhere in it.
    """
    targets, cells, size = q_routes.hop_zone[zone], q_routes.hop_cell[zone], q_routes.open_count[zone]
    while size < q_routes.hop_count[zone] and cells[size] + start < grid.row[targets[size] + 1] - LANES:
        size += 1
    q_routes.open_count[zone] = size
    count, floor = 0, floor & ~q_routes.zone_mask
    for k in range(size):
        q_routes.chosen[np.uint64(count)] = k
        count += q_routes.best[np.uint64(cells[k] + start)] >= floor
    return count


@subroutine
def _merge_hops(q_routes: QRoutes, zone: int, start: int, count: int) -> None:
    """Keep the best two of the chosen hops in each lane. The casts keep the lanes 32 bits wide."""
    best, other = q_routes.best_lanes, q_routes.other_lanes
    mask, back = np.int32(q_routes.zone_mask), np.int32(zone + 1)
    for lane in range(LANES):
        best[lane] = other[lane] = 0
    for k in q_routes.chosen[:count]:
        first, tag = q_routes.hop_cell[zone, k] + start, np.int32(q_routes.hop_zone[zone, k] + 1)
        for lane in range(LANES):
            cell = np.uint64(first + lane)
            value, otherwise = q_routes.best[cell], q_routes.other[cell]
            value = otherwise if np.int32(value & mask) == back else value
            value = np.int32(value & ~mask | tag)
            other[lane] = max(other[lane], min(best[lane], value))
            best[lane] = max(best[lane], value)


@subroutine
def _cell(grid: Grid, q_routes: QRoutes, before: int, zone: int, bucket: int) -> int:
    cell = np.uint64(grid.row[zone] + bucket)
    returns = before != HUB and q_routes.best[cell] & q_routes.zone_mask == before + 1
    return int(q_routes.other[cell] if returns else q_routes.best[cell])


@subroutine
def onward(grid: Grid, q_routes: QRoutes, before: int, zone: int, delay_minutes: float) -> float:
    """The most that a route can collect from `zone` on, that zone included, if it arrives from `before`."""
    bucket = min(max(int(delay_minutes * grid.buckets_per_minute), 0), grid.last[zone])
    return float((_cell(grid, q_routes, before, zone, bucket) & ~q_routes.zone_mask) * q_routes.unit[0])


@subroutine
def count_visits(grid: Grid, q_routes: QRoutes, zone: int, visits: Floats) -> None:
    """Add the visits of the best q-route that starts with `zone`."""
    before, bucket = HUB, 0
    while bucket <= grid.last[zone]:
        visits[zone] += 1
        before, zone = zone, (_cell(grid, q_routes, before, zone, bucket) & q_routes.zone_mask) - 1
        if zone < 0:
            return
        bucket += grid.shift[before, zone]

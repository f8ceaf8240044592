"""The state of one annealing chain, and how a trial is kept or undone.

A place is a zone in one direction, numbered `2 * zone + direction`.
"""

from typing import NamedTuple

import numpy as np

from planner.arrays import Flags, Floats, Ints
from planner.jit import inlined
from planner.model.inputs import NONE, Records
from planner.model.table import Table

LOOSE = -2

TALLY = np.dtype(
    [
        ("random", "u8"),
        ("steps", "i8"),
        ("trials", "i8"),
        ("buses", "i8"),
        ("merit", "f8"),
        ("best_merit", "f8"),  # of a plan within the fleet
        ("bus_price", "f8"),  # charged for each bus beyond the fleet
        ("largest_size", "i8"),  # of a ruin, as a multiple of the usual one
        ("rows", "i8"),  # no later row has been used yet
        ("loose", "i8"),  # the length of `Chain.loose`
        ("touched", "i8"),  # the length of `Chain.touched`
    ]
)


class Chain(NamedTuple):
    """What a chain keeps beside its tables."""

    tally: Records  # one TALLY
    wanted: Flags  # by place: a stop there is allowed, and could earn something
    row_of: Ints  # by place: the row that stops there, NONE or LOOSE
    loose: Ints  # the places that the trial is to put back
    touched: Ints  # the rows that the trial has edited
    keys: Floats  # scratch, for ranking places or rows


def new_chain(wanted: Flags, rows: int, rows_used: int, seed: int, bus_price: float) -> Chain:
    tally = np.zeros(1, TALLY)
    tally["random"], tally["rows"] = seed, rows_used
    tally["bus_price"], tally["best_merit"] = bus_price, -np.inf
    row_of, loose, touched = (np.full(size, NONE, np.int64) for size in (len(wanted), len(wanted), rows))
    return Chain(tally, wanted, row_of, loose, touched, np.zeros(len(wanted) + rows))


@inlined
def uniform(chain: Chain) -> float:
    """In (0, 1), from Knuth's 64-bit congruential generator. Each chain carries its own."""
    state = chain.tally[0]["random"] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    chain.tally[0]["random"] = state
    return (float(state >> np.uint64(12)) + 0.5) / 2.0**52


@inlined
def below(chain: Chain, bound: int) -> int:
    return int(uniform(chain) * bound)


@inlined
def touch(chain: Chain, row: int) -> None:
    tally = chain.tally[0]
    for i in range(tally["touched"]):
        if chain.touched[i] == row:
            return
    chain.touched[tally["touched"]] = row
    tally["touched"] += 1


@inlined
def loosen(chain: Chain, place: int) -> None:
    chain.row_of[place] = LOOSE
    chain.loose[chain.tally[0]["loose"]] = place
    chain.tally[0]["loose"] += 1


@inlined
def copy_row(source: Table, target: Table, row: int) -> None:
    target.lines[row] = source.lines[row]
    for direction in range(2):
        target.legs[row, direction] = source.legs[row, direction]
        for position in range(source.legs[row, direction]["stops"]):
            target.stops[row, direction, position] = source.stops[row, direction, position]


@inlined
def end_trial(chain: Chain, table: Table, accepted: Table, keep: bool) -> None:
    """Make the trial's table and the accepted one agree again: on the trial if `keep`, else on the other."""
    tally = chain.tally[0]
    for i in range(tally["touched"]):
        _mark_places(chain, table, chain.touched[i], NONE)
    for i in range(tally["touched"]):
        row = chain.touched[i]
        if keep:
            copy_row(table, accepted, row)
        else:
            copy_row(accepted, table, row)
        _mark_places(chain, table, row, row)
    tally["touched"] = 0


@inlined
def _mark_places(chain: Chain, table: Table, row: int, mark: int) -> None:
    for direction in range(2):
        for position in range(table.legs[row, direction]["stops"]):
            chain.row_of[2 * table.stops[row, direction, position]["zone"] + direction] = mark

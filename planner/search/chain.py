"""The state of one annealing chain, and how a trial is kept or undone. A node is a zone in one direction."""

from typing import NamedTuple

import numpy as np

from planner.arrays import Flags, Floats, Ints
from planner.jit import inlined
from planner.jit.random import RandomState
from planner.model.inputs import NONE, Records, node_of, record
from planner.model.table import Table
from planner.search.tactics import Tactics

LOOSE = -2

STATE = record(
    steps=int,
    trials=int,
    buses=int,
    in_service=float,  # the buses that count towards `min_buses`
    merit=float,  # less the charge for falling short of them
    best_merit=float,  # of a plan within the fleet
    bus_price=float,  # charged for each bus beyond the fleet
    line_credit=float,  # counted for each line when a trial is judged, but in no merit
    largest_size=int,  # of a ruin, as a multiple of the usual one
    rows=int,  # no later row has been used yet
    loose=int,  # the length of `Chain.loose`
    touched=int,  # the length of `Chain.touched`
)


class Chain(NamedTuple):
    """What a chain keeps beside its tables."""

    state: Records  # one STATE
    tactics: Tactics
    random: RandomState
    wanted: Flags  # by node: a stop there is allowed, and could earn something
    row_of: Ints  # by node: the row that stops there, NONE or LOOSE
    loose: Ints  # the nodes that the trial is to put back
    touched: Ints  # the rows that the trial has edited
    keys: Floats  # scratch, for ranking nodes or rows


def new_chain(
    tactics: Tactics, wanted: Flags, rows: int, rows_used: int, seed: int, bus_price: float
) -> Chain:
    state, random = np.zeros(1, STATE), np.array([seed], np.uint64)
    state["rows"], state["bus_price"], state["best_merit"] = rows_used, bus_price, -np.inf
    row_of, loose, touched = (np.full(size, NONE, np.int64) for size in (len(wanted), len(wanted), rows))
    return Chain(state, tactics, random, wanted, row_of, loose, touched, np.zeros(len(wanted) + rows))


@inlined
def touch(chain: Chain, row: int) -> None:
    state = chain.state[0]
    for i in range(state["touched"]):
        if chain.touched[i] == row:
            return
    chain.touched[state["touched"]] = row
    state["touched"] += 1


@inlined
def loosen(chain: Chain, node: int) -> None:
    chain.row_of[node] = LOOSE
    chain.loose[chain.state[0]["loose"]] = node
    chain.state[0]["loose"] += 1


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
    state = chain.state[0]
    for i in range(state["touched"]):
        _mark_nodes(chain, table, chain.touched[i], NONE)
    for i in range(state["touched"]):
        row = chain.touched[i]
        if keep:
            copy_row(table, accepted, row)
        else:
            copy_row(accepted, table, row)
        _mark_nodes(chain, table, row, row)
    state["touched"] = 0


@inlined
def _mark_nodes(chain: Chain, table: Table, row: int, mark: int) -> None:
    for direction in range(2):
        for position in range(table.legs[row, direction]["stops"]):
            chain.row_of[node_of(table.stops[row, direction, position]["zone"], direction)] = mark

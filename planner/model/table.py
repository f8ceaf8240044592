"""Lines as arrays of records, which kernels read and fill in."""

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from planner.errors import InputError
from planner.model.inputs import Records, record
from planner.plan import Line
from planner.snapshot import Snapshot

Leg: TypeAlias = list[int]
"""Zone indices from the hub outward, in both directions: a leg to the hub is driven from its end."""

Loop: TypeAlias = tuple[Leg, Leg]
"""The stops of one line: its leg from the hub and its leg to the hub."""

STOP = record(
    zone=int,
    passed=int,  # the bus stops, but the zone's riders take another line
    drive_minutes=float,  # between here and the hub
    slack_minutes=float,  # the delay that this stop and those beyond it can still take
    ride_minutes=float,
    share=float,
    dollars_per_minute=float,  # what a minute's delay here and beyond loses; set by the search
)
LEG = record(
    stops=int,
    end=int,  # the zone farthest along from the hub, or the hub
    drive_minutes=float,
    miles=float,
    wanted=float,  # riders an hour who choose the bus
    riders=float,  # those who get a seat
    fuel_per_rider=float,
    lost_per_headway_hour=float,  # the slope of `wanted` against the headway
)
LINE = record(
    buses=int,
    frequency=float,
    link_minutes=float,  # driven empty between the legs
    link_allowed=int,  # it takes no longer than either leg, or the line is one-way
    cycle_minutes=float,
    miles=float,
    objective=float,
    let_down_dollars=float,  # charged for riders who get no seat
    merit=float,  # the objective with prizes and charges
    dollars_per_cycle_minute=float,  # set by the search
    incumbent_buses=int,  # of the line in force that has this row, else 0
)


class Table(NamedTuple):
    """A LINE by row, a LEG by row and direction, and a STOP by row, direction and position."""

    lines: Records
    legs: Records
    stops: Records


def build_table(loops: Sequence[Loop], rows: int = 0, positions: int = 0) -> Table:
    """A table of these loops, with at least so many rows and positions. Nothing is timed or scored yet."""
    rows = max(rows, len(loops))
    positions = max([positions, 1, *(len(leg) for loop in loops for leg in loop)])
    table = Table(np.zeros(rows, LINE), np.zeros((rows, 2), LEG), np.zeros((rows, 2, positions), STOP))
    zones, counts = table.stops["zone"], table.legs["stops"]
    for row, loop in enumerate(loops):
        for direction, leg in enumerate(loop):
            counts[row, direction] = len(leg)
            zones[row, direction, : len(leg)] = leg
    return table


def loops_in(table: Table) -> list[Loop]:
    """The loop in each row."""
    zones, counts = table.stops["zone"], table.legs["stops"].tolist()
    return [(zones[row, 0, :a].tolist(), zones[row, 1, :b].tolist()) for row, (a, b) in enumerate(counts)]


def lines_in(snapshot: Snapshot, table: Table) -> list[Line]:
    """The rows that have buses, as lines without ids."""
    ids, service = snapshot.zones, table.lines[["buses", "frequency"]].tolist()
    return [
        Line("", tuple(ids[z] for z in out), tuple(ids[z] for z in reversed(back)), buses, frequency)
        for (out, back), (buses, frequency) in zip(loops_in(table), service, strict=True)
        if buses
    ]


def loop_of(snapshot: Snapshot, line: Line) -> Loop:
    index = snapshot.index
    try:
        return [index[zone] for zone in line.from_hub], [index[zone] for zone in reversed(line.to_hub)]
    except KeyError as error:
        raise InputError(f"line {line.id!r} stops at zone {error}, which is not in the network") from None

"""The incumbent, or plan in force: which of its lines a new line continues, and what a change costs."""

from collections.abc import Collection, Sequence
from itertools import count

import numpy as np
from msgspec.structs import replace
from scipy.optimize import linear_sum_assignment

from planner.model.formulas import run_table, time_table
from planner.model.inputs import NONE, Model, shortfall_charge
from planner.model.rules import mend_loops
from planner.model.scoring import in_service, score, score_on
from planner.model.table import Loop, Table, build_table, loop_of
from planner.params import Params
from planner.plan import Line
from planner.snapshot import DIRECTIONS, Snapshot

RETIMING_RIDERS = 0.5
"""A line's frequency changes only to gain more than this many riders' change of line costs."""


class Incumbent:
    """The lines in force, seen on a new snapshot. There may be none.

    `model` charges for departing from them. It knows a line by its row, so it goes with tables in which row i
    continues `lines[i]`.
    """

    def __init__(
        self,
        model: Model,
        snapshot: Snapshot,
        lines: Sequence[Line],
        reserved_ids: Collection[str],
        change_cost: float,
    ) -> None:
        self._snapshot = snapshot
        self.lines = _with_known_stops(snapshot, lines)
        self._rows = {line.id: row for row, line in enumerate(self.lines)}
        self._taken_ids = {*reserved_ids, *self._rows}
        self.model = self._anchor(model, change_cost) if self.lines else model

    def _anchor(self, model: Model, change_cost: float) -> Model:
        zones = model.zones.copy()
        incumbent_row, incumbent_previous = zones["incumbent_row"], zones["incumbent_previous"]
        for row, line in enumerate(self.lines):
            for direction, leg in enumerate(loop_of(self._snapshot, line)):
                incumbent_row[direction, leg] = row
                incumbent_previous[direction, leg] = [model.terms.hub, *leg][:-1]
        shares = score_on(model, self._snapshot, self.lines).bus_share
        zones["stay_dollars"] = change_cost * zones["demand"] * [shares[d] for d in DIRECTIONS]
        return model._replace(zones=zones, terms=model.terms._replace(change_cost=float(change_cost)))

    def table(self, lines: Sequence[Line], rows: int = 0, positions: int = 0) -> Table:
        """A timed table of named lines, each in its row, less any stops that break a rule."""
        lines = self.in_rows(lines)
        loops = mend_loops(self.model, [loop_of(self._snapshot, line) for line in lines])
        table = self.table_of_loops(loops, rows, positions)
        table.lines["buses"][: len(lines)] = [line.buses for line in lines]
        table.lines["frequency"][: len(lines)] = [line.frequency_per_hour for line in lines]
        return table

    def table_of_loops(self, loops: Sequence[Loop], rows: int = 0, positions: int = 0) -> Table:
        """A timed table of loops that are in their rows."""
        table = build_table(loops, rows, positions)
        table.lines["incumbent_buses"][: len(self.lines)] = [line.buses for line in self.lines]
        time_table(self.model, table)
        return table

    def adopt(self, lines: Sequence[Line]) -> tuple[tuple[Line, ...], float]:
        """Name feasible lines, keep frequencies that it does not pay to change, and return their merit."""
        rows = self.in_rows(self._name(lines))
        table = self.table(rows)
        run_table(self.model, table)
        if self.model.terms.change_cost:
            self._hold_frequencies(table)
        frequencies = table.lines["frequency"].tolist()
        named = (replace(line, frequency_per_hour=f) for line, f in zip(rows, frequencies, strict=True))
        merit = float(table.lines["merit"].sum()) - self._shortfall_charge(table)
        return tuple(line for line in named if line.buses), merit

    def _shortfall_charge(self, table: Table) -> float:
        return shortfall_charge(self.model.terms, in_service(self.model, table))

    def _hold_frequencies(self, table: Table) -> None:
        terms, lines = self.model.terms, table.lines[: len(self.lines)]
        proposed = lines.copy()
        held = np.array([line.frequency_per_hour for line in self.lines])
        most = np.minimum(lines["buses"] * 60 / lines["cycle_minutes"], terms.max_frequency)
        possible = (terms.min_frequency <= held) & (held <= most)
        lines["frequency"][possible] = held[possible]
        run_table(self.model, table)
        pays = proposed["merit"] - lines["merit"] > RETIMING_RIDERS * terms.change_cost
        lines[pays] = proposed[pays]
        if self._shortfall_charge(table):
            lines[:] = proposed

    def _name(self, lines: Sequence[Line]) -> list[Line]:
        """Hand on ids so that the most demand stays on its line; the busiest new line gets the lowest id."""
        rows, demand = self.model.zones["incumbent_row"], self.model.zones["demand"]
        overlap = np.zeros((len(lines), len(self.lines) + 1))  # the last column is NONE's
        for shared, line in zip(overlap, lines, strict=True):
            for direction, leg in enumerate(loop_of(self._snapshot, line)):
                np.add.at(shared, rows[direction, leg], demand[direction, leg] + 1e-6)
        matching = zip(*linear_sum_assignment(overlap[:, :NONE], maximize=True), strict=True)
        kept = {new: self.lines[old].id for new, old in matching if overlap[new, old] > 0}
        free_ids = (name for n in count(1) if (name := f"L{n}") not in self._taken_ids)
        busiest = np.argsort(-overlap.sum(axis=1), kind="stable")
        return [replace(lines[i], id=kept[i] if i in kept else next(free_ids)) for i in busiest]

    def in_rows(self, lines: Sequence[Line]) -> list[Line]:
        """Named lines, each in its row, with an empty line for each one in force that they close."""
        rows = {line.id: Line(line.id, (), (), 0, 0.0) for line in self.lines}
        return list((rows | {line.id: line for line in lines}).values())


def _with_known_stops(snapshot: Snapshot, lines: Sequence[Line]) -> list[Line]:
    """Keep each id once, and each zone of the network once in each direction."""
    free = {direction: set(snapshot.zones) for direction in DIRECTIONS}
    known = []
    for line in {line.id: line for line in lines}.values():
        legs = {d: tuple(z for z in dict.fromkeys(line.stops(d)) if z in free[d]) for d in DIRECTIONS}
        for direction, stops in legs.items():
            free[direction].difference_update(stops)
        known.append(replace(line, from_hub=legs["from_hub"], to_hub=legs["to_hub"]))
    return known


def moved_share(
    snapshot: Snapshot, old_lines: Sequence[Line], new_lines: Sequence[Line], params: Params
) -> float:
    """Of the demand that the old lines stop for, the share now on a line of another id, or on none."""
    old = score(snapshot, old_lines, params)
    served = moved = 0.0
    for direction in DIRECTIONS:
        stops = {(line.id, zone) for line in new_lines for zone in line.stops(direction)}
        for zone in np.flatnonzero(old.line_index[direction] != NONE):
            demand = float(snapshot.demand[direction][zone])
            served += demand
            line = old_lines[old.line_index[direction][zone]]
            moved += demand * ((line.id, snapshot.zones[zone]) not in stops)
    return moved / served if served else 0.0

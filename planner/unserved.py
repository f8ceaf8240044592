"""Why a zone with demand has no stop, found by trying to give it one, and why a plan has no line."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from planner.jit import kernel, subroutine
from planner.model.incumbent import Incumbent
from planner.model.inputs import NONE, Model, Records, fewest_buses, record
from planner.model.table import Table, build_table, loops_in
from planner.money import Money
from planner.params import Rules
from planner.plan import Line, Reason, Unserved
from planner.search.chain import copy_row
from planner.search.frequency import choose_frequency, refresh_leg, refresh_line
from planner.search.insertion import best_insertion, insert_stop
from planner.snapshot import DIRECTIONS, Snapshot

NO_BORROWING = 1e9
"""A bus price that no stop can pay."""


class _Trial(NamedTuple):
    """One way of serving a node, and what the plan would gain by it."""

    zone: int
    direction: int
    row: int  # NONE if no line can take the stop
    objective: float
    let_down_dollars: float
    merit: float
    buses_short: int
    full: int

    @property
    def gain(self) -> float:
        return self.objective - self.let_down_dollars


TRIAL = record(**_Trial.__annotations__)


def explain(
    snapshot: Snapshot, rules: Rules, incumbent: Incumbent, lines: Sequence[Line]
) -> tuple[Unserved, ...]:
    """Each zone with demand that these named lines leave out, the most demand first."""
    model, rows = incumbent.model, incumbent.in_rows(lines)
    positions = 1 + max((len(line.stops(d)) for line in lines for d in DIRECTIONS), default=0)
    table = incumbent.table(rows, len(rows) + 1, positions)
    left_out = model.zones["demand"] > 0
    left_out[:, model.terms.hub] = False
    for loop in loops_in(table):
        for direction, leg in enumerate(loop):
            left_out[direction, leg] = False
    directions, zones = np.nonzero(left_out)
    trials = np.zeros((len(zones), 2), TRIAL)
    trials["zone"], trials["direction"] = zones[:, None], directions[:, None]
    spare = model.terms.buses - sum(line.buses for line in lines)
    _try_stops(model, table, build_table([], len(rows) + 1, positions), spare, trials)

    unserved = []
    known = model.zones[directions, zones][["demand", "latest_minutes"]].tolist()
    for (demand, latest), pair in zip(known, trials.tolist(), strict=True):
        joined, alone = map(_Trial._make, pair)
        zone = snapshot.zones[alone.zone]
        why: tuple[Reason, str]
        if zone in rules.never_serve:
            why = "never_serve", "It is in never_serve."
        elif latest < 0:
            why = "unreachable", "No road leads there from the hub and back."
        else:
            why = _reason(joined, alone, rows[joined.row].id if joined.row != NONE else "", snapshot.money)
        unserved.append(Unserved(zone, DIRECTIONS[alone.direction], demand, *why))
    return tuple(sorted(unserved, key=lambda entry: -entry.demand_per_hour))


def explain_no_service(incumbent: Incumbent, earns: float | None, money: Money) -> str:
    """Why no line runs. The best service found `earns` so much an hour, or None if none was found."""
    zones, buses = incumbent.model.zones, incumbent.model.terms.buses
    if buses == 0:
        return "There is no bus."
    if not zones["demand"][zones["latest_minutes"] >= 0].any():
        return "There is no demand in any zone that may be served."
    if earns is None:
        return f"No line was found that a fleet of {buses} can run at the longest headway."
    if earns < 0.005:
        return f"No line pays: the best one found would lose {_hourly(earns, money)}."
    cause = "less than the change costs" if incumbent.model.terms.change_cost else "but the method missed it"
    return f"Service would earn {_hourly(earns, money)}, {cause}."


def _hourly(dollars: float, money: Money) -> str:
    return f"{money.say(money.local(abs(dollars)))} an hour"


def _reason(joined: _Trial, alone: _Trial, line: str, money: Money) -> tuple[Reason, str]:
    fits = joined.row != NONE
    for trial, option in (joined, f"A stop on {line}"), (alone, "A line of its own"):
        if trial.row != NONE and not trial.buses_short and trial.gain >= 0.005:
            adds = f"{option} would add {_hourly(trial.gain, money)}"
            if trial.merit <= 0:
                return "change_cost", f"{adds}, less than the change costs."
            return "not_found", f"{adds}; the method missed it."
    if fits and joined.full and not joined.buses_short:
        return "full", f"{line}, which suits it best, has no seats left."
    if fits and joined.gain < 0.005 <= joined.objective:
        return "full", f"{line}, which suits it best, would too often have no seats left."
    if fits and joined.gain < 0.005:
        loss = _hourly(joined.gain, money)
        return "unprofitable", f"A stop on {line}, which suits it best, would lose {loss}."
    if fits:
        return "no_bus", f"A stop on {line} would take more buses than are spare."
    rules = "No line can take it within the rules, and one of its own would"
    if alone.gain < 0.005:
        return "out_of_the_way", f"{rules} lose {_hourly(alone.gain, money)}."
    return "no_bus", f"{rules} take more buses than are spare."


@kernel
def _try_stops(model: Model, table: Table, saved: Table, spare: int, trials: Records) -> None:
    """Try each node on the line that suits it best, and alone in the table's last row, which is empty."""
    alone = len(table.lines) - 1
    for row in range(alone + 1):
        # What the lines would earn retimed, so that no stop is credited with that.
        refresh_line(model, table, row)
        choose_frequency(model, table, row, table.lines[row]["buses"], NO_BORROWING, 0.0)
        copy_row(table, saved, row)
    for i in range(len(trials)):
        zone, direction = trials[i, 0]["zone"], trials[i, 0]["direction"]
        best, best_row, best_position = -math.inf, NONE, 0
        if model.zones[direction, zone]["latest_minutes"] < 0:
            continue
        price = 0.0 if spare else NO_BORROWING
        for row in range(alone):
            if table.lines[row]["buses"] > 0:
                gain, position, _ = best_insertion(model, table, row, direction, zone, best, price)
                if position != NONE:
                    best, best_row, best_position = gain, row, position
        trials[i, 0]["row"], trials[i, 1]["row"] = best_row, alone
        if best_row != NONE:
            _try_stop(model, table, saved, best_position, spare, trials[i, 0])
        _try_stop(model, table, saved, 0, spare, trials[i, 1])


@subroutine
def _try_stop(model: Model, table: Table, saved: Table, position: int, spare: int, trial: Any) -> None:
    row, direction = trial["row"], trial["direction"]
    line, before, leg = table.lines[row], saved.lines[row], saved.legs[row, direction]
    insert_stop(table, row, direction, position, trial["zone"])
    refresh_leg(model, table, row, direction)
    needed = max(before["buses"], fewest_buses(model.terms, line["cycle_minutes"]))
    choose_frequency(model, table, row, needed, NO_BORROWING, 0.0)
    trial["objective"] = line["objective"] - before["objective"]
    trial["let_down_dollars"] = line["let_down_dollars"] - before["let_down_dollars"]
    trial["merit"] = line["merit"] - before["merit"]
    trial["buses_short"] = max(0, needed - before["buses"] - spare)
    trial["full"] = leg["stops"] > 0 and leg["wanted"] >= model.terms.seats * before["frequency"]
    copy_row(saved, table, row)

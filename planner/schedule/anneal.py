"""Simulated annealing over the trips of the coming hours (Kirkpatrick, Gelatt and Vecchi, 1983)."""

import math

from planner.arrays import Ints
from planner.jit import inlined, kernel
from planner.jit.random import uniform
from planner.model.inputs import NONE, Records
from planner.schedule.assembly import assemble, is_revocable, reinstate
from planner.schedule.duty import duty_cost
from planner.schedule.moves import propose
from planner.schedule.ridership import set_offered, trips_value
from planner.schedule.workspace import VACANT, Workspace
from planner.stop import halted

STEPS_PER_MOVE = 400


@kernel
def anneal(work: Workspace, edits: Records, hot: float, cold: float, steps: int, flag: Ints) -> float:
    """Cool over so many steps, and return the merit of the schedule that is then offered."""
    total = work.total[0]
    first_step, merit = total["steps"], trips_value(work) - duty_cost(work)
    while total["steps"] - first_step < steps and not halted(flag):
        temperature = hot * math.exp(math.log(cold / hot) * (total["steps"] - first_step) / steps)
        total["steps"] += STEPS_PER_MOVE
        move = edits[: propose(work, edits)]
        if len(move):
            trial = trips_value(work) - duty_cost(work) if _apply(work, move) else -math.inf
            # A listed trip cannot be taken up again, so it is changed only for a sure gain.
            is_final = move[0]["original"] != NONE and not is_revocable(work, move[0]["original"])
            least_gain = 0.0 if is_final else temperature * math.log(uniform(work.random))
            if trial - merit > least_gain:
                merit = trial
                _accept(work, move)
            else:
                _undo(work, move)
    trips_value(work)
    return merit


@inlined
def _apply(work: Workspace, move: Records) -> bool:
    """Whether every edit keeps the rules."""
    for edit in move:
        edit["new"] = NONE
        if edit["old"] != NONE:
            set_offered(work, edit["old"], False)
    for edit in move:
        if edit["outward"] != NONE:
            if edit["outward"] == edit["original"] != edit["old"]:
                edit["new"] = reinstate(work, edit["original"])
            elif edit["time"] < work.times.end:
                edit["new"] = assemble(work, edit)
            if edit["new"] == NONE:
                return False
            set_offered(work, edit["new"], True)
    return True


@inlined
def _accept(work: Workspace, move: Records) -> None:
    for edit in move:
        if edit["old"] != NONE and edit["old"] != edit["original"]:
            work.trips[edit["old"]]["state"] = VACANT


@inlined
def _undo(work: Workspace, move: Records) -> None:
    for edit in move:
        if edit["new"] != NONE:
            set_offered(work, edit["new"], False)
            if edit["new"] != edit["original"]:
                work.trips[edit["new"]]["state"] = VACANT
        if edit["old"] != NONE:
            set_offered(work, edit["old"], True)

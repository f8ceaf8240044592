"""The schedule that the lines imply: what is committed, and then each line at its headway."""

import math

from planner.jit import inlined, kernel
from planner.model.inputs import NONE, Records
from planner.schedule.assembly import assemble, may_leave, write_edit
from planner.schedule.ridership import charge_gaps, set_offered
from planner.schedule.timing import time_trip
from planner.schedule.workspace import OFFERED, Workspace


@kernel
def commit(work: Workspace, commitments: int) -> None:
    """Time the trips in the first slots and the lines' templates after them, and offer the first.

    A listed trip keeps its times unless traffic has put them out of reach, and it is not locked yet. Until
    then, a closed road cancels it.
    """
    for slot in range(work.total[0]["slots"]):
        slip = time_trip(work, slot, slot >= commitments)
        if work.trips[slot]["movable"] and slip > work.times.on_time:
            time_trip(work, slot, True)
        trip = work.trips[slot]
        barred = trip["pending"] and not (trip["stops"] and may_leave(work, trip["time"]))
        if slot < commitments and not (barred or (trip["movable"] and trip["blocked"])):
            set_offered(work, slot, True)
    for slot in range(commitments):
        if work.trips[slot]["pending"] and work.trips[slot]["state"] == OFFERED:
            _allow_for_boarding(work, slot)


@inlined
def _allow_for_boarding(work: Workspace, slot: int) -> None:
    """Time a trip again, now that its riders are known."""
    terms = work.terms
    for call in work.calls[slot * work.width : slot * work.width + work.trips[slot]["stops"]]:
        seated = terms.seats / max(terms.seats, work.loads[slot, call["direction"]]["riders"])
        call["dwell"] = terms.stop_minutes + terms.boarding_minutes * seated * call["riders"]
    set_offered(work, slot, False)
    time_trip(work, slot, False)
    set_offered(work, slot, True)


@kernel
def lay_out(work: Workspace, edits: Records, until: float) -> None:
    """Add trips in order of time. If lines compete for a bus, the one longest overdue gets it."""
    for direction in range(len(work.markets)):
        for zone in range(work.markets.shape[1]):
            charge_gaps(work, direction, zone)
    clock = work.times.locked_until
    while True:
        first = _most_overdue(work)
        if first == NONE:
            return
        line = work.lines[first]
        clock = max(clock, line["due"])
        if work.times.timetabled_from <= clock < work.times.timetabled_until:
            clock = work.times.timetabled_until
        if clock >= until:
            return
        slot = NONE
        if work.on_road[int(clock)] < work.available[int(clock)]:
            write_edit(work, edits[0], NONE, clock, line["template"], line["template"])
            slot = assemble(work, edits[0])
        if slot == NONE:
            clock = math.floor(clock) + 1.0
        else:
            set_offered(work, slot, True)
            line["due"] = clock + line["headway"]


@inlined
def _most_overdue(work: Workspace) -> int:
    first, due = NONE, math.inf
    for index in range(len(work.lines)):
        if work.lines[index]["template"] != NONE and work.lines[index]["due"] < due:
            first, due = index, work.lines[index]["due"]
    return first

"""The changes that the search tries. Each is a short list of edits."""

import math

from planner.jit import inlined, subroutine
from planner.jit.random import below, uniform
from planner.model.inputs import NONE, Records
from planner.schedule.assembly import is_draft, is_revocable, write_edit
from planner.schedule.deviations import propose_stops
from planner.schedule.workspace import OFFERED, WITHDRAWN, Workspace

MOST_EDITS = 8
RESTOP_SHARE = 0.75
"""Of the moves, if trips may leave their lines' stops."""
REINSTATE_SHARE = 0.5
"""Of the other moves, those that first look for a timetabled trip to take up again."""
NEAR_MINUTES = 60.0
"""Trips that leave this close together may trade legs."""
LONGEST_MOVE_MINUTES = 30.0
"""A listed trip that left further from its time would be another trip."""


@subroutine
def propose(work: Workspace, edits: Records) -> int:
    """Fill in the edits of a random move, and return how many there are."""
    if work.may_deviate and uniform(work.random) < RESTOP_SHARE:
        return propose_stops(work, edits[0])
    times = work.times
    if (
        max(times.timetabled_from, times.now) < min(times.timetabled_until, times.end)
        and uniform(work.random) < REINSTATE_SHARE
    ):
        slot = below(work.random, work.total[0]["slots"])
        if work.trips[slot]["state"] == WITHDRAWN and is_revocable(work, slot):
            return _take_up(work, edits, slot)
    slot, kind = _pick_trip(work), uniform(work.random)
    template = _any_template(work)
    if slot == NONE or kind < 0.1:
        old = slot if kind < 0.03 and slot != NONE and is_draft(work, slot) else NONE
        inward = template if uniform(work.random) < 0.7 else _any_template(work)
        return (
            _edit(work, edits, 0, old, _any_time(work), template, inward)
            if min(template, inward) != NONE
            else 0
        )
    trip = work.trips[slot]
    if trip["original"] != NONE:
        return _change_listed(work, edits, slot) if kind < 0.3 else 0
    if kind < 0.4:
        return _edit(work, edits, 0, slot, _shifted(work, trip["time"]), slot, slot)
    if kind < 0.55:
        return _respace_line(work, edits, slot)
    if kind < 0.8:
        return _trade_legs(work, edits, slot)
    if kind < 0.86 or template == NONE:
        return _edit(work, edits, 0, slot, trip["time"], NONE, NONE)
    outward, inward = template if kind < 0.96 else slot, slot if kind < 0.9 else template
    return _edit(work, edits, 0, slot, trip["time"], outward, inward)


@inlined
def _edit(
    work: Workspace, edits: Records, count: int, old: int, time: float, outward: int, inward: int
) -> int:
    write_edit(work, edits[count], old, time, outward, inward)
    return count + 1


@inlined
def _pick_trip(work: Workspace) -> int:
    """The earlier of two movable trips, since the near future is decided first. NONE if none turns up."""
    found = NONE
    for _ in range(24):
        slot = below(work.random, work.total[0]["slots"])
        if work.trips[slot]["state"] == OFFERED and work.trips[slot]["movable"]:
            if found != NONE:
                return found if work.trips[found]["time"] < work.trips[slot]["time"] else slot
            found = slot
    return found


@inlined
def _any_template(work: Workspace) -> int:
    return int(work.lines[below(work.random, len(work.lines))]["template"])


@inlined
def _any_time(work: Workspace) -> float:
    """A whole minute of the horizon. One outside the service hours moves on to their start."""
    first, end = math.ceil(work.times.locked_until), math.ceil(work.times.end)
    minute = first + below(work.random, max(1, end - first))
    while minute < end and not work.is_open[minute]:
        minute += 1
    return float(minute)


@inlined
def _shifted(work: Workspace, time: float) -> float:
    """A whole minute nearby: mostly very near."""
    minutes = 1 + int(20 * uniform(work.random) ** 3)
    return float(round(time) + (minutes if uniform(work.random) < 0.5 else -minutes))


@inlined
def _change_listed(work: Workspace, edits: Records, slot: int) -> int:
    """Cancel it, move it, or give a leg the stops that its line has now."""
    trip, kind = work.trips[slot], uniform(work.random)
    time, outward, inward = trip["time"], slot, slot
    original = work.trips[trip["original"]]
    if kind < 0.25:
        return _edit(work, edits, 0, slot, time, NONE, NONE)
    if kind < 0.5:
        time = _shifted(work, time)
        if original["timetabled"] and time < original["time"]:  # Its riders would miss it.
            return 0
    elif original["timetabled"]:
        return 0
    else:
        inward = work.lines[trip["to_hub_line"]]["template"]
        outward = work.lines[trip["line"]]["template"] if kind < 0.75 else slot
    near = abs(time - original["time"]) <= LONGEST_MOVE_MINUTES
    if near and time < work.times.listed_until and outward != NONE and inward != NONE:
        return _edit(work, edits, 0, slot, time, outward, inward)
    return 0


@inlined
def _take_up(work: Workspace, edits: Records, original: int) -> int:
    """Run a timetabled trip as published, in place of its moved version or of a draft near it."""
    trip, old = work.trips[original], NONE
    for slot in range(work.total[0]["slots"]):
        other = work.trips[slot]
        if other["state"] == OFFERED and other["original"] == original:
            old = slot
            break
        near = other["line"] == trip["line"] and abs(other["time"] - trip["time"]) <= LONGEST_MOVE_MINUTES
        if near and is_draft(work, slot) and uniform(work.random) < 0.5:
            old = slot
    write_edit(work, edits[0], old, trip["time"], original, original)
    edits[0]["original"] = original
    return 1


@inlined
def _respace_line(work: Workspace, edits: Records, slot: int) -> int:
    """Shift a draft and the later ones of its line, or make room to add one or close up to drop one."""
    first, kind, count = work.trips[slot], uniform(work.random), 0
    shift, stretch = _shifted(work, first["time"]) - first["time"], 1.0
    headway = work.lines[first["line"]]["headway"]
    if kind < 0.25:
        count, shift = _edit(work, edits, 0, slot, first["time"], NONE, NONE), -headway * uniform(work.random)
    elif kind < 0.5:
        earlier = round(first["time"] - headway * uniform(work.random) / 2)
        count, shift = _edit(work, edits, 0, NONE, earlier, slot, slot), headway * uniform(work.random) / 2
    elif kind < 0.75:
        stretch = 0.85 + 0.3 * uniform(work.random)
    for other in range(work.total[0]["slots"]):
        trip = work.trips[other]
        later = trip["line"] == first["line"] and trip["time"] >= first["time"]
        if later and is_draft(work, other) and count < MOST_EDITS and (other != slot or kind >= 0.25):
            time = round(first["time"] + shift + stretch * (trip["time"] - first["time"]))
            count = _edit(work, edits, count, other, time, other if time < work.times.end else NONE, other)
    return count


@inlined
def _trade_legs(work: Workspace, edits: Records, slot: int) -> int:
    """Swap the ways back of two drafts, or their times."""
    time = work.trips[slot]["time"]
    for _ in range(24):
        other = below(work.random, work.total[0]["slots"])
        then = work.trips[other]["time"]
        if other != slot and is_draft(work, other) and abs(then - time) <= NEAR_MINUTES:
            if uniform(work.random) < 0.4:
                time, then = then, time
            swap = time == work.trips[slot]["time"] or uniform(work.random) < 0.5
            _edit(work, edits, 0, slot, time, slot, other if swap else slot)
            return _edit(work, edits, 1, other, then, other, slot if swap else other)
    return 0

"""Moves that change one trip's stops.

A zone is on one line only, so its travellers wait for that line. A bus of another line that passes nearby can
halve the wait, and the line's own bus may then have no reason to stop.
"""

import math
from typing import Any

from planner.jit import inlined
from planner.jit.random import below, uniform
from planner.model.inputs import FROM_HUB, NONE
from planner.schedule.assembly import is_draft, write_edit
from planner.schedule.workspace import HUB, Workspace

CANDIDATES = 16
"""An extra stop is the most promising of so many zones."""
REACH_MINUTES = 90.0
"""Drafts further than this past the listed trips keep their lines' stops."""
STEPS_PER_POSITION = 10


@inlined
def propose_stops(work: Workspace, edit: Any) -> int:
    """Give a draft an extra stop, leave one out, or both. Returns the number of edits: one or none."""
    slot = _early_draft(work)
    if slot == NONE:
        return 0
    trip, kind, direction = work.trips[slot], uniform(work.random), below(work.random, 2)
    first, last = (0, trip["outward"]) if direction == FROM_HUB else (trip["outward"], trip["stops"])
    write_edit(work, edit, slot, trip["time"], slot, slot)
    if kind < 0.45 and first < last:
        edit["skip"] = first + below(work.random, last - first)
    best = 0.0
    for _ in range(CANDIDATES if kind > 0.2 else 0):
        zone = below(work.random, len(work.miles))
        detour, before = _cheapest_insertion(work, edit, zone, first, last)
        market = work.markets[direction, zone]
        appeal = market["travellers"] * (market["latest_minutes"] >= 0) / (1 + detour) ** 2
        if appeal > best:
            best, edit["extra"], edit["direction"], edit["before"] = appeal, zone, direction, before
    return int(edit["skip"] != NONE or edit["extra"] != NONE)


@inlined
def _early_draft(work: Workspace) -> int:
    """The sooner a draft will be listed, the likelier it is picked."""
    for _ in range(100):
        slot = below(work.random, work.total[0]["slots"])
        beyond = work.trips[slot]["time"] - work.times.listed_until
        if is_draft(work, slot) and beyond < REACH_MINUTES * uniform(work.random):
            return slot
    return NONE


@inlined
def _cheapest_insertion(work: Workspace, edit: Any, zone: int, first: int, last: int) -> tuple[float, int]:
    """The least minutes that a zone adds to the leg between two positions, and the one it goes before."""
    calls, minutes = work.calls[edit["old"] * work.width :], work.usual_minutes
    least, before, here = math.inf, NONE, calls[first - 1]["zone"] if first else HUB
    work.total[0]["steps"] += STEPS_PER_POSITION * (last - first + 2)
    for position in range(first, last + 1):
        following = calls[position]["zone"]
        if position != edit["skip"]:
            if following == zone and position < last:
                return math.inf, NONE
            detour = minutes[here, zone] + minutes[zone, following] - minutes[here, following]
            if detour < least:
                least, before = detour, position
            here = following
    return least, before

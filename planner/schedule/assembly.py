"""Making a new trip out of the legs of others, if the rules allow it."""

import math

from planner.jit import inlined, subroutine
from planner.model.formulas import SLACK
from planner.model.inputs import NONE, TO_HUB
from planner.schedule.duty import has_bus
from planner.schedule.timing import time_trip
from planner.schedule.workspace import HUB, OFFERED, VACANT, WITHDRAWN, Workspace

INTERLINING_DOLLARS = 2.0
"""A bus comes back by another line's stops only to gain more than this."""
UNNOTICED_MINUTES = 1.0
"""A call that is put off by no more than this is still made as listed."""


@subroutine
def assemble(work: Workspace, time: float, outward: int, inward: int, original: int) -> int:
    """A timed, withdrawn trip with the leg from the hub of one slot and the leg to it of another; or NONE."""
    total, times = work.total[0], work.times
    out, back = work.trips[outward], work.trips[inward]
    stops = out["outward"] + back["stops"] - back["outward"]
    slot = 0
    while slot < len(work.trips) and work.trips[slot]["state"] != VACANT:
        slot += 1
    total["steps"] += 2 * total["slots"]
    if slot == len(work.trips) or not stops or not _may_leave(work, time):
        return NONE
    if not work.may_interline and out["line"] != back["line"]:
        return NONE

    trip = work.trips[slot]
    trip["line"] = out["line"] if out["outward"] else back["to_hub_line"]
    trip["to_hub_line"] = back["to_hub_line"] if stops > out["outward"] else trip["line"]
    trip["time"] = trip["clock"] = time
    trip["outward"], trip["stops"], trip["original"] = out["outward"], stops, original
    trip["movable"] = time < times.end
    since = (
        times.now if time < times.listed_until else times.now + time - times.listed_until + times.interval / 2
    )
    for position in range(stops + 1):
        source = outward * work.width + position
        if position >= out["outward"]:
            source = inward * work.width + position - out["outward"] + back["outward"]
        call, model = work.calls[slot * work.width + position], work.calls[source]
        call["zone"], call["direction"], call["dwell"] = model["zone"], model["direction"], model["dwell"]
        call["published"], call["since"], call["riders"] = -math.inf, since, 0.0
    interlined = trip["line"] != trip["to_hub_line"]
    if not _is_spaced(work, slot) or (outward != inward and not _link_allowed(work, slot)):
        return NONE
    time_trip(work, slot, True)
    if trip["blocked"] or not has_bus(work, slot):
        return NONE
    trip["prize"] = _kept_promises(work, slot) - INTERLINING_DOLLARS * interlined
    trip["state"], total["slots"] = WITHDRAWN, max(total["slots"], slot + 1)
    return slot


@inlined
def _may_leave(work: Workspace, time: float) -> bool:
    return work.times.locked_until <= time < len(work.is_open) and bool(work.is_open[int(time)])


@inlined
def _is_spaced(work: Workspace, slot: int) -> bool:
    """Whether it is far enough from every other trip on either of its legs."""
    trip = work.trips[slot]
    for other in work.trips[: work.total[0]["slots"]]:
        if other["state"] == OFFERED:
            gap = abs(other["time"] - trip["time"]) + SLACK
            if other["line"] == trip["line"] and gap < work.lines[trip["line"]]["shortest_gap"]:
                return False
            if other["to_hub_line"] == trip["to_hub_line"] and gap < work.shortest_gap:
                return False
    return True


@inlined
def _link_allowed(work: Workspace, slot: int) -> bool:
    """The pairing rule: the empty drive between the legs takes no longer than either."""
    trip, here = work.trips[slot], HUB
    out = link = back = 0.0
    for position in range(trip["stops"] + 1):
        zone = work.calls[slot * work.width + position]["zone"]
        minutes = work.usual_minutes[here, zone]
        if position < trip["outward"]:
            out += minutes
        elif position == trip["outward"]:
            link = minutes
        else:
            back += minutes
        here = zone
    return bool(trip["outward"] == 0 or trip["outward"] == trip["stops"] or link <= min(out, back) + SLACK)


@inlined
def _kept_promises(work: Workspace, slot: int) -> float:
    """The price of those calls of its original that the trip still makes. They stay in sight as before."""
    trip, dollars = work.trips[slot], 0.0
    if trip["original"] != NONE:
        first = trip["original"] * work.width
        for listed in work.calls[first : first + work.trips[trip["original"]]["stops"]]:
            for call in work.calls[slot * work.width : slot * work.width + trip["stops"]]:
                if call["zone"] == listed["zone"] and call["direction"] == listed["direction"]:
                    call["since"], later = listed["since"], call["boards"] - listed["boards"]
                    if -SLACK <= later <= (UNNOTICED_MINUTES if call["direction"] == TO_HUB else SLACK):
                        dollars += listed["price"]
        work.total[0]["steps"] += trip["stops"] ** 2
    return dollars

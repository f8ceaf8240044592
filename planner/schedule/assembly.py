"""Making a new trip out of the legs of others, if the rules allow it."""

import math
from typing import Any

from planner.jit import inlined, subroutine
from planner.model.formulas import SLACK, outward
from planner.model.inputs import FROM_HUB, NONE, TO_HUB
from planner.schedule.duty import has_bus
from planner.schedule.timing import time_trip
from planner.schedule.workspace import HUB, OFFERED, VACANT, WITHDRAWN, Workspace

INTERLINING_FARES, DEVIATION_FARES = 0.2, 0.1
"""A trip comes back by another line, or adds or leaves out a stop, only to gain more than so many fares."""
EXTRA_STOP_HOURS = 0.3
"""For its dwell, an extra stop is taken to get the travellers of this long."""
UNNOTICED_MINUTES = 1.0
"""A call that is put off by no more than this is still made as listed."""


@inlined
def is_draft(work: Workspace, slot: int) -> bool:
    """Offered, and free to change at no price."""
    trip = work.trips[slot]
    return bool(trip["state"] == OFFERED and trip["movable"] and trip["original"] == NONE)


@inlined
def is_revocable(work: Workspace, original: int) -> bool:
    """Whether the search may take a trip up again, since no plan has said anything of it yet."""
    trip = work.trips[original]
    return bool(trip["pending"] and trip["movable"] and work.may_deviate)


@inlined
def reinstate(work: Workspace, slot: int) -> int:
    """The slot of a withdrawn original if the rules let it run as it was; else NONE."""
    trip = work.trips[slot]
    runs = trip["stops"] and not trip["blocked"] and may_leave(work, trip["time"])
    return slot if runs and _is_spaced(work, slot) and has_bus(work, slot) else NONE


@inlined
def write_edit(work: Workspace, edit: Any, old: int, time: float, outward: int, inward: int) -> None:
    edit["old"], edit["time"], edit["outward"], edit["inward"] = old, time, outward, inward
    edit["original"] = NONE if old == NONE else work.trips[old]["original"]
    edit["skip"] = edit["extra"] = edit["before"] = NONE


@subroutine
def assemble(work: Workspace, edit: Any) -> int:
    """The slot of a timed, withdrawn trip that is made to an EDIT; NONE if it would break a rule."""
    total, time = work.total[0], edit["time"]
    out, back = work.trips[edit["outward"]], work.trips[edit["inward"]]
    slot = 0
    while slot < len(work.trips) and work.trips[slot]["state"] != VACANT:
        slot += 1
    total["steps"] += 2 * total["slots"]
    if (
        slot == len(work.trips)
        or not may_leave(work, time)
        or not (work.may_deviate or out["line"] == back["line"])
    ):
        return NONE

    trip = work.trips[slot]
    if not _copy_calls(work, edit, slot):
        return NONE
    trip["line"] = out["line"] if trip["outward"] else back["to_hub_line"]
    trip["to_hub_line"] = back["to_hub_line"] if trip["stops"] > trip["outward"] else trip["line"]
    trip["time"] = trip["clock"] = time
    trip["original"], trip["movable"] = edit["original"], time < work.times.end
    restopped = edit["skip"] != NONE or edit["extra"] != NONE
    if (restopped or edit["outward"] != edit["inward"]) and not _keeps_route_rules(work, slot, restopped):
        return NONE
    if not _is_spaced(work, slot):
        return NONE
    time_trip(work, slot, True)
    if trip["blocked"] or not has_bus(work, slot):
        return NONE
    trip["prize"] = _kept_promises(work, slot) - _deviation_charge(work, slot)
    trip["state"], total["slots"] = WITHDRAWN, max(total["slots"], slot + 1)
    return slot


@inlined
def _copy_calls(work: Workspace, edit: Any, slot: int) -> bool:
    """Whether it has a stop, and they all fit."""
    trip, times, time = work.trips[slot], work.times, edit["time"]
    out, back = work.trips[edit["outward"]], work.trips[edit["inward"]]
    stops = out["outward"] + back["stops"] - back["outward"]
    if stops + (edit["extra"] != NONE) >= work.width:
        return False
    since = (
        times.now if time < times.listed_until else times.now + time - times.listed_until + times.interval / 2
    )
    count = from_hub = 0
    for position in range(stops + 1):
        source = edit["outward"] * work.width + position
        if position >= out["outward"]:
            source = edit["inward"] * work.width + position - out["outward"] + back["outward"]
        for is_extra in True, False:
            if position != edit["before"] if is_extra else position == edit["skip"]:
                continue
            call, model = work.calls[slot * work.width + count], work.calls[source]
            call["zone"], call["direction"], call["dwell"] = model["zone"], model["direction"], model["dwell"]
            if is_extra:
                riders = EXTRA_STOP_HOURS * work.markets[edit["direction"], edit["extra"]]["travellers"]
                call["zone"], call["direction"] = edit["extra"], edit["direction"]
                call["dwell"] = work.terms.stop_minutes + work.terms.boarding_minutes * riders
            call["published"], call["since"], call["riders"] = -math.inf, since, 0.0
            count, from_hub = count + 1, from_hub + (call["direction"] == FROM_HUB)
    trip["outward"], trip["stops"] = from_hub, count - 1
    return count > 1


@inlined
def _deviation_charge(work: Workspace, slot: int) -> float:
    """For changing line on the way, for each stop of another line, and for each of its own left out."""
    trip, fares = work.trips[slot], 0.0
    for direction in range(2):
        line = trip["line"] if direction == FROM_HUB else trip["to_hub_line"]
        first, last = (0, trip["outward"]) if direction == FROM_HUB else (trip["outward"], trip["stops"])
        if work.may_deviate and work.lines[line]["template"] != NONE:
            whole, own = work.trips[work.lines[line]["template"]], 0
            for call in work.calls[slot * work.width + first : slot * work.width + last]:
                own += work.markets[direction, call["zone"]]["line"] == line
            stops = whole["outward"] if direction == FROM_HUB else whole["stops"] - whole["outward"]
            fares += DEVIATION_FARES * ((last - first - own) + (stops - own))
    return float(
        work.terms.rates.bus_fare * (fares + INTERLINING_FARES * (trip["line"] != trip["to_hub_line"]))
    )


@inlined
def may_leave(work: Workspace, time: float) -> bool:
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
def _keeps_route_rules(work: Workspace, slot: int, restopped: bool) -> bool:
    """The limit on the empty link; and if its stops have changed, those on detours and stops too."""
    trip, terms, first = work.trips[slot], work.terms, slot * work.width
    shortest, ends = math.inf, (HUB, HUB)
    for direction in range(2):
        stops = trip["outward"] if direction == FROM_HUB else trip["stops"] - trip["outward"]
        here, minutes = HUB, 0.0
        for along in range(stops):  # from the hub outward
            zone = work.calls[first + (along if direction == FROM_HUB else trip["stops"] - 1 - along)]["zone"]
            here, minutes = zone, minutes + outward(work.usual_minutes, direction, here, zone)
            latest = work.markets[direction, zone]["latest_minutes"]
            if restopped and (
                minutes + along * terms.counted_stop_minutes > latest or stops > terms.max_stops
            ):
                return False
        shortest, ends = min(shortest, minutes), (ends[1], here)
    return bool(min(ends[0], ends[1]) == HUB or work.usual_minutes[ends[0], ends[1]] <= shortest + SLACK)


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

"""One hub's controls, from when they are heard until they are over. However old, none is late."""

import logging
from collections import Counter
from collections.abc import Callable, Collection, Iterable
from datetime import datetime, tzinfo
from itertools import takewhile
from math import inf
from typing import TypeAlias

from msgspec import Struct
from msgspec.structs import replace

from daemon.controls.standing import Controls, Slot
from daemon.messages.control import ListedControl, RefusedControl
from stream.events.model import Control

MOST_WAITING, MOST_STANDING, MOST_ENDED, MOST_REFUSALS = 10_000, 500, 1_000, 20
REMEMBERED_SECONDS = 2 * 86_400.0
"""An ended control is kept this long, to know its repeats and for the forecast."""
REFUSAL_SECONDS = 6 * 3600.0
"""Plans list a refusal until this long after its control was sent."""

_Turn: TypeAlias = tuple[float, bool, str]

log = logging.getLogger(__name__)


class Entry(Struct, frozen=True):
    control: Control
    changed: float
    """When it was sent, or else undone."""
    undone: bool = False
    slot: Slot | None = None

    def is_replaced_by(self, control: Control) -> bool:
        """A database's update may leave the time as it was."""
        if self.undone or control.time != self.changed:
            return control.time > self.changed
        own = replace(self.control, start=control.start, end=control.end) if self.slot else self.control
        return control != own


class Refusal(Struct, frozen=True):
    id: str
    time: float
    cause: str


class BookState(Struct, frozen=True):
    waiting: tuple[Control, ...] = ()
    entries: tuple[Entry, ...] = ()
    refusals: tuple[Refusal, ...] = ()


class Book:
    """In each cycle, `admit` comes before `settle`."""

    def __init__(self, hub: str, zones: Collection[str], buses: Collection[str], state: BookState) -> None:
        self._hub, self._zones, self._buses = hub, zones, buses
        self._waiting, self._refusals = _by_turn(state.waiting), list(state.refusals)
        self._entries = {entry.control.id: entry for entry in state.entries}

    def state(self) -> BookState:
        return BookState(self._in_order(), tuple(self._entries.values()), tuple(self._refusals))

    def add(self, controls: Iterable[Control]) -> Counter[str]:
        """Returns their number by outcome."""
        outcomes = Counter[str]()
        for control in controls:
            if control.hub != self._hub:
                outcomes["other_hub" if control.hub in self._zones else "outside_network"] += 1
            else:
                outcomes["duplicate" if self._waiting.get(_turn(control)) == control else "counted"] += 1
                self._waiting[_turn(control)] = control
        if len(self._waiting) > MOST_WAITING:
            outcomes["overflow"] += self._make_room()
        return outcomes

    def admit(self, now: float) -> None:
        """Take what was sent up to `now`."""
        for control in takewhile(lambda control: control.time <= now, self._in_order()):
            del self._waiting[_turn(control)]
            known = self._entries.get(control.id)
            if control.kind == "undo":
                self._undo(control, known, now)
            elif known and not known.is_replaced_by(control):
                continue
            elif cause := self._fault(control):
                self._refuse(control, cause, now)
            else:
                self._entries[control.id] = Entry(control, control.time)

    def hub_closures(self) -> list[Control]:
        """Also the recent ones that are over."""
        controls = (entry.control for entry in self._entries.values())
        return [c for c in controls if c.kind == "close_hub" and c.start < c.end]

    def settle(self, now: float, find: Callable[[str], Slot | str]) -> Controls:
        """The controls that stand. `find` gives a departure's slot, or else why it cannot be cancelled."""
        for entry in self._standing(now):
            if (control := entry.control).departure is not None and entry.slot is None:
                if isinstance(slot := find(control.departure), str):
                    self._refuse(self._entries.pop(control.id).control, slot, now)
                else:
                    control = replace(control, start=control.time, end=slot.back)
                    self._entries[control.id] = replace(entry, control=control, slot=slot)
        for entry in self._standing(now)[MOST_STANDING:]:
            del self._entries[entry.control.id]
            self._refuse(entry.control, f"{MOST_STANDING} controls stand already; undo some", now)

        standing = self._standing(now)
        over = (e for e in self._entries.values() if e.undone or e.control.end <= now)
        recent = sorted(
            (e for e in over if e.control.end > now - REMEMBERED_SECONDS), key=lambda e: e.control.end
        )
        self._entries = {entry.control.id: entry for entry in (*recent[-MOST_ENDED:], *standing)}
        self._refusals = [r for r in self._refusals if r.time > now - REFUSAL_SECONDS][-MOST_REFUSALS:]
        return Controls([e.control for e in standing], {e.control.id: e.slot for e in standing if e.slot})

    def listed(self, now: float, timezone: tzinfo) -> tuple[ListedControl, ...]:
        return tuple(
            ListedControl(
                id=c.id,
                kind=c.kind,
                zone=c.zone,
                departure=c.departure,
                bus=c.bus,
                buses=c.buses,
                start=datetime.fromtimestamp(c.start, timezone),
                end=datetime.fromtimestamp(c.end, timezone) if c.end < inf else None,
                reason=c.reason,
            )
            for entry in self._standing(now)
            if (c := entry.control).kind != "undo"
        )

    def refused(self, timezone: tzinfo) -> tuple[RefusedControl, ...]:
        return tuple(
            RefusedControl(id=r.id, time=datetime.fromtimestamp(r.time, timezone), cause=r.cause)
            for r in self._refusals
        )

    def _in_order(self) -> tuple[Control, ...]:
        return tuple(self._waiting[turn] for turn in sorted(self._waiting))

    def _standing(self, now: float) -> list[Entry]:
        entries = (e for e in self._entries.values() if not e.undone and now < e.control.end)
        return sorted(entries, key=lambda entry: (entry.changed, entry.control.id))

    def _undo(self, undo: Control, known: Entry | None, now: float) -> None:
        if known is None:
            self._refuse(undo, f"no control has the id {undo.id!r}", now)
        elif not known.undone:
            control = replace(known.control, end=min(known.control.end, undo.time))
            self._entries[undo.id] = Entry(control, max(known.changed, undo.time), undone=True)

    def _fault(self, control: Control) -> str | None:
        if control.bus is not None and control.bus not in self._buses:
            return f"bus {control.bus!r} is not in the fleet, which is B1 to B{len(self._buses)}"
        return zone_fault(control, self._zones)

    def _refuse(self, control: Control, cause: str, now: float) -> None:
        refusal = Refusal(control.id, control.time, cause)
        if control.time > now - REFUSAL_SECONDS and refusal not in self._refusals[-MOST_REFUSALS:]:
            log.warning("hub %s: the control %r is refused: %s", self._hub, control.id, cause)
            self._refusals.append(refusal)

    def _make_room(self) -> int:
        """Years of a topic may be read at once. Drop those that ended first, and say how many."""
        waiting, ends = self._in_order(), {}
        for control in waiting:
            over = control.kind in ("undo", "cancel_departure") and control.id not in self._entries
            ends[control.id] = control.time if over else control.end
        ranked = sorted(waiting, key=lambda control: (ends[control.id], control.id))
        self._waiting = _by_turn(ranked[-MOST_WAITING // 2 :])
        return len(ranked) - len(self._waiting)


def zone_fault(control: Control, zones: Collection[str]) -> str | None:
    if control.zone == control.hub:
        return f"zone {control.zone!r} is the hub; close the hub instead"
    if control.zone is not None and control.zone not in zones:
        return f"zone {control.zone!r} is not in the network"
    return None


def _turn(control: Control) -> _Turn:
    """Controls are taken in this order. Of two with the same turn, the one that was read last counts."""
    return control.time, control.kind == "undo", control.id


def _by_turn(controls: Iterable[Control]) -> dict[_Turn, Control]:
    return {_turn(control): control for control in controls}

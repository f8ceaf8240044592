"""The controls that one cycle must obey, and the questions that planning asks of them."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from itertools import pairwise
from math import inf
from typing import NamedTuple

from msgspec.structs import replace

from daemon.messages.control import ListedControl
from planner.params import Params
from planner.schedule.trips import Span
from stream.events.model import Control, ControlKind

VACANT_SECONDS = 900.0
"""No trip of a line is added this near one that was cancelled, or it would simply take its place."""
REROUTE_SECONDS = 3600.0
"""Lines leave out a stop only if it stays closed this long after the trips now being listed set out."""


class Slot(NamedTuple):
    """A departure's place in the service."""

    line: str
    leaves: float
    back: float


class Controls:
    """Those in force or to come. `slots` are of the cancelled departures, by control."""

    def __init__(self, standing: Sequence[Control] = (), slots: Mapping[str, Slot] | None = None) -> None:
        self.standing, self._slots = standing, slots or {}

    def of(self, kind: ControlKind, start: float = -inf, end: float = inf) -> list[Control]:
        """Those that hold at some time from `start` to `end`, both included."""
        return [c for c in self.standing if c.kind == kind and c.start <= end and start < c.end]

    def closing(self, zone: str, *times: float) -> Control | None:
        return next((c for c in self.of("close_stop", min(times), max(times)) if c.zone == zone), None)

    def forbidding(self, departure: str, *times: float) -> Control | None:
        """The control that keeps a departure from leaving at these times."""
        cancelling = [c for c in self.of("cancel_departure") if c.departure == departure]
        return next(iter(cancelling + self.of("close_hub", min(times), max(times))), None)

    def keeping_vacant(self, line: str, time: float) -> Control | None:
        for control in self.of("cancel_departure"):
            if (slot := self._slots[control.id]).line == line and abs(slot.leaves - time) < VACANT_SECONDS:
                return control
        return None

    def while_open(self, spans: Iterable[Span]) -> list[Span]:
        return without(spans, self.of("close_hub"))

    def barred(self, buses: Sequence[str], broken: Collection[str]) -> dict[str, list[Control]]:
        """By bus, the controls that keep it in, each cut to the time when it does.

        A cap keeps in the last of the `buses`, after counting off those that are broken or taken out.
        """
        found = {bus: [c for c in self.of("take_bus_out") if c.bus == bus] for bus in buses}
        changes = {t for c in self.of("take_bus_out") + self.of("cap_fleet") for t in (c.start, c.end)}
        for start, end in pairwise(sorted(changes)):
            if cap := self.cap(start):
                out = {c.bus for c in self.of("take_bus_out", start, start)}
                for bus in [bus for bus in buses if bus not in out and bus not in broken][cap.buses :]:
                    found[bus].append(replace(cap, start=start, end=end))
        return found

    def cap(self, time: float) -> Control | None:
        return min(self.of("cap_fleet", time, time), key=lambda cap: cap.buses or 0, default=None)

    def narrow(self, time: float) -> bool:
        """Whether they take buses or stops away from the lines of this time."""
        return any(self.of(kind, time, time) for kind in ("close_stop", "take_bus_out", "cap_fleet"))

    def params(self, params: Params, listed_until: float) -> Params:
        """With no stop in the zones that are closed for the trips now being listed."""
        closures = self.of("close_stop", listed_until, listed_until)
        closed = sorted({c.zone for c in closures if c.zone and c.end > listed_until + REROUTE_SECONDS})
        must_serve = tuple(zone for zone in params.rules.must_serve if zone not in closed)
        rules = replace(params.rules, must_serve=must_serve, never_serve=(*params.rules.never_serve, *closed))
        return replace(params, rules=rules)


def without(spans: Iterable[Span], controls: Iterable[Control]) -> list[Span]:
    """The parts of `spans` in which none of the controls holds."""
    left = list(spans)
    for control in controls:
        parts = (p for a, b in left for p in ((a, min(b, control.start)), (max(a, control.end), b)))
        left = [(start, end) for start, end in parts if start < end]
    return left


def in_words(control: Control | ListedControl, name: Callable[[str], str] = str) -> str:
    """`name` puts a zone id into words."""
    return {
        "close_stop": f"{control.zone and name(control.zone)} is closed",
        "close_hub": "the hub is closed",
        "cancel_departure": f"{control.departure} is cancelled",
        "take_bus_out": f"{control.bus} is taken out",
        "cap_fleet": f"the fleet is capped at {control.buses}",
    }[control.kind]

"""When buses took riders on in each cell, and how many, from reports that may repeat, lag or be missing."""

import copy
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import TypeAlias

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

from planner.arrays import Floats, Ints
from stream.demand.offers import CELL_SECONDS, Offers, in_order, key_of
from stream.events.model import Vehicle

Boardings: TypeAlias = NDArray[np.void]
"""In order of cell and time. The last row stands for none, and so can be indexed by -1."""
ROW = np.dtype([("cell", "<i8"), ("time", "<f8"), ("counted", "?"), ("full", "?")])
FULL_SHARE = 0.95
"""A bus counted this full may have left riders behind, since counters miss a few."""
MOST_LOADS = 3
"""A count of more than this many times the seats is a fault."""
SILENT_SECONDS = 5400
"""A leg is taken to be over after this long without a report."""
EARLY_SECONDS = 120
"""A call that was on offer until this shortly before its time was not withdrawn."""
MOST_LEGS = 4000


class Visit(Struct, array_like=True):
    """When a stop's riders boarded, there or at the hub, and how many they were."""

    time: float
    riders: int | None = None


class Leg(Struct, array_like=True):
    """A departure's way out, or its way back."""

    departure: str
    from_hub: bool
    bus: str
    heard: float
    visits: dict[int, Visit] = {}
    """By cell."""
    left: float | None = None
    total: int | None = None
    """Counted at the hub."""
    over: bool = False
    settled: bool = False
    """Its riders are in the demand, and no report changes them."""

    @property
    def is_counted(self) -> bool:
        return self.total is not None or any(visit.riders is not None for visit in self.visits.values())

    def loads(self, seats: int) -> Iterator[tuple[int, Visit, float, bool]]:
        """Each cell and visit, the riders on board before it, and whether the bus was full after it."""
        visits = sorted(self.visits.items(), key=lambda item: (item[1].time, item[0]))
        counted = sum(visit.riders or 0 for _, visit in visits)
        full, aboard = max(counted, self.total or 0) >= FULL_SHARE * seats, 0
        for cell, visit in visits:
            after = aboard + (visit.riders or 0)
            yield cell, visit, aboard, full and (self.from_hub or after >= FULL_SHARE * min(seats, counted))
            aboard = after


class Counts:
    def __init__(self, zones: Mapping[str, int], seats: int, legs: Sequence[Leg]) -> None:
        self._zones, self._seats = zones, seats
        self._legs = {(leg.departure, leg.from_hub): _copy(leg) for leg in legs}

    def observe(self, reports: Sequence[Vehicle], offers: Offers) -> None:
        """Take reports in order of time."""
        for report in reports:
            if report.status == "in_service":
                continue
            departure = self._departure_of(report)
            out, back = self._leg(departure, True, report), self._leg(departure, False, report)
            on, off = self._credible(report.boarded), self._credible(report.alighted)
            if report.status == "departed":
                self._depart(out, report.time, on, offers)
            elif report.status != "at_stop":
                out.over = back.over = True
                if report.status == "returned" and not back.settled:
                    back.total = _most(back.total, off)
            elif (zone := self._zones.get(report.zone or "")) is not None:
                if report.direction == "from_hub" or (report.direction is None and off):
                    self._visit(out, zone, out.left, off, offers)
                if report.direction == "to_hub" or (report.direction is None and on):
                    out.over |= report.direction == "to_hub"
                    self._visit(back, zone + len(self._zones), report.time, on, offers)

    def settle(self, now: float, boarded_before: float, offers: Offers) -> list[Leg]:
        """The counted legs that are newly over, each with a visit for all the calls that its total covers."""
        legs = []
        for leg in self._legs.values():
            if leg.settled or not (leg.over or now > leg.heard + SILENT_SECONDS) or not leg.is_counted:
                continue
            if all(visit.time < boarded_before for visit in leg.visits.values()):
                if leg.total is not None:
                    for cell, boards in self._calls(leg, offers, leg.heard).items():
                        leg.visits.setdefault(cell, Visit(boards))
                leg.settled = True
                legs.append(leg)
        return legs

    def boardings(self) -> Boardings:
        rows = [
            (cell, visit.time, leg.settled and (visit.riders, leg.total) != (None, None), full)
            for leg in self._legs.values()
            for cell, visit, _, full in leg.loads(self._seats)
        ]
        return np.array([*sorted(rows), (int(CELL_SECONDS), math.inf, False, False)], ROW)

    def forget(self, before: float) -> None:
        kept = [(key, leg) for key, leg in self._legs.items() if leg.heard >= before]
        self._legs = dict(kept[-MOST_LEGS:])

    def state(self) -> tuple[Leg, ...]:
        return tuple(map(_copy, self._legs.values()))

    def _departure_of(self, report: Vehicle) -> str:
        """A report that names none belongs to its bus's trip under way, or begins one."""
        if report.departure is not None:
            return report.departure
        own = (leg for leg in reversed(self._legs.values()) if leg.bus == report.bus and not leg.from_hub)
        last = next(own, None)
        if last is None or (report.status == "departed" and (last.over or last.visits)):
            return f"\0{report.bus} {report.time}"
        return last.departure

    def _leg(self, departure: str, from_hub: bool, report: Vehicle) -> Leg:
        leg = self._legs.setdefault((departure, from_hub), Leg(departure, from_hub, report.bus, report.time))
        leg.heard = max(leg.heard, report.time)
        return leg

    def _credible(self, riders: int | None) -> int | None:
        return riders if riders is not None and 0 <= riders <= MOST_LOADS * self._seats else None

    def _depart(self, leg: Leg, time: float, riders: int | None, offers: Offers) -> None:
        if not leg.settled:
            leg.left, leg.total = min(time, leg.left or time), _most(leg.total, riders)
            for cell in [*self._calls(leg, offers, time), *leg.visits]:
                leg.visits.setdefault(cell, Visit(time)).time = leg.left

    def _visit(self, leg: Leg, cell: int, time: float | None, riders: int | None, offers: Offers) -> None:
        if leg.settled:
            return
        if cell not in leg.visits:
            own = offers[slice(*np.searchsorted(offers["cell"], [cell, cell + 1]))]
            told = own["boards"][own["departure"] == key_of(leg.departure)][-1:].tolist()
            if time is None:
                time = min([leg.heard, *told])
            elif not leg.from_hub:
                time = max([time, *told])  # an early bus waits
            leg.visits[cell] = Visit(time)
        leg.visits[cell].riders = _most(leg.visits[cell].riders, riders)

    def _calls(self, leg: Leg, offers: Offers, by: float) -> dict[int, float]:
        """The published time of each of the leg's calls that was still on offer when due, or at `by`."""
        own = offers[offers["departure"] == key_of(leg.departure)]
        own = own[(own["cell"] < len(self._zones)) == leg.from_hub]
        own = own[own["end"] >= np.minimum(own["boards"], by) - EARLY_SECONDS]
        return dict(zip(own["cell"].tolist(), np.minimum(own["boards"], by).tolist(), strict=True))


def next_boarding(boardings: Boardings, cells: Ints, times: Floats, until: Floats) -> Ints:
    """The first row in each cell from each time on, or -1 if there is none by `until`."""
    rows = np.searchsorted(in_order(boardings["cell"], boardings["time"]), in_order(cells, times))
    return np.where((boardings["cell"][rows] == cells) & (boardings["time"][rows] <= until), rows, -1)


def _most(known: int | None, riders: int | None) -> int | None:
    return known if riders is None else max(riders, known or 0)


def _copy(leg: Leg) -> Leg:
    twin = copy.copy(leg)
    twin.visits = {cell: Visit(visit.time, visit.riders) for cell, visit in leg.visits.items()}
    return twin

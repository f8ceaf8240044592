"""What the hub's buses show: the hops that they drive, and how far those stray from their forecast."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from msgspec import Struct, structs

from planner.outlook import Variability
from planner.params import Service
from stream.events.model import Vehicle

PRIOR = Variability(hop=0.23, trip=0.07)
"""From a day of the MBTA's buses in Boston: see benchmarks/travel_times.py."""

_MAX_BUSES = 5_000
_LOST_SECONDS = 4 * 3600.0
_PRIOR_MINUTES = 150.0
"""The prior counts as much as one trip this long with every hop timed: some ten ordinary ones."""
_KEPT_A_HOP = 0.5 ** (1 / 3000)
_WILDEST_ERROR = 0.75


class Progress(Struct, frozen=True, array_like=True):
    """A bus's latest report, when it `leaves` that place, and when its trip `began`."""

    bus: str
    time: float
    departure: str | None = None
    zone: int = -1
    """Negative when no hop starts from this report."""
    direction: str | None = None
    leaves: float = 0.0
    began: float = 0.0


class Tally(Struct, frozen=True, array_like=True):
    """The hops so far of the trip on which a bus `began`: the minutes forecast, and their error."""

    bus: str
    began: float
    minutes: float = 0.0
    error: float = 0.0


class BusState(Struct, frozen=True):
    progress: tuple[Progress, ...] = ()
    tallies: tuple[Tally, ...] = ()
    moments: tuple[float, float, float, float] = (0.0, 0.0, 0.0, 0.0)
    """Sums of squares of errors and of minutes, and the same for products of two hops of one trip."""


class Hop(NamedTuple):
    bus: str
    began: float
    """When its trip did."""
    origin: int
    destination: int
    start: float
    end: float


class Buses:
    """Follows each bus from report to report."""

    def __init__(self, index: Mapping[str, int], hub: int, service: Service, state: BusState) -> None:
        self._index, self._hub, self._service = index, hub, service
        self._progress = {each.bus: each for each in state.progress}
        self._tallies = {each.bus: each for each in state.tallies}
        self._moments = state.moments

    def hops(self, reports: Sequence[Vehicle], now: float) -> list[Hop]:
        """The drives that these reports end.

        A bus waits at an inward stop for its published time, so only the hops to other stops are timed.
        """
        self._progress = {
            bus: last for bus, last in self._progress.items() if now - last.time < _LOST_SECONDS
        }
        self._tallies = {bus: tally for bus, tally in self._tallies.items() if bus in self._progress}
        hops = []
        for report in reports:
            last = self._progress.get(report.bus)
            if (last and report.time < last.time) or (not last and len(self._progress) >= _MAX_BUSES):
                continue
            here = self._at(report)
            if last and last.zone >= 0 and last.departure == here.departure and report.status != "departed":
                if (last.zone, last.direction) == (here.zone, here.direction) and report.status == "at_stop":
                    continue  # still at that stop
                here = structs.replace(here, began=last.began)
                if report.status == "returned":
                    hops.append(Hop(last.bus, last.began, last.zone, self._hub, last.leaves, report.time))
                elif here.zone >= 0 and here.direction == "from_hub":
                    hops.append(Hop(last.bus, last.began, last.zone, here.zone, last.leaves, report.time))
            self._progress[report.bus] = here
        return hops

    def score(self, hop: Hop, minutes: float) -> None:
        """Compare a hop with the `minutes` that were forecast for it an hour before its trip began."""
        error = min(max((hop.end - hop.start) / 60 / minutes - 1, -_WILDEST_ERROR), _WILDEST_ERROR) * minutes
        tally = self._tallies.get(hop.bus)
        if not tally or tally.began != hop.began:
            tally = Tally(hop.bus, hop.began)
        new = error**2, minutes**2, 2 * error * tally.error, 2 * minutes * tally.minutes
        a, b, c, d = (_KEPT_A_HOP * old + more for old, more in zip(self._moments, new, strict=True))
        self._moments = a, b, c, d
        self._tallies[hop.bus] = Tally(hop.bus, hop.began, tally.minutes + minutes, tally.error + error)

    def variability(self) -> Variability:
        """Two hops of one trip have only the trip's part in common. The rest of a hop's error is its own."""
        errors, minutes, shared_errors, shared_minutes = self._moments
        prior = _PRIOR_MINUTES**2
        whole = (errors + prior * (PRIOR.hop**2 + PRIOR.trip**2)) / (minutes + prior)
        shared = min(max((shared_errors + prior * PRIOR.trip**2) / (shared_minutes + prior), 0.0), whole)
        return Variability(math.sqrt(whole - shared), math.sqrt(shared))

    def state(self) -> BusState:
        return BusState(tuple(self._progress.values()), tuple(self._tallies.values()), self._moments)

    def _at(self, report: Vehicle) -> Progress:
        zone, leaves = -1, report.time
        if report.status == "departed":
            zone = self._hub
        elif report.status == "at_stop":
            riders = (report.boarded or 0) + (report.alighted or 0)
            zone = self._index.get(report.zone or "", -1)
            leaves += 60 * self._service.stop_minutes + self._service.boarding_seconds * riders
        return Progress(
            report.bus, report.time, report.departure, zone, report.direction, leaves, report.time
        )

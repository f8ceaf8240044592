"""Lay out departures: even headways, on buses that are really at the hub."""

from collections.abc import Iterable, Iterator, Sequence
from math import inf

from daemon.dispatch.trips import BusTrip, Pattern


class VehicleScheduler:
    """Where the buses are once `trips`, given in order of time, have all left.

    Every round trip ends at the hub, so any bus there can take any line. Pooling starves no line for long:
    departures a headway apart keep at most the line's own number of buses out, so once the trips of older
    plans are over, each line finds a bus whenever it is due.
    """

    def __init__(self, fleet: int, trips: Iterable[BusTrip]) -> None:
        self._fleet = fleet
        self._by_bus: dict[int, BusTrip] = {}
        self._by_line: dict[str, BusTrip] = {}
        for trip in trips:
            self._record(trip)

    def lay_out(self, patterns: Sequence[Pattern], spans: Iterable[tuple[float, float]]) -> Iterator[BusTrip]:
        """Departures within the open `spans`, in order of time. The line longest overdue goes first."""
        if not patterns or not self._fleet:
            return
        for clock, closes in spans:
            while True:
                pattern = min(patterns, key=self._due)
                clock = max(clock, self._due(pattern), self._bus_free())
                if clock >= closes:
                    break
                last = self._by_line.get(pattern.line.id)
                trip = pattern.trip(last.number + 1 if last else 1, self._pick_bus(pattern, clock), clock)
                self._record(trip)
                yield trip

    def _record(self, trip: BusTrip) -> None:
        self._by_bus[trip.bus] = self._by_line[trip.line] = trip

    def _due(self, pattern: Pattern) -> float:
        """Counted from the line's last departure, whichever plan made it, so a new plan adds no bunching."""
        last = self._by_line.get(pattern.line.id)
        return last.time + pattern.headway_seconds if last else -inf

    def _bus_free(self) -> float:
        """When fewer buses are out than the fleet has. Those beyond a fleet that has shrunk count too."""
        ready_times = sorted(trip.ready for trip in self._by_bus.values())
        return ready_times[-self._fleet] if len(ready_times) >= self._fleet else -inf

    def _pick_bus(self, pattern: Pattern, clock: float) -> int:
        """One that knows the line, else one not used yet, else the one that has waited longest."""
        idle = [trip for trip in self._by_bus.values() if trip.ready <= clock and trip.bus <= self._fleet]
        own = [trip for trip in idle if trip.line == pattern.line.id]
        unused = (bus for bus in range(1, self._fleet + 1) if bus not in self._by_bus)
        if not own and (bus := next(unused, None)):
            return bus
        return min(own or idle, key=lambda trip: (trip.ready, trip.bus)).bus

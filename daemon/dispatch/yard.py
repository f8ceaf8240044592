"""Lay out departures: even headways, on buses that are really at the hub."""

from collections.abc import Iterable, Iterator, Sequence
from math import inf

from daemon.dispatch.runs import Pattern, Run


class Yard:
    """Where the buses are once `runs`, given in order of time, have all left.

    Every round trip ends at the hub, so any bus there can take any line. Pooling starves no line for long:
    departures a headway apart keep at most the line's own number of buses out, so once the trips of older
    plans are over, each line finds a bus whenever it is due.
    """

    def __init__(self, fleet: int, runs: Iterable[Run]) -> None:
        self._fleet = fleet
        self._by_bus: dict[int, Run] = {}
        self._by_line: dict[str, Run] = {}
        for run in runs:
            self._record(run)

    def lay_out(self, patterns: Sequence[Pattern], spans: Iterable[tuple[float, float]]) -> Iterator[Run]:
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
                run = pattern.run(last.number + 1 if last else 1, self._pick_bus(pattern, clock), clock)
                self._record(run)
                yield run

    def _record(self, run: Run) -> None:
        self._by_bus[run.bus] = self._by_line[run.line] = run

    def _due(self, pattern: Pattern) -> float:
        """Counted from the line's last departure, whichever plan made it, so a new plan adds no bunching."""
        last = self._by_line.get(pattern.line.id)
        return last.time + pattern.headway_seconds if last else -inf

    def _bus_free(self) -> float:
        """When fewer buses are out than the fleet has. Those beyond a fleet that has shrunk count too."""
        ready_times = sorted(run.ready for run in self._by_bus.values())
        return ready_times[-self._fleet] if len(ready_times) >= self._fleet else -inf

    def _pick_bus(self, pattern: Pattern, clock: float) -> int:
        """One that knows the line, else one not used yet, else the one that has waited longest."""
        idle = [run for run in self._by_bus.values() if run.ready <= clock and run.bus <= self._fleet]
        own = [run for run in idle if run.line == pattern.line.id]
        unused = (bus for bus in range(1, self._fleet + 1) if bus not in self._by_bus)
        if not own and (bus := next(unused, None)):
            return bus
        return min(own or idle, key=lambda run: (run.ready, run.bus)).bus

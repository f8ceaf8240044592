"""A line as it is driven today, and one bus's trip along it. Times are seconds."""

from collections.abc import Sequence
from datetime import datetime, tzinfo
from math import floor, inf
from typing import NamedTuple

from msgspec import Struct

from daemon.messages.departure import Departure, StopTime
from planner import time_lines
from planner.params import Params
from planner.plan import Line
from planner.snapshot import Direction, Snapshot


class BusTrip(Struct, frozen=True, array_like=True):
    """The `number`th departure of a line. Once it is locked, only its last two fields may change."""

    line: str
    number: int
    bus: int
    time: float
    from_hub: tuple[str, ...]
    to_hub: tuple[str, ...]
    stop_times: tuple[float, ...]
    back: float
    ready: float
    """When the bus should be able to leave again, as traffic has gone so far."""
    cycle_seconds: float
    """The round trip in the traffic that `ready` last allowed for."""

    def route(self) -> Line:
        return Line(self.line, self.from_hub, self.to_hub, 1, 0.0)

    def message(self, timezone: tzinfo, locked: bool) -> Departure:
        def clock(seconds: float) -> datetime:
            return datetime.fromtimestamp(floor(seconds), timezone)

        zones = self.from_hub + self.to_hub
        ways: list[Direction] = [
            "from_hub" if i < len(self.from_hub) else "to_hub" for i in range(len(zones))
        ]
        return Departure(
            id=f"{self.line}-{self.number}",
            line=self.line,
            bus=f"B{self.bus}",
            time=clock(self.time),
            stops=tuple(map(StopTime, zones, ways, map(clock, self.stop_times))),
            return_time=clock(self.back),
            locked=locked,
        )


class Pattern(NamedTuple):
    """A line that can run, timed from its departure."""

    line: Line
    stop_seconds: tuple[float, ...]
    back_seconds: float
    cycle_seconds: float

    @property
    def headway_seconds(self) -> float:
        """As planned, unless the buses cannot keep that up: then they are spread evenly."""
        return max(3600 / self.line.frequency_per_hour, self.cycle_seconds / self.line.buses, 1.0)

    def trip(self, number: int, bus: int, time: float) -> BusTrip:
        line, cycle = self.line, self.cycle_seconds
        stop_times = tuple(time + seconds for seconds in self.stop_seconds)
        back = time + self.back_seconds
        return BusTrip(
            line.id, number, bus, time, line.from_hub, line.to_hub, stop_times, back, time + cycle, cycle
        )


def patterns(snapshot: Snapshot, lines: Sequence[Line], params: Params) -> list[Pattern]:
    """Leaves out a line with no bus, no frequency, no stop or no road."""
    return [
        Pattern(
            line,
            tuple(60 * minutes for minutes in timing.from_hub + timing.to_hub),
            60 * timing.back_minutes,
            60 * timing.cycle_minutes,
        )
        for line, timing in zip(lines, time_lines(snapshot, lines, params), strict=True)
        if line.buses > 0 and line.frequency_per_hour > 0 and line.from_hub + line.to_hub
        if timing.cycle_minutes < inf
    ]

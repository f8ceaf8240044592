"""A plan's departures, in the numbers that the simulation works with."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from daemon.messages.departure import Departure
from planner.snapshot import Direction


class Stop(NamedTuple):
    """`direction` is None for the return to the hub."""

    zone: int
    direction: Direction | None
    cell: int
    time: float


class Order(NamedTuple):
    id: str
    bus: str
    time: float
    stops: tuple[Stop, ...]
    """With the hub last."""
    line: str = ""

    def calls(self) -> Iterator[tuple[int, float, float]]:
        """Each cell that it serves, when riders are told that they board, and when they arrive."""
        *stops, hub = self.stops
        for stop in stops:
            yield (
                (stop.cell, self.time, stop.time)
                if stop.direction == "from_hub"
                else (stop.cell, stop.time, hub.time)
            )


def order_of(departure: Departure, index: Mapping[str, int], hub: str) -> Order:
    stops = [
        Stop(
            index[s.zone],
            s.direction,
            index[s.zone] + len(index) * (s.direction == "to_hub"),
            s.time.timestamp(),
        )
        for s in departure.stops
    ]
    back = Stop(index[hub], None, -1, departure.return_time.timestamp())
    return Order(departure.id, departure.bus, departure.time.timestamp(), (*stops, back), departure.line)

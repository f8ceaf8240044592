"""A plan's departures, in the numbers that the simulation works with."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from daemon.messages.departure import Departure
from planner.snapshot import Direction


class Stop(NamedTuple):
    """`direction` is None for the end of the trip."""

    zone: int
    direction: Direction | None
    cell: int
    time: float
    seconds: float | None = None
    """The usual time to get here, stops included, if a timetable knows that better than the network."""


class Order(NamedTuple):
    id: str
    bus: str
    time: float
    stops: tuple[Stop, ...]
    """With its end last, which is the hub unless it only goes out."""
    line: str = ""
    origin: int | None = None
    """Where it starts, if that may not be the hub."""
    share: float = 1.0
    """Of a departure: a one-way trip counts half."""
    rest_seconds: float | None = None
    """From its end until the bus can leave again, if not the layover."""
    empty_miles: float = 0.0
    """To where the bus's next trip starts."""

    def calls(self) -> Iterator[tuple[int, float, float]]:
        """Each cell that it serves, when riders are told that they board, and when they arrive."""
        *stops, hub = self.stops
        for stop in stops:
            yield (
                (stop.cell, self.time, stop.time)
                if stop.direction == "from_hub"
                else (stop.cell, stop.time, hub.time)
            )


def stop_of(index: Mapping[str, int], zone: str, direction: Direction, time: float) -> Stop:
    return Stop(index[zone], direction, index[zone] + len(index) * (direction == "to_hub"), time)


def order_of(departure: Departure, index: Mapping[str, int], hub: str) -> Order:
    stops = [stop_of(index, s.zone, s.direction, s.time.timestamp()) for s in departure.stops]
    back = Stop(index[hub], None, -1, departure.return_time.timestamp())
    return Order(departure.id, departure.bus, departure.time.timestamp(), (*stops, back), departure.line)

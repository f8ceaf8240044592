"""A round trip as the places where the bus halts."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from planner import time_lines
from planner.errors import InputError
from planner.params import Params, Service
from planner.plan import Line
from planner.snapshot import DIRECTIONS, Direction
from stream.network.model import Network


class Call(NamedTuple):
    """One halt. Times are whole seconds."""

    zone: str
    arrival: int
    departure: int
    pickup: bool
    drop_off: bool


class TimedLine(NamedTuple):
    """A line, with the minutes from leaving the hub until each of its stops and until it is back."""

    line: Line
    stops: list[tuple[str, Direction, float]]
    back_minutes: float


def timed(network: Network, hub: str, lines: Sequence[Line], service: Service) -> list[TimedLine]:
    """Time lines at the network's usual speeds."""
    timings = time_lines(network.without_demand(hub), lines, Params(service=service))
    result = []
    for line, timing in zip(lines, timings, strict=True):
        if timing.back_minutes == math.inf:
            raise InputError(f"line {line.id!r} has a stop that no road of the network reaches or leaves")
        stops = [
            (zone, direction, minutes)
            for direction, leg in zip(DIRECTIONS, (timing.from_hub, timing.to_hub), strict=True)
            for zone, minutes in zip(line.stops(direction), leg, strict=True)
        ]
        result.append(TimedLine(line, stops, timing.back_minutes))
    return result


def calls(hub: str, leaves: float, stops: Iterable[tuple[str, Direction, float]], back: float) -> list[Call]:
    """A loop with the hub first and last, from times in seconds.

    A zone that ends one leg and starts the other is one halt. GTFS wants times that rise at every halt.
    """
    halts = [Call(hub, round(leaves), round(leaves), pickup=True, drop_off=False)]
    for zone, direction, seconds in [*stops, (hub, "from_hub", back)]:
        last, at = halts[-1], max(round(seconds), halts[-1].departure + 1)
        pickup = direction == "to_hub"
        if zone == last.zone:
            halts[-1] = last._replace(departure=at, pickup=last.pickup or pickup)
        else:
            halts.append(Call(zone, at, at, pickup, drop_off=not pickup))
    return halts


def headsigns(network: Network, halts: Sequence[Call]) -> list[str]:
    """What the bus shows at each halt: the far end of its outward leg, and from there on the hub."""
    turn = max((i for i, halt in enumerate(halts[:-1]) if halt.drop_off), default=0)
    return [network.stop(halts[turn if i < turn else -1].zone).name for i in range(len(halts))]

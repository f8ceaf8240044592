"""A trip that has been published: its id, its bus, and what has been heard of it. Times are seconds."""

from collections.abc import Sequence
from datetime import datetime, tzinfo
from math import inf

from msgspec import Struct
from msgspec.structs import replace

from daemon.messages.departure import Departure, StopTime
from planner.schedule import BusTrip
from planner.snapshot import Direction

HUB_DEPARTURE = -1
"""The position of leaving the hub. Stops count from 0, and the return to the hub follows the last."""


class Order(Struct, frozen=True, kw_only=True):
    id: str
    bus: int
    listed: float
    trip: BusTrip
    leaves: float
    """When it left, or else when its bus is expected to."""
    reported: tuple[int, ...] = ()
    """The positions that its bus has reported, in order."""
    reported_at: float = -inf
    """When it was at the last of them."""
    aboard: int = 0
    broke_down: bool = False
    timetabled: bool = False

    @property
    def stops(self) -> list[tuple[str, Direction]]:
        legs: dict[Direction, tuple[str, ...]] = {"from_hub": self.trip.from_hub, "to_hub": self.trip.to_hub}
        return [(zone, direction) for direction, zones in legs.items() for zone in zones]

    @property
    def reached(self) -> int:
        """The calls that reports put behind it."""
        return self.reported[-1] + 1 if self.reported else 0

    @property
    def ended(self) -> bool:
        return self.reached == len(self.trip.published)

    def message(self, timezone: tzinfo, locked: bool, reporting: bool) -> Departure:
        """Only a delay that rests on reports is published."""
        trip = self.trip
        leaves, *times, back = (
            datetime.fromtimestamp(t // 1, timezone) for t in (trip.time, *trip.published)
        )
        return Departure(
            id=self.id,
            line=trip.line,
            bus=bus_name(self.bus),
            time=leaves,
            stops=tuple(StopTime(*stop, time) for stop, time in zip(self.stops, times, strict=True)),
            return_time=back,
            locked=locked,
            to_hub_line=None if trip.to_hub_line == trip.line else trip.to_hub_line,
            delay_minutes=round(max(0.0, self.leaves - trip.time) / 60, 1) if reporting else 0.0,
        )


def put_off(trip: BusTrip, seconds: float) -> BusTrip:
    """The same trip, leaving so much later."""
    published, expected = (tuple(t + seconds for t in times) for times in (trip.published, trip.expected))
    return replace(
        trip, time=trip.time + seconds, published=published, expected=expected, ready=trip.ready + seconds
    )


def only_stops(trip: BusTrip, positions: Sequence[int]) -> BusTrip:
    """The same trip at the same times, with just these of its stops."""
    outward, zones = len(trip.from_hub), trip.from_hub + trip.to_hub
    return replace(
        trip,
        from_hub=tuple(zones[n] for n in positions if n < outward),
        to_hub=tuple(zones[n] for n in positions if n >= outward),
        published=tuple(trip.published[n] for n in (*positions, -1)),
        expected=tuple(trip.expected[n] for n in (*positions, -1)),
        riders=tuple(trip.riders[n] for n in positions),
    )


def bus_name(number: int) -> str:
    return f"B{number}"


def bus_number(name: str) -> int:
    """0 for a name that is not one of ours."""
    digits = name.removeprefix("B")
    return (
        int(digits) if name != digits and digits.isascii() and digits.isdecimal() and len(digits) < 8 else 0
    )

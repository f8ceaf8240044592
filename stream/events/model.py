"""Events as the rest of Hubline sees them: checked, with times in seconds since the epoch."""

from typing import TypeAlias

from msgspec import Struct


class Trip(Struct, frozen=True, gc=False):
    """A taxi trip. It may come twice under one `id`: at its pickup, and again with its drop-off."""

    time: float
    """The pickup."""
    origin: str
    destination: str
    id: str | None = None
    passengers: int = 1
    fare: float | None = None
    miles: float | None = None
    dropoff_time: float | None = None

    @property
    def known_at(self) -> float:
        return self.dropoff_time or self.time


class Speed(Struct, frozen=True, gc=False):
    """A speed reading for a zone, a pair of zones, or a road link given by (lat, lon) points."""

    time: float
    mph: float
    zone: str | None = None
    origin: str | None = None
    destination: str | None = None
    link: str | None = None
    points: tuple[tuple[float, float], ...] = ()

    @property
    def known_at(self) -> float:
        return self.time


class Ride(Struct, frozen=True, gc=False, array_like=True):
    """A counted trip to or from the hub: what plans are scored on. `zone` indexes the network's zones."""

    time: float
    from_hub: bool
    zone: int
    riders: int


Event: TypeAlias = Trip | Speed

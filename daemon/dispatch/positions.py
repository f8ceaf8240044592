"""Where a bus is, for the map and the feeds."""

from typing import Literal, NamedTuple


class BusPosition(NamedTuple):
    bus: str
    state: Literal["on_road", "at_hub", "out_of_service"]
    reported: bool
    """False if this is only where its orders put it."""
    departure: str | None = None
    line: str | None = None
    path: tuple[tuple[str, float], ...] = ()
    """On the road: the zone where it last was and each one still to come, the hub last, with their times."""
    late_minutes: float = 0.0

"""What an operator can set about departures."""

from datetime import UTC, timedelta
from typing import Annotated

from msgspec import Meta, Struct

from daemon.dispatch.hours import FleetByTime, ServiceHours
from planner.errors import InputError


class DispatchSettings(Struct, frozen=True, kw_only=True):
    """When buses may leave, and how far ahead their orders are firm."""

    lock_window: Annotated[
        timedelta, Meta(description="Departures this close are never moved, cancelled or added.")
    ] = timedelta(minutes=10)
    departures_ahead: Annotated[
        timedelta, Meta(description="How far past its end a plan lists departures.")
    ] = timedelta(hours=2)
    on_time: Annotated[
        timedelta,
        Meta(description="A departure or pickup is punctual this late, and an arrival twice as late."),
    ] = timedelta(minutes=5)
    patience: Annotated[
        timedelta, Meta(description="A rider without a seat this long after the published time is let down.")
    ] = timedelta(minutes=20)
    block_notice: Annotated[
        timedelta, Meta(description="How long before a block starts or ends that is decided.")
    ] = timedelta(hours=1)
    shortest_block: Annotated[timedelta, Meta(description="The least time a bus is put on duty for.")] = (
        timedelta(hours=4)
    )
    service_hours: Annotated[
        tuple[str, ...],
        Meta(
            description="When buses may leave the hub, as 05:00-01:30 or Mon-Fri 06:00-22:00; else all day."
        ),
    ] = ()
    fleet_by_time: Annotated[
        tuple[str, ...], Meta(description="Times with fewer buses than the fleet, as Mon-Fri 22:00-06:00=12.")
    ] = ()

    def __post_init__(self) -> None:
        for name in (
            "lock_window",
            "departures_ahead",
            "on_time",
            "patience",
            "block_notice",
            "shortest_block",
        ):
            if not timedelta(0) <= getattr(self, name) <= timedelta(days=1):
                raise InputError(f"{name} must be between 0 and 24h")
        ServiceHours(self.service_hours, UTC)
        FleetByTime(self.fleet_by_time, 0, UTC)

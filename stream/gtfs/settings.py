"""Which part of an agency's feed serves the hub."""

from typing import Annotated

from msgspec import Meta, Struct


class FeedSettings(Struct, frozen=True, kw_only=True):
    """What to take from an agency's GTFS feed."""

    hub_stops: Annotated[
        tuple[str, ...],
        Meta(description="The hub's stops or stations in a GTFS feed, by id or name; else all in its zone."),
    ] = ()
    gtfs_routes: Annotated[
        tuple[str, ...],
        Meta(
            description="The routes to take from a GTFS feed, by id or name; else all that call at the hub."
        ),
    ] = ()
    rival_fare: (
        Annotated[float, Meta(ge=0, description="Fare of a GTFS rival, dollars; else what its feed says.")]
        | None
    ) = None


WHOLE_FEED = FeedSettings()

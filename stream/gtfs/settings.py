"""Which part of an agency's feed serves the hub, and at what fare."""

from collections.abc import Collection
from typing import Annotated

from msgspec import Meta, Struct

from planner.errors import InputError
from stream.gtfs.tables import amount


class FeedSettings(Struct, frozen=True, kw_only=True):
    """What to take from an agency's GTFS feed. NAME=VALUE is for the fixed plan of that name alone."""

    hub_stops: Annotated[
        tuple[str, ...],
        Meta(description="The hub's stops or stations in the feed, by id or name; else all in its zone."),
    ] = ()
    gtfs_routes: Annotated[
        tuple[str, ...],
        Meta(description="The routes to take from the feed, by id or name; else all that call at the hub."),
    ] = ()
    rival_fare: Annotated[
        tuple[str, ...], Meta(description="Its fare in a backtest; else the feed's, else bus_fare.")
    ] = ()

    def of(self, plan: str, plans: Collection[str]) -> "FeedSettings":
        """Those for one of `plans`: the values under its name, or else those under no plan's name."""

        def own(entries: tuple[str, ...]) -> tuple[str, ...]:
            named = tuple(entry.removeprefix(f"{plan}=") for entry in entries if entry.startswith(f"{plan}="))
            return named or tuple(e for e in entries if not any(e.startswith(f"{name}=") for name in plans))

        return FeedSettings(
            hub_stops=own(self.hub_stops), gtfs_routes=own(self.gtfs_routes), rival_fare=own(self.rival_fare)
        )

    def fare(self) -> float | None:
        """Of the settings for one plan, in the city's currency."""
        if not self.rival_fare:
            return None
        try:
            (fare,) = (amount(text.removeprefix("$")) for text in self.rival_fare)
        except ValueError:
            raise InputError(
                f"rival_fare cannot be {','.join(self.rival_fare)!r}: give one amount such as 2.75, "
                "or NAME=2.75 with the name of a fixed plan"
            ) from None
        return fare


WHOLE_FEED = FeedSettings()

"""Who a GTFS feed says runs the buses."""

from typing import Annotated

from msgspec import Meta, Struct


class Agency(Struct, frozen=True, kw_only=True):
    """Who publishes the GTFS feeds. Set both before a feed reaches the public."""

    agency_name: Annotated[str, Meta(pattern=r"\S", description="Operator named in GTFS feeds.")] = "Hubline"
    agency_url: Annotated[
        str, Meta(pattern=r"^https?://\S+$", description="The operator's web site, for GTFS feeds.")
    ] = "https://example.com"

"""What building a network needs to know beyond its files."""

from typing import Annotated, Literal

from msgspec import Meta, Struct


class BuildSettings(Struct, frozen=True, kw_only=True):
    """Building a network."""

    zone_id: Annotated[str, Meta(description="Field of the shapes that holds the zone's id.")] | None = None
    zone_name: Annotated[str, Meta(description="Field of the shapes that holds its name.")] | None = None
    crs: Annotated[str, Meta(description="Projection of the shapes, e.g. EPSG:2263.")] | None = None
    matrix: (
        Annotated[str, Meta(description="Travel times: an OSRM table response or a CSV.", extra={"path": 1})]
        | None
    ) = None
    matrix_distances: (
        Annotated[str, Meta(description="A square CSV of distances to go with it.", extra={"path": 1})] | None
    ) = None
    matrix_time_unit: Annotated[
        Literal["minutes", "seconds"], Meta(description="Unit of a CSV's times, where no column names it.")
    ] = "minutes"
    matrix_distance_unit: (
        Annotated[Literal["mi", "km", "m"], Meta(description="The same for distances; else --distance-unit.")]
        | None
    ) = None
    assumed_speed: (
        Annotated[float, Meta(gt=0, description="In place of a matrix: mph, or km/h by --distance-unit.")]
        | None
    ) = None

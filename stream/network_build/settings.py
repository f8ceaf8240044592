"""What building a network needs to know beyond its files."""

from typing import Annotated, Literal

from msgspec import Meta, Struct


class BuildSettings(Struct, frozen=True, kw_only=True):
    """Building a network."""

    zone_id: Annotated[str, Meta(description="Field of the shapes that holds the zone's id.")] | None = None
    zone_name: Annotated[str, Meta(description="Field of the shapes that holds its name.")] | None = None
    zone_layer: (
        Annotated[str, Meta(description="Layer that holds the zones, if there are several.")] | None
    ) = None
    crs: Annotated[str, Meta(description="Projection of the shapes, e.g. EPSG:2263.")] | None = None
    swap_zone_coordinates: Annotated[
        bool, Meta(description="The zones' latitude and longitude are the wrong way round.")
    ] = False
    matrix: (
        Annotated[str, Meta(description="Travel times: a table, or OSRM's or Valhalla's.", extra={"path": 1})]
        | None
    ) = None
    matrix_distances: (
        Annotated[str, Meta(description="A table of distances to go with it.", extra={"path": 1})] | None
    ) = None
    matrix_columns: Annotated[
        dict[str, str], Meta(description="Its column for origin, destination, time, distance or period.")
    ] = {}
    matrix_rows: (
        Annotated[
            Literal["trips", "links", "one-way-links", "two-way-links"],
            Meta(description="Whether its pairs are whole trips, or links to sum along paths. Detected."),
        ]
        | None
    ) = None
    matrix_time_unit: (
        Annotated[
            Literal["minutes", "seconds", "hours"],
            Meta(description="Unit of its times, where it names none; else minutes."),
        ]
        | None
    ) = None
    matrix_distance_unit: (
        Annotated[Literal["mi", "km", "m"], Meta(description="The same for distances; else --distance-unit.")]
        | None
    ) = None
    assumed_speed: (
        Annotated[float, Meta(gt=0, description="In place of a matrix: mph, or km/h by --distance-unit.")]
        | None
    ) = None

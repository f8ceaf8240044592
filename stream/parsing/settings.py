"""What a file cannot say about itself."""

from typing import Annotated, Literal, TypeAlias

from msgspec import Meta, Struct

DateOrder: TypeAlias = Literal["day-first", "month-first"]
DistanceUnit: TypeAlias = Literal["mi", "km", "m"]

KM_PER_MILE = 1.609344
MILES_PER: dict[DistanceUnit, float] = {"mi": 1.0, "km": 1 / KM_PER_MILE, "m": 0.001 / KM_PER_MILE}
MPH_PER: dict[DistanceUnit, float] = {**MILES_PER, "m": MILES_PER["km"]}
"""For the speeds that go with each unit of distance: km/h goes with metres too."""


class FileSettings(Struct, frozen=True, kw_only=True):
    """How to read files. All of it is detected where the file allows."""

    encoding: (
        Annotated[str, Meta(description="Encoding of text that is not Unicode, e.g. cp1251.")] | None
    ) = None
    separator: Annotated[str, Meta(description="What separates cells: one character, or 'tab'.")] | None = (
        None
    )
    decimal: Annotated[Literal["point", "comma"], Meta(description="The decimal mark in files.")] | None = (
        None
    )
    date_order: Annotated[DateOrder, Meta(description="How to read a date like 03/04/2024.")] | None = None
    columns: Annotated[
        dict[str, str], Meta(description="The column that holds a field, e.g. pickup_time=Start.")
    ] = {}
    distance_unit: Annotated[
        DistanceUnit,
        Meta(description="Unit of distances and speeds whose column names none: km and m mean km/h."),
    ] = "mi"
    snap_miles: Annotated[
        float,
        Meta(ge=0, description="Furthest that a point may lie from the centre of a zone with no shape."),
    ] = 2.0
    keep_stray_dates: Annotated[
        bool, Meta(description="Keep the few rows that are dated far from the rest of their file.")
    ] = False


DEFAULTS = FileSettings()

"""What a file cannot say about itself."""

from datetime import UTC, timedelta, tzinfo
from typing import Annotated, Literal, TypeAlias
from zoneinfo import ZoneInfo

from msgspec import Meta, Struct

from planner.errors import InputError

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
    file_timezone: (
        Annotated[
            str,
            Meta(description="The clock of times that have no offset or claim UTC: 'local', or a time zone."),
        ]
        | None
    ) = None
    columns: Annotated[
        dict[str, str], Meta(description="The column that holds a field, e.g. pickup_time=Start.")
    ] = {}
    count_period: (
        Annotated[timedelta, Meta(description="The time that each row of a table of counts covers.")] | None
    ) = None
    swap_coordinates: Annotated[
        bool, Meta(description="Read trips' latitudes as longitudes, and the reverse.")
    ] = False
    distance_unit: (
        Annotated[
            DistanceUnit,
            Meta(description="Where a column names none; km and m mean km/h. The network's, else mi."),
        ]
        | None
    ) = None
    snap_miles: Annotated[
        float,
        Meta(ge=0, description="Furthest that a point may lie from the centre of a zone with no shape."),
    ] = 2.0
    keep_stray_dates: Annotated[
        bool, Meta(description="Keep the few rows that are dated far from the rest of their file.")
    ] = False

    def __post_init__(self) -> None:
        if self.count_period is not None and not timedelta(seconds=1) <= self.count_period <= timedelta(366):
            raise InputError("count_period must be from 1s to 366d")
        try:
            self.clock(UTC)
        except (KeyError, ValueError, OSError):
            raise InputError(
                f"file_timezone cannot be {self.file_timezone!r}: give local, or a name such as UTC or "
                "Asia/Tokyo"
            ) from None

    def clock(self, city: tzinfo) -> tzinfo:
        """The time zone of times that are written without one."""
        name = self.file_timezone or "local"
        return {"local": city, "utc": UTC}.get(name.lower()) or ZoneInfo(name)


DEFAULTS = FileSettings()

"""What a file's header says beyond its layout: why it cannot be read, and which unread columns matter."""

import re
import shlex
from collections.abc import Iterator, Sequence

from stream.events.layouts import ENDS, Layout, base_field, given_columns
from stream.parsing.cells import label
from stream.parsing.column_names import is_ratio, sense
from stream.parsing.settings import FileSettings
from stream.parsing.text import ENCODING_HINT, UNDECODED

FEWEST_HOUR_COLUMNS = 12
ONE_DAY = "2024-05-13"
"""In advice, for the date that a table lacks."""

_HOUR = re.compile(r"\D{0,6}([01]?\d|2[0-4])(\D?00)?([^\d.]{1,4}\d\d?(\D?[05][09])?)?\D{0,4}")
_LONG = "give it a row for each time, origin and destination, with a column of trips"
_LIKELY = {
    ("dropoff_time", "seconds"): "end_datetime end_time end_date duration_seconds duration_minutes duration "
    "total_duration eta",
    ("miles",): "distance_km distance_metres distance_miles distance total_distance",
    ("fare",): "fare total_fare price trip_price precio cost booking_value amount",
}
"""Fields that stand in for each other, and the names that suggest them."""
_FIELDS_BY_WORD = {
    "end": "dropoff_time",
    **{unit: unit for unit in ("seconds", "minutes", "km", "metres", "miles", "distance")},
    "duration": "seconds minutes",
    "eta": "seconds minutes",
}


def option(field: str, *names: str) -> str:
    """The option that takes a field from these columns, as a shell needs it."""
    text = f"{field}={'+'.join(names)}"
    return "--columns " + (text if re.fullmatch(r"[-+=.\w]+", text) else shlex.quote(text))


def refusal(header: Sequence[str], layout: Layout, settings: FileSettings) -> str | None:
    """What follows the file's name, if it holds no events in this layout."""
    hours = [name for name in header if _HOUR.fullmatch(name)]
    is_wide = len(hours) >= FEWEST_HOUR_COLUMNS and not layout.has_counts and not {*hours} & {*layout.names}
    if is_wide and layout.kind == "trip" and len(hours) <= 25 and layout.columns.keys() >= {*ENDS}:
        return f"looks like counts with a column for each hour ({hours[0]} to {hours[-1]}); {_LONG}"
    if not layout.missing:
        return None
    listed = label(", ".join(name[:80] for name in header[:40]))
    return f"{_lacks(header, layout, settings)}. The columns are: {listed}"


def square_refusal(header: Sequence[str], first_cells: Sequence[str]) -> str | None:
    """For a table whose rows are named as its columns are."""
    shared = len({*header[1:]} & {*first_cells} - {""})
    if shared < 2 or 2 * shared <= max(len(header) - 1, len(first_cells) / 2):
        return None
    return (
        "looks like a square table with a row for each origin and a column for each destination. "
        f"If it counts trips, {_LONG}; if it holds travel times, give it to hubline network build as --matrix"
    )


def unread(names: Sequence[str], layout: Layout, settings: FileSettings) -> Iterator[str]:
    """Options for those of the unused columns that may hold a value which the trips lack."""
    unwanted = {base_field(field) for field, name in given_columns(settings).items() if not name}
    settled = layout.columns.keys() | unwanted
    by_sense = {sense(name): name for name in reversed(names) if not is_ratio(name)}
    for fields, likely in _LIKELY.items():
        found = next((text for text in map(sense, likely.split()) if text in by_sense), None)
        if found and settled.isdisjoint(fields):
            read_as = next((to for word, to in _FIELDS_BY_WORD.items() if word in found.split()), fields[0])
            yield " or ".join(option(field, by_sense[found]) for field in read_as.split())


def _lacks(header: Sequence[str], layout: Layout, settings: FileSettings) -> str:
    field = str(layout.missing)
    if UNDECODED in "".join(header):
        return f"has no column for a {layout.kind}'s {field}, and its header is not UTF-8; {ENCODING_HINT}"
    if given := given_columns(settings).get(field):
        return f"has no column {given!r} for a {layout.kind}'s {field}; name it with --columns {field}=COLUMN"
    text = f"has no column for a {layout.kind}'s {field}; name it with --columns {field}=COLUMN"
    ends = [end for end in ENDS if end in layout.columns or f"{end}_lat" in layout.columns]
    if not ends and {sense("lat"), sense("lon")} <= {*map(sense, header)}:
        return f"{text}. It has one point a row, as a GPS trace or a list of zones does, and a trip needs two"
    if layout.kind != "trip":
        return text
    if field in ENDS:
        text += f", or give {field}_lat and {field}_lon"
    elif layout.has_counts and len(ends) == len(ENDS):
        text += f". If these are the counts of one day, give a date: {option(field, ONE_DAY)}, or with +HOUR"
    if others := [end for end in ENDS if end not in ends and end != field]:
        text += f". It also lacks the {' and the '.join(others)}"
    return text

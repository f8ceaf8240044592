"""Options that the user gave, and that had no say in how any file was read."""

from collections.abc import Iterator

import numpy as np

from stream.event_files.chunk import Chunk
from stream.event_files.source import Source
from stream.events.layouts import ENDS, given_columns
from stream.network.locator import Locator
from stream.parsing.cells import key
from stream.parsing.settings import DEFAULTS, FileSettings

_WHY = {
    "encoding": "they are all in Unicode",
    "separator": "no file is CSV",
    "decimal": "none of their numbers is written as text",
    "date_order": "no date can be read in two ways",
    "file_timezone": "every time has an offset other than UTC's",
    "count_period": "no file has counts; name their column with --columns trips=COLUMN",
    "swap_coordinates": "no trip has coordinates",
    "snap_miles": "it is for coordinates, in a network whose zones lack shapes",
    "distance_unit": "their columns of distances and speeds name another unit",
}
_OWN_UNITS = {"miles": "mi", "mph": "mi", "km": "km", "kmh": "km", "metres": "m"}


class Options:
    def __init__(self, settings: FileSettings, locator: Locator | None) -> None:
        self._settings, self._snaps = settings, bool(locator and locator.snaps)
        self._applied = set[str]()
        self._fields, self._names, self._units = set[str](), set[str](), set[str | None]()

    def note_file(self, source: Source) -> None:
        self._applied |= source.applied
        self._names.update(map(key, source.header))

    def note(self, sample: Chunk) -> None:
        columns = sample.layout.columns
        self._fields |= {column.read_as for column in columns.values() if column.given}
        if any(f"{end}_lat" in columns or sample.holds_points(end) for end in ENDS):
            self._applied |= {"swap_coordinates", "snap_miles"} if self._snaps else {"swap_coordinates"}
        if sample.layout.has_counts:
            self._applied.add("count_period")
        measures = (columns[field].read_as for field in ("miles", "mph") if field in columns)
        self._units |= {_OWN_UNITS.get(name, self._settings.distance_unit) for name in measures}
        if self._settings.file_timezone and any(
            np.any(sample.clock(field)[1]) for field in columns if field.endswith("time")
        ):
            self._applied.add("file_timezone")

    def unused(self, given: FileSettings) -> Iterator[str]:
        for field, name in given_columns(given).items():
            if name and field not in self._fields:
                present = {key(name)} <= self._names or set(map(key, name.split("+"))) <= self._names
                why = (
                    "the other columns leave no use for that field"
                    if present
                    else "no file has such a column"
                )
                yield f"--columns {field}={name} was not used: {why}"
        if not self._units or self._settings.distance_unit in self._units:  # It is also the unit to show.
            self._applied.add("distance_unit")
        for setting, why in _WHY.items():
            if setting not in self._applied and getattr(given, setting) != getattr(DEFAULTS, setting):
                yield f"--{setting.replace('_', '-')} was not used for the files of events: {why}"

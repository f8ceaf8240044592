"""What a sample of a file's trips says about how its columns were read.

Each check gives the cause and the option that settles it, or None.
"""

import re
from typing import Any

import numpy as np

from planner.arrays import Floats
from stream.event_files.chunk import Chunk
from stream.event_files.ends import Ends
from stream.event_files.headers import option
from stream.events import rules
from stream.events.layouts import ENDS
from stream.network.locator import MILES_PER_DEGREE
from stream.parsing.settings import MILES_PER

USUAL_DETOUR = 1.35
"""A drive's length over the straight line."""
USUAL_MPH = 15
FEWEST_FOR_KILOMETRES = 3
FEWEST_FOR_SUMS = 3
SLOPE_OF_SUMS = 0.6
"""Of a value against the count, in logarithms: near 1 for a sum, and near 0 for a mean."""
LARGEST_USUAL_PARTY = 8
_UNIT_WORDS = {"mi": "miles", "km": "kilometres", "m": "metres"}
_UNIT_FIELDS = {"mi": "miles", "km": "km", "m": "metres"}
_THOUSANDS = re.compile(r"[1-9]\d{0,2}(\.\d{3})+")


class Places:
    """The ends of the sampled trips: all origins, then all destinations."""

    def __init__(self, sample: Chunk, ends: Ends) -> None:
        self._ends, self._swapped = ends, sample.settings.swap_coordinates
        self._columns = sample.layout.columns
        self._named = np.concatenate([_texts(ends.named(sample, end)) for end in ENDS])
        self._lat, self._lon = np.concatenate([sample.points(end) for end in ENDS], axis=1)
        self._placed = ~rules.unset_position(self._lat, self._lon)
        self._found = _texts(ends.at(np.where(self._placed, self._lat, np.nan), self._lon))

    def stray_points(self) -> str | None:
        lat, lon = self._lat[self._placed], self._lon[self._placed]
        lost = self._found[self._placed] == ""
        if not len(lost) or lost.mean() <= 0.5 or (self._named != "").all():
            return None
        example = f"latitude {lat[lost][0]:.6g}, longitude {lon[lost][0]:.6g}"
        if (_texts(self._ends.at(lon, lat)) != "").mean() > max(0.25, 2 * (1 - lost.mean())):
            cure = "leave out" if self._swapped else "give"
            return f"latitude and longitude look swapped ({example}); {cure} --swap-coordinates"
        if np.median(np.abs(lon)) > 180 or np.median(np.abs(lat)) > 180:
            return f"the coordinates are not in degrees ({example}); convert them to WGS 84"
        return (
            f"{lost.sum():,} of {len(lost):,} points checked lie in no zone ({example}); see that the "
            "network is this city's, and if its zones have no shapes, raise --snap-miles"
        )

    def contradiction(self) -> str | None:
        both = (self._named != "") & (self._found != "")
        rows = both.reshape(2, -1).any(axis=0).sum()
        differing = both & (self._named != self._found)
        if not self._ends.locator or differing.sum() <= 0.5 * both.sum():
            return None
        first = differing.argmax()
        return (
            f"zone ids and coordinates disagree in {differing.reshape(2, -1).any(axis=0).sum():,} of "
            f"{rows:,} rows checked (zone {self._named[first]!r} has a point in zone "
            f"{self._found[first]!r}), so the ids may be of another zoning. They were used; for the "
            "coordinates, give --columns origin=,destination="
        )

    def unknown_zones(self) -> str | None:
        named = self._named[self._named != ""]
        if not (locator := self._ends.locator) or not len(named):
            return None
        unknown = named[~np.isin(named, locator.ids)]
        if len(unknown) <= 0.5 * len(named):
            return None
        cure = (
            "origin=,destination= for the coordinates"
            if self._placed.any()
            else "origin=COLUMN,destination=COLUMN"
        )
        return (
            f"{len(unknown):,} of {len(named):,} zones checked, such as {unknown[0][:40]!r}, are neither an "
            f"id nor a name in the network; see that it has this file's zones, or give --columns {cure}"
        )

    def straight_miles(self) -> Floats:
        """Between each trip's coordinates, else its zones' centres."""
        locator = self._ends.locator
        centres = dict(zip(locator.ids, locator.centres, strict=True)) if locator else {}
        middle = np.array([centres.get(zone, (np.nan, np.nan)) for zone in self._named]).T
        lon, lat = np.where(self._found != "", [self._lon, self._lat], middle).reshape(2, 2, -1)
        east = (lon[1] - lon[0]) * np.cos(np.radians(lat[0]))
        return np.asarray(MILES_PER_DEGREE * np.hypot(lat[1] - lat[0], east))


def wrong_distance_unit(sample: Chunk, straight: Floats, seconds: Floats) -> str | None:
    """The longer trips tell miles from kilometres, as the zones' centres are nearly their ends."""
    if not (column := sample.layout.columns.get("miles")):
        return None
    written = sample.numbers("miles") / column.scale
    usable = (written > 0) & (straight > 0)
    usable &= straight >= (np.median(straight[usable]) if usable.sum() > 20 else 0)
    unit = next(unit for unit, miles in MILES_PER.items() if miles == column.scale)
    if usable.sum() >= FEWEST_FOR_KILOMETRES:
        fitting = USUAL_DETOUR * np.median(straight[usable] / written[usable])
        best = min(MILES_PER, key=lambda unit: abs(np.log(MILES_PER[unit] / fitting)))
        if abs(np.log(MILES_PER[best] / fitting)) > np.log(3 if best == "m" else 1.5):
            return None
        sign = f"trips are {USUAL_DETOUR * column.scale / fitting:,.1f} times as long as the straight line"
    elif (written > 0).any():
        typical, timed = np.median(written[written > 0]), (written > 0) & (seconds > 0)
        per_hour = np.median(3600 * written[timed] / seconds[timed]) if timed.any() else 0
        if unit == "m" or (typical <= rules.MAX_PLAUSIBLE_MILES and per_hour <= 10 * rules.MAX_MPH):
            return None
        best, sign = "m", f"a typical trip is {typical:,.0f} of them"
    else:
        return None
    if best == unit:
        return None
    name = column.names[0]
    cure = f"--distance-unit {best}" if column.read_as == "distance" else option(_UNIT_FIELDS[best], name)
    return (
        f"the column {name} looks like {_UNIT_WORDS[best]}: read as {_UNIT_WORDS[unit]}, {sign}; give {cure}"
    )


def wrong_duration_unit(sample: Chunk, straight: Floats, seconds: Floats) -> str | None:
    column, usable = sample.layout.columns.get("seconds"), (straight > 0) & (seconds > 0)
    if not column or not usable.any():
        return None
    mph, name = np.median(3600 * straight[usable] / seconds[usable]), column.names[0]
    if USUAL_MPH / 15 < mph < rules.MAX_MPH:
        return None
    other = "seconds" if column.read_as == "minutes" else "minutes"
    fits = (mph > USUAL_MPH) == (other == "minutes")
    cure = (
        f"it looks like {other}: give {option(other, name)}"
        if fits
        else "give --columns seconds=COLUMN for another"
    )
    return f"with the column {name} in {column.read_as}, a typical trip goes at {mph:,.1f} mph; {cure}"


def counts_as_passengers(sample: Chunk) -> str | None:
    """A coach may carry many, but parties that are all of one size count nothing."""
    passengers = sample.numbers("passengers")
    if sample.layout.has_counts or (passengers > LARGEST_USUAL_PARTY).mean() <= 0.25:
        return None
    if np.nanmin(passengers) == np.nanmax(passengers) <= rules.MAX_PASSENGERS:
        return None
    name = sample.layout.columns["passengers"].names[0]
    return (
        f"the column {name} goes up to {np.nanmax(passengers):,.0f}, which looks like counts of travellers "
        f"and not like one party; give {option('trips', name)}"
    )


def sums_as_means(sample: Chunk) -> str | None:
    """A sum grows in step with its row's count. A mean does not, or falls, as near zones are busier."""
    trips = np.log(sample.numbers("trips"))
    for field in filter(sample.layout.columns.__contains__, ("fare", "miles", "seconds")):
        values = np.log(sample.numbers(field))
        known = np.isfinite(trips + values)
        if len(np.unique(trips[known])) < FEWEST_FOR_SUMS or np.ptp(trips[known]) < 1:
            continue
        if np.polyfit(trips[known], values[known], 1)[0] > SLOPE_OF_SUMS:
            column = sample.layout.columns[field]
            return (
                f"the column {column.names[0]} grows with the count, as a sum does, but each trip was given "
                f"all of it; divide it by the count, or leave it out with --columns {column.read_as}="
            )
    return None


def requests_as_trips(sample: Chunk) -> str | None:
    column = sample.layout.columns.get("outcome")
    failed = [text for text in sample.matching("outcome", rules.NOT_MADE).tolist() if text]
    if not column or column.given or not failed:
        return None
    return (
        f"in {len(failed):,} of {len(sample):,} rows checked, {column.names[0]} is {failed[0][:40]!r} or the "
        f"like. They were counted as trips; to skip them give {option('outcome', *column.names)}, and to "
        "keep them, --columns outcome="
    )


def thousands_as_decimals(sample: Chunk, field: str) -> str | None:
    """12.500 pesos are not twelve and a half. Nor are metres, seconds or trips written so finely."""
    column = sample.layout.columns[field]
    is_large = column.read_as in ("fare", "trips", "seconds") or column.scale == MILES_PER["m"]
    if sample.settings.decimal or not is_large:
        return None
    pairs = zip(sample.texts(field), sample.numbers(field) / column.scale, strict=True)
    pointed = {text: value for text, value in pairs if "." in text and value >= 1}
    small = [text for text, value in pointed.items() if value < 1000]
    if not small or not all(map(_THOUSANDS.fullmatch, pointed)):
        return None
    return (
        f"{small[0]} in the column {column.names[0]} was read as "
        f"{pointed[small[0]]:g}; if the point marks thousands give --decimal comma, and if not, --decimal "
        "point"
    )


def _texts(column: Any) -> Any:
    return column.to_numpy(zero_copy_only=False)

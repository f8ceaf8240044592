"""What a network takes from trip records: each pair's times and distances, with some trips held out."""

from collections.abc import Iterable, Iterator
from datetime import tzinfo
from pathlib import Path

import numpy as np
import pandas as pd

from planner.arrays import Flags, Floats, Ints
from stream.event_files.records import Records
from stream.network.locator import Locator
from stream.network_build.pair_medians import PairMedians
from stream.network_build.zone_map import ZoneMap
from stream.parsing.report import log
from stream.parsing.settings import FileSettings

HELD_OUT_ONE_IN = 10
UNTIMED = "no drop-off time"

_MINUTES_RANGE = (1.0, 240.0)
_MPH_RANGE = (1.0, 90.0)
_MILES_OVER_STRAIGHT_RANGE = (0.25, 8.0)
_FASTEST_STRAIGHT_MPH = 150.0
"""Between centres, which may be much further apart than the ends of the trip."""


class TripSurvey:
    """Trips between two different zones. Memory grows with the pairs seen, not with the trips."""

    def __init__(self, zone_map: ZoneMap, frames: Iterable[pd.DataFrame]) -> None:
        self._zone_map, self._ids = zone_map, pd.Index(zone_map.ids)
        self.minutes, self.held_out, self.miles = (PairMedians(len(zone_map.ids)) for _ in range(3))
        self.used = 0
        self.skipped: dict[str, int] = {}
        self.without_miles = 0
        """Used trips whose distance is absent, or cannot be true."""
        for frame in frames:
            self._add(frame)

    def _add(self, frame: pd.DataFrame) -> None:
        origins, destinations = self._positions(frame["origin"]), self._positions(frame["destination"])
        minutes = (frame["dropoff"] - frame["pickup"]).to_numpy(np.float64) / 60
        straight = self._zone_map.straight_miles[origins, destinations]
        faults = {
            "outside the zones": (origins < 0) | (destinations < 0),
            "within one zone": origins == destinations,
            UNTIMED: np.isnan(minutes),
            "unlikely duration": ~_within(minutes, _MINUTES_RANGE)
            | (60 * straight > _FASTEST_STRAIGHT_MPH * minutes),
        }
        used = np.ones(len(frame), dtype=np.bool_)
        for reason, faulty in faults.items():
            self.skipped[reason] = self.skipped.get(reason, 0) + int((used & faulty).sum())
            used &= ~faulty
        origins, destinations = origins[used], destinations[used]
        minutes, straight = minutes[used], straight[used]
        miles = frame["miles"].to_numpy(np.float64)[used]

        held = _is_held_out(frame["pickup"].to_numpy(np.float64)[used], origins, destinations)
        metered = _within(60 * miles / minutes, _MPH_RANGE) & _within(
            miles / straight, _MILES_OVER_STRAIGHT_RANGE
        )
        self.minutes.add(origins[~held], destinations[~held], minutes[~held])
        self.held_out.add(origins[held], destinations[held], minutes[held])
        self.miles.add(origins[metered], destinations[metered], miles[metered])
        self.used += len(minutes)
        self.without_miles += int((~metered).sum())

    def _positions(self, zones: "pd.Series[str]") -> Ints:
        coded = zones.astype("category").cat
        positions: Ints = np.append(self._ids.get_indexer(coded.categories), -1)[coded.codes]
        return positions


def _within(values: Floats, limits: tuple[float, float]) -> Flags:
    return (values >= limits[0]) & (values <= limits[1])


def _is_held_out(pickups: Floats, origins: Ints, destinations: Ints) -> Flags:
    """By a hash of the trip, so that neither the order of rows nor a repeated row affects the test."""
    trips = (pickups.astype(np.int64) << 26) + (origins << 13) + destinations
    held: Flags = pd.util.hash_array(trips) % HELD_OUT_ONE_IN == 0
    return held


def trip_frames(
    paths: Iterable[Path | str],
    locator: Locator,
    settings: FileSettings,
    timezone: tzinfo,
    progress: bool = False,
) -> Iterator[pd.DataFrame]:
    """Chunks of pickup, dropoff (seconds since the epoch), origin, destination, miles, fare and passengers.

    Rows are in no order. A value that is absent or implausible is NaN.
    """
    records, timed = Records(locator, settings, timezone, progress), False
    for path in paths:
        for kind, table in records.read(Path(path)):
            if kind == "trip":
                frame = table.drop_columns(["id", "ticket"]).to_pandas(categories=["origin", "destination"])
                timed |= bool(frame["dropoff_time"].notna().any())
                yield frame.rename(columns={"time": "pickup", "dropoff_time": "dropoff"})
    records.close()
    if timed and any(report.spread for report in records.reports):
        log.warning("the trips of one row of counts all take its time, so the reported error is too low")

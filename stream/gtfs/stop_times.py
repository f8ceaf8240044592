"""Where and when each trip stops."""

from collections import defaultdict
from collections.abc import Collection
from typing import Any

import numpy as np

from planner.errors import InputError
from planner.timetable import DAY_SECONDS
from stream.gtfs.patterns import Halt
from stream.gtfs.stops import Stops
from stream.gtfs.tables import Tables, name, seconds, whole

NOT_ALLOWED = 1


def trips_calling(tables: Tables, stops: Stops, zone: str) -> set[str]:
    rows = tables.rows("stop_times", ("stop_id",), trip_id=name, stop_id=name)
    return {trip for trip, stop in rows if stops.zones.get(stop) == zone}


def read_halts(tables: Tables, trips: Collection[str], stops: Stops) -> dict[str, list[Halt]]:
    calls = defaultdict(list)
    columns = {"stop_id": name, "arrival_time": seconds, "departure_time": seconds}
    columns |= {"pickup_type": whole, "drop_off_type": whole}
    for trip, *call in tables.rows(
        "stop_times", tuple(columns), trip_id=name, stop_sequence=whole, **columns
    ):
        if trip in trips and call[1] is not None:  # A flexible service names an area and no stop.
            calls[trip].append(call)
    return {
        trip: _timed(sorted(rows, key=lambda row: row[0]), stops, f"{tables.path}: trip {trip!r}")
        for trip, rows in calls.items()
    }


def _timed(rows: list[list[Any]], stops: Stops, where: str) -> list[Halt]:
    """Times left blank are spread evenly between those given."""
    for _, stop, *_ in rows:
        if stop in stops.unplaced:
            raise InputError(f"{where} calls where stop {stop!r} has no stop_lat or stop_lon in stops.txt")
        if stop not in stops.zones:
            raise InputError(f"{where} calls at {stop!r}, which is not a stop in stops.txt")
    given = [(i, [time for time in row[2:4] if time is not None]) for i, row in enumerate(rows)]
    if not (known := [(i, times[0], times[-1]) for i, times in given if times]):
        raise InputError(f"{where} has no departure_time in stop_times.txt")
    times = np.array([pair for _, *pair in known], dtype=np.float64).ravel()
    # A spreadsheet turns 24:10 into 00:10.
    times[1:] += DAY_SECONDS * np.cumsum(np.diff(times) < -DAY_SECONDS / 2)
    places = [i for i, _, _ in known]
    arrivals, departures = (np.interp(range(len(rows)), places, times[k::2]).tolist() for k in (0, 1))
    return [
        Halt(stops.zones[stop], arrival, departure, pickup != NOT_ALLOWED, off != NOT_ALLOWED, stop, sequence)
        for (sequence, stop, _, _, pickup, off), arrival, departure in zip(
            rows, arrivals, departures, strict=True
        )
    ]

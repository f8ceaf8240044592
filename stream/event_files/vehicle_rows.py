"""Rows about buses as clean tables of reports: Hubline's own, and the `stop_visits` table of TIDES.

A table of reports has a column for each field of `Vehicle`, with "" or NaN for an absent value.
"""

from collections.abc import Callable, Iterable, Iterator
from datetime import tzinfo
from typing import Any, get_args

import numpy as np
import pyarrow as pa

from planner.arrays import Flags, Floats
from planner.snapshot import DIRECTIONS
from stream.event_files.chunk import Chunk
from stream.events import rules
from stream.events.model import Status, Vehicle, report_order
from stream.parsing.report import Report

NEW_TRIP_SECONDS = 6 * 3600
"""Visits of one trip id that lie further apart are of two trips."""
_REPORTS = pa.schema(
    [("time", pa.float64())]
    + [(name, pa.string()) for name in ("hub", "bus", "departure", "zone", "status", "direction")]
    + [(name, pa.float64()) for name in ("boarded", "alighted")]
)


def clean_reports(chunk: Chunk, timezone: tzinfo, zone_of: Callable[[str], str]) -> pa.Table:
    time = _checked_time(chunk, chunk.times("time", timezone)[0])
    names = {field: _names(chunk, field, zone_of) for field in ("hub", "bus", "departure", "zone")}
    for field in ("hub", "bus"):
        chunk.require(field, names[field] == "")
    status = chunk.words("status", get_args(Status))
    chunk.skip({f"a status other than {', '.join(get_args(Status))}": status == ""})
    counts = {field: _riders(chunk, field) for field in ("boarded", "alighted")}
    direction = chunk.words("direction", DIRECTIONS)
    return chunk.finish({"time": time, **names, "status": status, "direction": direction, **counts}).cast(
        _REPORTS
    )


def clean_visits(chunk: Chunk, timezone: tzinfo, zone_of: Callable[[str], str]) -> pa.Table:
    """What `visits_as_reports` needs of each row."""
    chunk.skip({rules.NOT_SERVED: chunk.words("relationship", ("skipped", "canceled")) != ""})
    arrives, leaves = (chunk.times(field, timezone)[0] for field in ("time", "leaving_time"))
    time = _checked_time(chunk, np.where(np.isnan(arrives), leaves, arrives))
    names = {
        field: _names(chunk, field, zone_of) for field in ("hub", "bus", "departure", "zone", "service_date")
    }
    for field in ("departure", "zone"):
        chunk.require(field, names[field] == "")
    chunk.note("no vehicle_id, so the bus is named after its trip", nameless := names["bus"] == "")
    names["bus"] = np.where(nameless, names["departure"], names["bus"])
    counts = {field: _riders(chunk, field, f"{field}_2") for field in ("boarded", "alighted")}
    leaves = np.where((leaves >= time) & (leaves < time + NEW_TRIP_SECONDS), leaves, time)
    sequence = chunk.numbers("sequence")
    return chunk.finish({"time": time, "leaves": leaves, "sequence": sequence, **names, **counts})


def visits_as_reports(visits: pa.Table, report: Report) -> pa.Table:
    """All of a file's visits at once, since a row does not say which hub its trip started from.

    A trip whose first visit is missing belongs to the file's hub, if the file has only one.
    """
    visits = visits.sort_by(
        [(name, "ascending") for name in ("service_date", "departure", "time", "sequence")]
    )
    rows = {name: visits[name].to_numpy() for name in visits.column_names}
    first = np.diff(rows["time"], prepend=-np.inf) > NEW_TRIP_SECONDS
    for name in ("service_date", "departure"):
        first[1:] |= rows[name][1:] != rows[name][:-1]
    starts = first & ~(rows["sequence"] > 1)
    hubs = set(rows["zone"][starts])
    of_trip = np.where(starts, rows["zone"], hubs.pop() if len(hubs) == 1 else "")[first]
    hub = np.where(rows["hub"] == "", of_trip[np.cumsum(first) - 1], rows["hub"])
    at_hub = rows["zone"] == hub
    departed = at_hub & starts
    report.skipped["the trip's first stop is missing, and there is no hub column"] += int((hub == "").sum())
    reports = {
        **{name: rows[name] for name in ("bus", "departure", "boarded", "alighted")},
        "time": np.where(departed, rows["leaves"], rows["time"]),
        "hub": hub,
        "status": np.select([departed, at_hub], ["departed", "returned"], "at_stop"),
        "zone": np.where(at_hub, "", rows["zone"]),
        "direction": np.full(len(hub), ""),
    }
    return pa.table(reports).select(_REPORTS.names).cast(_REPORTS).filter(hub != "")


def as_events(tables: Iterable[pa.Table]) -> Iterator[Vehicle]:
    """From tables in order of time."""
    for table in tables:
        columns: dict[str, list[Any]] = table.to_pydict()
        for field in ("departure", "zone", "direction"):
            columns[field] = [name or None for name in columns[field]]
        for field in ("boarded", "alighted"):
            columns[field] = [None if count != count else round(count) for count in columns[field]]
        yield from sorted(
            map(Vehicle, *map(columns.__getitem__, Vehicle.__struct_fields__)), key=report_order
        )


def _checked_time(chunk: Chunk, time: Floats) -> Floats:
    chunk.require("time", np.isnan(time))
    chunk.skip({"impossible time": (time <= 0) | (time >= rules.YEAR_2200)})
    return time


def _names(chunk: Chunk, field: str, zone_of: Callable[[str], str]) -> Any:
    names = chunk.names(field, zone_of if field in ("hub", "zone") else str)
    return names.dictionary_decode().to_numpy(zero_copy_only=False)


def _riders(chunk: Chunk, *doors: str) -> Floats:
    """The sum over the doors that were counted. A report stands without a count that cannot be true."""
    counts = np.array([chunk.numbers(door) for door in doors])
    total = np.nansum(counts.clip(0, rules.MAX_RIDERS + 1), axis=0)
    wrong: Flags = (counts < 0).any(axis=0) | (total > rules.MAX_RIDERS)
    chunk.note(f"implausible {doors[0]} left out", wrong)
    return np.where(wrong | np.isnan(counts).all(axis=0), np.nan, total)

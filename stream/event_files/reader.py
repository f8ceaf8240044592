"""Files of events as one stream, in the order in which they became known."""

import heapq
import math
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import tzinfo
from itertools import chain, islice
from operator import attrgetter
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from planner.arrays import Flags
from stream.event_files import vehicle_rows
from stream.event_files.records import Records
from stream.event_files.sorting import TimeSorter
from stream.event_files.tallies import zone_counts
from stream.event_files.trip_ids import FileMark, Hashes, row_hashes, trip_ids
from stream.events.layouts import Kind
from stream.events.model import Event, Speed, Trip
from stream.network.locator import Locator
from stream.network.model import Network
from stream.parsing.report import Report, progress_bar
from stream.parsing.settings import FileSettings

Columns: TypeAlias = dict[str, NDArray[Any]]

BATCH_EVENTS = 4096
_MODES = np.array(["taxi", "bus"], dtype=object)


def read_events(
    paths: Iterable[Path | str],
    network: Network,
    settings: FileSettings,
    timezone: tzinfo,
    progress: bool = False,
    *,
    touching: Collection[str] | None = None,
    since: float = -math.inf,
    until: float = math.inf,
) -> "EventFiles":
    """Batches of events in order of `known_at`. The files are read when the first batch is asked for.

    A trip with a drop-off comes twice under one id: at its pickup with only what is known by then, and
    complete at its drop-off. `touching` is the short cut for history: the speeds, the reports of those
    hubs' buses, and only the trips from or to those zones, each once and complete, in order of pickup.
    Only what began from `since` to before `until` is given.
    """
    return EventFiles(tuple(map(Path, paths)), network, settings, timezone, progress, touching, since, until)


@dataclass
class EventFiles:
    paths: tuple[Path, ...]
    network: Network
    settings: FileSettings
    timezone: tzinfo
    progress: bool
    touching: Collection[str] | None
    since: float
    until: float
    reports: list[Report] = field(default_factory=list)
    """This and the rest are known by the first batch. With `touching`, the rest are not kept."""
    ends: Counter[str] = field(default_factory=Counter)
    """The trips from `since` to `until` that start or end in each zone."""
    earlier_ends: Counter[str] = field(default_factory=Counter)
    first_pickup: float = math.inf
    last_pickup: float = -math.inf

    def __iter__(self) -> Iterator[list[Event]]:
        locator = Locator.of(self.network, self.settings.snap_miles)
        records = Records(locator, self.network.file_settings(self.settings), self.timezone, self.progress)
        self.reports, self.ends, self.earlier_ends = records.reports, Counter(), Counter()
        with TimeSorter() as trips, TimeSorter() as speeds, TimeSorter() as buses:
            marks, total = self._sort(records, {"trip": trips, "speed": speeds, "report": buses})
            tables = (_identified(table, marks) for table in trips.tables())
            trip_events = _as_they_happen(tables) if self.touching is None else map(_once_each, tables)
            events: Iterator[Event] = chain.from_iterable(trip_events)
            events = heapq.merge(  # It costs nothing once only one of them has events left.
                events,
                _speeds(speeds.tables(), list(records.sites)),
                vehicle_rows.as_events(buses.tables()),
                key=attrgetter("known_at" if self.touching is None else "time"),
            )
            with progress_bar(self.progress, total=total, unit=" events", unit_scale=True) as bar:
                while batch := list(islice(events, BATCH_EVENTS)):
                    yield batch
                    bar.update(len(batch))
                bar.total = bar.n

    def _sort(self, records: Records, sorters: Mapping[Kind, TimeSorter]) -> tuple[Hashes, int]:
        """Read every file into the sorters. Returns the files' marks, and the most events there can be."""
        marks, total = [FileMark() for _ in self.paths], 0
        for number, path in enumerate(self.paths):
            for kind, table in records.read(path):
                if kind == "trip":
                    table = _marked(table, number, marks[number], self.network.exchange_rate or 1)
                    if self.touching is None:
                        self._count(table)
                table = _between(table, self.since, self.until)
                if self.touching is None:
                    total += _finished(table).true_count if kind == "trip" else 0
                elif kind == "trip":
                    table = _touching(table, self.touching)
                elif kind == "report":
                    table = table.filter(pc.is_in(table["hub"], pa.array(self.touching, pa.string())))
                sorters[kind].add(table)
                total += len(table)
        records.close(self.settings)
        return np.array([mark.value for mark in marks], dtype=np.uint64), total

    def _count(self, trips: pa.Table) -> None:
        first, last = pc.min_max(trips["time"]).as_py().values()
        self.first_pickup, self.last_pickup = min(self.first_pickup, first), max(self.last_pickup, last)
        self.ends += zone_counts(_between(trips, self.since, self.until))
        if first < self.since:
            self.earlier_ends += zone_counts(_between(trips, -math.inf, self.since))


def _between(events: pa.Table, since: float, until: float) -> pa.Table:
    times = events["time"].to_numpy()
    inside = (since <= times) & (times < until)
    return events if inside.all() else events.filter(inside)


def _marked(trips: pa.Table, file: int, mark: FileMark, exchange_rate: float) -> pa.Table:
    """Add what `trip_ids` needs once the trips are sorted."""
    hashes = row_hashes(trips, exchange_rate)
    mark.add(trips, hashes)
    files = np.full(len(trips), file, dtype=np.int32)
    return trips.append_column("hash", pa.array(hashes)).append_column("file", pa.array(files))


def _touching(trips: pa.Table, zones: Collection[str]) -> pa.Table:
    wanted = pa.array(zones, pa.string())
    return trips.filter(pc.or_(pc.is_in(trips["origin"], wanted), pc.is_in(trips["destination"], wanted)))


def _finished(trips: pa.Table) -> pa.BooleanArray:
    return pc.is_finite(trips["dropoff_time"]).combine_chunks()


def _identified(trips: pa.Table, marks: Hashes) -> Columns:
    """The trips with their ids, in an order that does not depend on the files' own."""
    order = [(name, "ascending") for name in ("time", "id", "ticket", "finished", "hash", "file")]
    trips = trips.append_column("finished", _finished(trips)).sort_by(order).combine_chunks()
    ids = np.array(trip_ids(trips["hash"].to_numpy(), trips["file"].to_numpy(), marks), dtype=object)
    given = np.asarray(trips["id"].is_valid())
    ids[given] = trips["id"].drop_null().to_numpy()
    columns = {
        name: trips[name].to_numpy() for name in ("time", "passengers", "fare", "miles", "dropoff_time")
    }
    for end in ("origin", "destination"):  # One string for each zone, rather than for each trip.
        zones = trips[end].chunk(0).dictionary_encode()
        columns[end] = np.array(zones.dictionary.to_pylist(), dtype=object)[zones.indices.to_numpy()]
    return {**columns, "id": ids, "mode": _MODES[np.asarray(trips["ticket"], dtype=np.intp)]}


def _as_they_happen(tables: Iterable[Columns]) -> Iterator[Iterator[Trip]]:
    """Each trip at its pickup and, kept back until then, again at its drop-off."""
    waiting: Columns = {}
    for trips in tables:
        ends = np.isfinite(trips["dropoff_time"])
        pickups = {name: np.where(ends, np.nan, trips[name]) for name in ("fare", "miles", "dropoff_time")}
        pickups = _rows({**trips, **pickups}, ~(ends & _repeats(trips)))
        events = _joined(waiting, _rows(trips, ends), pickups)
        known = np.fmax(events["time"], events["dropoff_time"])
        order = np.argsort(known, kind="stable")
        due = np.searchsorted(known[order], trips["time"][-1], side="right")
        yield _trips(_rows(events, order[:due]))
        waiting = _rows(events, order[due:])
    if waiting:
        yield _trips(waiting)


def _once_each(trips: Columns) -> Iterator[Trip]:
    return _trips(_rows(trips, ~np.roll(_repeats(trips), -1)))


def _repeats(trips: Columns) -> Flags:
    """Rows of the same trip as the row before: files of events may hold a trip's pickup and its end."""
    same = (trips["time"][1:] == trips["time"][:-1]) & (trips["id"][1:] == trips["id"][:-1])
    return np.concatenate([[False], same & (trips["mode"][1:] == trips["mode"][:-1])])


def _rows(columns: Columns, rows: Any) -> Columns:
    return {name: column[rows] for name, column in columns.items()}


def _joined(*parts: Columns) -> Columns:
    return {name: np.concatenate([part[name] for part in parts if part]) for name in parts[-1]}


def _trips(columns: Columns) -> Iterator[Trip]:
    def values(column: NDArray[Any]) -> Any:
        if column.dtype == np.float64 and (absent := np.isnan(column)).any():
            column = column.astype(object)
            column[absent] = None
        return column.tolist()

    return map(Trip, *(values(columns[name]) for name in Trip.__struct_fields__))


def _speeds(tables: Iterable[pa.Table], places: list[Any]) -> Iterator[Speed]:
    for table in tables:
        rows = zip(*(table[name].to_numpy().tolist() for name in ("time", "mph", "place")), strict=True)
        yield from sorted((Speed(time, mph, *places[place]) for time, mph, place in rows), key=_speed_order)


def _speed_order(speed: Speed) -> tuple[object, ...]:
    return speed.time, speed.link or speed.zone or speed.origin, speed.destination or "", speed.mph

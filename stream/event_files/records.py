"""A file's rows as clean tables of trips, speeds and reports, in no particular order."""

from collections.abc import Iterator
from datetime import tzinfo
from functools import cache
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from planner.arrays import Floats
from planner.errors import InputError
from stream.event_files.chunk import Chunk
from stream.event_files.date_outliers import SENSOR_RULES, USUAL_RULES, DateOutliers
from stream.event_files.source import Source, open_source
from stream.event_files.vehicle_rows import clean_reports, clean_visits, visits_as_reports
from stream.events import rules
from stream.events.layouts import Kind
from stream.events.speed_sites import Site, site
from stream.network.locator import Locator
from stream.parsing import times
from stream.parsing.cells import key
from stream.parsing.report import Report, log, progress_bar
from stream.parsing.settings import FileSettings

_BAR = "{desc} {percentage:3.0f}%|{bar}| {elapsed}<{remaining}"


class Records:
    """Reads files one after another, and keeps a report on each.

    Trips have the columns time, dropoff_time, origin, destination, id, passengers, fare, miles and ticket.
    Speeds have time, mph and place, which indexes `sites`. For reports see `vehicle_rows`.
    Times are seconds since the epoch.
    """

    def __init__(self, locator: Locator, settings: FileSettings, timezone: tzinfo, progress: bool) -> None:
        self._locator, self._settings, self._timezone, self._progress = locator, settings, timezone, progress
        self._zones = pa.array(locator.ids, pa.string())
        self._seen, self._site = set[str](), cache(site)
        self.sites: dict[Site | None, int] = {}
        self.reports: list[Report] = []

    def read(self, path: Path) -> Iterator[tuple[Kind, pa.Table]]:
        with open_source(path, self._settings) as source:
            self.reports.append(report := Report(source.name))
            for kind, table in _without_visits(self._tables(source, report), report):
                if len(table):
                    report.used += len(table)
                    yield kind, table
        if not report.used and set(+report.skipped) - rules.ORDINARY:
            raise InputError(f"{report}; if its fields have other names, give --columns FIELD=COLUMN")
        report.close()

    def close(self) -> None:
        for field, name in self._settings.columns.items():
            if not self._seen & {key(name), key(name.partition("+")[0])}:
                log.warning("--columns %s=%s was not used: no file has such a column", field, name)

    def _tables(self, source: Source, report: Report) -> Iterator[tuple[Kind, pa.Table]]:
        sieves: dict[Kind, DateOutliers] = {}
        title = f"Reading {Path(source.name).name}"
        with progress_bar(self._progress, desc=title, total=1000, bar_format=_BAR, leave=False) as bar:
            for layout, table in source.tables(report, lambda share: bar.update(int(1000 * share) - bar.n)):
                self._seen.update(map(key, layout.names))
                clean = self._clean(Chunk(layout, table, source, report), source.name)
                if not self._settings.keep_stray_dates:
                    sieve = DateOutliers(SENSOR_RULES if layout.is_dot_feed else USUAL_RULES, report)
                    clean = sieves.setdefault(layout.kind, sieve).sift(clean)
                yield layout.kind, clean
        for kind, sieve in sieves.items():
            yield from ((kind, table) for table in sieve.release())

    def _clean(self, chunk: Chunk, name: str) -> pa.Table:
        try:
            match chunk.layout.kind:
                case "trip":
                    return self._trips(chunk)
                case "speed":
                    return self._speeds(chunk)
                case "report":
                    return clean_reports(chunk, self._timezone)
                case "stop visit":
                    return clean_visits(chunk, self._timezone)
        except (UnicodeError, pa.ArrowException) as error:
            raise InputError(
                f"{name} has a column that holds neither text, numbers nor times: {error}"
            ) from None

    def _trips(self, chunk: Chunk) -> pa.Table:
        pickup, dropoff = self._trip_times(chunk)
        chunk.require("pickup_time", np.isnan(pickup))
        fare, miles, passengers = map(chunk.amounts, ("fare", "miles", "passengers"))
        chunk.skip(rules.trip_faults(pickup, fare, chunk.numbers("total"), passengers))
        origin, destination = self._zone(chunk, "origin"), self._zone(chunk, "destination")
        inside = pc.and_(pc.is_in(origin, self._zones), pc.is_in(destination, self._zones))
        chunk.note("an end outside the network", ~np.asarray(inside))
        values = {"dropoff_time": dropoff, "fare": fare, "miles": miles}
        ticket = chunk.words("mode", ["bus"]) != ""
        for column in values.values():  # A ticket's fare and times are not a taxi's.
            column[ticket] = np.nan
        for field, rows in rules.implausible(dropoff - pickup, fare, miles).items():
            values[field][rows] = np.nan
            chunk.note(f"implausible {field} left out", rows)
        riders = np.fmin(np.fmax(passengers, 1), rules.MAX_PASSENGERS).round().astype(np.int16)
        ends = {"origin": origin, "destination": destination}
        others = {"id": chunk.ids(), "passengers": riders, "ticket": ticket}
        return chunk.finish({"time": pickup, **ends, **others, **values})

    def _trip_times(self, chunk: Chunk) -> tuple[Floats, Floats]:
        pickup, last_pickup = chunk.times("pickup_time", self._timezone)
        chunk.note("pickup in the hour that repeats", last_pickup > pickup)
        if "dropoff_time" not in chunk.layout.columns:
            return pickup, pickup + chunk.numbers("seconds").round()
        dropoff, last_dropoff = chunk.times("dropoff_time", self._timezone)
        for i in np.flatnonzero((last_pickup > pickup) | (last_dropoff > dropoff)):
            pickup[i], dropoff[i] = times.shortest_trip(
                (pickup[i], last_pickup[i]), (dropoff[i], last_dropoff[i])
            )
        return pickup, dropoff

    def _zone(self, chunk: Chunk, end: str) -> pa.StringArray:
        """The zone that a row names, else the one at its coordinates."""
        zones = chunk.names(end).dictionary_decode()
        unnamed = np.asarray(pc.equal(zones, ""))
        if not unnamed.any():
            return zones
        lat, lon = chunk.numbers(f"{end}_lat"), chunk.numbers(f"{end}_lon")
        chunk.require(end, unnamed & rules.unset_position(lat, lon))
        found = self._locator.locate(np.where(unnamed, lat, np.nan), lon)
        chunk.skip({f"{end} in no zone": unnamed & (found < 0)})
        return pc.if_else(unnamed, self._zones.take(np.maximum(found, 0)), zones)

    def _speeds(self, chunk: Chunk) -> pa.Table:
        time, mph = chunk.times("time", self._timezone)[0], chunk.amounts("mph")
        chunk.skip(rules.speed_faults(time, mph, chunk.numbers("status")))
        chunk.require("time", np.isnan(time))
        chunk.require("mph", np.isnan(mph))
        names = [
            chunk.names(f).dictionary_decode().to_pylist() for f in ("zone", "origin", "destination", "link")
        ]
        places = list(map(self._site, *names, chunk.texts("points")))
        chunk.require("place", np.array([found is None for found in places]))
        codes = [self.sites.setdefault(found, len(self.sites)) for found in places]
        return chunk.finish({"time": time, "mph": mph, "place": codes})


def _without_visits(
    tables: Iterator[tuple[Kind, pa.Table]], report: Report
) -> Iterator[tuple[Kind, pa.Table]]:
    """Stop visits are held until their file ends, and then become reports."""
    visits = []
    for kind, table in tables:
        if kind != "stop visit":
            yield kind, table
        elif len(table):
            visits.append(table)
    if visits:
        yield "report", visits_as_reports(pa.concat_tables(visits), report)

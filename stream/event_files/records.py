"""A file's rows as clean tables of trips, speeds and reports, in no particular order."""

from collections.abc import Iterator
from datetime import tzinfo
from functools import cache
from pathlib import Path

import numpy as np
import pyarrow as pa

from planner.errors import InputError
from stream.event_files.chunk import Chunk
from stream.event_files.counts import Counts, count_columns
from stream.event_files.date_outliers import SENSOR_RULES, USUAL_RULES, DateOutliers
from stream.event_files.doubts import Doubts
from stream.event_files.ends import Ends
from stream.event_files.options import Options
from stream.event_files.reused_ids import ReusedIds
from stream.event_files.source import Source, open_source
from stream.event_files.vehicle_rows import clean_reports, clean_visits, visits_as_reports
from stream.events import rules
from stream.events.layouts import Kind, Layout
from stream.events.speed_sites import Site, site
from stream.network.locator import Locator
from stream.parsing.report import Report, log, progress_bar
from stream.parsing.settings import FileSettings

SAMPLE_ROWS = 500
"""Of the first chunk in each layout, for the doubts."""
_BAR = "{desc} {percentage:3.0f}%|{bar}| {elapsed}<{remaining}"


class Records:
    """Reads files one after another, and keeps a report on each.

    Trips have the columns time, dropoff_time, origin, destination, id, passengers, fare, miles and ticket.
    Speeds have time, mph and place, which indexes `sites`. For reports see `vehicle_rows`.
    Times are seconds since the epoch. For what happens without a `locator`, see `Ends`.
    If `quiet`, the reports are not logged.
    """

    def __init__(
        self,
        locator: Locator | None,
        settings: FileSettings,
        timezone: tzinfo,
        progress: bool,
        quiet: bool = False,
    ) -> None:
        self._settings, self._timezone, self._progress, self._quiet = settings, timezone, progress, quiet
        self._ends, self._options, self._reused_ids = Ends(locator), Options(settings, locator), ReusedIds()
        self._site = cache(site)
        self.sites: dict[Site | None, int] = {}
        self.reports: list[Report] = []

    def read(self, path: Path) -> Iterator[tuple[Kind, pa.Table]]:
        with open_source(path, self._settings) as source, Counts(self._settings, self._timezone) as counts:
            self.reports.append(report := Report(source.name))
            doubts = Doubts(source, report, self._ends, self._timezone)
            for kind, table in _without_visits(self._tables(source, report, doubts), report):
                if not len(table):
                    continue
                if kind == "trip":
                    doubts.count(table)
                if "trips" in table.column_names:
                    counts.add(table)
                else:
                    report.used += len(table)
                    yield kind, table
            doubts.close()
            for table in counts.trips(report):
                yield "trip", table
            self._options.note_file(source)
        if not report.used and set(+report.skipped) - rules.ORDINARY:
            advice = ". ".join(report.doubts.values())
            raise InputError(
                f"{report}; {advice or 'if its fields have other names, give --columns FIELD=COLUMN'}"
            )
        if not self._quiet:
            report.close()

    def close(self, given: FileSettings | None = None) -> None:
        """Warn of unused options. `given` has the user's own, if the network has added to them."""
        for warning in self._options.unused(given or self._settings):
            log.warning("%s", warning)

    def _tables(self, source: Source, report: Report, doubts: Doubts) -> Iterator[tuple[Kind, pa.Table]]:
        sieves: dict[tuple[Kind, bool], DateOutliers] = {}
        layouts = set[tuple[str, ...]]()
        title = f"Reading {Path(source.name).name}"
        with progress_bar(self._progress, desc=title, total=1000, bar_format=_BAR, leave=False) as bar:
            for layout, table in source.tables(report, lambda share: bar.update(int(1000 * share) - bar.n)):
                chunk = Chunk(layout, table, source, report)
                try:
                    clean = self._clean(chunk, report)
                    if tuple(layout.names) not in layouts:
                        layouts.add(tuple(layout.names))
                        _list_columns(layout, source.header, report)
                        self._options.note(sample := chunk.sample(SAMPLE_ROWS))
                        doubts.examine(sample)
                except (UnicodeError, pa.ArrowException) as error:
                    raise InputError(
                        f"{source.name} has a column that holds neither text, numbers nor times: {error}"
                    ) from None
                if not self._settings.keep_stray_dates:
                    sieve = DateOutliers(SENSOR_RULES if layout.is_dot_feed else USUAL_RULES, report)
                    clean = sieves.setdefault((layout.kind, layout.has_counts), sieve).sift(clean)
                yield layout.kind, clean
        for (kind, _), sieve in sieves.items():
            yield from ((kind, table) for table in sieve.release())

    def _clean(self, chunk: Chunk, report: Report) -> pa.Table:
        match chunk.layout.kind:
            case "trip":
                return self._reused_ids.without(self._trips(chunk), chunk.layout, report)
            case "speed":
                return self._speeds(chunk)
            case "report":
                return clean_reports(chunk, self._timezone, self._ends.zone_of)
            case "stop visit":
                return clean_visits(chunk, self._timezone, self._ends.zone_of)

    def _trips(self, chunk: Chunk) -> pa.Table:
        pickup, dropoff = chunk.trip_times(self._timezone)
        chunk.require("pickup_time", np.isnan(pickup))
        if (outcome := chunk.layout.columns.get("outcome")) and outcome.given:
            chunk.skip({rules.CANCELLED: chunk.matching("outcome", rules.NOT_MADE) != ""})
        fare, miles, passengers = map(chunk.amounts, ("fare", "miles", "passengers"))
        counted = count_columns(chunk, pickup, dropoff, passengers) if chunk.layout.has_counts else {}
        passengers = counted.get("party", passengers)
        chunk.skip(rules.trip_faults(pickup, fare, chunk.numbers("total"), passengers))
        ends = self._ends.zones(chunk)
        values = {"dropoff_time": dropoff, "fare": fare, "miles": miles}
        ticket = chunk.words("mode", ["bus"]) != ""
        for column in values.values():  # A ticket's fare and times are not a taxi's.
            column[ticket] = np.nan
        for field, rows in rules.implausible(dropoff - pickup, fare, miles).items():
            values[field][rows] = np.nan
            chunk.note(f"implausible {field} left out", rows)
        riders = np.fmin(np.fmax(passengers, 1), rules.MAX_PASSENGERS).round().astype(np.int16)
        others = {"id": chunk.ids(), "passengers": riders, "ticket": ticket}
        return chunk.finish({"time": pickup, **ends, **others, **values, **counted})

    def _speeds(self, chunk: Chunk) -> pa.Table:
        time, mph = chunk.times("time", self._timezone)[0], chunk.amounts("mph")
        chunk.skip(rules.speed_faults(time, mph, chunk.numbers("status")))
        chunk.require("time", np.isnan(time))
        chunk.require("mph", np.isnan(mph))
        names = [
            chunk.names(field, str if field == "link" else self._ends.zone_of).dictionary_decode().to_pylist()
            for field in ("zone", "origin", "destination", "link")
        ]
        places = list(map(self._site, *names, chunk.texts("points")))
        chunk.require("place", np.array([found is None for found in places]))
        codes = [self.sites.setdefault(found, len(self.sites)) for found in places]
        return chunk.finish({"time": time, "mph": mph, "place": codes})


def _list_columns(layout: Layout, header: list[str], report: Report) -> None:
    """An `outcome` that the user did not name is only looked at."""
    read = [column for field, column in layout.columns.items() if field != "outcome" or column.given]
    report.columns |= {column.read_as: "+".join(column.parts) for column in read}
    names = {name for column in read for name in column.names}
    report.other_columns = [name for name in header if name and name not in names]
    if loose := [f"{column.read_as}={'+'.join(column.names)}" for column in read if column.loose]:
        report.guesses = ", ".join(loose)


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

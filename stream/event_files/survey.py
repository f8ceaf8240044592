"""What a set of files holds, in figures that take little memory however long the files are."""

import math
from collections import Counter
from collections.abc import Iterable
from datetime import tzinfo
from pathlib import Path

import numpy as np
import pyarrow as pa

from planner.arrays import Floats
from stream.event_files.records import Records
from stream.event_files.tallies import Pickups, zone_counts
from stream.events.layouts import Kind
from stream.network.locator import Locator
from stream.network.model import Network
from stream.parsing.settings import FileSettings

SAMPLE_ROWS = 200_000


class Sample:
    """Rows drawn evenly from all that are added. Up to `SAMPLE_ROWS`, it is all of them."""

    def __init__(self, *names: str) -> None:
        self._names, self._dice = names, np.random.default_rng(0)
        self._rows = np.empty((1 + len(names), 0))

    def add(self, *columns: Floats) -> None:
        rows = np.hstack([self._rows, [self._dice.random(len(columns[0])), *columns]])
        if rows.shape[1] > SAMPLE_ROWS:
            rows = rows[:, np.argpartition(rows[0], SAMPLE_ROWS)[:SAMPLE_ROWS]]
        self._rows = rows

    def __getitem__(self, name: str) -> Floats:
        return np.asarray(self._rows[1 + self._names.index(name)])


class Survey:
    """Reads the files as it is made. Absent values are NaN."""

    def __init__(
        self,
        paths: Iterable[Path],
        network: Network | None,
        settings: FileSettings,
        timezone: tzinfo,
        progress: bool = False,
    ) -> None:
        self.events = Counter[Kind]()
        self.spans: dict[Kind, tuple[float, float]] = {}
        self.pickups, self.ends = Pickups(), Counter[str]()
        self.trips, self.speeds = Sample("fare", "miles", "seconds", "passengers"), Sample("mph")
        locator = Locator.of(network, settings.snap_miles) if network else None
        records = Records(
            locator, network.file_settings(settings) if network else settings, timezone, progress, quiet=True
        )
        for path in paths:
            for kind, table in records.read(path):
                self._add(kind, table)
        records.close(settings)
        self.reports = records.reports

    def _add(self, kind: Kind, table: pa.Table) -> None:
        times, (first, last) = table["time"].to_numpy(), self.spans.get(kind, (math.inf, -math.inf))
        self.spans[kind] = min(first, times.min()), max(last, times.max())
        self.events[kind] += len(table)
        if kind == "speed":
            self.speeds.add(table["mph"].to_numpy())
        elif kind == "trip":
            self.pickups.add(times)
            self.ends += zone_counts(table)
            fare, miles, dropoff, party = (
                table[n].to_numpy() for n in ("fare", "miles", "dropoff_time", "passengers")
            )
            self.trips.add(fare, miles, dropoff - times, party)

"""Trips as data frames, for building a network from them."""

from collections.abc import Iterable, Iterator
from datetime import tzinfo
from pathlib import Path

import pandas as pd

from stream.event_files.records import Records
from stream.network.locator import Locator
from stream.parsing.settings import FileSettings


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
    records = Records(locator, settings, timezone, progress)
    for path in paths:
        for kind, table in records.read(Path(path)):
            if kind == "trip":
                frame = table.drop_columns("id").to_pandas(categories=["origin", "destination"])
                yield frame.rename(columns={"time": "pickup", "dropoff_time": "dropoff"})
    records.close()

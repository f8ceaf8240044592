"""`hubline network build`: its error on real trips, and its memory on a simulated month."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from benchmarks.common import DATA, print_table
from stream.network_build.builder import build_network
from stream.network_build.settings import BuildSettings
from stream.network_build.zone_map import read_zone_map
from stream.parsing.settings import DEFAULTS

TLC_ZONES = DATA / "zones/taxi_zones.zip"
CHICAGO_ZONES = DATA / "chicago/community_areas.geojson"
REAL = {
    "Yellow, 31 March 2016": (TLC_ZONES, "trips/yellow_2016-03-31_partial.parquet", "America/New_York"),
    "Green, April 2020": (TLC_ZONES, "trips/green_tripdata_2020-04.parquet", "America/New_York"),
    "Chicago, two companies, 2019": (CHICAGO_ZONES, "chicago/taxi*.csv", "America/Chicago"),
}
"""Trips are held out by a hash of their time, so each file is read in its own city's time zone."""
ROW_GROUP = 1_000_000


def accuracy() -> Iterator[list[str]]:
    for name, (zones, trips, timezone) in REAL.items():
        files = sorted(DATA.glob(trips))
        _, report = build_network(zones, files, BuildSettings(), DEFAULTS, ZoneInfo(timezone))
        observed = report.observed_pairs / (report.observed_pairs + report.filled_pairs)
        errors = (f"{error.absolute:.1%} of {error.size:,}" for error in report.errors.values())
        yield [name, f"{report.trips:,}", f"{observed:.0%}", *errors]


def simulate_month(path: Path, rows: int) -> None:
    """Trips in the yellow layout, spread evenly over all pairs, which is the worst case for memory."""
    zones, random = read_zone_map(TLC_ZONES, BuildSettings(), DEFAULTS), np.random.default_rng(0)
    ids = np.array(zones.ids, dtype=np.int32)

    def row_group() -> pa.Table:
        origins, destinations = random.integers(len(ids), size=(2, ROW_GROUP))
        miles = (0.5 + zones.road_miles[origins, destinations]) * random.lognormal(0, 0.15, ROW_GROUP)
        pickups = np.datetime64("2025-01-01T00:00:00") + random.integers(31 * 86_400, size=ROW_GROUP)
        seconds = 300 * miles**0.75 * random.lognormal(0, 0.3, ROW_GROUP)
        return pa.table(
            {
                "tpep_pickup_datetime": pickups,
                "tpep_dropoff_datetime": pickups + seconds.astype(np.int64),
                "PULocationID": ids[origins],
                "DOLocationID": ids[destinations],
                "trip_distance": miles.round(2),
                "fare_amount": (3 + 3.5 * miles).round(2),
            }
        )

    with pq.ParquetWriter(path, row_group().schema) as writer:
        for _ in range(rows // ROW_GROUP):
            writer.write_table(row_group())


def memory(rows: int) -> list[str]:
    with tempfile.TemporaryDirectory() as folder:
        month = Path(folder) / "month.parquet"
        simulate_month(month, rows)
        command = [sys.executable, "-m", "daemon", "network", "build", TLC_ZONES, month, "--network", folder]
        process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit("the build failed")
    return [f"{rows:,}", f"{usage.ru_utime + usage.ru_stime:.0f}", f"{usage.ru_maxrss / 1024:,.0f}"]


def main() -> None:
    print_table(["Simulated rows", "CPU seconds", "Peak MB"], map(memory, (2_000_000, 20_000_000)))
    print_table(["Trips", "Used", "Pairs observed", "Error, held-out trips", "On filled pairs"], accuracy())


if __name__ == "__main__":
    main()

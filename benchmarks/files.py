"""How fast files are read, and in how much memory: `python -m benchmarks.files [ROWS]`.

The files are simulated. Each read runs in a new process, beside the bare library call on the same file.
"""

import multiprocessing
import resource
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from zoneinfo import ZoneInfo

import msgspec
import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq

from benchmarks.common import print_table
from stream.event_files.reader import read_events
from stream.network.folder import read_network, write_network
from stream.network.model import Network
from stream.parsing.settings import DEFAULTS

MONTH_SECONDS = 30 * 86_400
JULY_2019 = 1_561_939_200
NEW_YORK = ZoneInfo("America/New_York")


def simulated_network(size: int) -> Network:
    lat, lon = np.random.default_rng(0).random((2, size))
    miles = 30 * np.hypot(lat[:, None] - lat, lon[:, None] - lon)
    zones = tuple(map(str, range(size)))
    return Network(zones, zones, lat, lon, 3 * miles, miles)


def simulated_trips(rows: int) -> Iterator[pa.Table]:
    """A month in the yellow-taxi layout, in no order at all."""
    rng = np.random.default_rng(0)
    for start in range(0, rows, 500_000):
        size = min(500_000, rows - start)
        pickup = (JULY_2019 + rng.integers(0, MONTH_SECONDS, size)).astype("datetime64[s]")
        columns = {
            "tpep_pickup_datetime": pickup,
            "tpep_dropoff_datetime": pickup + rng.integers(120, 3000, size),
            "passenger_count": rng.integers(1, 5, size),
            "trip_distance": rng.gamma(2, 1.5, size).round(2),
            "PULocationID": rng.integers(0, 263, size),
            "DOLocationID": rng.integers(0, 263, size),
            "fare_amount": rng.integers(5, 120, size) / 2,
        }
        yield pa.table(columns)


def write_files(folder: Path, rows: int) -> None:
    schema = next(simulated_trips(1)).schema
    for writer, count in (
        (pq.ParquetWriter(folder / "month.parquet", schema), rows),
        (pyarrow.csv.CSVWriter(folder / "tenth.csv", schema), rows // 10),
    ):
        with writer:
            for table in simulated_trips(count):
                writer.write_table(table)
    with (folder / "history.jsonl").open("w") as file:
        for n, second in enumerate(np.linspace(0, MONTH_SECONDS, rows * 3 // 40, dtype=int)):
            when = np.datetime64(JULY_2019 + int(second), "s")
            file.write(
                f'{{"id": "{n}", "pickup_time": "{when}-04:00", "origin": "132", '
                f'"destination": "{n % 263}", "fare": 52.0}}\n'
            )
    write_network(simulated_network(2340), folder / "network")


def events(path: Path) -> int:
    touching = {"132"} if path.suffix == ".jsonl" else None
    return sum(map(len, read_events([path], simulated_network(263), DEFAULTS, NEW_YORK, touching=touching)))


def network_cells(path: Path) -> int:
    return 2 * read_network(path).minutes.size


def bare(path: Path) -> int:
    """Unchecked and unsorted Python values, as the usual library call gives them."""
    if path.is_dir():
        return sum(
            np.loadtxt(path / f"{name}.csv", delimiter=",", skiprows=1).size for name in ("minutes", "miles")
        )
    if path.suffix == ".jsonl":
        with path.open("rb") as file:
            return sum(bool(msgspec.json.decode(line)) for line in file)
    batches = pq.ParquetFile(path).iter_batches() if path.suffix == ".parquet" else pyarrow.csv.open_csv(path)
    return sum(len([column.to_numpy().tolist() for column in batch.columns][-1]) for batch in batches)


def measure(read: Callable[[Path], int], path: Path) -> tuple[int, float, float]:
    start = time.process_time()
    count = read(path)
    return count, time.process_time() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def main(rows: int) -> None:
    cases = {
        f"Parquet, {rows:,} trips, to ordered events": (events, "month.parquet"),
        f"CSV, {rows // 10:,} trips, to ordered events": (events, "tenth.csv"),
        f"JSON Lines, {rows * 3 // 40:,} trips, as history": (events, "history.jsonl"),
        "Network of 2,340 zones": (network_cells, "network"),
    }
    context = multiprocessing.get_context("spawn")
    with tempfile.TemporaryDirectory() as name, context.Pool(1, maxtasksperchild=1) as pool:

        def results() -> Iterator[tuple[str, ...]]:
            for title, (read, file) in cases.items():
                count, seconds, megabytes = pool.apply(measure, (read, Path(name, file)))
                ratio = seconds / pool.apply(measure, (bare, Path(name, file)))[1]
                yield title, f"{count:,}", f"{seconds:.1f}", f"{ratio:.1f}", f"{megabytes:,.0f}"

        pool.apply(write_files, (Path(name), rows))
        print_table(("Read", "Events or cells", "CPU seconds", "Times a bare read", "Peak MB"), results())


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 20_000_000)

"""What the windows cost for each event, beside decoding it, on a real evening of the whole city.

python -m benchmarks.windows
"""

import time
from collections import Counter, defaultdict
from collections.abc import Callable
from typing import TypeVar
from zoneinfo import ZoneInfo

from msgspec import msgpack

from benchmarks.common import DATA, print_table
from stream.event_files.reader import read_events
from stream.events.codec import Decoder
from stream.events.kinds import encode
from stream.network.folder import read_network
from stream.parsing.settings import FileSettings
from stream.windows import Windows, WindowSettings

T = TypeVar("T")
INTERVAL_SECONDS, BATCH = 300, 500


def main() -> None:
    network, timezone = read_network(DATA / "nyc-network"), ZoneInfo("America/New_York")
    cycles = defaultdict(list)
    trips = DATA / "trips" / "yellow_2016-03-31_partial.parquet"
    for batch in read_events([trips], network, FileSettings(), timezone, False):
        for event in batch:
            cycles[(event.known_at // INTERVAL_SECONDS + 1) * INTERVAL_SECONDS].append(
                encode(event, timezone)
            )
    cycles = {now: values for now, values in cycles.items() if len(values) >= BATCH}

    seconds: dict[str, float] = defaultdict(float)

    def timed(step: str, call: Callable[..., T], *arguments: object) -> T:
        started = time.process_time()
        result = call(*arguments)
        seconds[step] += time.process_time() - started
        return result

    decoder, windows = Decoder(network, timezone), Windows(network, "132", timezone, WindowSettings())
    windows.snapshot(0.0, INTERVAL_SECONDS)  # loads compiled code
    outcomes: Counter[str] = Counter()
    largest = 0
    for now, values in cycles.items():
        for at in range(0, len(values), BATCH):
            events = timed("decode", list, map(decoder.trip, values[at : at + BATCH]))
            outcomes += timed("add", windows.add, events)
        timed("advance, with travel times", windows.advance, now)
        timed("snapshot", windows.snapshot, now, INTERVAL_SECONDS)
        largest = max(largest, len(timed("encode the state", lambda: msgpack.encode(windows.state()))))

    print(f"{len(cycles)} cycles, {dict(outcomes)}, largest state {largest / 1000:.0f} kB\n")
    rows = (
        (
            step,
            f"{s / outcomes.total() * 1e6:.2f}",
            f"{s / len(cycles) * 1e3:.1f}",
            f"{s / seconds['decode']:.2f}",
        )
        for step, s in seconds.items()
    )
    print_table(("Step", "CPU µs an event", "CPU ms a cycle", "Against decoding"), rows)


if __name__ == "__main__":
    main()

"""`hubline run` under load, on real Apache Kafka: `python -m benchmarks.load [burst] [month] [takeover]`.

The loads are made of the real taxi trips of 31 March 2016, repeated under new ids and moved in time.
"""

import signal
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from itertools import product, starmap
from pathlib import Path
from zoneinfo import ZoneInfo

from kafka import KafkaConsumer, TopicPartition
from msgspec.structs import replace

from benchmarks.common import DATA, print_table
from benchmarks.rig import Process, Rig, eventually, fresh_settings
from stream.event_files.reader import read_events
from stream.events.kinds import encode
from stream.events.model import Trip
from stream.log import Message
from stream.log.kafka import KafkaLog
from stream.network.folder import read_network
from stream.parsing.settings import FileSettings

JFK = {"network": DATA / "nyc-network", "hub": "132"}
NEW_YORK = ZoneInfo("America/New_York")
INTERVAL = 5
HALF_DAY = 43_200


@cache
def real_trips() -> list[Trip]:
    """Each at its pickup, and again at its drop-off."""
    paths, network = [DATA / "trips/yellow_2016-03-31_partial.parquet"], read_network(JFK["network"])
    return [trip for batch in read_events(paths, network, FileSettings(), NEW_YORK) for trip in batch]


def moved(trip: Trip, seconds: float, copy: int) -> bytes:
    dropoff = trip.dropoff_time and trip.dropoff_time + seconds
    return encode(
        replace(trip, time=trip.time + seconds, dropoff_time=dropoff, id=f"{trip.id}-{copy}"), NEW_YORK
    )


@contextmanager
def fresh_rig() -> Iterator[Rig]:
    settings = fresh_settings(kafka_option={"transaction_timeout_ms": "600000"})
    with (
        tempfile.TemporaryDirectory() as folder,
        Rig(KafkaLog(settings), settings, Path(folder)) as rig,
    ):
        rig.log.create(settings.topics)
        yield rig


def recent_messages(topic: str, count: int) -> list[Message]:
    """Trips moved so that each has ended within the last ten minutes."""
    trips, start = real_trips(), time.time() // 1 - 600
    shifts = {trip.id: start + trip.known_at % 600 - trip.known_at for trip in trips}
    chosen = ((trips[n % len(trips)], n // len(trips)) for n in range(count))
    return [Message(topic, moved(trip, shifts[trip.id], copy)) for trip, copy in chosen]


def bare_rate(rig: Rig, count: int) -> float:
    """Records a second for a loop that only polls."""
    with KafkaConsumer(bootstrap_servers=rig.kafka.bootstrap) as consumer:
        consumer.assign([TopicPartition(rig.kafka.trips_topic, 0)])
        consumer.seek(*consumer.assignment(), 0)
        started, read = time.perf_counter(), 0
        while read < count:
            read += sum(map(len, consumer.poll(100).values()))
        return count / (time.perf_counter() - started)


def burst(count: int, interval_seconds: int) -> Sequence[object]:
    """No producer here outruns the daemon, so the records are held in a transaction and released at once."""
    with fresh_rig() as rig:
        daemon = rig.daemon(interval=f"{interval_seconds}s", **JFK)
        daemon.wait_for("/readyz", 200)
        messages = recent_messages(rig.kafka.trips_topic, count)
        with rig.log.publisher(rig.kafka.group) as publisher:
            publisher.commit(*(messages[n : n + 5_000] for n in range(0, count, 5_000)), seconds=600)
        scrapes = [gauges(daemon)]
        while scrapes[-1]["hubline_events_total"] < count:
            time.sleep(0.1)
            scrapes.append(gauges(daemon))
        spent = {name: value - scrapes[0].get(name, 0) for name, value in scrapes[-1].items()}
        for _ in range(20 * INTERVAL):  # Any cycles that follow carry the whole burst.
            time.sleep(0.1)
            scrapes.append(gauges(daemon))
        daemon.terminate()
        del messages
        rate, bare = count / spent["time"], max(bare_rate(rig, count) for _ in range(2))
    return [
        f"{count:,}",
        f"{interval_seconds} s",
        f"{rate:,.0f}",
        f"{bare:,.0f}",
        f"{rate / bare:.0%}",
        f"{spent['process_cpu_seconds_total'] / count * 1e6:.1f}",
        f"{spent['hubline_plans_total']:.0f}",
        f"{scrapes[-1]['hubline_cycles_missed_total']:.0f}",
        f"{max(scrape['process_resident_memory_bytes'] for scrape in scrapes) / 1e6:.0f}",
    ]


def gauges(daemon: Process) -> dict[str, float]:
    """Each metric summed over its labels, from one scrape, and the time of that scrape."""
    sums = {"time": time.perf_counter()}
    for sample in daemon.samples():
        sums[sample.name] = sums.get(sample.name, 0) + sample.value
    return sums


def month() -> Iterator[Sequence[object]]:
    """Every JFK trip and one in a hundred of the others, twice a day for 30 days."""
    last = real_trips()[-1].known_at
    trips = [trip for trip in real_trips() if trip.time > last - HALF_DAY]
    trips = [trip for trip in trips if "132" in (trip.origin, trip.destination) or trip.time % 100 == 0]
    with fresh_rig() as rig:
        daemon = rig.daemon(clock="event", interval="15m", work_limit=0.01, **JFK)
        daemon.wait_for("/readyz", 200)
        for days in range(5, 31, 5):
            copies = range(2 * days - 10, 2 * days)
            rig.feed(moved(trip, copy * HALF_DAY, copy) for copy in copies for trip in trips)
            fed = 2 * days * len(trips)
            eventually(lambda fed=fed: daemon.total("hubline_events_total") > fed - 1_000, 900)
            now = gauges(daemon)
            counts = now["hubline_events_total"], now["hubline_plans_total"]
            yield [days, *(f"{n:,.0f}" for n in counts), f"{now['process_resident_memory_bytes'] / 1e6:.0f}"]


def takeover(how: signal.Signals, standby: bool) -> Sequence[object]:
    """From the signal to the next plan, with 80,000 records in the windows."""
    with fresh_rig() as rig:
        rig.feed(message.value for message in recent_messages(rig.kafka.trips_topic, 80_000))
        daemons = [rig.daemon(interval="2s", **JFK) for _ in range(1 + standby)]
        for daemon in daemons:
            daemon.wait_for("/readyz", 200)
        time.sleep(6)
        owner, *others = sorted(daemons, key=lambda daemon: not daemon.hubs())
        owner.process.send_signal(how)
        started = time.perf_counter()
        heir = others[0] if standby else rig.daemon(interval="2s", **JFK)
        before = heir.total("hubline_plans_total")
        eventually(lambda: heir.total("hubline_plans_total") > before)
        seconds = time.perf_counter() - started
    return [how.name, "a standby" if standby else "a new process", f"{seconds:.1f}"]


def main(parts: Sequence[str]) -> None:
    if "burst" in parts:
        header = ["Records", "Interval", "Daemon, records/s", "Bare loop, records/s", "Ratio"]
        header += ["CPU µs a record", "Cycles meanwhile", "Missed", "Peak MB"]
        print_table(header, starmap(burst, product((100_000, 1_000_000), (300, INTERVAL))))
    if "month" in parts:
        print_table(["Day", "Records", "Plans", "Resident MB"], month())
    if "takeover" in parts:
        cases = (
            (signal.SIGKILL, False),
            (signal.SIGKILL, True),
            (signal.SIGSTOP, True),
            (signal.SIGTERM, True),
        )
        print_table(["Signal", "Taken over by", "Seconds to the next plan"], starmap(takeover, cases))


if __name__ == "__main__":
    main(sys.argv[1:] or ["burst", "month", "takeover"])

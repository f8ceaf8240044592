"""`hubline feed`: files of events to their topics."""

import sys
import time
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, nullcontext
from datetime import tzinfo
from itertools import chain, takewhile
from pathlib import Path

import click
from msgspec import Struct
from msgspec.structs import replace

from daemon.cli.options import Command, settings_options
from daemon.cli.span import span
from daemon.hub.city import City, open_city
from planner.errors import InputError
from stream.event_files.reader import read_events
from stream.events.kinds import KINDS, encode
from stream.events.model import Event, Trip, Vehicle
from stream.events.rules import NAME_LENGTH
from stream.log import KafkaSettings
from stream.log.protocol import Writer

EXAMPLES = """\b
Examples:
  hubline feed yellow_2016-03.parquet speeds.csv --network nyc --bootstrap 127.0.0.1:9092
  hubline feed yellow_2016-03.parquet --network nyc --since "2016-03-31 16:00" --shift
  hubline feed rides.csv --network nyc --columns pickup_time=Start --print
"""
SHORTEST_SLEEP_SECONDS = 0.01


class FeedSettings(Struct, frozen=True, kw_only=True):
    city: City
    kafka: KafkaSettings = KafkaSettings()


class Printer:
    """A writer of JSON Lines to standard output."""

    def send(self, topic: str, value: bytes, key: bytes | None = None, partition: int | None = None) -> None:
        sys.stdout.buffer.write(value + b"\n")

    def flush(self) -> None:
        sys.stdout.buffer.flush()


@click.command(cls=Command, epilog=EXAMPLES)
@click.argument(
    "files",
    nargs=-1,
    required=True,
    type=click.Path(exists=True, dir_okay=False, allow_dash=True, path_type=Path),
)
@click.option("--print", "to_stdout", is_flag=True, help="Write JSON Lines to standard output, not to Kafka.")
@click.option("--since", metavar="TIME", help="Leave out what began before this time in the files.")
@click.option("--until", metavar="TIME", help="Stop at this time in the files.")
@click.option("--shift", is_flag=True, help="Move all times so that the first event happens now.")
@click.option(
    "--pace",
    type=click.FloatRange(min=0),
    metavar="FACTOR",
    help="Send at this multiple of real time; 0 is full speed. [1 with --shift, else 0]",
)
@settings_options(
    FeedSettings, omit=("controls_topic", "plans_topic", "shadow_topic", "dead_letters_topic", "group")
)
def command(
    files: tuple[Path, ...],
    to_stdout: bool,
    since: str | None,
    until: str | None,
    shift: bool,
    pace: float | None,
    settings: FeedSettings,
) -> None:
    """Send files of trips, speeds and buses' reports to their topics, in time order.

    A trip is sent at its pickup, and again complete at its drop-off. `-` reads standard input.
    """
    network, timezone = open_city(settings.city)
    start, end = span(since, until, timezone)
    progress = not (to_stdout and sys.stdout.isatty())
    batches = read_events(files, network, settings.city.files, timezone, progress, since=start, until=end)
    events: Iterable[Event] = chain.from_iterable(batches)
    if until:
        events = takewhile(lambda event: event.known_at < end, events)
    with _writer(settings.kafka, to_stdout) as writer:
        if shift:
            events = shifted(events)
        if pace := float(shift) if pace is None else pace:
            events = paced(events, pace, writer)
        sent = send(events, writer, settings.kafka, timezone)
        writer.flush()
    if not to_stdout:
        click.echo(
            "Sent " + (", ".join(f"{n:,} events to {t}" for t, n in sent.items()) or "nothing"), err=True
        )


def send(events: Iterable[Event], writer: Writer, topics: KafkaSettings, timezone: tzinfo) -> Counter[str]:
    sent = Counter[str]()
    for event in events:
        kind = KINDS[type(event)]
        topic, key = kind.topic(topics), kind.key(event)
        if isinstance(event, Vehicle) and not topics.has_vehicles_topic:
            raise InputError(f"the topic {topic} has another use; give --vehicles-topic for buses' reports")
        writer.send(topic, encode(event, timezone), key.encode() if key else None)
        sent[topic] += 1
    return sent


def shifted(events: Iterable[Event]) -> Iterator[Event]:
    """A shifted trip is a new trip, so its id changes: else a second feed would be all duplicates."""
    seconds = None
    for event in events:
        seconds = int(time.time() - event.known_at) if seconds is None else seconds
        if isinstance(event, Trip):
            dropoff = event.dropoff_time and event.dropoff_time + seconds
            event = replace(event, dropoff_time=dropoff, id=f"{event.id}@{seconds}"[-NAME_LENGTH:])
        yield replace(event, time=event.time + seconds)


def paced(events: Iterable[Event], pace: float, writer: Writer) -> Iterator[Event]:
    """Each event is due by the clock, so delays do not add up."""
    origin = None
    for event in events:
        origin = origin or (time.monotonic(), event.known_at)
        due = origin[0] + (event.known_at - origin[1]) / pace
        if due - time.monotonic() > SHORTEST_SLEEP_SECONDS:
            writer.flush()
            time.sleep(max(0.0, due - time.monotonic()))
        yield event


def _writer(settings: KafkaSettings, to_stdout: bool) -> AbstractContextManager[Writer]:
    if to_stdout:
        return nullcontext(Printer())
    from stream.log.kafka import KafkaLog

    return KafkaLog(settings).writer()

"""Fetches a GTFS-Realtime feed of vehicle positions, and writes it to the vehicles topic.

The hub then reads it as it reads any record, so a restart or a second daemon can at worst repeat one.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from typing import Annotated
from urllib.parse import quote

from google.transit import gtfs_realtime_pb2 as gtfs
from msgspec import Meta, Struct

from daemon.service.clock import Clock
from daemon.service.logs import HubLogger
from planner.errors import InputError
from stream.events import gtfs_realtime
from stream.events.codec import MAX_FEED_BYTES, Rejected, vehicle_record
from stream.log import Log, LogError
from stream.log.http import fetch, host_of
from stream.log.protocol import Writer
from stream.log.secrets import POSITIONS_KEY, read_secret, redact

FETCH_SECONDS = 10.0
FETCH_BYTES = 8 << 20
"""More than a record may hold, since a feed may mix trip updates with its positions."""
LONGEST_WAIT_SECONDS = 300.0


class PollSettings(Struct, frozen=True, kw_only=True):
    """Polling vehicle positions."""

    positions_url: (
        Annotated[
            str, Meta(description="GTFS-Realtime VehiclePositions to poll. It may hold {hub} and {key}.")
        ]
        | None
    ) = None
    positions_interval: Annotated[timedelta, Meta(description="How often to poll it.")] = timedelta(
        seconds=15
    )
    positions_key_file: (
        Annotated[
            str, Meta(description=f"File with its API key; or set {POSITIONS_KEY}.", extra={"path": True})
        ]
        | None
    ) = None
    positions_key_header: (
        Annotated[str, Meta(description="HTTP header to send that key in.", pattern=r"^[\w-]+\Z")] | None
    ) = None

    def __post_init__(self) -> None:
        if self.positions_interval < timedelta(seconds=1):
            raise InputError("positions_interval must be at least 1s")


class Poller:
    """Checks its settings at once. No message repeats the address, which may hold a key, beyond its host."""

    def __init__(self, settings: PollSettings, hub: str, several_hubs: bool, clock: Clock) -> None:
        url, header = settings.positions_url or "", settings.positions_key_header
        self._host = host_of(url, "positions_url")
        if several_hubs and "{hub}" not in url:
            raise InputError("with several hubs, positions_url needs {hub}: each hub names its own buses")
        key = read_secret(POSITIONS_KEY, settings.positions_key_file) or ""
        if bool(key) != bool(header or "{key}" in url):
            raise InputError(
                f"a key needs both a source ({POSITIONS_KEY} or positions_key_file) "
                "and a place ({key} in positions_url, or positions_key_header)"
            )
        if not (key.isascii() and key.isprintable()):
            raise InputError("the key for positions_url must be one line of ASCII text")
        self._url = url.replace("{hub}", quote(hub, safe="")).replace("{key}", quote(key, safe=""))
        self._headers = {header: key} if header else {}
        self._seconds, self._clock = settings.positions_interval.total_seconds(), clock
        self._key = gtfs_realtime.HUB_KEY + hub.encode()
        self._logger = HubLogger(__name__, hub)
        self._failures, self._last = 0, b""

    @contextmanager
    def running(self, log: Log, topic: str) -> Iterator[None]:
        """Polls on a thread of its own, so that a slow feed delays no plan."""
        done = threading.Event()
        threading.Thread(target=self._run, args=(log, topic, done), name="positions", daemon=True).start()
        try:
            yield
        finally:
            done.set()

    def fetch(self) -> bytes:
        """The feed's positions as a record. Raises InputError with the cause."""
        try:
            feed = vehicle_record(fetch(self._url, self._headers, FETCH_SECONDS, FETCH_BYTES), FETCH_BYTES)
        except Rejected as error:
            raise InputError(error.detail) from None
        if isinstance(feed, dict):
            raise InputError("the answer is JSON, but not a GTFS-Realtime FeedMessage")
        kept = gtfs.FeedMessage(header=feed.header, entity=gtfs_realtime.vehicles_of(feed))
        kept.header.timestamp = feed.header.timestamp or int(self._clock.time())
        value = kept.SerializePartialToString()
        if len(value) > MAX_FEED_BYTES:
            raise InputError(f"its positions take {len(value)} bytes; the limit is {MAX_FEED_BYTES}")
        return value

    def _run(self, log: Log, topic: str, done: threading.Event) -> None:
        self._logger.info("polling vehicle positions at %s every %g s", self._host, self._seconds)
        while not done.is_set():
            try:
                with log.writer() as writer:
                    while not done.is_set():
                        done.wait(self._poll(writer, topic))
            except (InputError, LogError) as error:
                done.wait(self._failed(f"cannot write vehicle positions to {topic}: {error}"))

    def _poll(self, writer: Writer, topic: str) -> float:
        """Returns how long to wait."""
        try:
            value = self.fetch()
        except InputError as error:
            return self._failed(f"cannot poll vehicle positions at {self._host}: {error}")
        if value != self._last:
            writer.send(topic, value, self._key)
            writer.flush()
        if self._failures:
            self._logger.info("vehicle positions are coming again")
        self._failures, self._last = 0, value
        return self._seconds

    def _failed(self, cause: str) -> float:
        self._failures += 1
        seconds = max(
            self._seconds, min(self._seconds * (1 << min(self._failures, 16)), LONGEST_WAIT_SECONDS)
        )
        self._logger.warning("%s; trying again in %g s", redact(cause), seconds)
        return seconds

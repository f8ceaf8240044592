"""Real Apache Kafka and `hubline run` as processes on loopback, for benchmarks and tests."""

import atexit
import functools
import os
import random
import subprocess
import sys
import tempfile
import time
import urllib.error
import urllib.request
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from datetime import UTC
from pathlib import Path
from typing import Any, TypeVar

import msgspec
from prometheus_client.parser import text_string_to_metric_families
from prometheus_client.samples import Sample

from deploy.kafka.launch import Cluster, free_ports
from stream.events.kinds import KINDS, encode
from stream.events.model import Event, Trip
from stream.log import KafkaSettings, Log

T = TypeVar("T")
TOPICS = ("trips", "speeds", "vehicles", "controls", "plans", "shadow", "dead_letters")


def eventually(condition: Callable[[], T], seconds: float = 90) -> T:
    """The condition's first true value. The limit is generous: it only ends a run that has failed."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"still false after {seconds} s"
        time.sleep(0.1)
    return value


@contextmanager
def temporary_cluster(brokers: int = 1, **options: Any) -> Iterator[Cluster]:
    """A cluster on free ports, not started yet."""
    with tempfile.TemporaryDirectory(prefix="hubline-kafka-") as folder:
        cluster = Cluster(Path(folder), free_ports(brokers), **options)
        try:
            yield cluster
        finally:
            cluster.stop()


@functools.cache
def bootstrap() -> str:
    """The shared broker: HUBLINE_TEST_BROKER, else one that lasts as long as this process."""
    if address := os.environ.get("HUBLINE_TEST_BROKER"):
        return address
    manager = temporary_cluster()
    cluster = manager.__enter__()
    atexit.register(manager.__exit__, None, None, None)
    cluster.start()
    return cluster.bootstrap


def fresh_settings(address: str | None = None, **changes: Any) -> KafkaSettings:
    """Settings with a group and topics that nothing else uses."""
    group = f"test-{uuid.uuid4().hex[:8]}"
    topics: dict[str, Any] = {f"{topic}_topic": f"{group}.{topic}" for topic in TOPICS}
    settings = KafkaSettings(bootstrap=address or bootstrap(), group=group, **topics)
    return msgspec.structs.replace(settings, **changes)


def flags(options: Mapping[str, object]) -> list[str]:
    return [f"--{name.replace('_', '-')}={value}" for name, value in options.items() if value is not None]


class Process:
    """`hubline run` in a process."""

    def __init__(self, folder: Path, arguments: Sequence[str], environment: Mapping[str, str]) -> None:
        (self.port,) = free_ports(1)
        self._log = folder / f"daemon-{self.port}.log"
        command = [sys.executable, "-m", "daemon", "run", f"--http=127.0.0.1:{self.port}", *arguments]
        with self._log.open("wb") as log:
            self.process = subprocess.Popen(
                command, stdout=log, stderr=log, env={**os.environ, **environment}
            )

    @property
    def output(self) -> str:
        return self._log.read_text()

    def get(self, path: str) -> tuple[int, str]:
        """The status and text of an answer; status 0 while nothing listens."""
        assert self.process.poll() is None, self.output
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        try:
            with opener.open(f"http://127.0.0.1:{self.port}{path}", timeout=30) as answer:
                return answer.status, answer.read().decode()
        except urllib.error.HTTPError as error:
            with error:
                return error.code, error.read().decode()
        except OSError:
            return 0, ""

    def wait_for(self, path: str, status: int) -> str:
        return eventually(lambda: [text for code, text in [self.get(path)] if code == status], 180)[0]

    def samples(self, name: str | None = None) -> list[Sample]:
        families = text_string_to_metric_families(self.get("/metrics")[1])
        return [sample for family in families for sample in family.samples if name in (None, sample.name)]

    def total(self, name: str) -> float:
        return sum(sample.value for sample in self.samples(name))

    def hubs(self) -> set[str]:
        return {sample.labels["hub"] for sample in self.samples("hubline_hub_owned") if sample.value}

    def terminate(self) -> None:
        self.process.terminate()
        assert self.process.wait(10) == 0, self.output

    def kill(self) -> None:
        self.process.kill()
        self.process.wait()


class Rig(ExitStack):
    """A log with its topics, and daemons on it that end with the `with` block."""

    def __init__(self, log: Log, kafka: KafkaSettings, folder: Path) -> None:
        super().__init__()
        self.log, self.kafka, self.folder = log, kafka, folder
        self.partitions = 1

    def feed(self, events: Iterable[Event | bytes], partition: int | None = None) -> None:
        """Send events, and bytes as they are, each to a partition drawn at random."""
        chance = random.Random(3)
        with self.log.writer() as writer:
            for event in events:
                topic = KINDS[Trip if isinstance(event, bytes) else type(event)].topic(self.kafka)
                value = event if isinstance(event, bytes) else encode(event, UTC)
                where = chance.randrange(self.partitions) if partition is None else partition
                writer.send(topic, value, partition=where)

    def daemon(
        self, *arguments: str, environment: Mapping[str, str] | None = None, **options: object
    ) -> Process:
        plain = {
            name: value
            for name, value in msgspec.structs.asdict(self.kafka).items()
            if isinstance(value, str)
        }
        daemon = Process(self.folder, [*flags(plain | options), *arguments], environment or {})
        self.callback(daemon.kill)
        return daemon

"""Real Apache Kafka for tests, started as `make kafka` starts it."""

import atexit
import functools
import os
import shutil
import subprocess
import tempfile
import time
import uuid
from contextlib import contextmanager
from pathlib import Path

import msgspec
from kafka import KafkaAdminClient, TopicPartition

from deploy.kafka import launch
from stream.log import KafkaSettings
from stream.log.clients import connected
from stream.log.memory import MemoryLog
from tests.outside import missing

TOPICS = ("trips", "speeds", "plans", "shadow", "dead_letters")


def need_java():
    if not (shutil.which("java") and shutil.which("mvn")):
        missing("Apache Kafka needs Java 17 and Maven, which are not both here")
    try:
        launch.class_path()
    except launch.LaunchError as error:
        missing(f"Apache Kafka could not be fetched: {error}")


@contextmanager
def own_cluster(brokers=1, **options):
    """A cluster that a test may start, stop and break. It is not started yet."""
    need_java()
    with tempfile.TemporaryDirectory(prefix="hubline-kafka-") as folder:
        cluster = launch.Cluster(Path(folder), launch.free_ports(brokers), **options)
        try:
            yield cluster
        finally:
            cluster.stop()


@functools.cache
def bootstrap():
    """The broker that tests share: HUBLINE_TEST_BROKER, else one that lasts as long as this process."""
    if address := os.environ.get("HUBLINE_TEST_BROKER"):
        return address
    manager = own_cluster()
    cluster = manager.__enter__()
    atexit.register(manager.__exit__, None, None, None)
    cluster.start()
    return cluster.bootstrap


def fresh_settings(address=None, **changes):
    """Settings with a group and topics that no other test uses."""
    group = f"test-{uuid.uuid4().hex[:8]}"
    topics = {f"{topic}_topic": f"{group}.{topic}" for topic in TOPICS}
    settings = KafkaSettings(bootstrap=address or bootstrap(), group=group, **topics)
    return msgspec.structs.replace(settings, **changes)


def console_consumer(address, topic, count):
    """The first values of a topic, as Kafka's own console consumer prints them."""
    need_java()
    arguments = f"--bootstrap-server {address} --topic {topic} --from-beginning --max-messages {count}"
    command = launch.java(launch.TOOLS["consumer"], *arguments.split())
    return subprocess.run(command, capture_output=True, check=True, timeout=180).stdout.splitlines()


def read_all(log, topic):
    """Every committed record of a topic, partition by partition."""
    with log.reader([topic]) as reader:
        ends, records = reader.ends(), []
        reader.seek(reader.starts())
        while any(reader.position(partition) < end for partition, end in ends.items()):
            records += [record for batch in reader.poll(0.02).values() for record in batch]
        return records


def add_partitions(log, topic, total):
    if isinstance(log, MemoryLog):
        log.add_partitions(topic, total)
        return
    with connected(KafkaAdminClient, log._options) as admin:
        admin.create_partitions({topic: total})
        eventually(lambda: len(admin.describe_topics([topic])[0]["partitions"]) == total)


def delete_before(log, partition, offset):
    """Do at once what retention does in time."""
    if isinstance(log, MemoryLog):
        log.delete_before(partition, offset)
        return
    with connected(KafkaAdminClient, log._options) as admin:
        admin.delete_records({TopicPartition(*partition): offset})


def eventually(condition, seconds=90):
    """The condition's first true value. The limit is generous: it only ends a test that has failed."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"still false after {seconds} s"
        time.sleep(0.1)
    return value

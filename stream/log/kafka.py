"""The log on Apache Kafka."""

import sys
import time
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, cast

from kafka import (
    ConsumerRebalanceListener,
    KafkaAdminClient,
    KafkaConsumer,
    KafkaProducer,
    OffsetAndMetadata,
    TopicPartition,
    errors,
)
from kafka.coordinator.assignors.roundrobin import RoundRobinPartitionAssignor
from kafka.structs import MemberState

from stream.log.clients import commit_within, connected, translated
from stream.log.options import client_options
from stream.log.protocol import Leases, Message, Partition, Publisher, Reader, Record, TopicDenied, Writer
from stream.log.settings import KafkaSettings

ANSWER_MS = 5_000
"""A broker that takes longer to answer a small request counts as lost."""
CREATE_SECONDS = 15
QUEUE_MESSAGES = 5_000
COMPACTED = {"cleanup.policy": "compact", "segment.bytes": str(32 << 20)}
CONSUMING = {
    "enable_auto_commit": False,
    "auto_offset_reset": "none",  # so that offsets lost to retention raise an error
    # Take each fetch whole: kafka-python may never resume a partition paused with part of one unread.
    "max_poll_records": sys.maxsize,
}


class KafkaLog:
    """Checks its settings at once, and connects only when a client is opened."""

    def __init__(self, settings: KafkaSettings) -> None:
        self._options = client_options(settings)

    def create(self, topics: Collection[str], compacted: bool = False) -> None:
        shape = {"num_partitions": 1, "configs": COMPACTED} if compacted else {}
        with connected(KafkaAdminClient, self._options) as admin, translated("create the topics"):
            deadline = time.monotonic() + CREATE_SECONDS
            while True:
                try:
                    return _create_missing(admin, topics, shape)
                except errors.RetriableError:  # The admin client may have picked a broker that has just died.
                    if time.monotonic() > deadline:
                        raise
                    time.sleep(0.2)

    @contextmanager
    def writer(self) -> Iterator[Writer]:
        with connected(KafkaProducer, self._options) as producer:
            writer = _Writer(self, producer)
            yield writer
            writer.flush()

    @contextmanager
    def reader(self, topics: Collection[str], committed: bool = True) -> Iterator[Reader]:
        isolation = "read_committed" if committed else "read_uncommitted"
        alone = {"group_instance_id": None, "isolation_level": isolation}
        with connected(KafkaConsumer, self._options, **CONSUMING, **alone) as consumer:
            yield _Reader(consumer, topics)

    @contextmanager
    def publisher(self, name: str) -> Iterator[Publisher]:
        with connected(KafkaProducer, self._options, transactional_id=name) as producer:
            with translated(f"take over {name}"):
                producer.init_transactions()
            yield _Publisher(producer)

    @contextmanager
    def leases(self, group: str, topics: Collection[str]) -> Iterator[Leases]:
        sharing = {"group_id": group, "partition_assignment_strategy": [RoundRobinPartitionAssignor]}
        with connected(KafkaConsumer, self._options, **CONSUMING, **sharing) as consumer:
            yield _Leases(consumer, topics)


class _Writer:
    def __init__(self, log: KafkaLog, producer: Any) -> None:
        self._log, self._producer = log, producer
        self._topics: set[str] = set()
        self._queued: list[Any] = []

    def send(self, topic: str, value: bytes, key: bytes | None = None, partition: int | None = None) -> None:
        if topic not in self._topics:
            self._log.create([topic])
            self._topics.add(topic)
        with translated("write to Kafka"):
            self._queued.append(self._producer.send(topic, value, key, partition=partition))
        if len(self._queued) >= QUEUE_MESSAGES:
            self.flush()

    def flush(self) -> None:
        queued, self._queued = self._queued, []
        with translated("write to Kafka"):
            _store(self._producer, queued, self._producer.config["delivery_timeout_ms"] / 1000)


class _Reader:
    def __init__(self, consumer: Any, topics: Collection[str]) -> None:
        self._consumer, self._topics = consumer, topics
        self._paused: set[Partition] = set()
        # This loads the topics' metadata under a time limit, which partitions_for_topic() has not.
        with translated(f"find {', '.join(topics)}"):
            consumer.end_offsets([TopicPartition(topic, 0) for topic in topics], ANSWER_MS)

    def starts(self) -> dict[Partition, int]:
        with translated("read offsets from Kafka"):
            return _ours(self._consumer.beginning_offsets(self._partitions(), ANSWER_MS))

    def ends(self) -> dict[Partition, int]:
        with translated("read offsets from Kafka"):
            return _ours(self._consumer.end_offsets(self._partitions(), ANSWER_MS))

    def offsets_at(self, time: float) -> dict[Partition, int]:
        ends = self.ends()
        wanted = {TopicPartition(*partition): max(0, int(time * 1000)) for partition in ends}
        with translated("read offsets from Kafka"):
            found = self._consumer.offsets_for_times(wanted, ANSWER_MS)
        return {p: found[p].offset if found[p] else end for p, end in ends.items()}

    def seek(self, offsets: Mapping[Partition, int]) -> None:
        self._consumer.assign(self._consumer.assignment() | {TopicPartition(*p) for p in offsets})
        for partition, offset in offsets.items():
            self._consumer.seek(TopicPartition(*partition), offset)

    def poll(
        self, seconds: float, paused: Collection[Partition] = ()
    ) -> Mapping[Partition, Sequence[Record]]:
        self._consumer.resume(*(TopicPartition(*p) for p in self._paused.difference(paused)))
        self._consumer.pause(*(TopicPartition(*p) for p in paused))
        self._paused = set(paused)
        with translated("read from Kafka"):
            fetched = self._consumer.poll(seconds * 1000)
            # A poll that had to wait asks for nothing further. This does, so the broker works meanwhile.
            for partition, records in self._consumer.poll(0).items() if fetched else ():
                fetched.setdefault(partition, []).extend(records)
            return _ours(fetched)

    def position(self, partition: Partition) -> int:
        with translated("read from Kafka"):
            return cast(int, self._consumer.position(TopicPartition(*partition), timeout_ms=0))

    def _partitions(self) -> list[Any]:
        numbers = self._consumer.partitions_for_topic
        return [TopicPartition(topic, n) for topic in self._topics for n in sorted(numbers(topic) or [0])]


class _Publisher:
    def __init__(self, producer: Any) -> None:
        self._producer = producer

    def commit(self, *steps: Sequence[Message], seconds: float) -> None:
        producer, deadline = self._producer, time.monotonic() + seconds

        def seconds_left() -> float:
            if (left := deadline - time.monotonic()) <= 0:
                raise errors.KafkaTimeoutError(f"not done within {seconds:.1f} s")
            return left

        with translated("commit to Kafka"):
            for topic in {message.topic for step in steps for message in step}:
                producer.partitions_for(topic)
            producer.begin_transaction()
            for step in steps:
                limit = seconds_left()
                _store(producer, [producer.send(**message._asdict()) for message in step], limit)
            commit_within(producer, seconds_left())


class _Leases:
    """A lease is the partition of a topic in a consumer group. Nothing is read from it."""

    def __init__(self, consumer: Any, topics: Collection[str]) -> None:
        self._consumer = consumer
        self._all = [TopicPartition(topic, 0) for topic in topics]
        consumer.subscribe(list(topics), listener=_Pausing(consumer))
        with translated(f"find {', '.join(topics)}"):
            consumer.end_offsets(self._all, ANSWER_MS)

    def poll(self) -> frozenset[str] | None:
        consumer = self._consumer
        with translated("reach Kafka"):
            consumer.poll(500)
            held = consumer.assignment().intersection(self._all)
            if consumer.group_metadata().state != MemberState.STABLE or not held:
                consumer.end_offsets(self._all, ANSWER_MS)  # A poll says nothing when the broker is gone.
                return frozenset() if consumer.group_metadata().state == MemberState.STABLE else None
            try:  # The broker takes a commit only from a member of the group's latest generation.
                consumer.commit(dict.fromkeys(held, OffsetAndMetadata(0, "", -1)), ANSWER_MS)
            except (errors.CommitFailedError, errors.RebalanceInProgressError):
                return None
            return frozenset(partition.topic for partition in held)


class _Pausing(ConsumerRebalanceListener):  # type: ignore[misc]
    def __init__(self, consumer: Any) -> None:
        self._consumer = consumer

    def on_partitions_assigned(self, assigned: Collection[Any]) -> None:
        for partition in assigned:
            self._consumer.pause(partition)
            self._consumer.seek(partition, 0)

    def on_partitions_revoked(self, revoked: Collection[Any]) -> None:
        """A hub goes on until the group gives it to another: its publisher is what keeps two apart."""


def _create_missing(admin: Any, topics: Collection[str], shape: Mapping[str, object]) -> None:
    if missing := sorted(set(topics) - set(admin.list_topics())):
        for topic in admin.create_topics(dict.fromkeys(missing, shape), raise_errors=False)["topics"]:
            outcome = errors.for_code(topic["error_code"])
            if outcome in (errors.TopicAuthorizationFailedError, errors.PolicyViolationError):
                cause = f"{outcome.__name__}: {topic['error_message']}"
                raise TopicDenied(f"cannot create the topic {topic['name']}: {cause}", [topic["name"]])
            if outcome not in (errors.NoError, errors.TopicAlreadyExistsError):
                raise outcome(f"{topic['name']}: {topic['error_message']}")
        for topic in admin.describe_topics(missing):  # The right to create a topic is no right to see it.
            if topic["error_code"] == errors.TopicAuthorizationFailedError.errno:
                raise errors.TopicAuthorizationFailedError({topic["name"]})
        admin.wait_for_topics(missing)


def _store(producer: Any, sent: Sequence[Any], seconds: float) -> None:
    """Wait for the broker to take these messages. One that it refuses fails only its own future."""
    producer.flush(seconds)
    for future in sent:
        future.get(seconds)


def _ours(by_partition: Mapping[Any, Any]) -> dict[Partition, Any]:
    return {Partition(*partition): value for partition, value in by_partition.items()}

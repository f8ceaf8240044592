"""The log on Apache Kafka."""

import sys
import time
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, cast

from kafka import KafkaAdminClient, KafkaConsumer, KafkaProducer, TopicPartition, errors

from stream.log.clients import (
    ANSWER_MS,
    commit_within,
    connected,
    find_topic,
    known_topic,
    translated,
    try_options,
)
from stream.log.leases import Assignor, KafkaLeases
from stream.log.options import client_options
from stream.log.protocol import (
    Leases,
    LogError,
    Message,
    Partition,
    Publisher,
    Reader,
    Record,
    TooLarge,
    Writer,
)
from stream.log.settings import KafkaSettings
from stream.log.topics import create_missing, why_not_kept

QUEUE_MESSAGES = 5_000
PUBLISHED_BATCH_BYTES = 16 << 10
"""A topic's size limit holds for a whole batch, so small messages must not add up to a large one."""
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
        try_options(self._options)

    def create(self, topics: Collection[str], compacted: bool = False) -> list[str]:
        with connected(KafkaAdminClient, self._options) as admin, translated("create the topics"):
            return create_missing(admin, topics, compacted)

    def topics(self) -> set[str]:
        with connected(KafkaAdminClient, self._options) as admin, translated("list the topics"):
            return set(admin.list_topics())

    def why_not_kept(self, topic: str) -> str | None:
        with connected(KafkaAdminClient, self._options) as admin, translated(f"describe {topic}"):
            return why_not_kept(admin, topic)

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
        with connected(
            KafkaProducer, self._options, transactional_id=name, batch_size=PUBLISHED_BATCH_BYTES
        ) as producer:
            with translated(f"take over {name}"):
                producer.init_transactions()
            yield _Publisher(producer)

    @contextmanager
    def leases(self, group: str, topics: Collection[str], protocol: str) -> Iterator[Leases]:
        sharing = {"group_id": group, "partition_assignment_strategy": [Assignor(protocol)]}
        with connected(KafkaConsumer, self._options, **CONSUMING, **sharing) as consumer:
            yield KafkaLeases(consumer, topics)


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

    def topic_ids(self) -> dict[str, str]:
        return {topic: self._known(topic)[0] for topic in self._topics}

    def starts(self) -> dict[Partition, int]:
        with translated("read offsets from Kafka"):
            return _ours(self._consumer.beginning_offsets(self._partitions(), ANSWER_MS))

    def ends(self) -> dict[Partition, int]:
        with translated("read offsets from Kafka"):
            return _ours(self._consumer.end_offsets(self._partitions(), ANSWER_MS))

    def written(self) -> dict[Partition, int]:
        return _ours({at: self._consumer.highwater(at) or 0 for at in self._consumer.assignment()})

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
        return [TopicPartition(topic, n) for topic in self._topics for n in self._known(topic)[1]]

    def _known(self, topic: str) -> tuple[str, set[int]]:
        if (known := known_topic(self._consumer, topic)) is None:
            raise LogError(f"the topic {topic} no longer exists")
        return known


class _Publisher:
    def __init__(self, producer: Any) -> None:
        self._producer = producer

    def commit(self, *steps: Sequence[Message], seconds: float) -> None:
        producer, deadline = self._producer, time.monotonic() + seconds

        def seconds_left() -> float:
            if (left := deadline - time.monotonic()) <= 0:
                raise errors.KafkaTimeoutError(f"not done within {seconds:.1f} s")
            return left

        topics = ", ".join(names := sorted({message.topic for step in steps for message in step}))
        with translated(f"commit to {topics}"):
            for topic in names:
                find_topic(producer, topic)
            producer.begin_transaction()
            for step in steps:
                limit = seconds_left()
                try:
                    _store(producer, [producer.send(**message._asdict()) for message in step], limit)
                except (errors.MessageSizeTooLargeError, errors.RecordListTooLargeError):
                    size, topic = max((len(message.value), message.topic) for message in step)
                    raise TooLarge(
                        f"a message of {size:,} bytes is larger than the topic {topic} takes: raise its "
                        "max.message.bytes, and past 1 MiB the kafka_option max_request_size"
                    ) from None
            commit_within(producer, seconds_left())


def _store(producer: Any, sent: Sequence[Any], seconds: float) -> None:
    """Wait for the broker to take these messages. One that it refuses fails only its own future."""
    producer.flush(seconds)
    for future in sent:
        future.get(seconds)


def _ours(by_partition: Mapping[Any, Any]) -> dict[Partition, Any]:
    return {Partition(*partition): value for partition, value in by_partition.items()}

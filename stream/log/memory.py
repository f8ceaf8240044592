"""The log within one process, for tests."""

import bisect
import threading
import time
import uuid
import zlib
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass, field
from typing import NamedTuple

from stream.log.protocol import (
    Leases,
    LogError,
    Message,
    OtherProtocol,
    Partition,
    Publisher,
    Reader,
    Record,
    Writer,
)
from stream.log.sharing import share_out

POLL_RECORDS = 2_000
COMPACTED_RECORDS = 256


class MemoryRecord(NamedTuple):
    offset: int
    key: bytes | None
    value: bytes
    time: float
    headers: tuple[tuple[str, bytes], ...] = ()


@dataclass
class _Shelf:
    """One partition's records. Only the oldest are ever removed, so offsets have no gaps."""

    compacted: bool = False
    start: int = 0
    records: list[MemoryRecord] = field(default_factory=list)

    @property
    def end(self) -> int:
        return self.start + len(self.records)

    def append(self, key: bytes | None, value: bytes) -> None:
        self.records.append(MemoryRecord(self.end, key, value, time.time()))
        if self.compacted and len(self.records) % COMPACTED_RECORDS == 0:
            self.delete_before(min({record.key: record.offset for record in self.records}.values()))

    def delete_before(self, offset: int) -> None:
        del self.records[: offset - self.start]
        self.start = offset


class MemoryLog:
    """Behaves as Kafka does, as far as Hubline can tell. It is its own writer."""

    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._topics: dict[str, list[_Shelf]] = {}
        self._ids: dict[str, str] = {}
        self.reported: dict[Partition, int] = {}
        self._publishers: dict[str, Publisher] = {}
        self._groups: dict[str, list[_Leases]] = {}

    def create(self, topics: Collection[str], compacted: bool = False) -> list[str]:
        with self._changed:
            missing = sorted(set(topics) - self._topics.keys())
            for topic in missing:
                self._topics[topic], self._ids[topic] = [_Shelf(compacted)], uuid.uuid4().hex
            return missing

    def topics(self) -> set[str]:
        with self._changed:
            return set(self._topics)

    def why_not_kept(self, topic: str) -> str | None:
        return None if self._shelves(topic)[0].compacted else "cleanup.policy=delete"

    def delete(self, topic: str) -> None:
        with self._changed:
            del self._topics[topic]

    def add_partitions(self, topic: str, total: int) -> None:
        with self._changed:
            self._topics[topic] += [_Shelf() for _ in range(total - len(self._topics[topic]))]

    def delete_before(self, partition: Partition, offset: int) -> None:
        """What retention does."""
        with self._changed:
            self._shelf(partition).delete_before(offset)

    def send(self, topic: str, value: bytes, key: bytes | None = None, partition: int | None = None) -> None:
        with self._changed:
            if topic not in self._topics:
                self.create([topic])
            if partition is None:
                partition = zlib.crc32(key or value) % len(self._topics[topic])
            self._topics[topic][partition].append(key, value)
            self._changed.notify_all()

    def flush(self) -> None:
        """Nothing is ever queued."""

    def writer(self) -> AbstractContextManager[Writer]:
        return nullcontext(self)

    def reader(self, topics: Collection[str], committed: bool = True) -> AbstractContextManager[Reader]:
        return nullcontext(_Reader(self, topics))

    def publisher(self, name: str) -> AbstractContextManager[Publisher]:
        with self._changed:
            self._publishers[name] = _Publisher(self, name)
            return nullcontext(self._publishers[name])

    @contextmanager
    def leases(self, group: str, topics: Collection[str], protocol: str) -> Iterator[Leases]:
        members = self._groups.setdefault(group, [])
        if any(member.protocol != protocol for member in members):
            raise OtherProtocol(f"the group {group} follows another protocol")
        members.append(member := _Leases(self, members, topics, protocol))
        try:
            yield member
        finally:
            members.remove(member)

    def _shelf(self, partition: Partition) -> _Shelf:
        return self._shelves(partition.topic)[partition.partition]

    def _shelves(self, topic: str) -> list[_Shelf]:
        if (shelves := self._topics.get(topic)) is None:
            raise LogError(f"the topic {topic} no longer exists")
        return shelves


class _Reader:
    def __init__(self, log: MemoryLog, topics: Collection[str]) -> None:
        self._log, self._topics = log, topics
        self._positions: dict[Partition, int] = {}

    def topic_ids(self) -> dict[str, str]:
        with self._log._changed:
            return {topic: self._log._ids[topic] for topic in self._topics if self._log._shelves(topic)}

    def starts(self) -> dict[Partition, int]:
        return self.offsets_at(0.0)

    def ends(self) -> dict[Partition, int]:
        return self.offsets_at(float("inf"))

    def written(self) -> dict[Partition, int]:
        return self.ends()

    def offsets_at(self, time: float) -> dict[Partition, int]:
        with self._log._changed:
            return {
                Partition(topic, n): shelf.start
                + bisect.bisect_left(shelf.records, time, key=lambda r: r.time)
                for topic in self._topics
                for n, shelf in enumerate(self._log._shelves(topic))
            }

    def seek(self, offsets: Mapping[Partition, int]) -> None:
        self._positions.update(offsets)

    def poll(
        self, seconds: float, paused: Collection[Partition] = ()
    ) -> Mapping[Partition, Sequence[Record]]:
        with self._log._changed:
            return self._log._changed.wait_for(lambda: self._take(paused), seconds)

    def position(self, partition: Partition) -> int:
        return self._positions[partition]

    def _take(self, paused: Collection[Partition]) -> dict[Partition, list[MemoryRecord]]:
        taken = {}
        for partition, position in self._positions.items():
            shelf = self._log._shelf(partition)
            if not shelf.start <= position <= shelf.end:
                raise LogError(f"offset {position} of {partition.topic} is no longer kept")
            if position < shelf.end and partition not in paused:
                taken[partition] = shelf.records[
                    position - shelf.start : position - shelf.start + POLL_RECORDS
                ]
                self._positions[partition] += len(taken[partition])
        return taken


@dataclass(eq=False)
class _Publisher:
    log: MemoryLog
    name: str

    def commit(self, *steps: Sequence[Message], seconds: float) -> None:
        with self.log._changed:
            if self.log._publishers[self.name] is not self:
                raise LogError(f"cannot commit: another has taken over {self.name}")
            if seconds <= 0:
                raise LogError("cannot commit: no time is left")
            messages = [message for step in steps for message in step]
            for message in messages:
                self.log._shelves(message.topic)
            for message in messages:
                self.log.send(*message)


@dataclass(eq=False)
class _Leases:
    log: MemoryLog
    members: list["_Leases"]
    topics: Collection[str]
    protocol: str

    def poll(self) -> frozenset[str]:
        time.sleep(0.05)
        for topic in self.topics:
            self.log._shelves(topic)
        members = list(self.members)
        shares = share_out({f"{n:09}": member.topics for n, member in enumerate(members)})
        return frozenset(shares[f"{members.index(self):09}"])

    def report(self, offsets: Mapping[Partition, int]) -> None:
        self.log.reported |= offsets

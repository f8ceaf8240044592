"""What Hubline asks of a log. No call waits without bound, and each client is for one thread at a time."""

from collections.abc import Collection, Mapping, Sequence
from contextlib import AbstractContextManager
from typing import NamedTuple, Protocol

from planner.errors import InputError


class LogError(ConnectionError):
    """The log cannot be used just now. Close the client that raised this; a new one may succeed."""


class TopicDenied(InputError):
    """The log's rules forbid creating or using these topics."""

    def __init__(self, message: str, topics: Collection[str]) -> None:
        super().__init__(message)
        self.topics = frozenset(topics)


class TooLarge(InputError):
    """A topic, or the client, takes no message of this size."""


class OtherProtocol(LogError):
    """The group's present members follow another protocol, and none can join them."""


class Partition(NamedTuple):
    topic: str
    partition: int


class Message(NamedTuple):
    topic: str
    value: bytes
    key: bytes | None = None
    partition: int | None = None


class Record(Protocol):
    """A message as it is read. Offsets rise within a partition, with gaps."""

    @property
    def offset(self) -> int: ...
    @property
    def key(self) -> bytes | None: ...
    @property
    def value(self) -> bytes | None: ...
    @property
    def headers(self) -> Sequence[tuple[str, bytes | None]]: ...


class Writer(Protocol):
    """Appends messages through a bounded queue. Leaving its `with` block flushes it."""

    def send(self, topic: str, value: bytes, key: bytes | None = None, partition: int | None = None) -> None:
        """Queue a message. A missing topic is created."""

    def flush(self) -> None:
        """Return once every message sent is stored."""


class Reader(Protocol):
    """Reads from chosen offsets, only what is committed unless opened otherwise, and stores nothing."""

    def topic_ids(self) -> dict[str, str]:
        """What tells each topic from an earlier one of its name; blank if the log does not say.

        It asks nobody, and so is a few seconds old. It raises LogError if a topic is gone, as the next do.
        """

    def starts(self) -> dict[Partition, int]:
        """The oldest offset still kept, for every partition that the topics have now."""

    def ends(self) -> dict[Partition, int]:
        """The offset after the last that can be read, for every partition that the topics have now."""

    def written(self) -> dict[Partition, int]:
        """As `ends`, but past any open transaction, and only as far as polls have shown."""

    def offsets_at(self, time: float) -> dict[Partition, int]:
        """The first offset written at or after a time, else the end."""

    def seek(self, offsets: Mapping[Partition, int]) -> None:
        """Read these partitions from these offsets, beside any others being read."""

    def poll(
        self, seconds: float, paused: Collection[Partition] = ()
    ) -> Mapping[Partition, Sequence[Record]]:
        """The next records, waiting this long for some. Raises LogError if they are no longer kept."""

    def position(self, partition: Partition) -> int:
        """The offset that the next poll reads from."""


class Publisher(Protocol):
    """The one writer under a name. Opening another under that name fences this one for good."""

    def commit(self, *steps: Sequence[Message], seconds: float) -> None:
        """Store all the messages or none; each step is stored before the next is sent.

        After `seconds` nothing more is sent. LogError leaves it unknown whether the commit took place.
        """


class Leases(Protocol):
    """Membership of a group that shares out topics, each to one member."""

    def poll(self) -> frozenset[str] | None:
        """The topics that the log confirmed as ours during this call, or None while they are being shared.

        Takes a moment, and must be called again without delay.
        """

    def report(self, offsets: Mapping[Partition, int]) -> None:
        """Tell the log's own tools how far the group has read. Nothing relies on it, and it may be lost."""


class Log(Protocol):
    """Opens clients, which close with their `with` block."""

    def create(self, topics: Collection[str], compacted: bool = False) -> list[str]:
        """Create the topics that are missing, and return those. A compacted topic has one partition."""

    def topics(self) -> set[str]:
        """All that we may know of."""

    def why_not_kept(self, topic: str) -> str | None:
        """The setting by which a key's latest value may be deleted, if any. Raises TopicDenied if hidden."""

    def writer(self) -> AbstractContextManager[Writer]: ...
    def reader(self, topics: Collection[str], committed: bool = True) -> AbstractContextManager[Reader]: ...
    def publisher(self, name: str) -> AbstractContextManager[Publisher]: ...
    def leases(
        self, group: str, topics: Collection[str], protocol: str
    ) -> AbstractContextManager[Leases]: ...

"""All that a daemon needs to take a hub over, kept on the hub's state topic."""

from collections.abc import Mapping
from contextlib import suppress
from typing import NamedTuple, TypeAlias, cast

from msgspec import Struct

from daemon.hub.hub import HubState
from daemon.service.records import Latest, first_key, pack, read_back, unpack
from planner.errors import InputError
from stream.events.messages import DeadLetter
from stream.ingest.event_clock import ClockState
from stream.log import Log, LogError, Message, Partition
from stream.log.protocol import Publisher, Reader

Offsets: TypeAlias = dict[Partition, int]
LettersSent: TypeAlias = dict[tuple[str, str, int], int]
"""By topic, its id and partition: records before this offset have had any dead letter that they needed."""

CHECKPOINT, LETTERS = "checkpoint", "dead-letters"
_CLOSING_KEY = b"settled"


class Checkpoint(Struct, frozen=True, kw_only=True):
    """A hub just after a plan. A change here, or in a state inside, needs a step in `migrations`."""

    network: str
    """The fingerprint of its zones."""
    zones: tuple[str, ...] = ()
    """In the order by which `state` numbers them. Before format 3, only the fingerprint was kept."""
    place: tuple[float, float] | None = None
    """The hub's latitude and longitude."""
    money: tuple[str, float] = ("USD", 1.0)
    """The currency, and the rate at which `state` holds its fares in dollars."""
    state: HubState
    positions: Offsets
    """`state` has counted every record before these offsets, and no other."""
    topic_ids: dict[str, str] = {}
    unsent: tuple[tuple[str, DeadLetter], ...] = ()
    """Letters about records before `positions`, each with its topic's id."""
    clock: ClockState | None
    """None on the wall clock."""
    plan: bytes
    published: float
    """On the wall clock."""


class Stored(NamedTuple):
    checkpoint: Checkpoint | None
    letters_sent: LettersSent


def checkpoint_messages(topic: str, checkpoint: Checkpoint | None) -> list[Message]:
    """None has the hub start afresh."""
    return pack(topic, CHECKPOINT, checkpoint)


def letters_sent_messages(topic: str, sent: LettersSent) -> list[Message]:
    return pack(topic, LETTERS, sent)


def close_open_transaction(log: Log, publisher: Publisher, topic: str, *others: str) -> None:
    """Raise LogError if an open transaction could hide the last checkpoint, having tried to close it.

    It may be of the `others` who publish there. Or it is ours: a broker that is killed just after a commit
    can forget to mark that commit on its partitions, and then only the same publisher's next commit does.
    """
    with log.reader([topic], committed=False) as everything, log.reader([topic]) as committed:
        if everything.ends() != committed.ends():
            closing = [Message(topic, b"", _CLOSING_KEY, 0)]
            publisher.commit(closing, seconds=10)
            for name in others:
                with suppress(InputError), log.publisher(name) as other:
                    other.commit(closing, seconds=10)
            raise LogError(f"a transaction was left open on {topic}")


def read_latest(reader: Reader, topic: str) -> Latest:
    return read_back(reader, Partition(topic, 0), first_key(CHECKPOINT))


def opened(latest: Latest) -> Stored:
    """The error completes the sentence "the checkpoint ..."."""
    checkpoint = unpack(latest, CHECKPOINT, cast(type[Checkpoint], Checkpoint | None))
    strangers = latest.keys() - {first_key(LETTERS), _CLOSING_KEY}
    if checkpoint is None and strangers and first_key(CHECKPOINT) not in latest:  # Else it was reset.
        raise InputError("is damaged: the topic has records, but not a checkpoint's first")
    return Stored(checkpoint, letters_sent(latest))


def letters_sent(latest: Latest) -> LettersSent:
    return unpack(latest, LETTERS, LettersSent) or {}


def replaced_topics(before: Mapping[str, str], now: Mapping[str, str]) -> set[str]:
    """By their ids, those that have been deleted and created again."""
    return {topic for topic, id in before.items() if id and now.get(topic) not in (None, "", id)}

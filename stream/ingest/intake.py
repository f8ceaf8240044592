"""Records that were fetched from the log and not yet handed to the windows, partition by partition."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import TypeAlias, cast

from msgspec import Struct

from stream.events.codec import Rejected
from stream.events.messages import DeadLetter, Origin, Reason
from stream.events.model import Control, Event
from stream.events.payloads.envelopes import from_headers
from stream.events.raw import NoEventError
from stream.log import LogError, Partition, Record

Decode: TypeAlias = Callable[[bytes | None, bytes | None], Event]
"""Given a record's value and key."""

MAX_DEAD_LETTER_BYTES = 600_000
"""In base64 this still fits Kafka's default limit of 1 MB a message."""


class Refusal(Struct, gc=False):
    """Stands in a buffer where a record gave no event, so that offsets stay in order."""

    reason: Reason | None
    """None for a sound record, which needs no dead letter."""
    detail: str = ""
    time: float = -math.inf


def _refusal(error: Exception) -> Refusal:
    if isinstance(error, NoEventError):
        return Refusal(None)
    if not isinstance(error, Rejected):
        error = Rejected("malformed", f"reading it failed with {error!r}")
    return Refusal(error.reason, error.detail)


@dataclass
class Taken:
    """What left the intake in one step."""

    events: list[Event] = field(default_factory=list)
    dead_letters: list[DeadLetter] = field(default_factory=list)
    no_reading: int = 0


class PartitionBuffer:
    """One partition's waiting records, each beside what it decoded to."""

    def __init__(self, partition: Partition, position: int) -> None:
        self.partition = partition
        self.position = position
        """The offset from which to read again, should these records be lost."""
        self.items: list[Event | Refusal] = []
        self._records: list[Record] = []
        self._refusals = 0

    def extend(self, records: Sequence[Record], decode: Decode) -> None:
        items: list[Event | Refusal] = []
        append, refusals = items.append, 0
        for record in records:
            try:
                try:
                    append(decode(record.value, record.key))
                except Rejected:
                    if not (whole := from_headers(record.value, record.headers)):
                        raise
                    append(decode(whole, record.key))
            except LogError:
                raise
            except Exception as error:  # Raised, it would stop the hub at this record after every restart.
                append(_refusal(error))
                refusals += 1
        self.items += items
        self._records += records
        self._refusals += refusals

    def first_from(self, time: float) -> int:
        """Index of the first event at or after `time`; the buffer's length if there is none.

        Controls are passed over: the hub holds them until their time, so they need not hold a clock.
        """
        for index, item in enumerate(self.items):
            if item.time >= time and not isinstance(item, Control):
                return index
        return len(self.items)

    def refuse(self, index: int, reason: Reason, detail: str) -> None:
        self.items[index] = Refusal(reason, detail)
        self._refusals += 1

    def refuse_from(self, time: float, detail: str) -> None:
        """Refuse every event at or after `time` as being in the future."""
        for index in [index for index, item in enumerate(self.items) if item.time >= time]:
            self.refuse(index, "future", detail)

    def release(self, count: int, taken: Taken) -> None:
        """Move the first `count` records to `taken`."""
        if not count:
            return
        if self._refusals:
            for item, record in zip(self.items[:count], self._records, strict=False):
                if not isinstance(item, Refusal):
                    taken.events.append(item)
                    continue
                self._refusals -= 1
                if item.reason:
                    taken.dead_letters.append(self._dead_letter(item.reason, item.detail, record))
                else:
                    taken.no_reading += 1
        else:
            taken.events += cast(list[Event], self.items[:count])
        self.position = self._records[count - 1].offset + 1
        del self.items[:count], self._records[:count]

    def _dead_letter(self, reason: Reason, detail: str, record: Record) -> DeadLetter:
        value = record.value or b""
        return DeadLetter(
            reason=reason,
            detail=detail,
            origin=Origin(*self.partition, record.offset),
            size=len(value),
            value_base64=value[:MAX_DEAD_LETTER_BYTES],
            truncated=len(value) > MAX_DEAD_LETTER_BYTES,
            preview=value[:200].decode(errors="replace"),
        )


class Intake:
    """A buffer for each partition that is being read. A clock decides what leaves them, and when."""

    def __init__(self, positions: Iterable[tuple[Partition, int]] = ()) -> None:
        self.buffers: dict[Partition, PartitionBuffer] = {}
        for partition, position in positions:
            self.watch(partition, position)

    def watch(self, partition: Partition, position: int) -> None:
        """Read `partition` from `position`, forgetting any of its records that were waiting."""
        self.buffers[partition] = PartitionBuffer(partition, position)

    def offer(self, partition: Partition, records: Sequence[Record], decode: Decode) -> None:
        """Raises LogError, and keeps none of the records, while one needs a registry that cannot be asked."""
        self.buffers[partition].extend(records, decode)

    def positions(self) -> dict[Partition, int]:
        """Everything before these offsets has been taken, and nothing after."""
        return {partition: buffer.position for partition, buffer in self.buffers.items()}

    def take_all(self, latest: float) -> Taken:
        """The wall clock's rule: take every record, and refuse the events dated `latest` or after."""
        taken = Taken()
        for buffer in self.buffers.values():
            buffer.refuse_from(latest, "its time is ahead of the wall clock by more than max_ahead")
            buffer.release(len(buffer.items), taken)
        return taken

"""Dead letters on their way out: soon, and once, though records are read again after a restart."""

from collections.abc import Iterable

import msgspec

from daemon.service.checkpoint import Offsets, letters_sent_messages
from daemon.service.clock import Clock
from stream.events.messages import DeadLetter
from stream.log import Message, Partition

WAIT_SECONDS = 0.25
WAITING_BYTES = 4 << 20


class DeadLetterOutbox:
    def __init__(self, topic: str, state_topic: str, sent: Offsets, ends: Offsets, clock: Clock) -> None:
        self._topic, self._state_topic, self._clock = topic, state_topic, clock
        # A partition that is shorter than it was has been replaced, and its offsets with it.
        self._sent = {at: offset for at, offset in sent.items() if offset <= ends.get(at, 0)}
        self._waiting: list[Message] = []
        self._bytes = 0
        self._last_taken = -WAIT_SECONDS

    def add(self, letters: Iterable[DeadLetter]) -> None:
        for letter in letters:
            origin = letter.origin
            partition = Partition(origin.topic, origin.partition)
            if origin.offset >= self._sent.get(partition, 0):
                self._sent[partition] = origin.offset + 1
                key = f"{origin.topic}/{origin.partition}/{origin.offset}".encode()
                self._waiting.append(Message(self._topic, msgspec.json.encode(letter), key))
                self._bytes += len(self._waiting[-1].value)

    @property
    def due(self) -> bool:
        """Whether they should go now, in a transaction of their own."""
        waited = self._clock.monotonic() - self._last_taken >= WAIT_SECONDS
        return bool(self._waiting) and (waited or self._bytes >= WAITING_BYTES)

    def take(self) -> list[Message]:
        """The letters, and the note that they were sent. Commit them together, or drop this object."""
        waiting, self._waiting, self._bytes, self._last_taken = self._waiting, [], 0, self._clock.monotonic()
        return waiting + letters_sent_messages(self._state_topic, self._sent)

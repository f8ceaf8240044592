"""Dead letters on their way out: soon, and once, though every hub reads every record, some of them twice.

Any hub may send them. It takes a transactional id that all share, reads from the hubs' state topics how far
letters have gone, and commits the rest with a note on its own. So two never send at once, and no hub depends
on another. To keep them from taking the id from each other, each waits longer than the one before it.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, suppress

import msgspec
from msgspec.structs import replace

from daemon.service.checkpoint import (
    LETTERS,
    Offsets,
    Stored,
    letters_sent,
    letters_sent_messages,
)
from daemon.service.clock import Clock
from daemon.service.logs import HubLogger
from daemon.service.records import first_key, read_back
from daemon.service.settings import ServiceSettings
from planner.errors import InputError
from stream.events.messages import DeadLetter
from stream.log import Log, LogError, Message, Partition
from stream.log.protocol import Publisher, TooLarge

WAIT_SECONDS, TURN_SECONDS, LONGEST_WAIT_SECONDS = 0.25, 2.0, 300.0
COMMIT_SECONDS = 10.0
DUE_BYTES, MOST_BYTES = 1 << 20, 8 << 20
LARGEST_BYTES, SMALLEST_BYTES = 1_000_000, 2_000
"""Of a letter. From Kafka's default limit, it is halved until the topic takes it."""
_BESIDE_THE_VALUE = 1_500


class DeadLetterOutbox(ExitStack):
    """No fault of its topic stops a plan: the letters wait, in the checkpoint if need be."""

    def __init__(
        self, log: Log, settings: ServiceSettings, hub: str, turn: int, clock: Clock, stored: Stored
    ) -> None:
        super().__init__()
        self._log, self._settings, self._clock, self._logger = log, settings, clock, HubLogger(__name__, hub)
        self._topic, self._state_topic = settings.kafka.dead_letters_topic, settings.state_topic(hub)
        self._sent = dict(stored.letters_sent)
        self.unsent = list(stored.checkpoint.unsent if stored.checkpoint else ())
        """Each with the id of its record's topic."""
        self._bytes = sum(_size(letter) for _, letter in self.unsent)
        self._turn_seconds = self._wait_seconds = TURN_SECONDS * turn + WAIT_SECONDS
        self._since, self._failures, self._largest = clock.monotonic(), 0, LARGEST_BYTES
        self._publisher: Publisher | None = None

    def add(self, letters: Iterable[DeadLetter], topic_ids: Mapping[str, str]) -> None:
        if not self.unsent:
            self._since = self._clock.monotonic()
        for letter in letters:
            self.unsent.append((topic_ids[letter.origin.topic], letter))
            self._bytes += _size(letter)

    def send_if_due(self, ends: Offsets) -> None:
        waited = self._clock.monotonic() - self._since >= self._wait_seconds
        if self.unsent and (waited or (self._bytes >= DUE_BYTES and not self._failures)):
            try:
                self._send(ends)
                self._failures = 0
            except (LogError, InputError) as error:
                self._failed(error)
            self._since = self._clock.monotonic()
        if self._bytes > MOST_BYTES:
            self._drop_half()

    def note(self) -> list[Message]:
        """How far letters have gone. It goes with each checkpoint, and so is never far back in the topic."""
        return letters_sent_messages(self._state_topic, self._sent)

    def _send(self, ends: Offsets) -> None:
        if self._publisher is None and self._turn_seconds > WAIT_SECONDS:
            self._hear_from_all(ends)
            if not self.unsent:  # Another hub sees to them, so there is no hurry.
                self._wait_seconds = min(2 * self._wait_seconds, LONGEST_WAIT_SECONDS)
                return
        if self._publisher is None:
            self._log.create([self._topic])
            self._publisher = self.enter_context(self._log.publisher(self._settings.letters_publisher))
            self._hear_from_all(ends)
        self._keep(self._not_sent(ends))
        sent = self._sent | {
            (x.origin.topic, id, x.origin.partition): x.origin.offset + 1 for id, x in self.unsent
        }
        if self.unsent:
            letters = [self._message(letter) for _, letter in self.unsent]
            note = letters_sent_messages(self._state_topic, sent)
            self._publisher.commit(letters, note, seconds=COMMIT_SECONDS)
        self._sent, self._wait_seconds = sent, WAIT_SECONDS
        self._keep([])

    def _failed(self, error: Exception) -> None:
        self.close()
        self._publisher = None
        if isinstance(error, TooLarge) and self._largest > SMALLEST_BYTES:
            largest = min(self._largest, max(_size(letter) for _, letter in self.unsent))
            self._largest = max(largest // 2, SMALLEST_BYTES)
            self._logger.info("cutting dead letters to %d bytes, to fit %s", self._largest, self._topic)
            return
        self._failures += 1
        self._wait_seconds = min(
            self._turn_seconds + 2.0 ** min(self._failures, 16) - 2, LONGEST_WAIT_SECONDS
        )
        if self._failures > 1:  # The first may mean only that another hub has taken over.
            self._logger.warning("%d dead letters wait, and plans go on: %s", len(self.unsent), error)

    def _hear_from_all(self, ends: Offsets) -> None:
        """Hubs that are no longer planned count too."""
        topics = sorted(
            topic for topic in self._log.topics() if topic.startswith(self._settings.state_prefix)
        )
        for topic in topics:
            with suppress(InputError), self._log.reader([topic]) as reader:
                latest = read_back(reader, Partition(topic, 0), first_key(LETTERS))
                for place, offset in letters_sent(latest).items():
                    self._sent[place] = max(offset, self._sent.get(place, 0))
        self._keep(self._not_sent(ends))

    def _not_sent(self, ends: Offsets) -> Iterator[tuple[str, DeadLetter]]:
        """A note without a topic's id holds until there is one with it, unless the topic is now too short."""
        with_id = {topic for topic, id, _ in self._sent if id}
        for id, letter in self.unsent:
            topic, partition, offset = msgspec.structs.astuple(letter.origin)
            sent = self._sent.get((topic, id if topic in with_id else "", partition), 0)
            if offset >= sent or (topic not in with_id and sent > ends.get(Partition(topic, partition), 0)):
                yield id, letter

    def _keep(self, letters: Iterable[tuple[str, DeadLetter]]) -> None:
        self.unsent = list(letters)
        self._bytes = sum(_size(letter) for _, letter in self.unsent)

    def _drop_half(self) -> None:
        dropped: Sequence[tuple[str, DeadLetter]] = self.unsent[: len(self.unsent) // 2]
        first, last = dropped[0][1].origin, dropped[-1][1].origin
        self._logger.error(
            "there is no room for the %d dead letters from %s to %s", len(dropped), first, last
        )
        self._keep(self.unsent[len(dropped) :])

    def _message(self, letter: DeadLetter) -> Message:
        origin = letter.origin
        if _size(letter) > self._largest:
            room = (self._largest - _BESIDE_THE_VALUE) * 3 // 4
            letter = replace(letter, value_base64=letter.value_base64[:room], truncated=True)
        key = f"{origin.topic}/{origin.partition}/{origin.offset}".encode()
        return Message(self._topic, msgspec.json.encode(letter), key)


def _size(letter: DeadLetter) -> int:
    return len(letter.value_base64) * 4 // 3 + _BESIDE_THE_VALUE

"""One hub's reading of the input topics: where it starts, how far it has come, and what is left."""

import math
from collections.abc import Callable, Collection, Mapping
from contextlib import ExitStack
from typing import NamedTuple

from daemon.service.checkpoint import Offsets, replaced_topics
from daemon.service.clock import Clock
from daemon.service.logs import HubLogger
from stream.ingest.intake import Decode, Intake
from stream.log import Log, LogError, Partition

SURVEY_SECONDS = 1.0
"""How often the ends of the partitions are looked up, and so how long a producer's writes may straggle."""
RECREATE_SECONDS = 5.0
"""How long whoever deleted a topic is left to create it again, as they want it."""
OPEN_TRANSACTION_SECONDS = 10.0
UNDECODED_SECONDS = 15.0
"""How long a partition rests when its records cannot be decoded just now, as without their schema."""


class Start(NamedTuple):
    offsets: Offsets
    topic_ids: Mapping[str, str]
    """Of the topics in which those offsets lie."""
    since: Mapping[str, float]
    """For a topic without offsets, the time to read from; else it is read whole."""


class InputConsumer(ExitStack):
    """Fills an intake. `on_lost` hears of records that the log dropped before they were read, and `create`
    makes the topics that are deleted under it."""

    def __init__(
        self,
        log: Log,
        decoders: Mapping[str, Decode],
        clock: Clock,
        logger: HubLogger,
        on_lost: Callable[[int], None],
        create: Callable[[Collection[str]], None],
    ) -> None:
        super().__init__()
        self._log, self._decoders, self._clock, self._logger = log, decoders, clock, logger
        self._on_lost, self._create = on_lost, create
        self.intake = Intake()
        self._fetched: Offsets = {}
        self._resting: dict[Partition, float] = {}
        self._blocked: dict[tuple[Partition, int], float] = {}
        self._open()

    def start(self, start: Start) -> None:
        known = {partition.topic for partition in start.offsets}
        since = {topic: time for topic, time in start.since.items() if topic not in known}
        offsets = dict(start.offsets)
        for time in set(since.values()):
            found = self._reader.offsets_at(time) if time < math.inf else self.ends
            offsets |= {at: offset for at, offset in found.items() if since.get(at.topic) == time}
        self._resume(offsets, start.topic_ids)

    def read(self, seconds: float, full: Collection[Partition] = ()) -> None:
        """Fetch more for every partition but the `full` ones."""
        try:
            self._read(seconds, full)
        except LogError:
            # Going back to the checkpoint would lose what has been read since from a topic that is gone.
            before = self.topic_ids
            self.close()
            self._await_topics()
            self._open()
            if self.topic_ids == before:
                raise
            self._resume(self._fetched, before)

    def positions(self) -> Offsets:
        """Everything before these has been taken, and nothing after. A transaction's marker is no record."""
        buffers = self.intake.buffers
        return {at: buffer.position if buffer.items else self._fetched[at] for at, buffer in buffers.items()}

    @property
    def caught_up(self) -> bool:
        """Whether all that was there at the start has been read, as far as it can be."""
        return self._behind(self._ends_at_first) <= self._resting.keys()

    @property
    def lag(self) -> int:
        """Records that have not left the intake: fetched or not, and behind an open transaction or not."""
        waiting = sum(len(buffer.items) for buffer in self.intake.buffers.values())
        ends = (
            (max(self.ends.get(at, 0), self._written.get(at, 0)), own) for at, own in self._fetched.items()
        )
        return waiting + sum(max(0, end - own) for end, own in ends)

    def idle(self) -> set[Partition]:
        """The partitions that hold nothing more that was sent before any record fetched so far.

        Being at its end is not enough, since a producer's writes reach partitions out of step. So all that
        was fetched must have been there one survey before the one that found the partition at its end.
        """
        if any(offset > self._ends_before.get(partition, -1) for partition, offset in self._fetched.items()):
            return set()
        return self._fetched.keys() - self._behind(self.ends)

    def _open(self) -> None:
        try:
            self._reader = self.enter_context(self._log.reader(self._decoders))
            self.topic_ids = self._reader.topic_ids()
            self.ends = self._ends_at_first = self._reader.ends()
        except BaseException:
            self.close()
            raise
        self._ends_before: Offsets = {}
        self._written: Offsets = {}
        self._surveyed = self._clock.monotonic()

    def _await_topics(self) -> None:
        deadline = self._clock.monotonic() + RECREATE_SECONDS
        while (missing := self._decoders.keys() - self._log.topics()) and self._clock.monotonic() < deadline:
            self._clock.sleep(0.5)
        if missing:
            self._create(missing)

    def _resume(self, offsets: Offsets, topic_ids: Mapping[str, str]) -> None:
        replaced = replaced_topics(topic_ids, self.topic_ids)
        for topic in sorted(replaced):
            self._logger.warning(
                "the topic %s was deleted and created again: reading it from its start. "
                "Any record of the old one that was not yet counted is lost",
                topic,
            )
        self.intake.buffers = {at: own for at, own in self.intake.buffers.items() if at.topic not in replaced}
        self._fetched = {}
        for partition, start in self._reader.starts().items():
            position = start if partition.topic in replaced else offsets.get(partition, start)
            if position < start:
                lost = start - position
                self._logger.error(
                    "retention removed %d records of %s[%d] before they were read", lost, *partition
                )
                self._on_lost(lost)
            elif position > max(self.ends.get(partition, 0), start):
                self._logger.warning("%s[%d] is shorter than it was: reading it from its start", *partition)
                position = start
            self._watch(partition, max(position, start))

    def _read(self, seconds: float, full: Collection[Partition]) -> None:
        now = self._clock.monotonic()
        if now - self._surveyed >= SURVEY_SECONDS:
            self._survey()
        fetched = self._reader.poll(
            seconds, {*full, *(at for at, until in self._resting.items() if now < until)}
        )
        self._check_topics()
        for partition, records in fetched.items():
            try:
                self.intake.offer(partition, records, self._decoders[partition.topic])
                self._resting.pop(partition, None)
            except LogError as error:
                self._logger.warning("%s[%d] waits at offset %d: %s", *partition, records[0].offset, error)
                self._resting[partition] = self._clock.monotonic() + UNDECODED_SECONDS
                self._reader.seek({partition: records[0].offset})
            self._fetched[partition] = self._reader.position(partition)
        self._fetched = {partition: self._reader.position(partition) for partition in self._fetched}

    def _check_topics(self) -> None:
        if self._reader.topic_ids() != self.topic_ids:
            raise LogError("an input topic has been replaced")

    def _behind(self, ends: Offsets) -> set[Partition]:
        return {partition for partition, offset in self._fetched.items() if offset < ends.get(partition, 0)}

    def _survey(self) -> None:
        self._check_topics()
        self._written = self._reader.written()
        self._ends_before, self.ends = self.ends, self._reader.ends()
        self._surveyed = now = self._clock.monotonic()
        for partition in sorted(self.ends.keys() - self._fetched.keys()):
            self._logger.info("reading the new partition %s[%d]", *partition)
            self._watch(partition, self._reader.starts()[partition])

        blocked = ((at, end) for at, end in self.ends.items() if self._written.get(at, 0) > end)
        self._blocked = {place: self._blocked.get(place, now) for place in blocked}
        for (partition, end), since in self._blocked.items():
            if now - since >= OPEN_TRANSACTION_SECONDS:
                self._blocked[partition, end] = math.inf
                self._logger.warning(
                    "%d records of %s[%d] wait behind a producer's open transaction at offset %d",
                    self._written[partition] - end,
                    *partition,
                    end,
                )

    def _watch(self, partition: Partition, position: int) -> None:
        self._reader.seek({partition: position})
        if partition not in self.intake.buffers:
            self.intake.watch(partition, position)
        self._fetched[partition] = position

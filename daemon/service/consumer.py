"""One hub's reading of the input topics: where it starts, how far it has come, and what is left."""

import logging
from collections.abc import Callable, Collection, Mapping

from daemon.service.clock import Clock
from stream.ingest.intake import Decode, Intake
from stream.log import Partition
from stream.log.protocol import Reader

SURVEY_SECONDS = 1.0
"""How often the ends of the partitions are looked up, and so how long a producer's writes may straggle."""

logger = logging.getLogger(__name__)


class InputConsumer:
    """Fills an intake. `on_lost` hears of records that the log dropped before they were read."""

    def __init__(
        self,
        reader: Reader,
        decoders: Mapping[str, Decode],
        resume: Mapping[Partition, int],
        clock: Clock,
        on_lost: Callable[[Partition, int], None],
    ) -> None:
        self._reader, self._decoders, self._clock = reader, decoders, clock
        self.intake = Intake()
        self._fetched: dict[Partition, int] = {}
        starts = reader.starts()
        self._ends = self._ends_at_first = reader.ends()
        self._ends_before: Mapping[Partition, int] = {}
        self._surveyed = self._clock.monotonic()
        for partition, start in starts.items():
            position = resume.get(partition, start)
            if position < start:
                on_lost(partition, start - position)
            elif position > self._ends.get(partition, 0):
                logger.warning("%s[%d] is shorter than it was: reading it from its start", *partition)
                position = start
            self._watch(partition, max(position, start))

    def read(self, seconds: float, full: Collection[Partition] = ()) -> None:
        """Fetch more for every partition but the `full` ones."""
        if self._clock.monotonic() - self._surveyed >= SURVEY_SECONDS:
            self._survey()
        for partition, records in self._reader.poll(seconds, full).items():
            self.intake.offer(partition, records, self._decoders[partition.topic])
        self._fetched = {partition: self._reader.position(partition) for partition in self._fetched}

    @property
    def caught_up(self) -> bool:
        """Whether all that was there at the start has been read."""
        return not self._behind(self._ends_at_first)

    @property
    def lag(self) -> int:
        """Records that have not left the intake, fetched or not."""
        waiting = sum(len(buffer.items) for buffer in self.intake.buffers.values())
        return waiting + sum(self._ends[one] - self._fetched[one] for one in self._behind(self._ends))

    def idle(self) -> set[Partition]:
        """The partitions that hold nothing more that was sent before any record fetched so far.

        Being at its end is not enough, since a producer's writes reach partitions out of step. So all that
        was fetched must have been there one survey before the one that found the partition at its end.
        """
        if any(offset > self._ends_before.get(partition, -1) for partition, offset in self._fetched.items()):
            return set()
        return self._fetched.keys() - self._behind(self._ends)

    def _behind(self, ends: Mapping[Partition, int]) -> set[Partition]:
        return {partition for partition, offset in self._fetched.items() if offset < ends.get(partition, 0)}

    def _survey(self) -> None:
        self._ends_before, self._ends = self._ends, self._reader.ends()
        self._surveyed = self._clock.monotonic()
        for partition in sorted(self._ends.keys() - self._fetched.keys()):
            logger.info("reading the new partition %s[%d]", *partition)
            self._watch(partition, self._reader.starts()[partition])

    def _watch(self, partition: Partition, position: int) -> None:
        self._reader.seek({partition: position})
        self.intake.watch(partition, position)
        self._fetched[partition] = position

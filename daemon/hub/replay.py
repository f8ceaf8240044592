"""The daemon's cycle over recorded events, on event time and without a broker."""

from collections import Counter
from collections.abc import Container, Iterable, Iterator, Sequence
from functools import partial
from itertools import count, groupby

from daemon.hub.cycle import Cycle
from daemon.hub.hub import Hub, warm_up
from daemon.hub.settings import HubSetup
from daemon.messages.plan import PlanMessage
from stream.events.kinds import KINDS, encode
from stream.events.model import Event
from stream.ingest.event_clock import EventClock
from stream.ingest.intake import Intake
from stream.log import Partition
from stream.log.memory import MemoryRecord

_FILES = Partition("files", 0)


class Replay:
    """Events take the way they would take through Kafka, bytes and all, so the plans are the same."""

    def __init__(self, setup: HubSetup, progress: bool = False) -> None:
        self.hub = Hub(setup, progress=progress)
        self.outcomes: Counter[str] = Counter()
        """Events so far, by what became of them."""
        self._decoder = setup.decoder()
        self._intake = Intake([(_FILES, 0)])
        self._offsets = count()
        self._clock = EventClock(setup.interval_seconds, setup.settings.clock)

    def run(self, batches: Iterable[Sequence[Event]]) -> Iterator[tuple[Cycle, PlanMessage]]:
        """Each cycle up to the last event, with its plan."""
        warm_up(self.hub.setup)
        for batch in batches:
            self._offer(batch)
            yield from self._due_cycles(idle=())
        yield from self._due_cycles(idle=[_FILES])

    def _offer(self, batch: Sequence[Event]) -> None:
        timezone = self.hub.setup.timezone
        for kind, events in groupby(batch, type):
            records = [
                MemoryRecord(next(self._offsets), None, encode(e, timezone), e.known_at) for e in events
            ]
            self._intake.offer(_FILES, records, partial(KINDS[kind].decode, self._decoder))

    def _due_cycles(self, idle: Container[Partition]) -> Iterator[tuple[Cycle, PlanMessage]]:
        while True:
            (taken, due, _), outcomes = self.hub.step(self._clock, self._intake, idle)
            self.outcomes += outcomes
            self.outcomes.update("dead_letter" for _ in taken.dead_letters)
            if due is None:
                return
            cycle = self.hub.begin(due)
            cycle.solve()
            yield cycle, self.hub.finish(cycle)

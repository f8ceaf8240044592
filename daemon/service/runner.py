"""One hub, from taking it over until the first doubt.

A runner never mends anything. If a call to the log fails, it ends, its memory is dropped, and the next
runner, here or in another daemon, starts from the last checkpoint.
"""

import logging
import threading
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from functools import partial

import msgspec

from daemon.hub.hub import Hub
from daemon.hub.view import HubView
from daemon.messages.plan import PlanMessage
from daemon.service import checkpoint
from daemon.service.checkpoint import Checkpoint, Offsets, Stored
from daemon.service.clock import Clock
from daemon.service.consumer import InputConsumer
from daemon.service.metrics import Metrics
from daemon.service.outbox import DeadLetterOutbox
from daemon.service.poller import Poller
from daemon.service.settings import ServiceSettings
from daemon.service.solving import Solving
from daemon.service.status import HubStatus
from daemon.web.board import Board
from stream.events.kinds import KINDS, Kind
from stream.events.model import Control, Event, Vehicle
from stream.ingest.event_clock import ClockState, EventClock
from stream.ingest.intake import Taken
from stream.log import Log, Message, Partition
from stream.log.protocol import Publisher, Reader, TopicDenied

POLL_SECONDS = 0.05
COMMIT_SECONDS = 20.0
OPTIONAL: dict[type[Event], str] = {Vehicle: "reports from buses", Control: "controls"}


@dataclass(frozen=True)
class Context:
    """What the hubs of one daemon share."""

    settings: ServiceSettings
    log: Log
    clock: Clock
    metrics: Metrics
    board: Board
    on_plan: Callable[[HubView], None] | None
    pollers: Mapping[str, Poller]


def run_hub(context: Context, status: HubStatus, leave: threading.Event) -> None:
    """Plan the hub until `leave` is set, without reports or controls if their topic cannot be had."""
    kafka = context.settings.kafka
    logger = logging.LoggerAdapter(logging.getLogger(__name__), {"hub": status.setup.hub})
    kinds = dict(KINDS)

    def do_without(event: type[Event], cause: str) -> None:
        kind = kinds.pop(event)
        logger.warning(
            "planning without %s, because the topic %s cannot be read (%s). "
            "To have them, create it and allow reading it, or give another --%ss-topic; then restart",
            OPTIONAL[event],
            kind.topic(kafka),
            cause,
            kind.name,
        )

    if not kafka.has_vehicles_topic:
        do_without(Vehicle, "it has another use")
    if not kafka.has_controls_topic:
        do_without(Control, "it has another use")
    while True:
        optional = {kinds[event].topic(kafka): event for event in OPTIONAL if event in kinds}
        try:
            for topic, event in optional.items():
                context.log.create([topic], compacted=event is Control)  # so that retention ends no control
            poller = context.pollers.get(status.setup.hub) if Vehicle in kinds else None
            return _run(context, status, leave, {kind.topic(kafka): kind for kind in kinds.values()}, poller)
        except TopicDenied as error:
            if error.topics.isdisjoint(optional):
                raise
            status.cancel_solvers()
            for topic in sorted(error.topics.intersection(optional)):
                do_without(optional[topic], str(error))


def _run(
    context: Context,
    status: HubStatus,
    leave: threading.Event,
    inputs: Mapping[str, Kind],
    poller: Poller | None,
) -> None:
    settings, log = context.settings, context.log
    state_topic = settings.state_topic(status.setup.hub)
    with log.publisher(state_topic) as publisher, log.reader(inputs) as reader:
        fenced = context.clock.monotonic()
        checkpoint.close_open_transaction(log, publisher, state_topic)
        stored = checkpoint.load(log, settings, status.setup)
        runner = _Runner(context, status, leave, publisher, reader, inputs, stored)
        # A lease confirmed after we fenced the others means that whoever gets it next will fence us.
        while status.confirmed <= fenced:
            if leave.wait(POLL_SECONDS):
                return
        with poller.running(log, settings.kafka.vehicles_topic) if poller else nullcontext():
            if settings.clock == "wall":
                runner.run_on_wall_time()
            else:
                runner.run_on_event_time(stored.checkpoint.clock if stored.checkpoint else None)


class _Runner:
    def __init__(
        self,
        context: Context,
        status: HubStatus,
        leave: threading.Event,
        publisher: Publisher,
        reader: Reader,
        inputs: Mapping[str, Kind],
        stored: Stored,
    ) -> None:
        self._context, self._status, self._leave, self._publisher = context, status, leave, publisher
        self._setup = setup = status.setup
        self._clock = context.clock
        self._logger = logging.LoggerAdapter(logging.getLogger(__name__), {"hub": setup.hub})
        self._state_topic = context.settings.state_topic(setup.hub)
        self._outcomes: Counter[str] = Counter()
        self._solving: Solving | None = None

        self._hub = Hub(setup, stored.checkpoint.state if stored.checkpoint else None)
        resume = self._restore(stored.checkpoint, reader) if stored.checkpoint else self._start_afresh(reader)
        topics, decoder = (
            context.settings.kafka,
            setup.decoder(len(context.board.hubs) > 1),
        )
        decoders = {topic: partial(kind.decode, decoder) for topic, kind in inputs.items()}
        self._logger.info("reading %s", ", ".join(inputs))
        self._consumer = InputConsumer(reader, decoders, resume, self._clock, self._report_expired)
        self._outbox = DeadLetterOutbox(
            topics.dead_letters_topic, self._state_topic, stored.letters_sent, reader.ends(), self._clock
        )

    def run_on_wall_time(self) -> None:
        """Take every record as it comes, and run a cycle beside that whenever the scheduler says."""
        max_ahead = self._setup.settings.clock.max_ahead.total_seconds()
        self._status.obstacle = "it is catching up with the topics"
        self._status.tick.set()  # The present period may have no plan yet.
        while self._goes_on():
            self._consumer.read(POLL_SECONDS)
            taken = self._consumer.intake.take_all(self._clock.time() + max_ahead)
            self._account(taken, self._hub.ingest(taken.events))
            if self._solving:
                if self._solving.wait(0):
                    self._publish(self._solving, None)
            elif self._status.tick.is_set() and self._consumer.caught_up:
                self._status.tick.clear()
                self._status.obstacle = None
                self._begin_present_period()

    def run_on_event_time(self, state: ClockState | None) -> None:
        """Take records up to the next cycle's time, and none beyond it until its plan is out."""
        event_clock = EventClock(self._setup.interval_seconds, self._setup.settings.clock, state)
        self._status.obstacle = None
        while self._goes_on():
            if self._solving:
                if self._solving.wait(POLL_SECONDS):
                    self._publish(self._solving, event_clock.state())
                continue
            if self._hub.last_cycle is None:
                self._status.beat = None  # This step may read history, which takes as long as it takes.
            (taken, due, full), outcomes = self._hub.step(
                event_clock, self._consumer.intake, self._consumer.idle()
            )
            self._account(taken, outcomes)
            if due is None:
                self._consumer.read(POLL_SECONDS, full)
            else:
                self._begin(Solving(self._hub, self._clock, due))

    def _restore(self, saved: Checkpoint, reader: Reader) -> Offsets:
        view = checkpoint.view_of(saved, self._setup)
        plan = view.plan
        self._logger.info("resuming after plan %d of %s", plan.sequence, plan.valid_from.isoformat())
        if self._setup.settings.cycling.history:
            self._logger.info("history is not read: the checkpoint holds what was learned, from it or since")
        self._show(view, saved.published)
        settings = self._context.settings
        topic = settings.kafka.vehicles_topic
        if settings.clock == "event" or any(partition.topic == topic for partition in saved.positions):
            return saved.positions
        # It was made without reports. Days of them would only be late, and hold up the next plan.
        recent = reader.offsets_at(self._clock.time() - self._hub.lookback_seconds)
        return saved.positions | {at: offset for at, offset in recent.items() if at.topic == topic}

    def _start_afresh(self, reader: Reader) -> Offsets:
        self._logger.info("there is no checkpoint: building the windows from the topics")
        settings = self._context.settings
        if not settings.shadow_only:
            plans_topic = settings.kafka.plans_topic
            self._hub.sequence = checkpoint.last_sequence(self._context.log, plans_topic, self._setup.hub)
        if settings.clock == "event":
            return {}
        self._hub.seed(self._clock.time())
        recent = reader.offsets_at(self._clock.time() - self._hub.lookback_seconds)
        controls = settings.kafka.controls_topic if settings.kafka.has_controls_topic else None
        return {at: offset for at, offset in recent.items() if at.topic != controls}  # Any may still hold.

    def _report_expired(self, partition: Partition, records: int) -> None:
        self._logger.error(
            "retention removed %d records of %s[%d] before they were read", records, *partition
        )
        self._context.metrics.expired(self._setup.hub, records)

    def _goes_on(self) -> bool:
        self._status.beat = self._clock.monotonic()
        return not self._leave.is_set()

    def _account(self, taken: Taken, outcomes: Counter[str]) -> None:
        self._outcomes += outcomes
        self._context.metrics.ingested(self._setup.hub, taken, outcomes)
        self._context.metrics.lag(self._setup.hub, self._consumer.lag)
        if self._setup.hub == min(self._context.board.hubs):  # Every hub reads every record; one reports it.
            self._outbox.add(taken.dead_letters)
        if self._outbox.due:
            self._publisher.commit(self._outbox.take(), seconds=COMMIT_SECONDS)

    def _begin_present_period(self) -> None:
        now, interval = self._clock.time(), self._setup.interval_seconds
        at = now // interval * interval
        unplanned = self._hub.last_cycle is None or self._hub.last_cycle < at
        reserve = self._status.reserve_seconds
        if unplanned and at + interval - now >= 2.5 * reserve:
            self._begin(Solving(self._hub, self._clock, at, at + interval, reserve))

    def _begin(self, solving: Solving) -> None:
        self._solving = solving
        self._status.solving(solving)

    def _publish(self, solving: Solving, clock: ClockState | None) -> None:
        """One transaction. The plan goes last, so that a failure seldom leaves even an aborted one."""
        self._solving, cycle, settings = None, solving.cycle, self._context.settings
        started, now = self._clock.monotonic(), self._clock.time()
        plan = self._hub.finish(cycle, None if clock else now)
        saved = Checkpoint(
            network=self._setup.network.fingerprint,
            state=self._hub.state(),
            positions=self._consumer.intake.positions(),
            clock=clock,
            plan=msgspec.json.encode(plan),
            published=now,
        )
        state = checkpoint.checkpoint_messages(self._state_topic, saved) + self._outbox.take()
        results = self._keyed(settings.kafka.shadow_topic, cycle.comparisons)
        if not settings.shadow_only:
            results += self._keyed(settings.kafka.plans_topic, [plan])
        try:
            self._publisher.commit(
                state, results, seconds=min(COMMIT_SECONDS, solving.expires - self._clock.time())
            )
        finally:
            self._status.publishing_seconds = self._clock.monotonic() - started

        self._context.metrics.published(plan, cycle.elapsed_seconds)
        self._show(view := self._hub.view(cycle, plan), saved.published)
        self._log_plan(plan, cycle.elapsed_seconds)
        if self._context.on_plan:
            self._context.on_plan(view)

    def _keyed(self, topic: str, values: Sequence[object]) -> list[Message]:
        return [Message(topic, msgspec.json.encode(value), self._setup.hub.encode()) for value in values]

    def _show(self, view: HubView, published: float) -> None:
        self._status.valid_until = view.plan.valid_until.timestamp()
        self._context.metrics.in_force(view, published)
        self._context.board.show(view)

    def _log_plan(self, plan: PlanMessage, seconds: float) -> None:
        totals, outcomes, self._outcomes = plan.totals, self._outcomes, Counter()
        self._logger.info(
            f"plan {plan.sequence} from {plan.valid_from.isoformat()}: "
            f"{len(plan.lines)} lines, {totals.buses} buses, ${totals.objective_per_hour:,.0f} an hour "
            f"({plan.method}, {seconds:.2f} s)"
        )
        if outcomes["late"] > outcomes.total() / 2:
            advice = "history needs --clock event, or its times shifted by the feed"
            self._logger.warning("%d of %d events were late; %s", outcomes["late"], outcomes.total(), advice)

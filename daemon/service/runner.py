"""One hub, from taking it over until the first doubt.

A runner never mends anything. If a call to the log fails, it ends, its memory is dropped, and the next
runner, here or in another daemon, starts from the last checkpoint.
"""

import math
import threading
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from contextlib import ExitStack
from functools import partial

import msgspec

from daemon.hub.view import HubView
from daemon.messages.plan import PlanMessage
from daemon.service.checkpoint import Checkpoint, checkpoint_messages
from daemon.service.consumer import InputConsumer
from daemon.service.context import Context
from daemon.service.fitting import place_of
from daemon.service.logs import HubLogger
from daemon.service.outbox import DeadLetterOutbox
from daemon.service.solving import Solving
from daemon.service.status import HubStatus
from daemon.service.takeover import Standing, Takeover
from stream.events.kinds import KINDS, Kind
from stream.events.model import Control, Event, Vehicle
from stream.ingest.event_clock import ClockState, EventClock
from stream.ingest.intake import Taken
from stream.log import Message
from stream.log.protocol import Publisher, TopicDenied

POLL_SECONDS = 0.05
COMMIT_SECONDS = 20.0
OPTIONAL: dict[type[Event], str] = {Vehicle: "reports from buses", Control: "controls"}


def run_hub(context: Context, status: HubStatus, leave: threading.Event) -> None:
    """Plan the hub until `leave` is set, without reports or controls if their topic cannot be had."""
    kafka = context.settings.kafka
    logger = HubLogger(__name__, status.setup.hub)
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
            return _run(context, status, leave, {kind.topic(kafka): kind for kind in kinds.values()})
        except TopicDenied as error:
            if error.topics.isdisjoint(optional):
                raise
            status.cancel_solvers()
            for topic in sorted(error.topics.intersection(optional)):
                do_without(optional[topic], str(error))


def _run(context: Context, status: HubStatus, leave: threading.Event, inputs: Mapping[str, Kind]) -> None:
    settings, log, clock, setup = context.settings, context.log, context.clock, status.setup
    logger, hubs = HubLogger(__name__, setup.hub), sorted(context.board.hubs)

    def create(topics: Collection[str]) -> None:
        for topic in sorted(topics):
            log.create([topic], compacted=inputs.get(topic) is KINDS[Control])
            logger.warning("the topic %s was gone, and has been created again", topic)

    create(set(settings.needed_topics) - log.topics())
    with ExitStack() as stack:
        publisher = stack.enter_context(log.publisher(settings.state_topic(setup.hub)))
        fenced = clock.monotonic()
        decoder, on_lost = setup.decoder(len(hubs) > 1), partial(context.metrics.expired, setup.hub)
        decoders = {topic: partial(kind.decode, decoder) for topic, kind in inputs.items()}
        consumer = stack.enter_context(InputConsumer(log, decoders, clock, logger, on_lost, create))
        standing = Takeover(context, status).standing(publisher, inputs)
        logger.info("reading %s", ", ".join(inputs))
        consumer.start(standing.start)
        outbox = DeadLetterOutbox(log, settings, setup.hub, hubs.index(setup.hub), clock, standing.stored)
        runner = _Runner(context, status, leave, publisher, consumer, stack.enter_context(outbox), standing)
        # A lease confirmed after we fenced the others means that whoever gets it next will fence us.
        while status.confirmed <= fenced:
            if leave.wait(POLL_SECONDS):
                return
        if (poller := context.pollers.get(setup.hub)) and KINDS[Vehicle] in inputs.values():
            stack.enter_context(poller.running(log, settings.kafka.vehicles_topic))
        if settings.clock == "wall":
            runner.run_on_wall_time()
        else:
            runner.run_on_event_time(standing.stored.checkpoint.clock if standing.stored.checkpoint else None)


class _Runner:
    def __init__(
        self,
        context: Context,
        status: HubStatus,
        leave: threading.Event,
        publisher: Publisher,
        consumer: InputConsumer,
        outbox: DeadLetterOutbox,
        standing: Standing,
    ) -> None:
        self._context, self._status, self._leave = context, status, leave
        self._publisher, self._consumer, self._outbox = publisher, consumer, outbox
        self._hub, self._setup, self._clock = standing.hub, status.setup, context.clock
        self._logger = HubLogger(__name__, self._setup.hub)
        self._outcomes: Counter[str] = Counter()
        self._solving: Solving | None = None
        self._planned_until = -math.inf
        """The end of the plan in force, if that plan is to run its course."""
        self._acted_at = -math.inf
        """When a cycle last began or was published, on the wall clock."""
        if standing.view and (saved := standing.stored.checkpoint):
            self._show(standing.view, saved.published)
            if standing.outdated:
                self._planned_until = -math.inf

    def run_on_wall_time(self) -> None:
        """Take every record as it comes, and run a cycle beside that whenever the scheduler says."""
        max_ahead = self._setup.settings.clock.max_ahead.total_seconds()
        self._status.obstacle = "it is catching up with the topics"
        self._status.tick.set()  # The present period may have no plan yet.
        while self._goes_on():
            self._consumer.read(POLL_SECONDS)
            if self._status.is_ahead(self._acted_at):
                return  # The clock was set back, which the next runner will find.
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

    def _goes_on(self) -> bool:
        self._status.beat = self._clock.monotonic()
        return not self._leave.is_set()

    def _account(self, taken: Taken, outcomes: Counter[str]) -> None:
        self._outcomes += outcomes
        self._context.metrics.ingested(self._setup.hub, taken, outcomes)
        self._context.metrics.lag(self._setup.hub, self._consumer.lag)
        self._status.offsets = self._consumer.positions()
        self._outbox.add(taken.dead_letters, self._consumer.topic_ids)
        self._outbox.send_if_due(self._consumer.ends)

    def _begin_present_period(self) -> None:
        """If a plan has begun in it but does not see it out, as after a change, the next begins at once."""
        now, interval, last = self._clock.time(), self._setup.interval_seconds, self._hub.last_cycle
        at, reserve = now // interval * interval, self._status.reserve_seconds
        until = at + interval
        if last is not None and last >= at:
            if self._planned_until >= until:
                return
            if (at := now // 1) <= last:
                self._status.tick.set()
                return
        if until - now >= 2.5 * reserve:
            self._begin(Solving(self._hub, self._clock, at, until, reserve))

    def _begin(self, solving: Solving) -> None:
        self._solving, self._acted_at = solving, self._clock.time()
        self._status.solving(solving)

    def _publish(self, solving: Solving, clock: ClockState | None) -> None:
        """One transaction. The plan goes last, so that a failure seldom leaves even an aborted one."""
        self._solving, cycle, settings = None, solving.cycle, self._context.settings
        started, now = self._clock.monotonic(), self._clock.time()
        plan, network = self._hub.finish(cycle, None if clock else now), self._setup.network
        saved = Checkpoint(
            network=network.fingerprint,
            zones=network.zones,
            place=place_of(self._setup),
            money=(network.money.currency, network.money.rate),
            state=self._hub.state(),
            positions=self._consumer.positions(),
            topic_ids=self._consumer.topic_ids,
            unsent=tuple(self._outbox.unsent),
            clock=clock,
            plan=msgspec.json.encode(plan),
            published=now,
        )
        state = checkpoint_messages(settings.state_topic(self._setup.hub), saved) + self._outbox.note()
        comparisons = self._keyed(settings.kafka.shadow_topic, cycle.comparisons)
        plans = [] if settings.shadow_only else self._keyed(settings.kafka.plans_topic, [plan])
        seconds = min(COMMIT_SECONDS, solving.expires - self._clock.time())
        try:
            self._publisher.commit(state, comparisons + plans, seconds=seconds)
        finally:
            self._status.publishing_seconds = self._clock.monotonic() - started

        self._status.failures = 0
        self._context.metrics.published(plan, cycle.elapsed_seconds)
        self._show(view := self._hub.view(cycle, plan), saved.published)
        self._log_plan(plan, cycle.elapsed_seconds)
        if self._context.on_plan:
            self._context.on_plan(view)

    def _keyed(self, topic: str, values: Sequence[object]) -> list[Message]:
        return [Message(topic, msgspec.json.encode(value), self._setup.hub.encode()) for value in values]

    def _show(self, view: HubView, published: float) -> None:
        self._status.valid_until = self._planned_until = view.plan.valid_until.timestamp()
        self._acted_at = published
        self._context.metrics.in_force(view, published)
        self._context.board.show(view)

    def _log_plan(self, plan: PlanMessage, seconds: float) -> None:
        totals, outcomes, self._outcomes = plan.totals, self._outcomes, Counter()
        earned = self._setup.network.money.say(totals.objective_per_hour, whole=True)
        self._logger.info(
            f"plan {plan.sequence} from {plan.valid_from.isoformat()}: "
            f"{len(plan.lines)} lines, {totals.buses} buses, {earned} an hour "
            f"({plan.method}, {seconds:.2f} s)"
        )
        if outcomes["late"] > outcomes.total() / 2:
            advice = "history needs --clock event, or its times shifted by the feed"
            self._logger.warning("%d of %d events were late; %s", outcomes["late"], outcomes.total(), advice)

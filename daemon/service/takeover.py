"""Where a hub stands when a daemon takes it over: by its checkpoint, its published plans and the clock."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from daemon.dispatch.recovery import PublishedPlan
from daemon.hub import carry_over
from daemon.hub.hub import Hub, HubState
from daemon.hub.view import HubView
from daemon.service import checkpoint
from daemon.service.checkpoint import Checkpoint, Stored
from daemon.service.consumer import Start
from daemon.service.context import Context
from daemon.service.fitting import Fitted, fit, view_of
from daemon.service.logs import HubLogger
from daemon.service.published import last_plan, recent_plans
from daemon.service.status import HubStatus
from planner.errors import InputError
from stream.events.kinds import KINDS, Kind
from stream.events.model import Control
from stream.log.protocol import Publisher, Reader, TopicDenied

FAILURES_BEFORE_SKIPPING, FAILURES_BEFORE_SKIPPING_CONTROLS = 2, 4
HIDDEN_PLANS_SECONDS = 40.0
"""Longer than the broker lets a dead daemon's transaction stay open."""
SEARCHED_SECONDS = 7 * 86_400.0
"""How far back a hub's last plan is looked for among those of others: Kafka's usual retention."""


class Standing(NamedTuple):
    hub: Hub
    start: Start
    stored: Stored
    view: HubView | None
    """Of the plan in force, if the checkpoint has it."""
    outdated: bool
    """That plan was made for other zones, another time zone or other money."""


class Takeover:
    """Use it once the former owner is fenced. What cannot be used raises InputError, and stays as it is."""

    def __init__(self, context: Context, status: HubStatus) -> None:
        self._context, self._settings, self._log = context, context.settings, context.log
        self._status, self._setup = status, status.setup
        self._logger = HubLogger(__name__, self._setup.hub)
        self._topic, self._on_wall = (
            self._settings.state_topic(self._setup.hub),
            self._settings.clock == "wall",
        )

    def standing(self, publisher: Publisher, inputs: Mapping[str, Kind]) -> Standing:
        self._check_topic()
        checkpoint.close_open_transaction(self._log, publisher, self._topic, self._settings.letters_publisher)
        stored, fitted = self._load()
        saved, now = stored.checkpoint, self._context.clock.time()
        if saved and fitted:
            state, start, view = self._resume(saved, fitted, now)
        else:
            state, start, view = self._start_afresh(now), Start({}, {}, {}), None

        events = {topic for topic, kind in inputs.items() if kind is not KINDS[Control]}
        if skipped := self._skipped(events, set(inputs)):
            state = carry_over.without_waiting(state, controls_too=skipped != events)
        hub = Hub(self._setup, state)
        if self._on_wall:
            if not saved:
                hub.seed(now)
            # Days of events would only be late, but any control may still hold.
            since = dict.fromkeys(events, now - hub.lookback_seconds) | dict.fromkeys(skipped, math.inf)
            offsets = {at: offset for at, offset in start.offsets.items() if at.topic not in skipped}
            start = Start(offsets, start.topic_ids, since)
        return Standing(hub, start, stored, view, bool(fitted and fitted.changes))

    def _skipped(self, events: set[str], inputs: set[str]) -> set[str]:
        """The topics to pass over. Nothing is lost unless that helps, as only a plan commits the offsets."""
        if not self._on_wall or (failures := self._status.failures) < FAILURES_BEFORE_SKIPPING:
            return set()
        topics = inputs if failures >= FAILURES_BEFORE_SKIPPING_CONTROLS else events
        self._logger.error(
            "it has failed %d times in a row, perhaps on a record: skipping all that no plan has used of %s. "
            "Once the cause is mended, `hubline state rewind` reads it again",
            failures,
            ", ".join(sorted(topics)),
        )
        return topics

    def _check_topic(self) -> None:
        try:
            setting = self._log.why_not_kept(self._topic)
        except TopicDenied as error:
            self._logger.warning("%s; make sure that it has cleanup.policy=compact", error)
            return
        if setting:
            raise InputError(
                f"the topic {self._topic} has {setting}, so retention would erase the checkpoint of hub "
                f"{self._setup.hub}; set cleanup.policy=compact"
            )

    def _load(self) -> tuple[Stored, Fitted | None]:
        with self._log.reader([self._topic]) as reader:
            latest = checkpoint.read_latest(reader, self._topic)
        try:
            stored = checkpoint.opened(latest)
            saved = stored.checkpoint
            return stored, fit(saved, self._setup, not self._on_wall) if saved else None
        except InputError as error:
            raise InputError(
                f"the checkpoint of hub {self._setup.hub} in the topic {self._topic} {error}. "
                "It was left as it is; `hubline state` can restore a backup, or reset the hub"
            ) from None

    def _resume(
        self, saved: Checkpoint, fitted: Fitted, now: float
    ) -> tuple[HubState, Start, HubView | None]:
        state, plan, setup = fitted.state, fitted.plan, self._setup
        self._logger.info("resuming after plan %d of %s", plan.sequence, plan.valid_from.isoformat())
        if setup.settings.cycling.history:
            self._logger.info("history is not read: the checkpoint holds what was learned, from it or since")
        for change in fitted.changes:
            self._logger.warning("%s", change)
        start = Start(saved.positions, saved.topic_ids, {})

        if self._on_wall and self._status.is_ahead(was := max(saved.published, state.last_cycle or 0)):
            keeping = carry_over.keeps_orders(setup, was - now)
            self._logger.warning(
                "the last plan is dated %.0f s ahead of the clock, which was wrong then or is now. "
                "Planning goes on from the present with %s, and the recent events are read again",
                was - now,
                "all its orders" if keeping else "the orders of the plans before that time",
            )
            return (
                carry_over.set_back(state, self._plans(now), setup, now, was),
                start._replace(offsets={}),
                None,
            )
        plans = self._plans(now, later_than=plan.sequence, since=saved.published)
        if plans and (not self._on_wall or plans[-1].valid_from > plan.valid_from):
            self._logger.warning(
                "the checkpoint is older than plan %d, which is in force", plans[-1].sequence
            )
            return self._after(state, plans, now), start, None
        return state, start, view_of(saved, fitted, setup)

    def _start_afresh(self, now: float) -> HubState:
        self._logger.info("there is no checkpoint: building the windows from the topics")
        state, plans = Hub(self._setup).state(), self._plans(now)
        if plans and self._on_wall:
            self._logger.warning(
                "there is no checkpoint, so all that was learned is lost; the orders of plan %d and of those "
                "before it still hold",
                plans[-1].sequence,
            )
        return self._after(state, plans, now)

    def _after(self, state: HubState, plans: list[PublishedPlan], now: float) -> HubState:
        """On event time the past is planned anew, and only the numbers go on."""
        return (
            carry_over.caught_up(state, plans, self._setup, now)
            if self._on_wall
            else carry_over.numbered_after(state, plans)
        )

    def _plans(self, now: float, later_than: int | None = None, since: float = 0.0) -> list[PublishedPlan]:
        """The hub's recent ones. With `later_than`, none unless one published `since` has a higher number."""
        topic, hub = self._settings.kafka.plans_topic, self._setup.hub
        if self._settings.shadow_only:
            return []
        try:
            with self._log.reader([topic]) as reader:
                if later_than is None:
                    self._await_hidden_plans(reader)
                last = last_plan(reader, hub, PublishedPlan, max(since, now - SEARCHED_SECONDS))
                if later_than is not None and (last is None or last.sequence <= later_than):
                    return []
                if not self._on_wall:
                    return [last] if last else []
                return recent_plans(reader, hub, min(now, last.valid_from.timestamp()) if last else now)
        except TopicDenied as error:
            self._logger.warning(
                "without the right to read %s, a lost order cannot be found (%s)", topic, error
            )
            return []

    def _await_hidden_plans(self, reader: Reader) -> None:
        """Another hub's open transaction hides the plans that were committed after it began."""
        clock, topic = self._context.clock, self._settings.kafka.plans_topic
        with self._log.reader([topic], committed=False) as everything:
            written, deadline = everything.ends(), clock.monotonic() + HIDDEN_PLANS_SECONDS
        while clock.monotonic() < deadline and any(
            end < written.get(at, 0) for at, end in reader.ends().items()
        ):
            clock.sleep(0.2)

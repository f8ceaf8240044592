"""The daemon: a member of a group, which plans the hubs that the group gives it and shows them all."""

import logging
import threading
from collections.abc import Callable, Sequence
from datetime import UTC, datetime

from apscheduler.schedulers.background import BackgroundScheduler

from daemon.hub.hub import warm_up
from daemon.hub.settings import HubSetup
from daemon.hub.view import HubView
from daemon.service.clock import SYSTEM_CLOCK, Clock
from daemon.service.metrics import Metrics
from daemon.service.poller import Poller
from daemon.service.runner import Context
from daemon.service.settings import ServiceSettings
from daemon.service.status import STALL_SECONDS
from daemon.service.supervisor import Supervisor
from daemon.web.board import Board
from stream.log import Log, LogError

RECONNECT_SECONDS = 1.0
LEAVE_SECONDS = 3.0
"""How long to wait for a commit that is under way."""

logger = logging.getLogger(__name__)


class Daemon:
    """Serve `board` and `metrics.registry` beside it. `on_plan` is called on the hub's own thread."""

    def __init__(
        self,
        settings: ServiceSettings,
        setups: Sequence[HubSetup],
        log: Log,
        on_plan: Callable[[HubView], None] | None = None,
        stopping: threading.Event | None = None,
        clock: Clock = SYSTEM_CLOCK,
    ) -> None:
        self._settings, self._log, self._clock = settings, log, clock
        self.metrics = Metrics(setups)
        self.board = Board(
            liveness=self._why_stuck,
            readiness=self._why_unready,
            hubs=tuple(setup.hub for setup in setups),
            wall_clock=settings.clock == "wall",
            time=clock.time,
            simulated=settings.simulated,
            shadow_only=settings.shadow_only,
            agency=settings.agency,
        )
        polled = self.board.hubs if settings.polling.positions_url else ()
        pollers = {hub: Poller(settings.polling, hub, len(setups) > 1, clock) for hub in polled}
        context = Context(settings, log, clock, self.metrics, self.board, on_plan, pollers)
        self._supervisors = {settings.state_topic(setup.hub): Supervisor(context, setup) for setup in setups}
        self._stopping = stopping or threading.Event()
        self._obstacle: str | None = "the planner is being loaded"
        self._beat: float | None = None

    def run(self) -> None:
        """Until `stop` is called or `stopping` is set.

        Raises InputError if the log refuses us, or if no hub can be planned.
        """
        for supervisor in self._supervisors.values():
            warm_up(supervisor.status.setup)
        scheduler = self._schedule()
        self._obstacle = "the group has not been joined yet"
        try:
            while self._goes_on():
                try:
                    self._take_part()
                except LogError as error:
                    self._wait_for_broker(error)
        finally:
            scheduler.shutdown(wait=False)

    def stop(self) -> None:
        """Any thread may call this. A cycle that is being solved is left to the next daemon."""
        self._stopping.set()

    def _schedule(self) -> BackgroundScheduler:
        """A tick only wakes a runner, so it is never skipped for being late or for the last still running."""
        scheduler = BackgroundScheduler(timezone=UTC, job_defaults={"misfire_grace_time": None})
        epoch = datetime.fromtimestamp(0, UTC)
        for supervisor in self._supervisors.values() if self.board.wall_clock else ():
            seconds = supervisor.status.setup.interval_seconds
            scheduler.add_job(supervisor.tick, "interval", seconds=seconds, start_date=epoch)
        scheduler.start()
        return scheduler

    def _goes_on(self) -> bool:
        self._beat = self._clock.monotonic()
        return not self._stopping.is_set()

    def _take_part(self) -> None:
        self._log.create(self._settings.kafka.needed_topics)
        self._log.create(self._supervisors, compacted=True)
        with self._log.leases(self._settings.group, self._supervisors) as leases:
            try:
                while self._goes_on():
                    asked = self._clock.monotonic()
                    held = leases.poll()
                    self.metrics.broker_up.set(1)
                    if held is not None and not self._stopping.is_set():
                        self._follow(held, asked)
            finally:
                self._halt_runners()

    def _follow(self, held: frozenset[str], confirmed: float) -> None:
        refusals = [supervisor.refusal for supervisor in self._supervisors.values() if supervisor.refusal]
        if len(refusals) == len(self._supervisors):
            raise refusals[0]
        for topic, supervisor in self._supervisors.items():
            if topic in held:
                supervisor.hold(confirmed)
            else:
                supervisor.release()
        if self._obstacle:
            logger.info("joined the group %s", self._settings.group)
            self._obstacle = None

    def _halt_runners(self) -> None:
        for supervisor in self._supervisors.values():
            supervisor.halt()
        deadline = self._clock.monotonic() + (LEAVE_SECONDS if self._stopping.is_set() else 0)
        for supervisor in self._supervisors.values():
            supervisor.wait(max(0, deadline - self._clock.monotonic()))

    def _wait_for_broker(self, error: LogError) -> None:
        if str(error) != self._obstacle:
            logger.warning("%s; trying again until it answers", error)
        self._obstacle = str(error)
        self.metrics.broker_up.set(0)
        self._stopping.wait(RECONNECT_SECONDS)

    def _why_stuck(self) -> list[str]:
        """A lost broker is not among these: restarting the daemon would not bring it back."""
        stalled = self._beat is not None and self._clock.monotonic() - self._beat > STALL_SECONDS
        return ["the group is no longer polled"] * stalled + self._of_hubs(lambda s: s.status.why_stuck())

    def _why_unready(self) -> list[str]:
        if obstacle := "the daemon is stopping" if self._stopping.is_set() else self._obstacle:
            return [obstacle]
        return self._of_hubs(Supervisor.why_unready) + self._why_stuck()

    def _of_hubs(self, ask: Callable[[Supervisor], str | None]) -> list[str]:
        return [f"hub {s.status.setup.hub}: {why}" for s in self._supervisors.values() if (why := ask(s))]

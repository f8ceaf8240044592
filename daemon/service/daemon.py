"""The daemon: a member of a group, which plans the hubs that the group gives it and shows them all."""

import logging
import threading
from collections.abc import Callable, Sequence
from functools import partial

from daemon.hub.hub import Hub, warm_up
from daemon.hub.settings import HubSetup
from daemon.hub.view import HubView
from daemon.service.checkpoint import Offsets
from daemon.service.clock import SYSTEM_CLOCK, Clock
from daemon.service.context import Context
from daemon.service.metrics import Metrics
from daemon.service.poller import Poller
from daemon.service.records import present_version
from daemon.service.settings import ServiceSettings
from daemon.service.status import STALL_SECONDS
from daemon.service.supervisor import Supervisor
from daemon.service.ticks import Ticks
from daemon.web.board import Board
from planner.errors import InputError
from stream.log import Log, LogError
from stream.log.protocol import OtherProtocol

PROTOCOL = f"hubline-{present_version()}"
"""Kafka admits to a group only daemons that write the same format of checkpoint."""
RECONNECT_SECONDS = 1.0
LEAVE_SECONDS = 3.0
"""How long to wait for a commit that is under way."""

logger = logging.getLogger(__name__)


class Daemon:
    """Serve `board` and `metrics.registry` beside it. `on_plan` is called on the hub's own thread.

    Constructing it connects to nothing, and raises InputError for any setting that cannot be used.
    """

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
        for setup in setups:
            if [other.hub for other in setups].count(setup.hub) > 1:
                raise InputError(f"hub {setup.hub} is listed twice")
            Hub(setup)
            setup.decoder()
        self.metrics = Metrics(setups)
        self.board = Board(
            liveness=self._why_stuck,
            readiness=self._why_unready,
            any_ready=lambda: any(map(self._is_ready, self._supervisors.values())),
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
        self._has_joined = self._standing_by = False
        for supervisor in self._supervisors.values():
            self.metrics.ready_while(supervisor.status.setup.hub, partial(self._is_ready, supervisor))

    def run(self) -> None:
        """Until `stop` is called or `stopping` is set.

        Raises InputError if the log refuses us, or if no hub can be planned.
        """
        for supervisor in self._supervisors.values():
            warm_up(supervisor.status.setup)
        timed = self._supervisors.values() if self.board.wall_clock else ()
        self._ticks = Ticks(self._clock, [(one.status.setup.interval_seconds, one.tick) for one in timed])
        self._obstacle = "the group has not been joined yet"
        try:
            while self._goes_on():
                try:
                    self._take_part()
                except OtherProtocol:
                    self._stand_by()
                except LogError as error:
                    self._wait_for_broker(error)
        finally:
            self._ticks.close()
            for supervisor in self._supervisors.values():
                supervisor.stop_following()

    def stop(self) -> None:
        """Any thread may call this. A cycle that is being solved is left to the next daemon."""
        self._stopping.set()

    def _goes_on(self) -> bool:
        self._beat, stepped = self._clock.monotonic(), self._ticks.has_stepped()
        for supervisor in self._supervisors.values():
            supervisor.watch(self._obstacle)
            if stepped:
                supervisor.status.tick.set()
        return not self._stopping.is_set()

    def _take_part(self) -> None:
        for topic in self._log.create(self._settings.needed_topics) + self._log.create(
            self._supervisors, compacted=True
        ):
            logger.log(logging.WARNING if self._has_joined else logging.INFO, "created the topic %s", topic)
        with self._log.leases(self._settings.group, self._supervisors, PROTOCOL) as leases:
            try:
                while self._goes_on():
                    asked = self._clock.monotonic()
                    held = leases.poll()
                    self.metrics.broker_up.set(1)
                    if held is not None and not self._stopping.is_set():
                        self._follow(held, asked)
                        if min(self._supervisors) in held:  # A group has one offset for each partition.
                            leases.report(self._slowest_offsets())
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
        if self._obstacle or self._standing_by:
            logger.info("joined the group %s", self._settings.group)
            self._obstacle, self._standing_by, self._has_joined = None, False, True

    def _stand_by(self) -> None:
        """Two releases never share the hubs, since the earlier could not take one back from the later."""
        if not self._standing_by:
            logger.warning(
                "daemons of another release have the group %s: showing their plans until they stop",
                self._settings.group,
            )
        self._obstacle, self._standing_by = None, True
        self.metrics.broker_up.set(1)
        for supervisor in self._supervisors.values():
            supervisor.release()
        self._stopping.wait(RECONNECT_SECONDS)

    def _slowest_offsets(self) -> Offsets:
        slowest: Offsets = {}
        for supervisor in self._supervisors.values():
            for partition, offset in supervisor.status.offsets.items():
                slowest[partition] = min(offset, slowest.get(partition, offset))
        return slowest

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
        for supervisor in self._supervisors.values():
            supervisor.stop_following()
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

    def _is_ready(self, supervisor: Supervisor) -> bool:
        return not (
            self._stopping.is_set()
            or self._obstacle
            or supervisor.why_unready()
            or supervisor.status.why_stuck()
        )

    def _of_hubs(self, ask: Callable[[Supervisor], str | None]) -> list[str]:
        return [f"hub {s.status.setup.hub}: {why}" for s in self._supervisors.values() if (why := ask(s))]

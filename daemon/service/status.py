"""How one hub fares in this daemon. Its runner, the scheduler and the health checks meet here."""

import math
import threading
from dataclasses import dataclass, field

from daemon.hub.settings import HubSetup
from daemon.messages.plan import PlanMessage
from daemon.service.checkpoint import Offsets
from daemon.service.clock import Clock
from daemon.service.solving import Solving

STALL_SECONDS = 120.0
"""Longer than any wait for the broker."""
STUCK_SOLVERS = 3
LEAST_SKEW_SECONDS, MOST_SKEW_SECONDS = 2.0, 60.0
PUBLISHING_SECONDS = 30.0


@dataclass
class HubStatus:
    setup: HubSetup
    clock: Clock
    held_since: float | None = None
    """Wall time. None unless the hub was ours when the group last spoke."""
    confirmed: float = -math.inf
    """The group has confirmed the lease since this monotonic time."""
    tick: threading.Event = field(default_factory=threading.Event)
    """Set by the scheduler when a cycle is due."""
    beat: float | None = None
    """When the runner's loop last turned, on the monotonic clock. None while there is no loop."""
    obstacle: str | None = None
    """What keeps the hub from being planned."""
    valid_until: float = -math.inf
    """Of the latest plan, on the wall clock."""
    publishing_seconds: float = 0.0
    """What the latest attempt to publish took. It grows with the checkpoint."""
    failures: int = 0
    """Runners that have failed unexpectedly since the last plan."""
    offsets: Offsets = field(default_factory=dict)
    """How far its input has been counted, here or by the daemon that plans it."""
    _solvers: list[Solving] = field(default_factory=list)

    @property
    def reserve_seconds(self) -> float:
        """How much of the end of a period to keep for publishing."""
        interval = self.setup.interval_seconds
        return min(max(min(0.1 * interval, 5.0), 2 * self.publishing_seconds), 0.3 * interval)

    def solving(self, solving: Solving) -> None:
        self._solvers = [*(earlier for earlier in self._solvers if earlier.thread.is_alive()), solving]

    def cancel_solvers(self) -> None:
        for solving in self._solvers:
            solving.cycle.stop.cancel()

    def missed_last_period(self) -> bool:
        """At a tick: whether the period that just ended was ours throughout, and broke the run of plans."""
        interval = self.setup.interval_seconds
        ended = self.clock.time() // interval * interval
        ours = self.held_since is not None and self.held_since <= ended - interval
        return ours and -math.inf < self.valid_until < ended

    def why_stuck(self) -> str | None:
        """What only a new process can mend."""
        if (beat := self.beat) is not None and self.clock.monotonic() - beat > STALL_SECONDS:
            return f"its loop has not turned for {self.clock.monotonic() - beat:.0f} s"
        if sum(solving.thread.is_alive() for solving in self._solvers) > STUCK_SOLVERS:
            return "its solvers no longer return"
        return None

    def is_ahead(self, time: float) -> bool:
        """Whether a time lies further past the wall clock than is worth waiting out."""
        skew = min(max(self.setup.interval_seconds, LEAST_SKEW_SECONDS), MOST_SKEW_SECONDS)
        return time > self.clock.time() + skew

    def why_invalid(self, plan: PlanMessage | None) -> str | None:
        """On the wall clock. A plan that has run out counts for as long as the next may take to make."""
        if plan is None:
            return "it has no plan"
        start, end = plan.valid_from.timestamp(), plan.valid_until.timestamp()
        if self.is_ahead(start):
            return "its last plan is dated ahead of the clock"
        making = min(
            self.setup.interval_seconds, (self.setup.params.search.time_limit or 0) + PUBLISHING_SECONDS
        )
        return "it has no recent plan" if self.clock.time() > end + making else None

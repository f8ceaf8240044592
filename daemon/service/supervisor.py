"""Keeps a runner going for one hub, for as long as the lease is ours, and a follower while it is not."""

import math
import threading

from daemon.hub.settings import HubSetup
from daemon.service.context import Context
from daemon.service.follower import Follower
from daemon.service.logs import HubLogger
from daemon.service.runner import run_hub
from daemon.service.status import HubStatus
from planner.errors import InputError
from stream.log import LogError

RETRY_SECONDS = 10.0
"""The wait after a failure that is unlikely to pass by itself."""
COMPLAIN_AFTER_SECONDS, COMPLAIN_EVERY_SECONDS = 10.0, 300.0


class Supervisor:
    """Called from the service's thread. The runner has a thread of its own, and there is one at a time."""

    def __init__(self, context: Context, setup: HubSetup) -> None:
        self.status = HubStatus(setup, context.clock)
        self.refusal: InputError | None = None
        """Why the latest runner ended, if it takes a person to mend it."""
        self._context, self._hub = context, setup.hub
        self._logger = HubLogger(__name__, setup.hub)
        self._thread: threading.Thread | None = None
        self._leave = threading.Event()
        self._follower: Follower | None = None
        self._complained, self._complain_at = False, math.inf

    def hold(self, confirmed: float) -> None:
        """The group has confirmed the lease since this monotonic time."""
        self.stop_following()
        status = self.status
        if status.held_since is None:
            self._logger.info("this daemon now plans it")
            status.obstacle, status.held_since = "it is being taken over", self._context.clock.time()
            self._context.metrics.owned(self._hub)
        status.confirmed = confirmed
        if self.wait(0):
            self._leave = threading.Event()
            self._thread = threading.Thread(target=self._run, name=f"hub-{self._hub}", daemon=True)
            self._thread.start()

    def release(self) -> None:
        """The group has given the lease to another."""
        self._leave.set()
        if self.status.held_since is not None and self.wait(0):  # A runner's last act may be to set gauges.
            self._logger.info("another daemon now plans it")
            self.status.held_since = None
            self._context.metrics.released(self._hub)
        if self.status.held_since is None and self._follower is None:
            self._follower = Follower(self._context, self.status)

    def halt(self) -> None:
        """Ask the runner to end. The hub's last plan stays on show."""
        self._leave.set()

    def why_unready(self) -> str | None:
        """A standby answers for the plan that it shows, since nobody may be making one."""
        status, board, follower = self.status, self._context.board, self._follower
        if status.held_since is not None:
            return status.obstacle or self._why_invalid()
        if follower and not follower.has_read and self._hub not in board.views:
            return "its latest plan is being read"
        cause = (follower and follower.complaint) or "see the log of the daemon that should plan it"
        return (why := self._why_invalid()) and f"{why}: {cause}"

    def watch(self, obstacle: str | None) -> None:
        """Say in the log why the hub is without a valid plan. `obstacle` is that of the whole daemon."""
        now = self._context.clock.monotonic()
        if not self._why_invalid():
            if self._complained:
                self._logger.info("it has a valid plan again")
            self._complained, self._complain_at = False, math.inf
        elif self._complain_at == math.inf:
            self._complain_at = now + COMPLAIN_AFTER_SECONDS
        elif now >= self._complain_at and (cause := obstacle or self.why_unready()):
            self._logger.error("no plan is in force: %s", cause)
            self._complained, self._complain_at = True, now + COMPLAIN_EVERY_SECONDS

    def wait(self, seconds: float) -> bool:
        """Whether no runner is left."""
        if self._thread:
            self._thread.join(seconds)
        return not (self._thread and self._thread.is_alive())

    def tick(self) -> None:
        """The scheduler's job."""
        if self.status.missed_last_period():
            self._logger.warning("the last cycle gave no plan")
            self._context.metrics.missed(self._hub)
        self.status.tick.set()

    def _why_invalid(self) -> str | None:
        board = self._context.board
        view = board.views.get(self._hub)
        return self.status.why_invalid(view.plan if view else None) if board.wall_clock else None

    def stop_following(self) -> None:
        if self._follower:
            self._follower.halt()
            self._follower = None

    def _run(self) -> None:
        self.refusal, obstacle, pause = None, "it is being restored", RETRY_SECONDS
        try:
            run_hub(self._context, self.status, self._leave)
            pause = 0
        except LogError as error:
            self._logger.warning("%s; going back to the last checkpoint", error)
            obstacle, pause = str(error), 0
        except InputError as error:
            self._logger.error("%s", error)
            obstacle, self.refusal = str(error), error
        except Exception as error:
            self._logger.exception("it failed; going back to the last checkpoint")
            obstacle = f"it failed with {type(error).__name__}"
            self.status.failures += 1
        self.status.obstacle, self.status.beat = obstacle, None
        self.status.cancel_solvers()
        self._leave.wait(pause)

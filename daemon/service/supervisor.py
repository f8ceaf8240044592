"""Keeps a runner going for one hub, for as long as the lease is ours, and a follower while it is not."""

import logging
import threading

from daemon.hub.settings import HubSetup
from daemon.service.follower import Follower
from daemon.service.runner import Context, run_hub
from daemon.service.status import HubStatus
from planner.errors import InputError
from stream.log import LogError

RETRY_SECONDS = 10.0
"""The wait after a failure that is unlikely to pass by itself."""


class Supervisor:
    """Called from the service's thread. The runner has a thread of its own, and there is one at a time."""

    def __init__(self, context: Context, setup: HubSetup) -> None:
        self.status = HubStatus(setup, context.clock)
        self.refusal: InputError | None = None
        """Why the latest runner ended, if it takes a person to mend it."""
        self._context, self._hub = context, setup.hub
        self._logger = logging.LoggerAdapter(logging.getLogger(__name__), {"hub": setup.hub})
        self._thread: threading.Thread | None = None
        self._leave = threading.Event()
        self._follower: Follower | None = None

    def hold(self, confirmed: float) -> None:
        """The group has confirmed the lease since this monotonic time."""
        self._stop_following()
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
            self._follower = Follower(self._context, self.status.setup)

    def halt(self) -> None:
        """Ask the runner or follower to end. The hub's last plan stays on show."""
        self._leave.set()
        self._stop_following()

    def why_unready(self) -> str | None:
        board, follower = self._context.board, self._follower
        if follower and not follower.has_read and self._hub not in board.views:
            return "its latest plan is being read"
        return self.status.why_unready(board.wall_clock)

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

    def _stop_following(self) -> None:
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
        self.status.obstacle, self.status.beat = obstacle, None
        self.status.cancel_solvers()
        self._leave.wait(pause)

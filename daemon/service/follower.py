"""Shows a hub that another daemon plans, by reading each checkpoint that it commits."""

import threading

from daemon.service import checkpoint
from daemon.service.context import Context
from daemon.service.fitting import fit, view_of
from daemon.service.logs import HubLogger
from daemon.service.records import Latest
from daemon.service.status import HubStatus
from planner.errors import InputError
from stream.log import LogError, Partition

POLL_SECONDS = 0.5
RETRY_SECONDS = 2.0


class Follower:
    """Runs from construction until `halt`. It writes nothing to the log, and sets no metric."""

    def __init__(self, context: Context, status: HubStatus) -> None:
        self.has_read = False
        """Whether it has been through the state topic once, whatever it found there."""
        self._context, self._status, self._setup = context, status, status.setup
        self._logger = HubLogger(__name__, self._setup.hub)
        self._halted, self._showing = threading.Event(), threading.Lock()
        self._shown: bytes | None = None
        self.complaint = ""
        threading.Thread(target=self._run, name=f"follow-{self._setup.hub}", daemon=True).start()

    def halt(self) -> None:
        """Once this returns it no longer touches the board, though its thread may still be reading."""
        with self._showing:
            self._halted.set()

    def _run(self) -> None:
        while not self._halted.is_set():
            try:
                self._follow()
            except (LogError, InputError) as error:
                self._complain(str(error))
            self._halted.wait(RETRY_SECONDS)

    def _follow(self) -> None:
        context = self._context
        partition, seen = Partition(context.settings.state_topic(self._setup.hub), 0), None
        with context.log.reader([partition.topic]) as reader:
            while not self._halted.is_set():
                if (end := (reader.ends()[partition], reader.topic_ids())) != seen:
                    latest = checkpoint.read_latest(reader, partition.topic)
                    problem = self._show(latest)
                    # A commit during the read can leave chunks of two checkpoints. The next read mends that.
                    if problem and reader.ends()[partition] == end[0]:
                        self._withdraw(problem)
                    seen, self.has_read = end, True
                self._halted.wait(POLL_SECONDS)

    def _show(self, latest: Latest) -> str | None:
        """Returns why it could not."""
        try:
            saved = checkpoint.opened(latest).checkpoint
            if saved is None or saved.plan == self._shown:
                return None
            view = view_of(saved, fit(saved, self._setup, not self._context.board.wall_clock), self._setup)
        except InputError as error:
            return f"its checkpoint {error}"
        except Exception as error:
            self._logger.exception("its checkpoint could not be opened")
            return f"its checkpoint raised {type(error).__name__}"
        with self._showing:
            if not self._halted.is_set():
                self._context.board.show(view)
                self._status.offsets = saved.positions
        self._shown, self.complaint = saved.plan, ""
        return None

    def _withdraw(self, problem: str) -> None:
        """An old plan would pass for the present one."""
        self._complain(problem)
        with self._showing:
            if not self._halted.is_set():
                self._context.board.views.pop(self._setup.hub, None)
        self._shown = None

    def _complain(self, problem: str) -> None:
        if problem != self.complaint and not self._halted.is_set():
            self._logger.warning("cannot follow the daemon that plans it: %s", problem)
        self.complaint = problem

"""A cycle's solver on a thread of its own, and the moment at which the daemon stops waiting for it."""

import math
import threading

from daemon.hub.hub import Hub
from daemon.service.clock import Clock

GRACE_SECONDS = 1.0
"""How long after its time limit a solver still counts as merely slow."""


class Solving:
    """Begins the cycle at `at`. `expires` is the wall time after which its plan would be stale.

    The last `reserve` seconds before that are kept for publishing, and as many again for the solver to stop.
    """

    def __init__(
        self, hub: Hub, clock: Clock, at: float, expires: float = math.inf, reserve: float = 0
    ) -> None:
        left = expires - clock.time()
        self.cycle, self.expires = (
            hub.begin(at, left - 2 * reserve, clock.time(), expires) if expires < math.inf else hub.begin(at),
            expires,
        )
        limit = self.cycle.params.search.time_limit or math.inf
        self._overdue_seconds = min(limit + GRACE_SECONDS, left - reserve)
        self.thread = threading.Thread(target=self.cycle.solve, name=f"solver-{hub.setup.hub}", daemon=True)
        self.thread.start()

    def wait(self, seconds: float) -> bool:
        """Whether it is time to publish: the solver has returned, or is overdue."""
        self.thread.join(seconds)
        return not self.thread.is_alive() or self.cycle.elapsed_seconds >= self._overdue_seconds

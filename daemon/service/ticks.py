"""A tick for each hub at every multiple of its interval, by a wall clock that may be set."""

import logging
from collections.abc import Callable, Sequence
from datetime import UTC, datetime

from apscheduler.schedulers.background import BackgroundScheduler

from daemon.service.clock import Clock

STEP_SECONDS = 2.0
"""The wall clock has stepped if it parts from the monotonic one by this much at once."""

logger = logging.getLogger(__name__)


class Ticks:
    """A tick only wakes a runner, so it is never skipped for being late or for the last still running."""

    def __init__(self, clock: Clock, jobs: Sequence[tuple[float, Callable[[], None]]]) -> None:
        self._clock, self._jobs = clock, jobs
        self._wall, self._monotonic = clock.time(), clock.monotonic()
        self._scheduler = BackgroundScheduler(timezone=UTC, job_defaults={"misfire_grace_time": None})
        self._schedule()
        self._scheduler.start()

    def has_stepped(self) -> bool:
        """Call it often. After a step the scheduler would sleep until a time that is no longer next."""
        wall, monotonic = self._clock.time(), self._clock.monotonic()
        step = wall - self._wall - max(0.0, monotonic - self._monotonic)
        self._wall, self._monotonic = wall, monotonic
        if abs(step) < STEP_SECONDS or not self._jobs:
            return False
        logger.warning("the clock has stepped %s by %.0f s", "ahead" if step > 0 else "back", abs(step))
        self._scheduler.remove_all_jobs()
        self._schedule()
        return True

    def close(self) -> None:
        self._scheduler.shutdown(wait=False)

    def _schedule(self) -> None:
        for seconds, job in self._jobs:
            self._scheduler.add_job(
                job, "interval", seconds=seconds, start_date=datetime.fromtimestamp(0, UTC)
            )

"""One round of planning: frozen inputs, a deadline, and the best plan so far."""

import logging
import time
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

import planner
from daemon.messages.plan import Freshness
from daemon.messages.shadow import Comparison
from planner.errors import InputError
from planner.params import Params
from planner.plan import Line, Plan
from planner.snapshot import Snapshot
from planner.stop import Stop
from stream.events.model import Ride

log = logging.getLogger(__name__)


@dataclass(kw_only=True)
class Cycle:
    """Made by `Hub.begin` and ended by `Hub.finish`. In between, `solve` may run on any thread."""

    at: float
    snapshot: Snapshot
    params: Params
    in_force: Sequence[Line]
    fixed: Sequence[Line] | None
    reserved_ids: Collection[str]
    freshness: Freshness
    rides: Sequence[Ride]
    """The hub's trips that were counted since the cycle before."""
    comparisons: Sequence[Comparison]
    stop: Stop
    started: float
    """On the monotonic clock."""
    snapshot_seconds: float
    published: float | None = field(default=None, init=False)
    """When its plan took effect: on the wall clock, a little after `at`."""
    best: Plan | None = field(default=None, init=False)
    failure: str | None = field(default="the solver overran its deadline", init=False)
    """Why the plan is degraded. Until `solve` returns, the only reason to ask is that it is overdue."""

    @property
    def elapsed_seconds(self) -> float:
        return time.monotonic() - self.started

    def solve(self) -> None:
        """Never raises: buses need a plan more than the daemon needs a traceback."""
        if self.fixed is not None:
            self.failure = None
            return
        try:
            self.best = planner.solve(
                self.snapshot,
                self.params,
                self.stop,
                in_force=self.in_force,
                reserved_ids=self.reserved_ids,
                on_plan=self._keep,
            )
        except InputError as error:
            self.failure = f"the rules cannot be met: {error}"
        except MemoryError:
            self.failure = "the solver ran out of memory"
        except Exception as error:
            log.exception("the solver failed for hub %s", self.snapshot.hub)
            self.failure = f"the solver raised {type(error).__name__}"
        else:
            self.failure = None

    def _keep(self, plan: Plan) -> None:
        self.best = plan

"""What the daemon shows of itself: written by the service, read by HTTP threads."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace

from daemon.export.agency import Agency
from daemon.hub.view import HubView


@dataclass
class Board:
    """Each check returns what is wrong, in words; nothing means healthy."""

    liveness: Callable[[], list[str]] = list
    readiness: Callable[[], list[str]] = list
    hubs: tuple[str, ...] = ()
    """Every configured hub, whether or not this daemon plans it."""
    views: dict[str, HubView] = field(default_factory=dict)
    wall_clock: bool = True
    """False on event time, where "now" is the latest plan's `valid_from`."""
    time: Callable[[], float] = time.time
    simulated: bool = False
    shadow_only: bool = False
    agency: Agency = field(default_factory=Agency)

    def show(self, view: HubView) -> None:
        """Put a hub's new plan on the board, keeping its recent changes."""
        before = self.views.get(view.plan.hub)
        self.views[view.plan.hub] = replace(view, earlier_changes=before.changes if before else ())

    def now(self, view: HubView) -> float:
        return self.time() if self.wall_clock else view.plan.valid_from.timestamp()

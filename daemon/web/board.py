"""What the daemon shows of itself: written by the service, read by HTTP threads."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from typing import NamedTuple

from daemon.export.agency import Agency
from daemon.hub.view import HubView
from daemon.messages.departure import Notice, Performance
from daemon.web.trips import ShownTrip, follow_trips

RECENT = timedelta(hours=3)


class Period(NamedTuple):
    """What one plan said of the time since the plan before."""

    end: datetime
    performance: Performance
    notices: tuple[Notice, ...]


@dataclass
class Board:
    """Each check returns what is wrong, in words; nothing means healthy."""

    liveness: Callable[[], list[str]] = list
    readiness: Callable[[], list[str]] = list
    any_ready: Callable[[], bool] = bool
    """Whether one hub at least is ready, though others may not be."""
    hubs: tuple[str, ...] = ()
    """Every configured hub, whether or not this daemon plans it."""
    views: dict[str, HubView] = field(default_factory=dict)
    periods: dict[str, tuple[Period, ...]] = field(default_factory=dict)
    """By hub, the recent ones that this daemon has seen; newest first."""
    trips: dict[str, tuple[ShownTrip, ...]] = field(default_factory=dict)
    wall_clock: bool = True
    """False on event time, where "now" is the latest plan's `valid_from`."""
    time: Callable[[], float] = time.time
    simulated: bool = False
    shadow_only: bool = False
    agency: Agency = field(default_factory=Agency)

    def show(self, view: HubView) -> None:
        """Put a hub's new plan on the board, keeping its recent changes."""
        plan, now = view.plan, view.plan.valid_from
        self.trips[plan.hub] = follow_trips(self.trips.get(plan.hub, ()), view)
        earlier = (period for period in self.periods.get(plan.hub, ()) if now - RECENT < period.end < now)
        self.periods[plan.hub] = (Period(now, plan.performance, plan.notices), *earlier)
        before = self.views.get(plan.hub)
        changes = tuple(change for change in before.changes if change[0] < now) if before else ()
        self.views[plan.hub] = replace(view, earlier_changes=changes)

    def now(self, view: HubView) -> float:
        return self.time() if self.wall_clock else view.plan.valid_from.timestamp()

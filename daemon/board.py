"""What the daemon shows of itself: written by the service, read by HTTP threads."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from datetime import datetime
from zoneinfo import ZoneInfo

from daemon.messages.departure import Change, Departure
from daemon.messages.plan import PlanMessage
from daemon.messages.shadow import Comparison
from daemon.transit.agency import Agency
from planner.snapshot import Snapshot
from stream.network import Network

CHANGES_KEPT = 100


@dataclass(frozen=True)
class HubView:
    """One hub just after a plan was published. Replaced whole, so a reader needs no lock."""

    network: Network
    timezone: ZoneInfo
    fleet: int
    snapshot: Snapshot
    plan: PlanMessage
    comparisons: tuple[Comparison, ...]
    """The latest ones, oldest first."""
    under_way: tuple[Departure, ...] = ()
    """Trips that left before this plan and are not back yet."""
    earlier_changes: tuple[tuple[datetime, Change], ...] = ()

    @property
    def changes(self) -> tuple[tuple[datetime, Change], ...]:
        """What this plan and those before it changed, and when; newest first."""
        latest = tuple((self.plan.valid_from, change) for change in self.plan.changes)
        return latest + self.earlier_changes[:CHANGES_KEPT]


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
    simulated: bool = False
    shadow_only: bool = False
    agency: Agency = field(default_factory=Agency)

    def show(self, view: HubView) -> None:
        """Put a hub's new plan on the board, keeping its recent changes."""
        before = self.views.get(view.plan.hub)
        self.views[view.plan.hub] = replace(view, earlier_changes=before.changes if before else ())

    def now(self, view: HubView) -> float:
        return time.time() if self.wall_clock else view.plan.valid_from.timestamp()

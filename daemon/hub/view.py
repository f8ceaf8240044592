"""What the page and the transit feeds show of a hub."""

from dataclasses import dataclass
from datetime import datetime
from zoneinfo import ZoneInfo

from daemon.dispatch import BusPosition, EarlyEnd
from daemon.messages.departure import Change, Departure
from daemon.messages.plan import PlanMessage
from daemon.messages.shadow import Comparison
from planner.snapshot import Snapshot
from planner.timetable import Timetable
from stream.network.model import Network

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
    buses: tuple[BusPosition, ...] = ()
    fare: float | None = None
    """In the network's currency."""
    earlier_changes: tuple[tuple[datetime, Change], ...] = ()
    early_ends: tuple[EarlyEnd, ...] = ()
    timetable: Timetable | None = None

    @property
    def on_duty(self) -> int:
        """Buses in a block when the plan begins."""
        return len({b.bus for b in self.plan.blocks if b.start <= self.plan.valid_from < b.end})

    @property
    def changes(self) -> tuple[tuple[datetime, Change], ...]:
        """What this plan and those before it changed, and when; newest first."""
        latest = tuple((self.plan.valid_from, change) for change in self.plan.changes)
        return latest + self.earlier_changes[:CHANGES_KEPT]

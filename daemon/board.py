"""What the daemon shows of itself: written by the service, read by HTTP threads."""

from collections.abc import Callable
from dataclasses import dataclass, field
from zoneinfo import ZoneInfo

from daemon.messages.plan import PlanMessage
from daemon.messages.shadow import Comparison
from planner.snapshot import Snapshot
from stream.network import Network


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

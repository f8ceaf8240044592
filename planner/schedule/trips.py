"""What scheduling takes and gives. Times are seconds since the epoch."""

from collections.abc import Mapping, Sequence
from math import inf
from typing import NamedTuple

from msgspec import Struct

from planner.outlook import Outlook
from planner.plan import Totals
from planner.snapshot import Snapshot

Span = tuple[float, float]


class BusTrip(Struct, frozen=True, kw_only=True):
    """One round trip from the hub. Checkpoints store it."""

    line: str
    to_hub_line: str
    time: float
    from_hub: tuple[str, ...]
    to_hub: tuple[str, ...]
    published: tuple[float, ...]
    """The times that riders are told: at each stop, and last at the hub."""
    expected: tuple[float, ...]
    """The mean forecast of the same."""
    ready: float
    """When its bus can be counted on to leave again: after the layover, and time to recover."""
    riders: tuple[float, ...]
    """By stop, the travellers who are expected to choose it."""
    seated: tuple[float, float] = (0.0, 0.0)
    """By direction, those of them who are expected to get a seat."""
    waiting: float = 0.0
    """Those of them who have chosen it by now, and are still to board."""


class Commitment(NamedTuple):
    """A trip that an earlier plan or a timetable listed, and how far it has come."""

    trip: BusTrip
    listed: float
    fixed: bool
    """It has left or is locked."""
    reached: int
    """Stops behind it. The return to the hub counts as the last."""
    clock: float
    """When it reached the last of them, or when it leaves."""
    silent_until: float = -inf
    """Until then it is known not to have reached the next."""
    tracked: bool = False
    """Its bus reports, and so may be believed to be back early."""
    timetabled: bool = False
    """A timetable has published it, so some of its riders have counted on it from long before."""
    pending: bool = False
    """Only the timetable has: no plan has listed it, and its riders are still to be estimated."""


class Horizon(NamedTuple):
    """The times that divide the future, and the operator's terms for them."""

    now: float
    valid_until: float
    locked_until: float
    """No trip is added before this."""
    listed_until: float
    """Trips before this are published now. Later ones are drafts."""
    end: float
    """Trips are planned up to here."""
    open: Sequence[Span]
    """When a trip may leave."""
    on_time_seconds: float = 300.0
    keep_headways: bool = False
    """Each trip makes just the stops of its line, and follows the line's last by at least its headway."""
    timetabled: Span = (inf, inf)
    """The time that a timetable covers. Then its trips take the place of the lines at their headways."""

    @property
    def is_timetabled(self) -> bool:
        """Whether it covers the trips that are listed now."""
        return self.timetabled[0] < self.listed_until <= self.timetabled[1]


class Fleet(NamedTuple):
    """The buses at hand. Each span stands for one bus."""

    available: Sequence[Span]
    paid: Sequence[Span] = ()
    """Duty that is paid for whether it is used or not."""
    firm_until: float = -inf
    """It is too late to change who is on duty before this."""
    shortest_block_seconds: float = 0.0


class Problem(NamedTuple):
    """All that scheduling needs beside the lines and the parameters."""

    snapshot: Snapshot
    outlook: Outlook
    horizon: Horizon
    fleet: Fleet
    commitments: Sequence[Commitment] = ()


class Schedule(NamedTuple):
    kept: Mapping[int, BusTrip]
    """By index of commitment, what has become of it. One that is missing is cancelled."""
    added: Sequence[BusTrip]
    """In order of time."""
    totals: Totals
    """Of the hour from now, or until the plan expires if that is longer."""
    merit: float
    """Dollars over the whole horizon, less the charges for broken promises and long gaps."""

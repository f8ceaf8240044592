"""When each bus is on duty. A block's start and end are firm once they are within the notice time."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from datetime import tzinfo
from math import ceil, inf

from msgspec import Struct

from daemon.dispatch.assignment import Bus, Terms
from daemon.dispatch.hours import FleetByTime
from daemon.dispatch.settings import DispatchSettings
from planner.params import Service
from planner.schedule.trips import Span

LOOKOUT_SECONDS = 2 * 86_400.0


class RosterState(Struct, frozen=True):
    """The blocks of the last plan, by bus."""

    blocks: dict[int, tuple[Span, ...]] = {}
    firm_until: float = -inf


class Roster:
    """The duty that one plan inherits. If drivers cost nothing, every available bus is always on duty."""

    def __init__(
        self,
        state: RosterState,
        settings: DispatchSettings,
        service: Service,
        timezone: tzinfo,
        now: float,
        valid_until: float,
    ) -> None:
        notice = settings.block_notice.total_seconds()
        self.shortest_seconds, self.is_paid = (
            settings.shortest_block.total_seconds(),
            service.cost_per_bus_hour > 0,
        )
        ahead = max(notice, settings.departures_ahead.total_seconds(), 3600)
        minute = now // 60 * 60
        self.firm_until = minute  # The first plan has no earlier one that could have given notice.
        if state.firm_until > -inf:
            self.firm_until = max(state.firm_until, _up(now + notice))
        self.next_firm_until = max(self.firm_until, _up(valid_until + notice))
        self._state, self._now, self._listed_until = state, now, valid_until + ahead
        fleet = FleetByTime(settings.fleet_by_time, service.buses, timezone)
        self.available = fleet.spans_by_bus(minute, minute + LOOKOUT_SECONDS)

    def terms(self, horizon: float) -> Terms:
        return Terms(self.firm_until if self.is_paid else inf, self.shortest_seconds, horizon)

    def bus(self, number: int, free: float = -inf, ready: float = -inf, left: float = inf) -> Bus:
        """`left` is when it set out on the trip that keeps it until `free`."""
        available = self.available.get(number, ())
        if not self.is_paid:
            return Bus(number, free, ready, available, available)
        firm, block = [], None
        for start, end in self._state.blocks.get(number, ()):
            if start < self.firm_until <= end:
                block = start, max(start + self.shortest_seconds, self.firm_until)
            elif self._now < end < self.firm_until:
                firm.append((start, end))
        if self._state.firm_until == -inf and left < self._now < free:
            block = left // 60 * 60, max(left + self.shortest_seconds, self.firm_until)
        if block and left < inf:
            block = block[0], max(block[1], free)
        return Bus(number, free, ready, available, firm, block)

    def numbers(self) -> list[int]:
        """The buses of the fleet, and any beyond it that still have a block."""
        return sorted({*self.available, *self._state.blocks})

    def state(self, buses: Iterable[Bus], later: Mapping[int, Sequence[Span]]) -> RosterState:
        """`later` has the blocks that the coming trips give each bus, beside its firm ones."""
        blocks: dict[int, list[Span]] = defaultdict(list)
        for bus in buses:
            spans = [*bus.firm, *later.get(bus.number, ())] if self.is_paid else self._always(bus)
            for start, end in spans:
                start, end, own = start // 60 * 60, _up(end), blocks[bus.number]
                if own and start <= own[-1][1]:
                    own[-1] = own[-1][0], max(own[-1][1], end)
                elif start < max(self.next_firm_until, self._listed_until):
                    own.append((start, end))
        return RosterState(
            {bus: tuple(spans) for bus, spans in blocks.items() if spans}, self.next_firm_until
        )

    def _always(self, bus: Bus) -> list[Span]:
        begun = [span for span in self._state.blocks.get(bus.number, ()) if span[0] <= self._now < span[1]]
        until = self._listed_until + self.shortest_seconds
        return [
            (begun[0][0] if begun and start <= self._now else start, min(end, until))
            for start, end in bus.available
        ]


def _up(time: float) -> float:
    return ceil(time / 60) * 60.0

"""From a trip's stops to what it does for the hub's riders, zone by zone."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate, combinations, groupby, pairwise
from typing import NamedTuple, TypeVar

from msgspec.structs import replace

from planner.timetable import Pattern, TimetabledStop
from stream.network.model import Network

P = TypeVar("P", bound=Pattern)


class Halt(NamedTuple):
    """A row of stop_times.txt. `zone` is None for a stop that is of no use to the hub's riders."""

    zone: str | None
    arrival: float
    departure: float
    pickup: bool
    drop_off: bool
    stop_id: str
    sequence: int


class _Visit(NamedTuple):
    """Neighbouring stops in one zone."""

    zone: str
    halts: list[Halt]

    @property
    def pickups(self) -> list[Halt]:
        return [halt for halt in self.halts if halt.pickup]

    @property
    def drop_offs(self) -> list[Halt]:
        return [halt for halt in self.halts if halt.drop_off]

    @property
    def boarding(self) -> Halt:
        """Riders get on at the middle one of the stops, and likewise off."""
        halts = self.pickups or self.halts
        return halts[len(halts) // 2]

    @property
    def alighting(self) -> Halt:
        halts = self.drop_offs or self.halts
        return halts[(len(halts) - 1) // 2]


def patterns_of(blank: Pattern, halts: Sequence[Halt], network: Network, hub: str) -> list[Pattern]:
    """`blank` has the trip's ids. The patterns keep its bus busy from its first stop to its last."""
    inside = (halt for halt in halts if halt.zone)
    visits = [_Visit(str(zone), list(group)) for zone, group in groupby(inside, key=lambda halt: halt.zone)]
    found = [pattern for pattern in _pieces(blank, visits, network, hub) if pattern.stops]
    if not found:
        return []
    edges = [halts[0].departure, *(pattern.time for pattern in found[1:]), halts[-1].arrival]
    return [
        replace(
            pattern,
            part=part,
            seconds_before=max(0.0, pattern.time - start),
            seconds_after=max(0.0, end - pattern.return_time),
        )
        for part, (pattern, (start, end)) in enumerate(zip(found, pairwise(edges), strict=True))
    ]


def whole_trips(patterns: Iterable[P]) -> list[list[P]]:
    """Put the patterns of each trip together again. They must be in the timetable's own order."""
    trips: list[list[P]] = []
    for pattern in patterns:
        if not pattern.part or not trips:
            trips.append([])
        trips[-1].append(pattern)
    return trips


def busy(trip: Sequence[Pattern]) -> tuple[float, float]:
    """From when to when a whole trip keeps its bus."""
    return trip[0].time - trip[0].seconds_before, trip[-1].return_time + trip[-1].seconds_after


def most_at_once(spans: Iterable[tuple[float, float]]) -> int:
    changes = sorted(change for start, end in spans for change in ((start, 1), (end, -1)))
    return max(accumulate(step for _, step in changes), default=0)


def _pieces(blank: Pattern, visits: list[_Visit], network: Network, hub: str) -> Iterator[Pattern]:
    at_hub = [i for i, visit in enumerate(visits) if visit.zone == hub]
    before, after = visits[: at_hub[0]], visits[at_hub[-1] + 1 :]
    if (first := visits[at_hub[0]]).drop_offs and (stops := _inward(before)):
        yield replace(
            blank, time=stops[0].time, stops=stops, return_time=first.alighting.arrival, starts_at_hub=False
        )
    for i, j in pairwise(at_hub):
        if j - i - 1 > len(before) + len(after):  # Else the route only weaves along the hub's border.
            leaves, back = visits[i], visits[j]
            out, home = _split_loop(visits[i + 1 : j], network, hub)
            yield replace(
                blank,
                time=leaves.boarding.departure,
                stops=(*(out if leaves.pickups else ()), *(home if back.drop_offs else ())),
                return_time=back.alighting.arrival,
            )
    if (last := visits[at_hub[-1]]).pickups and (stops := _outward(after)):
        yield replace(
            blank, time=last.boarding.departure, stops=stops, return_time=stops[-1].time, ends_at_hub=False
        )


def _outward(visits: Sequence[_Visit]) -> tuple[TimetabledStop, ...]:
    """A zone that a leg enters twice counts where it is nearest the hub."""
    stops: dict[str, TimetabledStop] = {}
    for visit in visits:
        if visit.drop_offs and visit.zone not in stops:
            halt = visit.alighting
            stops[visit.zone] = TimetabledStop(visit.zone, "from_hub", halt.arrival, *halt[-2:])
    return tuple(stops.values())


def _inward(visits: Sequence[_Visit]) -> tuple[TimetabledStop, ...]:
    stops: dict[str, TimetabledStop] = {}
    for visit in reversed(visits):
        if visit.pickups and visit.zone not in stops:
            halt = visit.boarding
            stops[visit.zone] = TimetabledStop(visit.zone, "to_hub", halt.departure, *halt[-2:])
    return tuple(reversed(stops.values()))


def _split_loop(
    visits: list[_Visit], network: Network, hub: str
) -> tuple[tuple[TimetabledStop, ...], tuple[TimetabledStop, ...]]:
    """A loop turns where setting down ends and picking up begins, or else at its furthest zone."""
    if not any(earlier.pickups and later.drop_offs for earlier, later in combinations(visits, 2)):
        return _outward(visits), _inward(visits)
    minutes = network.minutes[network.index[hub]]
    turn = max(range(len(visits)), key=lambda i: minutes[network.index[visits[i].zone]])
    return _outward(visits[: turn + 1]), _inward(visits[turn:])

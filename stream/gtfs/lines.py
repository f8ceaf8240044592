"""From the trips of one transit route to lines that start and end at the hub."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import combinations, groupby, pairwise, product
from statistics import fmean
from typing import NamedTuple

from planner.params import Service
from planner.plan import Line
from stream.network.model import Network

BREAK_SECONDS = 3 * 3600
"""A longer gap between two trips is a break in service, not a headway."""

Legs = tuple[tuple[str, ...], tuple[str, ...]]


class Halt(NamedTuple):
    zone: str
    seconds: float
    pickup: bool
    drop_off: bool


class ScheduledTrip(NamedTuple):
    """`repeats` are the (start, end, headway) of a trip that frequencies.txt repeats, in seconds."""

    halts: Sequence[Halt]
    repeats: Sequence[tuple[int, int, int]]
    buses: int | None


class _Piece(NamedTuple):
    """What a trip does on its way to the hub, away from it, or between two calls there."""

    legs: Legs
    at_hub: float
    seconds: float
    trip: ScheduledTrip

    @property
    def departures(self) -> float:
        return sum((end - start) / headway for start, end, headway in self.trip.repeats) or 1


@dataclass
class _Branch:
    """Pieces that run the same way: the commonest stops, with the trips that make more or fewer of them."""

    legs: Legs
    pieces: list[_Piece] = field(default_factory=list)

    @property
    def per_hour(self) -> float:
        """Departures an hour, over the hours in which it runs."""
        times = sorted(piece.at_hub for piece in self.pieces if not piece.trip.repeats)
        gaps = [(start, end) for start, end in pairwise(times) if end - start <= BREAK_SECONDS]
        repeated = [piece for piece in self.pieces if piece.trip.repeats]
        spans = gaps + [(start, end) for piece in repeated for start, end, _ in piece.trip.repeats]
        departures = len(gaps) + sum(piece.departures for piece in repeated)
        running = _covered_seconds(spans)
        if repeated or running >= 3600:
            return 3600 * departures / running
        return len(times) / 24


def route_lines(route: str, trips: Sequence[ScheduledTrip], network: Network, hub: str) -> list[Line]:
    """One line for each loop, and for each branch out of the hub joined with its way back."""
    branches = _branches([piece for trip in trips for piece in _pieces(trip, network, hub)])
    outward = [branch for branch in branches if not branch.legs[1]]
    inward = [branch for branch in branches if not branch.legs[0]]
    groups = [[branch] for branch in branches if all(branch.legs)] + _pair(outward, inward, network, hub)
    return [_line(route, group, network, hub) for group in groups]


def _pieces(trip: ScheduledTrip, network: Network, hub: str) -> Iterator[_Piece]:
    halts = [_joined(list(group)) for _, group in groupby(trip.halts, key=lambda halt: halt.zone)]
    at_hub = [i for i, halt in enumerate(halts) if halt.zone == hub]
    first, last = at_hub[0], at_hub[-1]
    before, after = halts[:first], halts[last + 1 :]
    between = [halt for halt in halts[first:last] if halt.zone != hub]
    arrives, leaves = halts[first].seconds, halts[last].seconds
    found = []
    if halts[first].drop_off:
        found.append((_legs([], before), arrives, arrives - halts[0].seconds))
    if halts[last].pickup:
        found.append((_legs(after, []), leaves, halts[-1].seconds - leaves))
    if len(between) > len(before) + len(after):  # else the route only weaves along the hub's border
        found.append((_split_loop(between, network, hub), arrives, leaves - arrives))
    return (_Piece(legs, time, seconds, trip) for legs, time, seconds in found if any(legs))


def _joined(halts: list[Halt]) -> Halt:
    """Neighbouring stops in one zone count as one."""
    return halts[0]._replace(pickup=any(h.pickup for h in halts), drop_off=any(h.drop_off for h in halts))


def _legs(outward: Sequence[Halt], inward: Sequence[Halt]) -> Legs:
    """A zone that a leg enters twice counts where it is nearest the hub."""
    out = dict.fromkeys(halt.zone for halt in outward if halt.drop_off)
    back = dict.fromkeys(halt.zone for halt in reversed(inward) if halt.pickup)
    return tuple(out), tuple(reversed(back))


def _split_loop(halts: list[Halt], network: Network, hub: str) -> Legs:
    """A loop turns where setting down ends and picking up begins, or else at its furthest zone."""
    if not any(earlier.pickup and later.drop_off for earlier, later in combinations(halts, 2)):
        return _legs(halts, halts)
    turn = max(range(len(halts)), key=lambda i: _minutes(network, hub, halts[i].zone))
    return _legs(halts[: turn + 1], halts[turn:])


def _branches(pieces: Sequence[_Piece]) -> list[_Branch]:
    """Short turns and skipped stops add to a branch's frequency, as they do for riders on its trunk."""
    departures: dict[Legs, float] = defaultdict(float)
    for piece in pieces:
        departures[piece.legs] += piece.departures
    branches: list[_Branch] = []
    branch_of = {}
    for legs in sorted(departures, key=lambda legs: (-departures[legs], -sum(map(len, legs)), legs)):
        branch = next((branch for branch in branches if _nested(branch.legs, legs)), None)
        if branch is None:
            branches.append(branch := _Branch(legs))
        branch_of[legs] = branch
    for piece in pieces:
        branch_of[piece.legs].pieces.append(piece)
    return branches


def _nested(one: Legs, other: Legs) -> bool:
    if list(map(bool, one)) != list(map(bool, other)):
        return False
    sets = [(set(a), set(b)) for a, b in zip(one, other, strict=True)]
    return all(a <= b for a, b in sets) or all(a >= b for a, b in sets)


def _pair(outward: list[_Branch], inward: list[_Branch], network: Network, hub: str) -> list[list[_Branch]]:
    """Join the branches that share most zones, or whose ends are nearer each other than the hub."""
    options = []
    for (i, out), (j, back) in product(enumerate(outward), enumerate(inward)):
        end, start = out.legs[0][-1], back.legs[1][0]
        shared, link = len(set(out.legs[0]) & set(back.legs[1])), _minutes(network, end, start)
        if shared or link <= min(_minutes(network, hub, end), _minutes(network, start, hub)):
            options.append((-shared, link, i, j))
    partner: dict[int, int] = {}
    for _, _, i, j in sorted(options):
        if i not in partner and j not in partner.values():
            partner[i] = j
    joined = [[out, inward[partner[i]]] if i in partner else [out] for i, out in enumerate(outward)]
    return joined + [[back] for j, back in enumerate(inward) if j not in partner.values()]


def _line(route: str, group: list[_Branch], network: Network, hub: str) -> Line:
    """GTFS counts no buses, so a line gets enough for its timetable, or for the network's times if longer."""
    out, back = group[0].legs[0], group[-1].legs[1]
    per_hour = fmean(branch.per_hour for branch in group)
    scheduled = sum(fmean(piece.seconds for piece in branch.pieces) for branch in group) / 60
    drives = [_minutes(network, a, b) for a, b in pairwise((hub, *out, *back, hub))]
    service = Service()
    usual = sum(filter(math.isfinite, drives)) + service.stop_minutes * len(out + back)
    needed = math.ceil(per_hour * (max(scheduled, usual) + service.layover_minutes) / 60 - 1e-9)
    return Line(route, out, back, group[0].pieces[0].trip.buses or needed, round(per_hour, 6))


def _minutes(network: Network, origin: str, destination: str) -> float:
    same = origin == destination
    return 0.0 if same else float(network.minutes[network.index[origin], network.index[destination]])


def _covered_seconds(spans: Sequence[tuple[float, float]]) -> float:
    covered, reached = 0.0, -math.inf
    for start, end in sorted(spans):
        covered += max(0.0, end - max(start, reached))
        reached = max(reached, end)
    return covered

"""One day of a timetable as lines, each with one frequency, for shadow mode and export."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import date
from itertools import accumulate, chain, pairwise, product
from statistics import fmean
from typing import NamedTuple

from msgspec.structs import replace

from planner.errors import InputError
from planner.params import Service
from planner.plan import Line
from planner.timetable import Pattern, Timetable
from stream.gtfs import listing
from stream.gtfs.calendar import ordinary_day
from stream.gtfs.patterns import busy, most_at_once, whole_trips
from stream.network.model import Network
from stream.parsing.report import log

BREAK_SECONDS = 3 * 3600
"""A longer gap between two trips is a break in service, not a headway."""
RARE_SHARE = 0.1
"""A variant with a smaller share of its branch's trips counts as the commonest, and is no line of its own."""

Legs = tuple[tuple[str, ...], tuple[str, ...]]


class _Variant(NamedTuple):
    legs: Legs
    per_hour: float
    seconds: float
    """That it keeps a bus."""


def lines_of(
    timetable: Timetable, network: Network, service: Service, day: date | None = None
) -> tuple[Line, ...]:
    """The lines of `day`, or of an ordinary weekday."""
    chosen = day or ordinary_day(timetable)
    if not (patterns := timetable.patterns_on(chosen) if chosen else []):
        raise InputError(
            f"{timetable.path}: no bus trip stops at the hub on {day or 'any day of its calendar'}"
        )
    by_route = defaultdict(list)
    for pattern in patterns:
        by_route[pattern.route_id].append(pattern)
    lines = _told_apart(
        [
            line
            for route in timetable.routes
            if route in by_route
            for line in _route_lines(timetable, by_route[route], network, service)
        ]
    )
    log.info("%s: the hub's stops are %s", timetable.path, listing.hub_stops(timetable))
    log.info(
        "%s: as lines, %s takes %d buses for these trips: %s",
        *(timetable.path, f"{chosen:%A %Y-%m-%d}", sum(line.buses for line in lines)),
        listing.trips(timetable, patterns),
    )
    return lines


def _route_lines(
    timetable: Timetable, patterns: Sequence[Pattern], network: Network, service: Service
) -> list[Line]:
    """One line for each loop, and for each way out of the hub joined with its way back."""
    first, hub = patterns[0], timetable.hub
    title, named = timetable.routes[first.route_id], timetable.line_buses.get(first.route_id)
    if named and first.headway_seconds:  # A line that Hubline exported.
        return [Line(title, first.from_hub, first.to_hub, named, round(3600 / first.headway_seconds, 6))]
    branches = _branches(patterns)
    variants = [variant for branch in branches for variant in _variants(branch)]
    outward = [variant for variant in variants if not variant.legs[1]]
    inward = [variant for variant in variants if not variant.legs[0]]
    groups = [[variant] for variant in variants if all(variant.legs)] + _pair(outward, inward, network, hub)
    lines, needs = [], []
    for group in groups:
        out, back, per_hour = group[0].legs[0], group[-1].legs[1], fmean(each.per_hour for each in group)
        drives = [_minutes(network, a, b) for a, b in pairwise((hub, *out, *back, hub))]
        usual = sum(filter(math.isfinite, drives)) + service.stop_minutes * len(out + back)
        minutes = max(sum(each.seconds for each in group) / 60, usual) + service.layover_minutes
        lines.append(Line(title, out, back, 0, round(per_hour, 6)))
        needs.append(per_hour * minutes / 60)
    spans = (busy(trip) for trip in whole_trips(patterns))
    peak = most_at_once((start, end + 60 * service.layover_minutes) for start, end in spans)
    regular = any(_while_running(chain(*branch.values())) for branch in branches)
    buses = _shared_out(peak if regular else 0, needs)
    return [replace(line, buses=count) for line, count in zip(lines, buses, strict=True)]


def _shared_out(peak: int, needs: Sequence[float]) -> list[int]:
    """Each line gets what its frequency needs, and a share of the further buses that the peak takes."""
    least = [max(1, math.ceil(need - 1e-9)) for need in needs]
    further = max(0, peak - sum(least))
    edges = [round(further * count / sum(least)) for count in accumulate(least, initial=0)]
    return [count + end - start for count, (start, end) in zip(least, pairwise(edges), strict=True)]


def _branches(patterns: Sequence[Pattern]) -> list[dict[Legs, list[Pattern]]]:
    """Each has its commonest stops first, and then those of the trips that make more or fewer of them."""
    by_legs = defaultdict(list)
    for pattern in patterns:
        by_legs[pattern.from_hub, pattern.to_hub].append(pattern)
    branches: list[dict[Legs, list[Pattern]]] = []
    for legs in sorted(by_legs, key=lambda legs: (-len(by_legs[legs]), -sum(map(len, legs)), legs)):
        branch = next((branch for branch in branches if _nested(next(iter(branch)), legs)), None)
        if branch is None:
            branches.append(branch := {})
        branch[legs] = by_legs[legs]
    return branches


def _while_running(patterns: Iterable[Pattern]) -> float | None:
    """Departures an hour over the time that they run, or None if that is under an hour."""
    times = sorted(pattern.time for pattern in patterns)
    gaps = [end - start for start, end in pairwise(times) if end - start <= BREAK_SECONDS]
    return 3600 * len(gaps) / sum(gaps) if sum(gaps) >= 3600 else None


def _variants(branch: dict[Legs, list[Pattern]]) -> list[_Variant]:
    """Their frequencies add up to the branch's. Where they run at different hours, it is shared by trips."""
    trips = sum(map(len, branch.values()))
    per_hour = _while_running(chain(*branch.values())) or trips / 24
    kept: dict[Legs, list[Pattern]] = defaultdict(list)
    for legs, patterns in branch.items():
        kept[legs if len(patterns) >= RARE_SHARE * trips else next(iter(branch))] += patterns
    rates = [_while_running(patterns) or 0.0 for patterns in kept.values()]
    if not math.isclose(sum(rates), per_hour):
        rates = [per_hour * len(patterns) / trips for patterns in kept.values()]
    return [
        _Variant(legs, rate, fmean(end - start for start, end in (busy([each]) for each in patterns)))
        for rate, (legs, patterns) in zip(rates, kept.items(), strict=True)
    ]


def _nested(one: Legs, other: Legs) -> bool:
    if list(map(bool, one)) != list(map(bool, other)):
        return False
    sets = [(set(a), set(b)) for a, b in zip(one, other, strict=True)]
    return all(a <= b for a, b in sets) or all(a >= b for a, b in sets)


def _pair(
    outward: list[_Variant], inward: list[_Variant], network: Network, hub: str
) -> list[list[_Variant]]:
    """Join the ways that share most zones, or whose ends are nearer each other than the hub."""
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


def _minutes(network: Network, origin: str, destination: str) -> float:
    same = origin == destination
    return 0.0 if same else float(network.minutes[network.index[origin], network.index[destination]])


def _told_apart(lines: list[Line]) -> tuple[Line, ...]:
    """The second line of route Q3 is Q3-2."""
    named: dict[str, Line] = {}
    for line in lines:
        ids = (line.id if number == 1 else f"{line.id}-{number}" for number in range(1, len(lines) + 1))
        free = next(candidate for candidate in ids if candidate not in named)
        named[free] = replace(line, id=free)
    return tuple(named.values())

"""The operator's rules: whether they can be kept, whether lines keep them, and mending lines that do not."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from planner.arrays import Floats
from planner.errors import InputError
from planner.model.formulas import SLACK, time_table
from planner.model.inputs import (
    FROM_HUB,
    MOST_DEPARTURES_PER_HOUR,
    TO_HUB,
    Model,
    Records,
    build_model,
    shortfall_charge,
)
from planner.model.scoring import in_service, timed_table
from planner.model.table import Leg, Loop, build_table
from planner.params import Params, Rules
from planner.plan import Line
from planner.snapshot import DIRECTIONS, Snapshot

ROUNDING = 1e-4
"""How far a frequency written in a file may exceed what its buses can run."""


def check_rules(snapshot: Snapshot, params: Params) -> None:
    """Raise InputError if the rules contradict each other, the network or the fleet."""
    rules = params.rules
    if rules.min_headway_minutes > rules.max_headway_minutes:
        raise InputError(
            f"min_headway_minutes ({rules.min_headway_minutes:g}) is above "
            f"max_headway_minutes ({rules.max_headway_minutes:g})"
        )
    if rules.max_headway_minutes < 60 / MOST_DEPARTURES_PER_HOUR:
        raise InputError(f"max_headway_minutes must be at least {60 / MOST_DEPARTURES_PER_HOUR:g}")
    if rules.min_buses > params.service.buses:
        raise InputError(f"min_buses is {rules.min_buses}, but the fleet has {params.service.buses}")
    check_named_zones(snapshot, rules)
    for zone in rules.must_serve:
        _check_round_trip(snapshot, zone, params)
    if rules.max_stops and len(set(rules.must_serve)) > rules.max_stops * params.service.buses:
        raise InputError(
            f"must_serve names {len(set(rules.must_serve))} zones, but {params.service.buses} buses "
            f"with max_stops {rules.max_stops} reach at most {rules.max_stops * params.service.buses}"
        )


def check_named_zones(snapshot: Snapshot, rules: Rules) -> None:
    """The part of `check_rules` that also holds for routes alone, with no fleet."""
    for setting, zones in ("must_serve", rules.must_serve), ("never_serve", rules.never_serve):
        for zone in zones:
            if zone not in snapshot.index:
                raise InputError(f"{setting} names zone {zone!r}, which is not in the network")
    for zone in rules.must_serve:
        if zone in rules.never_serve:
            raise InputError(f"zone {zone!r} is in both must_serve and never_serve")
        if zone == snapshot.hub:
            raise InputError(f"must_serve names zone {zone!r}, which is the hub")


def _check_round_trip(snapshot: Snapshot, zone: str, params: Params) -> None:
    rules, service = params.rules, params.service
    hub, there = snapshot.index[snapshot.hub], snapshot.index[zone]
    drive = snapshot.minutes[hub, there] + snapshot.minutes[there, hub]
    if not math.isfinite(drive):
        raise InputError(f"must_serve names zone {zone!r}, but no road leads there from the hub and back")
    cycle = drive + 2 * service.stop_minutes + service.layover_minutes
    if cycle > service.buses * rules.max_headway_minutes + SLACK:
        raise InputError(
            f"must_serve names zone {zone!r}, whose round trip of {cycle:.0f} minutes needs "
            f"{math.ceil(cycle / rules.max_headway_minutes)} buses at max_headway_minutes "
            f"{rules.max_headway_minutes:g}, but the fleet has {service.buses}"
        )


def violations(snapshot: Snapshot, lines: Sequence[Line], params: Params) -> list[str]:
    """A sentence for each rule that the lines break; none if they may be published."""
    return violations_on(build_model(snapshot, params), snapshot, lines)


def violations_on(model: Model, snapshot: Snapshot, lines: Sequence[Line]) -> list[str]:
    """`violations`, for a caller that has built the model."""
    unknown = {zone for line in lines for zone in (*line.from_hub, *line.to_hub)} - snapshot.index.keys()
    if unknown:
        return [f"zone {zone!r} is not in the network" for zone in sorted(unknown)]
    return [*_plan_faults(model, snapshot, lines), *_line_faults(model, snapshot, lines)]


def missing_zones(model: Model, snapshot: Snapshot, lines: Sequence[Line]) -> list[str]:
    """The zones that must be served and lack a stop in some direction."""
    required = [snapshot.zones[zone] for zone in np.flatnonzero(model.zones["required"][FROM_HUB])]
    served = [{zone for line in lines for zone in line.stops(d)} for d in DIRECTIONS] if required else []
    return [zone for zone in required if not all(zone in stops for stops in served)]


def too_few_buses(model: Model, snapshot: Snapshot, lines: Sequence[Line]) -> str | None:
    """A sentence if the lines keep fewer buses in service than `min_buses`."""
    buses = in_service(model, timed_table(model, snapshot, lines)) if model.terms.min_buses else 0.0
    if shortfall_charge(model.terms, buses):
        return f"the lines keep {buses:.4g} buses in service, but min_buses is {model.terms.min_buses:g}"
    return None


def _plan_faults(model: Model, snapshot: Snapshot, lines: Sequence[Line]) -> Iterator[str]:
    if (buses := sum(line.buses for line in lines)) > model.terms.buses:
        yield f"the lines use {buses} buses, but the fleet has {model.terms.buses}"
    for direction in DIRECTIONS:
        stops = Counter(zone for line in lines for zone in line.stops(direction))
        yield from (f"zone {zone!r} has {n} {direction} stops" for zone, n in stops.items() if n > 1)
    for zone in missing_zones(model, snapshot, lines):
        yield f"zone {zone!r} must be served in both directions"
    if fault := too_few_buses(model, snapshot, lines):
        yield fault


def _line_faults(model: Model, snapshot: Snapshot, lines: Sequence[Line]) -> Iterator[str]:
    table, terms = timed_table(model, snapshot, lines), model.terms
    links_allowed = table.lines["link_allowed"].tolist()
    slacks, cycles = table.stops["slack_minutes"][:, :, 0].tolist(), table.lines["cycle_minutes"].tolist()
    for line, slack, cycle, link_allowed in zip(lines, slacks, cycles, links_allowed, strict=True):
        name, frequency = f"line {line.id!r}", line.frequency_per_hour
        for direction, minutes in zip(DIRECTIONS, slack, strict=True):
            if minutes == -math.inf:
                yield f"{name} has a {direction} stop at the hub, in never_serve or out of reach"
            elif minutes < 0:
                yield f"{name} breaks the detour limit {direction} by {-minutes:.2g} minutes"
            if len(line.stops(direction)) > terms.max_stops:
                yield f"{name} has more than {terms.max_stops} {direction} stops"
        if not link_allowed:
            yield f"{name} has an empty link that takes longer than one of its legs"
        if frequency < terms.min_frequency - SLACK:
            yield f"{name} runs less often than every {60 / terms.min_frequency:g} minutes"
        if frequency > terms.max_frequency + SLACK:
            yield f"{name} runs more often than every {60 / terms.max_frequency:g} minutes"
        most = line.buses * 60 / cycle
        if most < frequency - ROUNDING or most < min(frequency, terms.min_frequency) - SLACK / 10:
            yield f"{name} cannot run {frequency:.3g} times an hour with {line.buses} buses"


def mend_loops(model: Model, loops: Sequence[Loop]) -> list[Loop]:
    """Drop stops until each loop keeps the limits on detours, on stops and on the empty link."""
    table = build_table(loops)
    time_table(model, table)
    legs_fit = (table.stops["slack_minutes"][:, :, 0] >= 0) & (table.legs["stops"] <= model.terms.max_stops)
    fit = legs_fit.all(axis=1) & (table.lines["link_allowed"] > 0)
    return [loop if fits else _mend_loop(model, loop) for loop, fits in zip(loops, fit, strict=True)]


def _mend_loop(model: Model, loop: Loop) -> Loop:
    out, back = _mend_leg(model, FROM_HUB, loop[FROM_HUB]), _mend_leg(model, TO_HUB, loop[TO_HUB])
    while out and back:
        out_minutes, back_minutes = _drives(model, FROM_HUB, out)[-1], _drives(model, TO_HUB, back)[-1]
        if model.minutes[out[-1], back[-1]] <= min(out_minutes, back_minutes) + SLACK:
            break
        ends = model.zones[[FROM_HUB, TO_HUB], [out[-1], back[-1]]]
        (out, back)[int(np.argmin(_worth(model, ends)))].pop()
    return out, back


def _mend_leg(model: Model, direction: int, leg: Leg) -> Leg:
    """Drop stops until the rest are in time and few enough, always the least valuable one that helps."""
    zones = model.zones[direction]
    leg = [zone for zone, latest in zip(leg, zones["latest_minutes"][leg], strict=True) if latest >= 0]
    while (late := _first_late(model, direction, leg)) < len(leg):
        by_worth = np.argsort(_worth(model, zones[leg[: late + 1]]), kind="stable")
        shorter = (leg[:drop] + leg[drop + 1 :] for drop in by_worth)
        leg = next(stops for stops in shorter if _first_late(model, direction, stops) >= late)
    while len(leg) > model.terms.max_stops:
        del leg[int(np.argmin(_worth(model, zones[leg])))]
    return leg


def _worth(model: Model, zones: Records) -> Floats:
    worth: Floats = zones["demand"] + zones["required"] * model.terms.required_dollars
    return worth


def _drives(model: Model, direction: int, leg: Leg) -> Floats:
    minutes = model.minutes if direction == FROM_HUB else model.minutes.T
    return np.cumsum(minutes[[model.terms.hub, *leg][:-1], leg])


def _first_late(model: Model, direction: int, leg: Leg) -> int:
    """The position of the first stop past its detour limit, or the leg's length."""
    counted = _drives(model, direction, leg) + np.arange(len(leg)) * model.terms.counted_stop_minutes
    return [*(counted > model.zones["latest_minutes"][direction, leg]).tolist(), True].index(True)

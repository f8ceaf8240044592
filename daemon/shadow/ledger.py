"""One contender's account: what its lines earned in each period, and in all."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from math import ceil
from typing import NamedTuple

import numpy as np
from msgspec import Struct

from daemon.messages.shadow import Score
from planner import score
from planner.arrays import Floats
from planner.model import economics
from planner.params import Params
from planner.plan import Line, Totals
from planner.snapshot import DIRECTIONS, Snapshot

BINS = 12
"""The seat window moves in this many steps, which bounds the state however short the interval."""


class Stint(NamedTuple):
    """The part of a period that one set of lines answers for. `travellers` is by direction and zone."""

    lines: Sequence[Line]
    hours: float
    travellers: Floats


class Loads(Struct, array_like=True):
    """The seats that a line offered each way, and the riders who wanted them on each leg."""

    seats: float = 0.0
    from_hub: float = 0.0
    to_hub: float = 0.0


class Ledger(Struct, frozen=True):
    """Running sums, and the recent loads by the end of their bin and by line.

    `objective` is in the city's currency, so that a new exchange rate does not revalue the past.
    """

    objective: float = 0.0
    riders: float = 0.0
    loads: tuple[tuple[float, dict[str, Loads]], ...] = ()


class Period(NamedTuple):
    """`snapshot` carries the period's own demand, as hourly rates."""

    end: float
    hours: float
    snapshot: Snapshot


class _Claim(NamedTuple):
    line: str
    direction: str
    riders: float
    fuel_dollars: float


def score_period(
    ledger: Ledger, period: Period, stints: Sequence[Stint], params: Params, window_seconds: float
) -> tuple[Ledger, Score]:
    """Score a period, and add it to the ledger.

    Five minutes of trips, scaled to an hour, would overflow buses that in truth have room. So each leg
    seats the share of its riders that its seats could take over the whole window that ends with this period.
    Every trip in that window was scored on lines published before it, so no plan is marked on what it saw.
    """
    offered: dict[str, Loads] = defaultdict(Loads)
    claims: list[_Claim] = []
    cost = sum(_offer(stint, period.snapshot, params, offered, claims) for stint in stints)
    loads = _slide(ledger.loads, period.end, offered, window_seconds)
    pooled = _sum(lines for _, lines in loads)

    riders = fuel = 0.0
    for claim in claims:
        seats = pooled[claim.line].seats  # none if the line ended before its last riders were counted
        seated = min(1.0, seats / getattr(pooled[claim.line], claim.direction)) if seats else 1.0
        riders += seated * claim.riders
        fuel += seated * claim.fuel_dollars
    revenue = economics.revenue(economics.rates_of(params.service), riders)
    objective = economics.objective(revenue + fuel, cost)
    travellers = sum(float(stint.travellers.sum()) for stint in stints)
    totals = Totals(
        objective_per_hour=objective / period.hours,
        riders_per_hour=riders / period.hours,
        served_share=riders / travellers if travellers else 0.0,
        revenue_per_hour=revenue / period.hours,
        energy_saving_per_hour=fuel / period.hours,
        operating_cost_per_hour=cost / period.hours,
        buses=sum(line.buses for line in stints[-1].lines),
    )
    money = period.snapshot.money
    ledger = Ledger(ledger.objective + money.local(objective), ledger.riders + riders, loads)
    return ledger, Score(
        totals=totals.in_currency(money),
        cumulative_objective=ledger.objective,
        cumulative_riders=ledger.riders,
    )


def _offer(
    stint: Stint, snapshot: Snapshot, params: Params, offered: dict[str, Loads], claims: list[_Claim]
) -> float:
    """Add the stint's seats and would-be riders to `offered` and `claims`; return its operating cost."""
    scored = score(snapshot, stint.lines, params)
    for line in scored.lines:
        offered[line.id].seats += params.service.seats * line.frequency_per_hour * stint.hours
    for direction, travellers in zip(DIRECTIONS, stint.travellers, strict=True):
        served = scored.line_index[direction] >= 0
        rows, wanted = (
            scored.line_index[direction][served],
            (travellers * scored.bus_share[direction])[served],
        )
        by_line = np.bincount(rows, wanted)
        fuel = np.bincount(rows, wanted * scored.fuel_dollars[direction][served])
        for row in np.flatnonzero(by_line):
            claim = _Claim(scored.lines[row].id, direction, float(by_line[row]), float(fuel[row]))
            setattr(offered[claim.line], direction, getattr(offered[claim.line], direction) + claim.riders)
            claims.append(claim)
    return scored.totals.operating_cost_per_hour * stint.hours


def _slide(
    loads: Sequence[tuple[float, dict[str, Loads]]], now: float, new: dict[str, Loads], window_seconds: float
) -> tuple[tuple[float, dict[str, Loads]], ...]:
    end = ceil(now * BINS / window_seconds) * window_seconds / BINS
    earlier = [(at, lines) for at, lines in loads if now - window_seconds < at < end]
    return (*earlier, (end, _sum([*(lines for at, lines in loads if at == end), new])))


def _sum(parts: Iterable[dict[str, Loads]]) -> dict[str, Loads]:
    total: dict[str, Loads] = defaultdict(Loads)
    for part in parts:
        for line, loads in part.items():
            total[line].seats += loads.seats
            total[line].from_hub += loads.from_hub
            total[line].to_hub += loads.to_hub
    return dict(sorted(total.items()))

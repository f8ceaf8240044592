"""The score of any lines on any demand."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from msgspec.structs import replace
from numpy.typing import ArrayLike, NDArray

from planner.arrays import Floats, Ints
from planner.model.economics import holding_cost, revenue, trip_cost
from planner.model.formulas import logistic_of_each, run_table, time_table
from planner.model.inputs import (
    FROM_HUB,
    NONE,
    TO_HUB,
    Model,
    build_model,
    bus_advantage,
    buses_in_service,
    node_of,
)
from planner.model.table import Table, build_table, loop_of
from planner.params import Params
from planner.plan import Line, Totals
from planner.snapshot import DIRECTIONS, Direction, Snapshot


class Scored(NamedTuple):
    """Lines as they would run. The arrays follow the snapshot's zones.

    `line_index` points into `lines`. Where no line stops it is -1, and the share and the ride are 0.
    `bus_share` is before the limit on seats, and `fuel_dollars` is what each rider saves.
    """

    lines: tuple[Line, ...]
    totals: Totals
    coverage: dict[Direction, float]
    line_index: dict[Direction, Ints]
    bus_share: dict[Direction, Floats]
    ride_minutes: dict[Direction, Floats]
    fuel_dollars: dict[Direction, Floats]


class Timing(NamedTuple):
    """One round trip, in minutes from leaving the hub until reaching each stop, in driving order.

    It counts the fixed time at each stop, as the cycle does. Everything is infinite past a missing road.
    """

    from_hub: tuple[float, ...]
    to_hub: tuple[float, ...]
    back_minutes: float
    cycle_minutes: float
    miles: float


def score(snapshot: Snapshot, lines: Sequence[Line], params: Params) -> Scored:
    """Score lines at the mean demand, whether or not they keep the rules.

    A frequency is capped at what the line's buses can run. A zone on several lines counts once, on the line
    with the least wait plus ride.
    """
    return score_on(build_model(snapshot, params), snapshot, lines)


def score_on(model: Model, snapshot: Snapshot, lines: Sequence[Line]) -> Scored:
    """`score`, for a caller that has built the model."""
    model = model._replace(terms=model.terms._replace(spread_per_rider=0.0, spread_relative=0.0))
    table = timed_table(model, snapshot, lines)
    rows, directions, positions = _boarding_stops(model, table)
    table.stops["passed"] = 1
    table.stops["passed"][rows, directions, positions] = 0
    run_table(model, table)

    boarding = table.stops[rows, directions, positions]
    line_index = np.full(model.zones.shape, NONE, np.int64)
    share, ride = np.zeros((2, *model.zones.shape))
    for by_zone, values in (line_index, rows), (share, boarding["share"]), (ride, boarding["ride_minutes"]):
        by_zone[directions, boarding["zone"]] = values
    demand = model.zones["demand"]
    return Scored(
        lines=tuple(_as_run(model, table, lines)),
        totals=_totals(model, table),
        coverage={
            direction: _share(demand[d][line_index[d] != NONE].sum(), demand[d].sum())
            for d, direction in enumerate(DIRECTIONS)
        },
        line_index=_by_direction(line_index),
        bus_share=_by_direction(share),
        ride_minutes=_by_direction(ride),
        fuel_dollars=_by_direction(model.zones["fuel_dollars"].copy()),
    )


def timed_table(model: Model, snapshot: Snapshot, lines: Sequence[Line]) -> Table:
    """A timed table of lines, each at the frequency that it asks for or the most that its buses can run."""
    table = build_table([loop_of(snapshot, line) for line in lines])
    time_table(model, table)
    table.lines["buses"] = [line.buses for line in lines]
    most = table.lines["buses"] * 60 / table.lines["cycle_minutes"]
    table.lines["frequency"] = np.maximum(0.0, np.minimum([line.frequency_per_hour for line in lines], most))
    return table


def in_service(model: Model, table: Table) -> float:
    """The buses of a timed table that count towards `min_buses`."""
    running = table.lines[table.lines["frequency"] > 0]
    return float(buses_in_service(model.terms, running["frequency"], running["cycle_minutes"]).sum())


def time_lines(snapshot: Snapshot, lines: Sequence[Line], params: Params) -> list[Timing]:
    """When each line reaches its stops."""
    table = timed_table(build_model(snapshot, params), snapshot, lines)
    service = params.service
    timings = []
    for line, drives, timed in zip(lines, table.stops["drive_minutes"].tolist(), table.lines, strict=True):
        cycle = float(timed["cycle_minutes"])
        back = cycle - service.layover_minutes
        out = [drives[FROM_HUB][i] + i * service.stop_minutes for i in range(len(line.from_hub))]
        before_back = [drives[TO_HUB][i] + (i + 1) * service.stop_minutes for i in range(len(line.to_hub))]
        inbound = [back - minutes if back < math.inf else back for minutes in reversed(before_back)]
        timings.append(Timing(tuple(out), tuple(inbound), back, cycle, float(timed["miles"])))
    return timings


def bus_share(
    snapshot: Snapshot,
    direction: Direction,
    zones: ArrayLike,
    wait_minutes: ArrayLike,
    ride_minutes: ArrayLike,
    params: Params,
) -> Floats:
    """The share of travellers who take a bus with that wait and ride. `zones` are indices; all broadcast."""
    choice = params.choice
    minutes = choice.wait_weight * np.asarray(wait_minutes, np.float64) + np.asarray(ride_minutes)
    advantage = bus_advantage(snapshot, direction, params)[np.asarray(zones, np.int64)]
    utility = np.asarray(advantage + choice.utility_per_minute * minutes)
    return logistic_of_each(utility.flatten()).reshape(utility.shape)


def _boarding_stops(model: Model, table: Table) -> tuple[Ints, Ints, Ints]:
    """The row, direction and position of the stop that each zone's riders use."""
    frequency = table.lines["frequency"]
    in_use = np.arange(table.stops.shape[2]) < table.legs["stops"][:, :, None]
    in_use &= (frequency > 0)[:, None, None] & (table.stops["zone"] != model.terms.hub)
    rows, directions, positions = np.nonzero(in_use)
    stops = table.stops[rows, directions, positions]
    minutes = 30 / frequency[rows] + stops["drive_minutes"] + positions * model.terms.stop_minutes
    quickest = np.argsort(minutes, kind="stable")
    _, first = np.unique(node_of(stops["zone"], directions)[quickest], return_index=True)
    chosen = quickest[first]
    return rows[chosen], directions[chosen], positions[chosen]


def _as_run(model: Model, table: Table, lines: Sequence[Line]) -> Iterator[Line]:
    columns = table.lines["frequency"], table.lines["cycle_minutes"], table.legs["riders"]
    for line, frequency, cycle, riders in zip(lines, *(column.tolist() for column in columns), strict=True):
        line = replace(line, frequency_per_hour=frequency, cycle_minutes=cycle if cycle < math.inf else 0.0)
        load = _share(max(riders), model.terms.seats * frequency)
        yield replace(line, riders_per_hour=sum(riders), load=load)


def _totals(model: Model, table: Table) -> Totals:
    running = table.lines[table.lines["frequency"] > 0]
    miles, minutes = (float(running[each] @ running["frequency"]) for each in ("miles", "cycle_minutes"))
    riders, rates = float(table.legs["riders"].sum()), model.terms.rates
    buses = int(table.lines["buses"].sum())
    idle_cost = holding_cost(rates, buses - int(running["buses"].sum()))
    return Totals(
        objective_per_hour=float(running["objective"].sum()) - idle_cost,
        riders_per_hour=riders,
        served_share=_share(riders, model.zones["demand"].sum()),
        revenue_per_hour=revenue(rates, riders),
        energy_saving_per_hour=float((table.legs["riders"] * table.legs["fuel_per_rider"]).sum()),
        operating_cost_per_hour=trip_cost(rates, miles, minutes) + holding_cost(rates, buses),
        buses=buses,
    )


def _by_direction(rows: NDArray[Any]) -> dict[Direction, NDArray[Any]]:
    return dict(zip(DIRECTIONS, rows, strict=True))


def _share(part: float, whole: float) -> float:
    return float(part / whole) if whole > 0 else 0.0

"""A snapshot and its parameters, flattened for the kernels."""

import math
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from planner.arrays import Floats
from planner.jit import inlined, portable
from planner.model.detour import counted_stop_minutes, latest_minutes, outward_minutes
from planner.model.economics import Rates, fuel_dollars, rates_of, rider_value
from planner.params import Params
from planner.snapshot import DIRECTIONS, Direction, Snapshot

Records: TypeAlias = NDArray[Any]

FROM_HUB, TO_HUB = 0, 1
NONE = -1

MOST_DEPARTURES_PER_HOUR = 120.0
"""Bounds the frequencies tried when neither a cost nor a shortest headway does."""


def record(**fields: type) -> np.dtype[Any]:
    return np.dtype(list(fields.items()))


ZONE = record(
    demand=float,
    bus_advantage=float,  # the bus's utility less the taxi's, before the bus's own minutes
    fuel_dollars=float,  # saved by each rider who leaves the taxi
    latest_minutes=float,
    required=int,
    incumbent_row=int,  # the zone's line in the plan in force, or NONE
    incumbent_previous=int,  # its neighbour towards the hub there
    stay_dollars=float,  # charged if it leaves that line
)


class Terms(NamedTuple):
    """The numbers of `Params` that kernels need."""

    hub: int
    buses: int
    min_buses: float
    max_stops: int
    min_frequency: float
    max_frequency: float
    seats: float
    rates: Rates
    stop_minutes: float
    counted_stop_minutes: float
    boarding_minutes: float
    layover_minutes: float
    utility_per_minute: float
    wait_weight: float
    spread_per_rider: float
    spread_relative: float
    required_dollars: float  # the prize for a zone that must be served: more than any plan earns or costs
    change_cost: float
    let_down_cost: float  # for each rider who gets no seat


class Model(NamedTuple):
    """`zones` holds a ZONE by direction and zone."""

    minutes: Floats
    miles: Floats
    zones: Records
    terms: Terms


@inlined
def fewest_buses(terms: Terms, cycle_minutes: float) -> int:
    """The buses that the longest headway takes; more than the fleet if the cycle never ends."""
    return max(1, math.ceil(min(cycle_minutes * terms.min_frequency / 60 - 1e-9, 1e9)))


@inlined
def top_frequency(terms: Terms, buses: int, cycle_minutes: float) -> float:
    return min(buses * 60 / cycle_minutes, terms.max_frequency)


@portable
def buses_in_service(terms: Terms, frequency: Any, cycle_minutes: Any) -> Any:
    """What a line counts towards `min_buses`: the buses that its trips take, whole unless interlined."""
    buses = frequency * cycle_minutes / 60
    return buses if terms.rates.interlining else np.ceil(buses - 1e-9)


@portable
def shortfall_charge(terms: Terms, in_service: float) -> float:
    """For falling short of `min_buses`: more than those buses could lose, and less than a required zone."""
    short = terms.min_buses - in_service
    return terms.required_dollars * (1 + short) / (2 + terms.min_buses) if short > 1e-6 else 0.0


@portable
def node_of(zone: Any, direction: Any) -> Any:
    """Number a zone in one direction, or arrays of them. A node has at most one stop."""
    return 2 * zone + direction


@inlined
def zone_and_direction(node: int) -> tuple[int, int]:
    return node >> 1, node & 1


def build_model(snapshot: Snapshot, params: Params) -> Model:
    """The model with no plan in force, and so no cost of change."""
    rules, service, choice = params.rules, params.service, params.choice
    zones = np.zeros((2, len(snapshot.zones)), ZONE)
    for row, direction in zip(zones, DIRECTIONS, strict=True):
        row["demand"] = snapshot.demand[direction]
        row["bus_advantage"] = bus_advantage(snapshot, direction, params)
        row["fuel_dollars"] = fuel_dollars(snapshot, direction, params)
        row["latest_minutes"] = latest_minutes(snapshot, direction, rules)
    zones["required"][:, [snapshot.index[zone] for zone in rules.must_serve if zone in snapshot.index]] = 1
    no_round_trip = np.isinf(zones["latest_minutes"]).any(axis=0)
    zones["latest_minutes"][:, no_round_trip] = -np.inf
    zones["incumbent_row"] = NONE
    per_rider = rider_value(rates_of(service), zones["fuel_dollars"]) + (params.search.change_cost or 0)
    let_down_cost = float(service.let_down_cost) if service.interlining else 0.0
    most_dollars = float((zones["demand"] * (per_rider + let_down_cost)).sum())
    most_dollars += service.cost_per_bus_hour * min(service.buses, 1000)
    terms = Terms(
        hub=snapshot.index[snapshot.hub],
        buses=min(service.buses, 1_000_000),
        min_buses=float(rules.min_buses),
        max_stops=min(rules.max_stops or len(snapshot.zones), len(snapshot.zones)),
        min_frequency=60 / rules.max_headway_minutes,
        max_frequency=60 / max(rules.min_headway_minutes, 60 / MOST_DEPARTURES_PER_HOUR),
        seats=float(service.seats),
        rates=rates_of(service),
        stop_minutes=float(service.stop_minutes),
        counted_stop_minutes=float(counted_stop_minutes(params)),
        boarding_minutes=service.boarding_seconds / 60,
        layover_minutes=float(service.layover_minutes),
        utility_per_minute=float(choice.utility_per_minute),
        wait_weight=float(choice.wait_weight),
        spread_per_rider=float(snapshot.spread.per_rider),
        spread_relative=float(snapshot.spread.relative),
        required_dollars=1e6 + most_dollars,
        change_cost=0.0,
        let_down_cost=let_down_cost,
    )
    return Model(_read_only(snapshot.minutes), _read_only(snapshot.miles), zones, terms)


def bus_advantage(snapshot: Snapshot, direction: Direction, params: Params) -> Floats:
    """By zone, the utility of a bus that takes no time, less that of the taxi."""
    choice = params.choice
    direct = outward_minutes(snapshot, direction)[snapshot.index[snapshot.hub]]
    advantage: Floats = (
        choice.bus_constant
        - choice.taxi_constant
        + choice.utility_per_dollar * (params.service.bus_fare - snapshot.taxi_fare[direction])
        - choice.utility_per_minute * np.where(np.isfinite(direct), direct, 0.0)
    )
    return advantage


def _read_only(matrix: Floats) -> Floats:
    """One array type whatever the caller holds, since each other type would be compiled anew."""
    view = np.ascontiguousarray(matrix, dtype=np.float64).view()
    view.flags.writeable = False
    return view

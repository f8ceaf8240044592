"""The economics: what a rider earns, what running a bus costs, and the objective, all in dollars.

Kernels compile these formulas, and Python calls the same ones on numbers or arrays. A new cost of running is
a field of `Rates` and a term of `operating_cost`. The order of operations fixes the last digit of a score,
and with it the plan that a seed gives.
"""

from typing import Any, NamedTuple, TypeVar

import numpy as np

from planner.arrays import Floats
from planner.jit import portable
from planner.model.detour import outward_minutes
from planner.params import Params, Service
from planner.snapshot import Direction, Snapshot

Amount = TypeVar("Amount", float, Floats)

KM_PER_MILE = 1.609344


class Rates(NamedTuple):
    bus_fare: float
    cost_per_mile: float
    cost_per_bus_hour: float
    interlining: bool  # a line pays for the time of its trips, and not for its whole buses


def rates_of(service: Service) -> Rates:
    prices = service.bus_fare, service.cost_per_mile, service.cost_per_bus_hour
    fare, per_mile, per_bus_hour = map(float, prices)
    return Rates(fare, per_mile, per_bus_hour, bool(service.interlining))


def revenue(rates: Rates, riders: Amount) -> Amount:
    return rates.bus_fare * riders


@portable
def rider_value(rates: Rates, fuel_saved: Amount) -> Amount:
    """What one rider earns: the fare, and the fuel that their taxi would have burnt."""
    return rates.bus_fare + fuel_saved


@portable
def operating_cost(rates: Rates, miles: Amount, minutes: Amount) -> Amount:
    """What it costs to drive a bus so far and pay it so many minutes. Callers rely on this being linear."""
    return rates.cost_per_mile * miles + rates.cost_per_bus_hour / 60 * minutes


@portable
def trip_cost(rates: Rates, miles: float, minutes: float) -> float:
    """What a line pays for trips so far and so long. Without interlining, their time is in `holding_cost`."""
    return operating_cost(rates, miles, minutes if rates.interlining else 0.0)


@portable
def holding_cost(rates: Rates, buses: int) -> float:
    """What a line pays an hour for having so many buses to itself, used or not."""
    return 0.0 if rates.interlining else operating_cost(rates, 0.0, 60.0 * buses)


@portable
def objective(income: Amount, cost: Amount) -> Amount:
    """What plans compete on: the value of their riders, less their operating cost."""
    return income - cost


@portable
def line_objective(rates: Rates, line: Any, frequency: float, out_income: float, back_income: float) -> float:
    """The objective for an hour of a timed LINE whose two legs earn so much, before its `holding_cost`."""
    cost: float = trip_cost(rates, line["miles"], line["cycle_minutes"]) * frequency
    return objective(out_income, cost) + back_income


@portable
def added_cost(rates: Rates, frequency: float, miles: float, minutes: float) -> float:
    """What it costs an hour to make each of a line's trips so much longer."""
    return trip_cost(rates, frequency, 0.0) * miles + trip_cost(rates, 0.0, frequency) * minutes


def fuel_dollars(snapshot: Snapshot, direction: Direction, params: Params) -> Floats:
    """By zone, the fuel that a taxi burns between it and the hub: COPERT's curve, the paper's equation 18."""
    hub = snapshot.index[snapshot.hub]
    hours = outward_minutes(snapshot, direction)[hub] / 60
    km = (snapshot.miles[hub] if direction == "from_hub" else snapshot.miles[:, hub]) * KM_PER_MILE
    km = np.where(np.isfinite(km) & np.isfinite(hours), km, 0.0)
    kmh = np.clip(km / np.maximum(hours, 1e-9), 10.0, 130.0)
    grams_per_km = (217 + kmh * (0.253 + 0.00965 * kmh)) / (1 + kmh * (0.096 - 0.000421 * kmh))
    per_gram = params.service.fuel_per_gallon / params.service.fuel_grams_per_gallon
    return np.asarray(km * grams_per_km * per_gram)

"""Small scheduling problems, and their merit worked out minute by minute without the planner."""

import dataclasses
import math

import numpy as np

from planner.outlook import steady
from planner.params import Params, Service
from planner.schedule import Commitment, Fleet, Horizon, Problem
from planner.snapshot import DIRECTIONS, Snapshot

ZONES = ("H", "A", "B", "C", "D")
PLACES = np.array([[0, 0], [20, 0], [26, 4], [18, 9], [24, 13]])
FARE = 50.0


def town(demand=None):
    """Four zones some twenty minutes from the hub, driven at 30 mph."""
    minutes = np.abs(PLACES[:, None] - PLACES).sum(axis=2).astype(float)
    demand = np.zeros((2, 5)) if demand is None else np.array(demand, float)
    fares = dict.fromkeys(DIRECTIONS, np.full(5, FARE))
    return Snapshot("H", ZONES, minutes, minutes / 2, dict(zip(DIRECTIONS, demand, strict=True)), fares)


def params(**service):
    """Fuel and boarding are left out, so that a hand can follow."""
    return Params(
        service=Service(**{"fuel_per_gallon": 0, "boarding_seconds": 0, "interlining": True} | service)
    )


def problem(snapshot, buses=9, listed=70, end=70, commitments=(), minutes=None, fleet=None, **outlook):
    """It is minute 0, and trips may leave from minute 10, or only at the given `minutes`."""
    spans = [(0, 1e6)] if minutes is None else [(60.0 * m, 60.0 * m + 60) for m in minutes]
    horizon = Horizon(0.0, 600.0, 600.0, 60.0 * listed, 60.0 * end, spans)
    outlook = dataclasses.replace(steady(snapshot), **outlook)
    return Problem(snapshot, outlook, horizon, fleet or Fleet([(0, math.inf)] * buses), commitments)


def listed(trip, since=-3600.0, fixed=False):
    return Commitment(trip, since, fixed, 0, trip.time)


def calls_of(snapshot, minute, from_hub, to_hub):
    """By direction and zone, when riders board and how long they ride; the minutes and miles in all."""
    path = [0, *map(ZONES.index, from_hub + to_hub), 0]
    hops = snapshot.minutes[path[:-1], path[1:]]
    *times, back = minute + np.cumsum(hops) + 0.5 * np.arange(len(hops))
    calls = {(0, z): (minute, t - minute) for z, t in zip(path[1:], times[: len(from_hub)], strict=False)}
    calls |= {(1, z): (t, back - t) for z, t in list(zip(path[1:], times, strict=False))[len(from_hub) :]}
    return calls, back + 5 - minute, hops.sum() / 2


def choosing(given, trips):
    """By trip and direction, the riders who come from minute 0 on, in tenths of a minute."""
    snapshot, outlook, choice = given.snapshot, given.outlook, Params().choice
    offers = [calls_of(snapshot, *trip)[0] for trip in trips]
    riders = np.zeros((len(trips), 2))
    for direction, zone in {market for calls in offers for market in calls}:
        since = 0.0
        for (boards, ride), index in sorted(
            (c[direction, zone], i) for i, c in enumerate(offers) if (direction, zone) in c
        ):
            times = np.arange(since + 0.05, boards, 0.1)
            steps = np.minimum((times * 60 // outlook.step_seconds).astype(int), len(outlook.demand) - 1)
            utility = choice.bus_constant - choice.taxi_constant + choice.utility_per_dollar * (10 - FARE)
            utility += choice.utility_per_minute * (boards - times + ride - snapshot.minutes[0, zone])
            riders[index, direction] += (
                outlook.demand[steps, direction, zone] / 600 / (1 + np.exp(-utility))
            ).sum()
            since = boards
    return riders


def dollars(given, trips, service):
    """Fares less miles, hours and the charge for those without a seat; -inf if the buses do not suffice."""
    riders = choosing(given, trips)
    spans = [(trip[0], *calls_of(given.snapshot, *trip)[1:]) for trip in trips]
    if any(sum(s <= start < s + m for s, m, _ in spans) > len(given.fleet.available) for start, *_ in spans):
        return -math.inf
    seated = np.minimum(riders, service.seats)
    cost = sum(
        0.42 * miles + service.cost_per_bus_hour * math.ceil(minutes) / 60 for _, minutes, miles in spans
    )
    return 10 * seated.sum() - service.let_down_cost * (riders - seated).sum() - cost


def brief(trips):
    return [(trip.time / 60, trip.from_hub, trip.to_hub) for trip in trips]

"""A fair fixed plan: the best for history, averaged over the hours of service."""

from collections.abc import Iterable, Sequence
from math import inf, sqrt
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

import planner
from daemon.dispatch import ServiceHours
from daemon.hub.settings import HubSetup
from planner.arrays import Floats
from planner.errors import InputError
from planner.params import Search
from planner.plan import Plan
from planner.snapshot import DIRECTIONS, Snapshot, Spread, shortest_minutes
from stream.demand import feed_gaps, history
from stream.demand.fares import Fares, Tariff
from stream.demand.rides import Rides
from stream.events.model import Event
from stream.forecast import Spans
from stream.network.model import Network

WORK = 20.0
"""A fixed plan is made once, so it gets far more search than any live plan does."""


class Average(NamedTuple):
    """A snapshot of mean demand, and how much history it rests on."""

    snapshot: Snapshot
    trips: int
    hours: float


def fixed_plan(
    batches: Iterable[Sequence[Event]], setup: HubSetup, work: float = WORK, seconds: float | None = None
) -> tuple[Plan, Average]:
    """The best method's plan under the hub's own rules and fleet, and the average that it was made for."""
    settings = setup.settings
    hours = ServiceHours(settings.dispatch.service_hours, setup.timezone)
    mean = average(batches, setup.network, setup.hub, hours, settings.windows.tariff)
    setup.fare_watch.check(mean.snapshot)
    search = Search(work_limit=work, time_limit=seconds, seed=settings.params.search.seed)
    params = replace(settings.params, search=search)
    planner.warm_up(params)
    return planner.solve(mean.snapshot, params).in_currency(setup.network.money), mean


def average(
    batches: Iterable[Sequence[Event]], network: Network, hub: str, hours: ServiceHours, tariff: Tariff
) -> Average:
    """Gaps in the data count as no time at all, by the rule that the live forecast uses."""
    rides, ticks = history.collect(batches, network, hub, inf)
    alive = feed_gaps.alive(ticks, float(ticks.max(initial=0) + 1) * feed_gaps.TICK_SECONDS)
    spans = [span for start, end in zip(*alive, strict=True) for span in hours.spans(start, end)]
    served = rides[Spans(*np.reshape(spans, (-1, 2)).T).contain(rides["time"])]
    if not len(served):
        when = " within the service hours" if len(rides) else ""
        raise InputError(f"the files hold no trip between hub {hub} and another zone{when}")

    zones, open_hours = len(network.zones), sum(end - start for start, end in spans) / 3600
    demand = np.bincount(served["cell"], served["riders"], 2 * zones) / open_hours
    fares = Fares(network, hub, tariff).dollars(rides)
    snapshot = Snapshot(
        hub,
        network.zones,
        shortest_minutes(network.minutes),
        network.miles,
        demand=dict(zip(DIRECTIONS, demand.reshape(2, zones), strict=True)),
        taxi_fare=dict(zip(DIRECTIONS, fares.reshape(2, zones), strict=True)),
        spread=_spread(served, spans, zones),
        money=network.money,
    )
    return Average(snapshot, len(served), open_hours)


def _spread(rides: Rides, spans: Sequence[tuple[float, float]], zones: int) -> Spread:
    """How demand varies from hour to hour. A plan that must last all day needs seats for the peaks too."""
    starts = np.concatenate([np.arange(start, end - 3599, 3600) for start, end in spans])
    if len(starts) < 2:
        return Spread()
    outbound = rides["cell"] < zones
    hourly = np.array([_riders_each_hour(rides[own], starts) for own in (outbound, ~outbound)])
    per_rider = float(np.average(rides["riders"], weights=rides["riders"]))  # parties come together
    mean = hourly.mean(axis=1)
    excess = (hourly.var(axis=1) - per_rider * mean).sum()
    return Spread(per_rider, sqrt(excess / (mean @ mean)) if excess > 0 else 0.0)


def _riders_each_hour(rides: Rides, starts: Floats) -> Floats:
    before = np.concatenate([[0.0], np.cumsum(rides["riders"], dtype=np.float64)])
    first, last = np.searchsorted(rides["time"], [starts, starts + 3600])
    riders: Floats = before[last] - before[first]
    return riders

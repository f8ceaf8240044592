"""Counts put back where and when their riders chose the bus, and what they show of that choice."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from planner.arrays import Flags, Floats, Ints
from stream.choice import ChoiceEstimator, Observations
from stream.demand import offers, rides
from stream.demand.counts import FULL_SHARE, Leg, next_boarding
from stream.demand.queues import Queues
from stream.demand.rides import Rides

FORECAST_SHAPE = 16.0
"""The travellers of one leg are within about `FORECAST_SHAPE ** -0.5` of their forecast."""


class _Group(NamedTuple):
    """Boardings whose riders were counted together."""

    rows: list[int]
    riders: int
    room: float = math.inf
    """If it is finite, the bus filled, and all that is known is that at least this many wanted it."""


class Settlement:
    """The legs that have just ended."""

    def __init__(self, legs: Sequence[Leg], queues: Queues, choice: ChoiceEstimator, seats: int) -> None:
        self._legs, self._queues, self._seats = legs, queues, seats
        cells = np.array([cell for leg in legs for cell in leg.visits], np.int64)
        times = np.array([visit.time for leg in legs for visit in leg.visits.values()])
        rows = next_boarding(queues.boardings, cells, times, times)
        self._row = dict(zip(zip(cells.tolist(), times.tolist(), strict=True), rows.tolist(), strict=True))
        near = queues.offers[np.isin(queues.offers["cell"], cells)]
        came = offers.moments(near, -math.inf, times.max(initial=-math.inf))
        boarding = queues.boarding(came.offer["cell"], came.time, came.offer["boards"])
        own = np.isin(boarding, rows)
        self._came = offers.Moments(came.offer[own], came.time[own], came.seconds[own])
        self._boarding = boarding[own]
        self._attributes = offers.weighed(self._came.offer, self._came.time)
        self._share = choice.bus_share(self._attributes)

    def riders(self, tickets: Rides, ticket_share: float) -> tuple[Rides, int]:
        """A row for each rider who was counted and has no ticket, and the number who have one."""
        groups = [group for leg in self._legs for group in self._balanced(leg)]
        label = self._labels(groups)
        held = self._by_group(label, tickets, len(groups)).astype(np.int64).tolist()
        weights, members = self._came.travellers * self._share, label[self._boarding]
        tables = [rides.NO_RIDES]
        for group in groups:
            # Two buses may call in the same second, and then share their tickets.
            taken = min(held[owner := label[group.rows[0]]], group.riders)
            held[owner] -= taken
            extra = group.riders - taken
            if extra and ticket_share and self._queues.take_leftovers(np.array(group.rows)).any():
                extra = min(extra, round(group.riders * (1 - ticket_share)))
            if extra:
                tables.append(self._spread(extra, np.flatnonzero(members == owner), weights, group.rows[0]))
        counted = np.concatenate(tables)
        return counted, sum(group.riders for group in groups) - len(counted)

    def observations(self, taxis: Rides, heard: Callable[[Floats], Floats], party: float) -> Observations:
        """`heard` gives the share of the taxi trips of each time that are in `taxis`."""
        queues, came = self._queues, self._came
        groups = [group for leg in self._legs for group in self._uncensored(leg)]
        groups = [group for group in groups if not queues.take_leftovers(np.array(group.rows)).any()]
        label = self._labels(groups)
        taxis = taxis[self._refused(taxis["cell"], taxis["time"]) & (heard(taxis["time"]) > 0)]
        taxi = self._by_group(label, taxis, len(groups)) / party
        own = label[self._boarding] >= 0
        group, share, travellers = label[self._boarding][own], self._share[own], came.travellers[own]
        exposure = travellers * (heard(came.time) * self._refused(came.offer["cell"], came.time))[own]
        bus = np.bincount([label[g.rows[0]] for g in groups], [g.riders for g in groups], len(groups)) / party
        for n, (_, _, room) in enumerate(groups):
            if room < math.inf:
                by_bus = (travellers * share)[group == n].sum() / party
                by_taxi = (exposure * (1 - share))[group == n].sum() / party
                shape = FORECAST_SHAPE + taxi[n]
                bus[n] = _at_least(room / party, by_bus * shape / (FORECAST_SHAPE + by_taxi), shape)
        return Observations(self._attributes[own], group, travellers, exposure, bus, taxi)

    def _balanced(self, leg: Leg) -> list[_Group]:
        """Counters miss riders more than they invent them, so the larger of a leg's two counts stands.

        The difference belongs to the stops without a count, or else to all in proportion.
        """
        rows = {cell: self._row[cell, visit.time] for cell, visit in leg.visits.items()}
        counts = {cell: visit.riders for cell, visit in leg.visits.items() if visit.riders is not None}
        counted = sum(counts.values())
        missing = max(0, (leg.total or 0) - counted)
        if leg.total is not None and (unknown := [rows[cell] for cell in rows if cell not in counts]):
            return [*(_Group([rows[cell]], n) for cell, n in counts.items()), _Group(unknown, missing)]
        if not counted:
            return [_Group([rows[cell] for cell in counts], missing)] if counts else []
        sums = np.round(np.cumsum([0, *counts.values()]) * (1 + missing / counted))
        return [_Group([rows[cell]], int(n)) for cell, n in zip(counts, np.diff(sums), strict=True)]

    def _uncensored(self, leg: Leg) -> list[_Group]:
        """The groups for whom there was room, and the one with which the bus filled."""
        groups, loads = self._balanced(leg), list(leg.loads(self._seats))
        full = [(self._row[cell, visit.time], aboard) for cell, visit, aboard, full in loads if full]
        if not full:
            return groups
        if leg.from_hub or any(len(group.rows) > 1 for group in groups):
            rows = [row for group in groups for row in group.rows]
            return [_Group(rows, 0, FULL_SHARE * self._seats)] if rows else []
        roomy = [group for group in groups if group.rows[0] not in dict(full)]
        return [*roomy, _Group([full[0][0]], 0, FULL_SHARE * self._seats - sum(g.riders for g in roomy))]

    def _labels(self, groups: Sequence[_Group]) -> Ints:
        """Each boarding's group, or -1."""
        label = np.full(len(self._queues.boardings), -1)
        for n, group in enumerate(groups):
            label[group.rows] = n
        return label

    def _by_group(self, label: Ints, some: Rides, groups: int) -> Floats:
        """The riders among `some` who came in time for each group's bus."""
        own = label[self._queues.boarding(some["cell"], some["time"])]
        return np.bincount(own[own >= 0], some["riders"][own >= 0], groups).astype(np.float64)

    def _refused(self, cells: Ints, times: Floats) -> Flags:
        """Whether a taxi's rider surely saw a bus, and chose against it."""
        queues = self._queues
        let_down = queues.after_missed(cells, times) | queues.after_full(cells, times)
        refused: Flags = (offers.find(queues.offers, cells, times) >= 0) & ~let_down
        return refused

    def _spread(self, riders: int, moments: Ints, weights: Floats, row: int) -> Rides:
        """Riders at even steps through those expected. If no call was on offer, they came as they boarded."""
        table = np.zeros(riders, rides.ROW)
        table["riders"] = 1
        if len(moments):
            sums = np.cumsum(weights[moments])
            chosen = moments[np.searchsorted(sums, sums[-1] * (np.arange(riders) + 0.5) / riders)]
            table["time"], table["cell"] = self._came.time[chosen], self._came.offer["cell"][chosen]
        else:
            table["time"], table["cell"] = self._queues.boardings[["time", "cell"]][row].tolist()
        return table


def _at_least(least: float, mean: float, shape: float) -> float:
    """The mean of a negative binomial count, given that it reached `least`."""
    if mean <= 0:
        return least
    counts = max(0, math.ceil(least)) + np.arange(int(4 * mean) + 50)
    odds = np.log((counts + shape) / (counts + 1) * mean / (mean + shape))
    log_chances = np.cumsum(odds) - odds
    return float(np.average(counts, weights=np.exp(log_chances - log_chances.max())))

"""Travellers who took the bus, and so are missing from the taxi feed."""

import math
from collections.abc import Sequence

import numpy as np
from msgspec import Struct

from planner.arrays import Flags, Floats
from planner.params import Params
from stream.choice import ChoiceEstimator, ChoiceState, Observations
from stream.demand import feed_gaps, offers, rides
from stream.demand.counts import Counts, Leg
from stream.demand.offers import Market
from stream.demand.queues import Queues
from stream.demand.rides import Rides
from stream.demand.settlement import Settlement
from stream.events.model import Call, Vehicle
from stream.forecast import Evidence, Spans, Unseen, observed_share
from stream.ingest.reorder import DROPOFF_WAIT_SECONDS
from stream.network.model import Network

UNCOUNTED_SECONDS = 3 * 3600
"""When calls have gone this long without any count, nobody is assumed to ride."""
LONGEST_LAG_SECONDS = 1800
"""The most that riders are held back for late tickets and taxi trips."""
KEPT_SECONDS = 3600
"""Offers and counts outlive the ledger by this long, for riders who waited and rode for hours."""
TICKETED, TICKET_HALF_LIFE_RIDERS = 0.9, 500
"""With tickets for this share of the riders counted, the tickets alone say who chose the bus."""


class RidershipState(Struct, frozen=True):
    offers: bytes = b""
    legs: tuple[Leg, ...] = ()
    tickets: bytes = b""
    counted: bytes = b""
    """Riders without a ticket."""
    last_count: float = -math.inf
    uncounted_since: float = -math.inf
    """The first call after the last count."""
    ticket_share: float | None = None
    tickets_learned_until: float = -math.inf
    choice: ChoiceState = ChoiceState()


class Ridership:
    """Riders are known from their tickets at once, and from counts when their leg is over."""

    def __init__(
        self, network: Network, params: Params, patience_seconds: float, learning: bool, state: RidershipState
    ) -> None:
        self.choice = ChoiceEstimator(params.choice, learning, state.choice)
        self._service, self._patience = params.service, patience_seconds
        self._offers = np.frombuffer(state.offers, offers.ROW)
        self._counts = Counts(network.index, params.service.seats, state.legs)
        self._tickets = np.frombuffer(state.tickets, rides.ROW)
        self._counted = np.frombuffer(state.counted, rides.ROW)
        self._last_count, self._uncounted_since = state.last_count, state.uncounted_since
        self._ticket_share, self._learned_until = state.ticket_share, state.tickets_learned_until
        self._queues: Queues | None = None

    def __len__(self) -> int:
        return len(self._tickets)

    def offer(self, at: float, calls: Sequence[Call], market: Market) -> None:
        self._offers = offers.renew(self._offers, at, calls, market, self._service.bus_fare)
        self._queues = None

    def add_tickets(self, tickets: Rides, taxis: Rides) -> Rides:
        """Returns those that are new, and not already among `taxis`."""
        tickets = tickets[rides.unknown_to(taxis, tickets)]
        new: Rides = tickets[rides.unknown_to(self._tickets, tickets)]
        self._tickets = rides.merge(self._tickets, tickets)
        return new

    def without_tickets(self, taxis: Rides) -> Rides:
        """A rider who was let down and took a taxi under the ticket's id is counted already."""
        return taxis[rides.unknown_to(self._tickets, taxis)]

    def advance(
        self, now: float, grace_seconds: float, reports: Sequence[Vehicle], taxis: Rides, alive: Spans
    ) -> Rides:
        """Learn from the reports and tickets so far. Returns the riders who were newly counted."""
        complete = now - min(grace_seconds, LONGEST_LAG_SECONDS)
        self._counts.observe(reports, self._offers)
        self._note_counts(now, reports)
        legs, self._queues = self._counts.settle(now, complete, self._offers), None
        counted, seen = rides.NO_RIDES, []
        if legs or len(self._tickets):
            evidence = Evidence.of(taxis, alive)
            heard = observed_share(evidence, now)
            if legs:
                settlement = Settlement(legs, self._queued(), self.choice, self._service.seats)
                counted, ticketed = settlement.riders(self._tickets, self._share_with_tickets())
                self._counted = rides.merge(self._counted, counted)
                self._note_tickets(ticketed, ticketed + len(counted))
                if self._share_with_tickets() < TICKETED:
                    seen.append(settlement.observations(taxis, heard, evidence.party))
            if self._tickets_tell(now):
                who, by_bus = self._choosers(taxis, complete, now)
                seen.append(self._one_by_one(who, by_bus, heard(who["time"])))
        self._learned_until = max(self._learned_until, complete)
        self.choice.update(now, seen)
        return counted

    def whole(self, taxis: Rides, start: float, end: float, now: float) -> tuple[Rides, Unseen]:
        """All who are known to have come between two times, and what could not be seen of that time.

        Until a call is counted, the feeds show only those who refused it or bought a ticket.
        """
        known, unseen = [_between(table, start, end) for table in (self._tickets, self._counted)], Unseen()
        taxis = _between(taxis, start, end)
        if self._is_counting(now):
            queues, came = self._queued(), offers.moments(self._offers, start, end)
            cells, with_tickets = came.offer["cell"], self._share_with_tickets()
            counted = queues.boardings["counted"][queues.boarding(cells, came.time, came.offer["boards"])]
            share = self.choice.bus_share(offers.weighed(came.offer, came.time))
            hidden = share * (1 - with_tickets) * ~counted
            if with_tickets < TICKETED:
                hidden += (1 - share) * self._doubtful(came.offer, came.time, counted)
                boarded = queues.boardings["counted"][queues.boarding(taxis["cell"], taxis["time"])]
                offered = offers.find(self._offers, taxis["cell"], taxis["time"]) >= 0
                taxis = taxis[~(offered & self._doubtful(taxis, taxis["time"], boarded))]
            some = hidden > 0
            seconds, riders = (hidden * came.seconds)[some], (hidden * came.travellers)[some]
            unseen = Unseen(came.time[some], cells[some].astype(np.int64), seconds, riders)
        everyone = np.concatenate([taxis, *known])
        return everyone[np.argsort(everyone["time"], kind="stable")], unseen

    def trips_since(self, start: float) -> int:
        return sum(len(_between(table, start, math.inf)) for table in (self._tickets, self._counted))

    def forget(self, before: float) -> None:
        """A ticket stays until its rider's taxi, if there was one, can no longer report."""
        self._tickets = _between(self._tickets, before - DROPOFF_WAIT_SECONDS, math.inf)
        self._counted = _between(self._counted, before, math.inf)
        self._offers = self._offers[self._offers["end"] > before - KEPT_SECONDS]
        self._counts.forget(before - KEPT_SECONDS)
        self._queues = None

    def state(self) -> RidershipState:
        return RidershipState(
            self._offers.tobytes(),
            self._counts.state(),
            self._tickets.tobytes(),
            self._counted.tobytes(),
            self._last_count,
            self._uncounted_since,
            self._ticket_share,
            self._learned_until,
            self.choice.state(),
        )

    def _queued(self) -> Queues:
        if self._queues is None:
            self._queues = Queues(self._offers, self._counts.boardings(), self._patience)
        return self._queues

    def _note_counts(self, now: float, reports: Sequence[Vehicle]) -> None:
        if times := [r.time for r in reports if (r.boarded, r.alighted) != (None, None)]:
            if not self._is_counting(min(times)):  # so nobody is thought to have waited for earlier calls
                self._offers = self._offers[self._offers["boards"] > min(times) - self._patience]
            self._last_count, self._uncounted_since = max(self._last_count, *times), math.inf
        due = self._offers["boards"]
        first = due[(due > self._last_count) & (due < now)].min(initial=math.inf)
        self._uncounted_since = min(self._uncounted_since, float(first))

    def _is_counting(self, now: float) -> bool:
        return now < self._uncounted_since + UNCOUNTED_SECONDS

    def _note_tickets(self, ticketed: int, riders: int) -> None:
        if riders:
            known = self._ticket_share
            kept = 0.0 if known is None else 0.5 ** (riders / TICKET_HALF_LIFE_RIDERS)
            self._ticket_share = kept * (known or 0.0) + (1 - kept) * ticketed / riders

    def _share_with_tickets(self) -> float:
        return float(len(self._tickets) > 0) if self._ticket_share is None else self._ticket_share

    def _tickets_tell(self, now: float) -> bool:
        """Where buses count, tickets are trusted to be complete only once the counts have agreed."""
        complete = (self._ticket_share or 0.0) >= TICKETED or not self._is_counting(now)
        return complete and len(self._tickets) > 0

    def _choosers(self, taxis: Rides, until: float, now: float) -> tuple[Rides, Flags]:
        """Those not yet learned from who came while both feeds ran, and which of them took the bus."""
        who = np.concatenate([taxis, self._tickets])
        by_bus = np.arange(len(who)) >= len(taxis)
        new = (who["time"] >= self._learned_until) & (who["time"] < until)
        for table in taxis, self._tickets:
            new &= feed_gaps.alive(feed_gaps.ticks_of(table["time"]), now).contain(who["time"])
        return who[new], by_bus[new]

    def _one_by_one(self, who: Rides, by_bus: Flags, heard: Floats) -> Observations:
        rows = offers.find(self._offers, who["cell"], who["time"])
        offered = rows >= 0
        weighed = offers.weighed(self._offers[rows[offered]], who["time"][offered])
        bus = by_bus[offered].astype(np.float64)
        ticketed = np.full(len(bus), max(TICKETED, self._ticket_share or 1.0))
        return Observations(weighed, np.arange(len(bus)), ticketed, heard[offered], bus, 1 - bus)

    def _doubtful(self, some: Rides, times: Floats, counted: Flags) -> Flags:
        """Where taxis are left out, as let-down riders would be counted twice or magnified."""
        queues, cells = self._queued(), some["cell"]
        return queues.after_missed(cells, times) | (queues.after_full(cells, times) & ~counted)


def _between(table: Rides, start: float, end: float) -> Rides:
    return table[slice(*np.searchsorted(table["time"], (start, end)))]

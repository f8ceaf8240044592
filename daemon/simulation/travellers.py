"""Travellers: they read the timetable, choose, wait, and take a seat or a taxi."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import chain
from math import isnan

from daemon.hub.settings import HubSetup
from daemon.simulation.agenda import Agenda
from daemon.simulation.scenario import Scenario
from daemon.simulation.tally import Part, Tally
from stream.events.model import Trip


@dataclass(slots=True)
class Party:
    """Travellers who chose the bus together. They may be seated apart."""

    number: int
    cell: int
    since: float
    waiting: int
    passed_by: bool = False


class Travellers:
    def __init__(self, scenario: Scenario, setup: HubSetup, agenda: Agenda, tally: Tally) -> None:
        self._scenario, self._agenda, self.tally = scenario, agenda, tally
        self.others: list[Travellers] = []
        """The same people with other coefficients of choice. They read the same timetable."""
        self._zones, self._bus_fare = setup.network.zones, setup.params.service.bus_fare
        self._choice = scenario.choice
        self._patience_seconds = setup.settings.dispatch.patience.total_seconds()
        self._times = scenario.trips["time"].copy()
        self._admitted = 0
        self._timetable: dict[int, list[tuple[float, float]]] = {}
        self._queues: dict[int, dict[int, Party]] = defaultdict(dict)

    def admit(self, until: float) -> None:
        """Put on the agenda those who set out before `until`."""
        first, self._admitted = self._admitted, int(self._times.searchsorted(until))
        for number, time in enumerate(self._times[first : self._admitted].tolist(), first):
            self._agenda.at(time, self._choose, number)
        for other in self.others:
            other.admit(until)

    def zone(self, cell: int) -> Part:
        return "zone", self._zones[cell % len(self._zones)]

    def publish(self, calls: Iterable[tuple[int, float, float]]) -> None:
        """Replace the timetable. A call is a cell, when its riders board, and when they arrive."""
        self._timetable = defaultdict(list)
        for cell, boards, arrives in sorted(calls):
            self._timetable[cell].append((boards, arrives))
        for other in self.others:
            other._timetable = self._timetable

    def board(self, cells: Sequence[int], seats: int) -> list[tuple[Party, int]]:
        """Seat those who have waited longest for any of these cells. Returns how many of each party."""
        seated = []
        for _, party in sorted(chain.from_iterable(self._queues[cell].items() for cell in set(cells))):
            if taken := min(seats, party.waiting):
                seats, party.waiting = seats - taken, party.waiting - taken
                seated.append((party, taken))
            if not party.waiting:
                del self._queues[party.cell][party.number]
            elif not party.passed_by:
                party.passed_by = True
                self.tally.add(self._agenda.now, left=party.waiting)
        return seated

    def _choose(self, number: int) -> None:
        scenario, now, choice = self._scenario, self._agenda.now, self._choice
        cell, size = int(scenario.cells[number]), int(scenario.trips["party"][number])
        self.tally.add(now, self.zone(cell), travellers=size)
        calls = self._timetable.get(cell, [])
        if (first := bisect_left(calls, (now,))) < len(calls):
            boards, arrives = calls[first]
            self.tally.add(now, offered=size)
            slower_seconds = (
                choice.wait_weight * (boards - now) + arrives - boards - scenario.taxi_seconds[number]
            )
            by_time = choice.utility_per_minute * slower_seconds / 60
            by_fare = choice.utility_per_dollar * (self._bus_fare - scenario.taxi_fares[number])
            if choice.bus_constant - choice.taxi_constant + by_time + by_fare > scenario.tastes[number]:
                self._wait(Party(number, cell, now, size), boards)
                return
        self._take_taxi(number, size)

    def _wait(self, party: Party, boards: float) -> None:
        self.tally.add(party.since, self.zone(party.cell), chose_bus=party.waiting)
        self._queues[party.cell][party.number] = party
        self._agenda.at(boards + self._patience_seconds + 1e-3, self._give_up, party)  # after a bus due then
        if self._scenario.settings.feed == "tickets":
            self._agenda.tell(Trip(party.since, *self._identity(party.number), party.waiting, mode="bus"))

    def _give_up(self, party: Party) -> None:
        if party.waiting:
            del self._queues[party.cell][party.number]
            self.tally.add(self._agenda.now, self.zone(party.cell), let_down=party.waiting)
            self._take_taxi(party.number, party.waiting)

    def _take_taxi(self, number: int, size: int) -> None:
        """The feed says as much of the trip as the files did."""
        start = float(int(self._agenda.now))
        known = self._scenario.trips[number].item()[4:7]
        seconds, fare, miles = (None if isnan(value) else value for value in known)
        pickup = start, *self._identity(number), size
        if seconds is not None:
            self._agenda.tell(Trip(*pickup))
        self._agenda.tell(Trip(*pickup, fare, miles, None if seconds is None else start + round(seconds)))

    def _identity(self, number: int) -> tuple[str, str, str]:
        origin, destination = self._scenario.trips[number].item()[1:3]
        return self._zones[origin], self._zones[destination], f"simulated-{number}"

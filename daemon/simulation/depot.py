"""The hub's end of things: which orders stand, and which buses can carry them out."""

from collections import Counter
from collections.abc import Iterable
from itertools import chain

from daemon.hub.settings import HubSetup
from daemon.simulation.agenda import Agenda
from daemon.simulation.duty import Roster
from daemon.simulation.incidents import Incident
from daemon.simulation.orders import Order
from daemon.simulation.road import Road, Run
from daemon.simulation.scenario import Scenario
from daemon.simulation.tally import Tally
from daemon.simulation.travellers import Travellers
from stream.events.model import Status, Vehicle

REMEMBERED_SECONDS = 86_400
"""For so long, a departure that has left or was missed is not run if a plan lists it again."""


class Depot:
    def __init__(
        self, scenario: Scenario, setup: HubSetup, agenda: Agenda, tally: Tally, travellers: Travellers
    ) -> None:
        self.roster = Roster(setup.settings.dispatch)
        self._agenda, self._tally, self._travellers, self._hub = agenda, tally, travellers, setup.hub
        self._road = Road(scenario, setup, agenda, tally, travellers, self._end)
        self._layover_seconds = 60 * setup.params.service.layover_minutes
        self._repair_seconds = scenario.settings.repair_time.total_seconds()
        self._missed_seconds = scenario.settings.missed_after.total_seconds()
        self._orders: dict[str, Order] = {}
        self._settled: dict[tuple[str, float | None], float] = {}
        """When each order left, or, for the time that it was listed with, was missed."""
        self._runs: dict[str, Run] = {}
        self._resting: set[str] = set()
        self._faults: Counter[str] = Counter()
        """By bus, the reasons that it has to be out of service."""
        for loss in scenario.staged.losses:
            agenda.at(max(loss.start, scenario.spans[0][0]), self._lose, loss)

    def adopt(self, orders: Iterable[Order], valid_until: float) -> None:
        """These replace all orders but the overdue, which stand until they are listed anew or missed."""
        now = self._agenda.now
        self._settled = {key: at for key, at in self._settled.items() if at > now - REMEMBERED_SECONDS}
        self._orders = {name: order for name, order in self._orders.items() if order.time < now}
        for order in orders:
            if (order.id, None) not in self._settled and (order.id, order.time) not in self._settled:
                self._orders[order.id] = order
        for order in sorted(self._orders.values(), key=lambda order: order.time):
            if order.time < valid_until:
                self._agenda.at(order.time + self._missed_seconds + 1e-3, self._miss, order)
                due = self.roster.next_duty(order.bus, max(order.time, now))
                if due < valid_until:
                    self._agenda.at(due, self._send, order.bus)
        self._publish()

    def close(self) -> None:
        """End the simulation."""
        for bus, run in self._runs.items():
            self.roster.drove(bus, run.left, self._agenda.now)
            self._tally.spread(run.left, self._agenda.now, run.line, road_hours=1.0)

    def _publish(self) -> None:
        orders = chain(self._orders.values(), (run.order for run in self._runs.values()))
        self._travellers.publish(call for order in orders for call in order.calls())

    def _send(self, bus: str) -> None:
        """Start the bus on its oldest order that is due, if it can go."""
        now = self._agenda.now
        if bus in self._runs or bus in self._resting or self._faults[bus]:
            return
        due = [order for order in self._orders.values() if order.bus == bus and order.time <= now]
        if due and self.roster.next_duty(bus, now) == now:
            order = self._orders.pop(min(due, key=lambda order: order.time).id)
            self._settled[order.id, None] = now
            self._runs[bus] = self._road.depart(order)

    def _miss(self, order: Order) -> None:
        if order.id in self._orders and self._orders[order.id].time == order.time:
            del self._orders[order.id]
            self._settled[order.id, order.time] = self._agenda.now
            self._tally.add(self._agenda.now, missed=order.share)
            self._publish()

    def _end(self, run: Run, broken: bool) -> None:
        now, bus = self._agenda.now, run.order.bus
        del self._runs[bus]
        rested = now + (self._layover_seconds if run.order.rest_seconds is None else run.order.rest_seconds)
        self.roster.drove(bus, run.left, now if broken else rested)
        if broken:
            self._faults[bus] += 1
            self._agenda.at(now + self._repair_seconds, self._mend, bus)
            self._publish()
            return
        self._resting.add(bus)
        self._agenda.at(rested, self._rested, bus)
        if self._faults[bus]:
            self._report(bus, "out_of_service", now + 1)

    def _rested(self, bus: str) -> None:
        self._resting.remove(bus)
        self._send(bus)

    def _lose(self, loss: Incident) -> None:
        """Buses at the hub go first. One on the road goes when it is back."""
        now = self._agenda.now
        sound = [bus for bus in self.roster.on_duty(now) if not self._faults[bus]]
        sound.sort(key=lambda bus: (self._runs[bus].order.stops[-1].time if bus in self._runs else now, bus))
        for bus in sound[: int(loss.size)]:
            self._faults[bus] += 1
            self._agenda.at(loss.end, self._mend, bus)
            if bus not in self._runs:
                self._report(bus, "out_of_service", now)

    def _mend(self, bus: str) -> None:
        self._faults[bus] -= 1
        if not self._faults[bus] and bus not in self._runs:
            self._report(bus, "in_service", self._agenda.now)
            self._agenda.at(self._agenda.now + 1, self._send, bus)

    def _report(self, bus: str, status: Status, time: float) -> None:
        self._agenda.tell(Vehicle(float(int(time)), self._hub, bus, status))

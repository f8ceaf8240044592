"""Buses on the road, from leaving the hub until they are free again."""

from collections.abc import Callable
from dataclasses import dataclass, field
from math import expm1, isfinite
from random import Random

import numpy as np

from daemon.hub.settings import HubSetup
from daemon.simulation.agenda import Agenda
from daemon.simulation.orders import Order, Stop
from daemon.simulation.scenario import Scenario
from daemon.simulation.tally import Part, Tally
from daemon.simulation.travellers import Party, Travellers
from planner.model.economics import fuel_dollars, operating_cost, rates_of, rider_value
from planner.snapshot import DIRECTIONS
from stream.events.model import Status, Vehicle


@dataclass
class Run:
    """A trip under way. `aboard` holds a party, how many of it, and when they boarded."""

    order: Order
    left: float
    zone: int
    stops_made: int = 0
    fullest: int = 0
    aboard: list[tuple[Party, int, float]] = field(default_factory=list)
    others: list["Run"] = field(default_factory=list)
    """The same trip with each of `Travellers.others` aboard."""

    @property
    def line(self) -> Part:
        return "line", self.order.line

    @property
    def riders(self) -> int:
        return sum(count for _, count, _ in self.aboard)


class Road:
    """`on_end` hears of each trip that ends, and whether its bus broke down."""

    def __init__(
        self,
        scenario: Scenario,
        setup: HubSetup,
        agenda: Agenda,
        tally: Tally,
        travellers: Travellers,
        on_end: Callable[[Run, bool], None],
    ) -> None:
        self._traffic, self._settings = scenario.traffic, scenario.settings
        self._agenda, self._tally, self._travellers, self._on_end = agenda, tally, travellers, on_end
        self._network, self._hub, self._service = setup.network, setup.hub, setup.params.service
        self._on_time_seconds = setup.settings.dispatch.on_time.total_seconds()
        self._rates, usual = rates_of(self._service), setup.network.without_demand(setup.hub)
        fuel = np.concatenate([fuel_dollars(usual, direction, setup.params) for direction in DIRECTIONS])
        self._rider_dollars = rider_value(self._rates, fuel).tolist()
        self._others = [Road(scenario, setup, agenda, each.tally, each, on_end) for each in travellers.others]

    def depart(self, order: Order) -> Run:
        now = self._agenda.now
        run = Run(order, now, self._network.index[self._hub] if order.origin is None else order.origin)
        run.others = [Run(order, now, run.zone) for _ in self._others]
        punctual = now <= order.time + self._on_time_seconds
        self._tally.add(now, run.line, departures=order.share, punctual_departures=order.share * punctual)
        boarded = self._board(run, [stop.cell for stop in order.stops if stop.direction == "from_hub"])
        self._report(run, "departed", boarded=boarded)
        self._agenda.at(now, self._drive, run)
        return run

    def _drive(self, run: Run) -> None:
        """Luck belongs to the road and the minute, so that contenders who drive alike fare alike."""
        now, stop, settings = self._agenda.now, run.order.stops[run.stops_made], self._settings
        luck = Random(f"{settings.simulation_seed} {run.zone} {stop.zone} {now // 60:.0f}")
        if run.zone == stop.zone and (stop.direction is None or not run.stops_made):
            seconds = miles = 0.0  # A one-way trip starts or ends here.
        else:
            seconds, miles = self._seconds(run.zone, stop), float(self._network.miles[run.zone, stop.zone])
        seconds *= luck.lognormvariate(0, settings.hop_noise)
        if not isfinite(seconds + miles):  # A fixed plan may name a way that does not exist.
            self._break_down(run)
            return
        self._pay(run, miles)
        mean_miles = settings.miles_between_breakdowns
        if mean_miles and luck.random() < -expm1(-miles / mean_miles):
            self._agenda.at(now + luck.random() * seconds, self._break_down, run)
        elif stop.direction == "to_hub":
            self._agenda.at(max(now + seconds, stop.time), self._call, run, stop)
        else:
            self._agenda.at(now + seconds, self._call, run, stop)

    def _seconds(self, origin: int, stop: Stop) -> float:
        if stop.seconds is None:
            return self._traffic.hop(origin, stop.zone, self._agenda.now)
        return stop.seconds * self._traffic.against_usual(origin, stop.zone, self._agenda.now)

    def _pay(self, run: Run, miles: float) -> None:
        cost = operating_cost(self._rates, miles, 0.0)
        self._tally.add(self._agenda.now, run.line, miles=miles, cost=cost, objective=-cost)

    def _call(self, run: Run, stop: Stop) -> None:
        now, run.zone, run.stops_made = self._agenda.now, stop.zone, run.stops_made + 1
        if stop.direction is None:
            self._report(run, "returned", alighted=self._set_down(run, stop))
            self._pay(run, run.order.empty_miles)
            self._end(run, False)
            return
        if stop.direction == "from_hub":
            self._report(run, "at_stop", stop, alighted=(riders := self._set_down(run, stop)))
        else:
            self._tally.add(now, pickups=1, punctual_pickups=now <= stop.time + self._on_time_seconds)
            self._report(run, "at_stop", stop, boarded=(riders := self._board(run, [stop.cell])))
        dwell_seconds = 60 * self._service.stop_minutes + riders * self._service.boarding_seconds
        self._agenda.at(now + dwell_seconds * (stop.seconds is None), self._drive, run)

    def _board(self, run: Run, cells: list[int]) -> int:
        for road, other in zip(self._others, run.others, strict=True):
            road._board(other, cells)
        before, seats = run.riders, self._service.seats
        run.aboard += [
            (*seated, self._agenda.now) for seated in self._travellers.board(cells, seats - before)
        ]
        fullest = max(run.fullest, run.riders)
        self._tally.add(run.left, run.line, load=run.order.share * (fullest - run.fullest) / seats)
        run.fullest = fullest
        return run.riders - before

    def _set_down(self, run: Run, stop: Stop) -> int:
        for road, other in zip(self._others, run.others, strict=True):
            road._set_down(other, stop)
        now, before, aboard, run.aboard = self._agenda.now, run.riders, run.aboard, []
        for party, count, boarded in aboard:
            if stop.direction and party.cell != stop.cell:
                run.aboard.append((party, count, boarded))
                continue
            zone = self._travellers.zone(party.cell)
            self._tally.riders_by_stop[run.order.line][zone[1]] += count
            self._tally.add(
                now,
                run.line,
                zone,
                riders=count,
                fares=count * self._service.bus_fare,
                punctual_riders=count * (now <= stop.time + 2 * self._on_time_seconds),
                objective=count * self._rider_dollars[party.cell],
                wait_minutes=count * (boarded - party.since) / 60,
                ride_minutes=count * (now - boarded) / 60,
            )
        return before - run.riders

    def _break_down(self, run: Run) -> None:
        self._tally.add(self._agenda.now, breakdowns=1)
        for road, each in zip((self, *self._others), (run, *run.others), strict=True):
            for party, count, _ in each.aboard:
                road._tally.add(self._agenda.now, self._travellers.zone(party.cell), let_down=count)
        self._report(run, "out_of_service")
        self._end(run, True)

    def _end(self, run: Run, broken: bool) -> None:
        self._tally.spread(run.left, self._agenda.now, run.line, road_hours=1.0)
        self._on_end(run, broken)

    def _report(
        self,
        run: Run,
        status: Status,
        stop: Stop | None = None,
        boarded: int | None = None,
        alighted: int | None = None,
    ) -> None:
        zone, direction = (self._network.zones[stop.zone], stop.direction) if stop else (None, None)
        about = run.order.bus, status, run.order.id, zone, direction
        self._agenda.tell(Vehicle(float(int(self._agenda.now)), self._hub, *about, boarded, alighted))

"""One contender's city: it takes a plan, lets time pass, and tells what the daemon would have heard."""

from bisect import bisect_left
from collections.abc import Iterator, Mapping
from datetime import datetime
from math import inf, nan

import numpy as np
from msgspec.structs import replace

from daemon.hub.settings import HubSetup
from daemon.messages.plan import PlanMessage
from daemon.simulation.agenda import Agenda
from daemon.simulation.blocks import Work
from daemon.simulation.depot import Depot
from daemon.simulation.incidents import factor_at
from daemon.simulation.orders import order_of
from daemon.simulation.recording import read_background
from daemon.simulation.scenario import Scenario
from daemon.simulation.tally import Tally
from daemon.simulation.travellers import Travellers
from daemon.simulation.what_if import OtherTravellers
from planner.model.economics import operating_cost, rates_of
from planner.params import Choice
from stream.events.model import Event, Speed, Trip


class Simulator:
    """For each of `cycles`: `advance` to it, then `adopt` its plan. Then `finish`. Or just `run`."""

    def __init__(
        self, scenario: Scenario, setup: HubSetup, what_if: Mapping[str, Choice] | None = None
    ) -> None:
        """`what_if` names other ways to choose, which change nothing but `tally.what_if`."""
        self._scenario, self._setup = scenario, setup
        warm_up = scenario.settings.warm_up.total_seconds()
        counted = [(first + min(warm_up, (last - first) / 4), last) for first, last in scenario.spans]
        start = datetime.fromtimestamp(scenario.spans[0][0], setup.timezone)
        self.tally = Tally(start.replace(minute=0, second=0).timestamp(), counted)
        self._agenda = Agenda()
        self._travellers = Travellers(scenario, setup, self._agenda, self.tally)
        for name, choice in (what_if or {}).items():
            self.tally.what_if[name] = tally = Tally(self.tally.origin, counted, by_part=False)
            self._travellers.others.append(OtherTravellers(scenario, setup, self._agenda, tally, choice))
        self._depot = Depot(scenario, setup, self._agenda, self.tally, self._travellers)
        self._background = read_background(scenario.background)
        self._next_background = next(self._background, None)

    def cycles(self) -> Iterator[float]:
        for first, last in self._scenario.spans:
            yield from np.arange(first, last - 0.5, self._setup.interval_seconds).tolist()

    def advance(self, time: float) -> list[Event]:
        """Run up to `time`. Returns the events that became known, in that order."""
        while self._next_background and self._next_background.known_at < time:
            self._agenda.tell(self._in_jams(self._next_background))
            self._next_background = next(self._background, None)
        self._travellers.admit(time)
        self._agenda.run_until(time)
        return self._agenda.news()

    def adopt(self, plan: PlanMessage) -> None:
        setup, now, until = self._setup, self._agenda.now, plan.valid_until.timestamp()
        blocks = [(block.bus, block.start.timestamp(), block.end.timestamp()) for block in plan.blocks]
        self._depot.roster.decide(now, until, blocks)
        self._depot.adopt((order_of(each, setup.network.index, setup.hub) for each in plan.departures), until)
        self.tally.spread(now, until, expected_riders=plan.totals.riders_per_hour)

    def run(self, work: Work) -> Tally:
        """Carry out a timetable's orders, which travellers see as far ahead as they would a plan's."""
        interval, times = self._setup.interval_seconds, [order.time for order in work.orders]
        ahead = interval + self._setup.settings.dispatch.departures_ahead.total_seconds()
        self._depot.roster.decide(-inf, inf, work.duty)
        for now in self.cycles():
            self.advance(now)
            listed = work.orders[bisect_left(times, now) : bisect_left(times, now + ahead)]
            self._depot.adopt(listed, now + interval)
            self.tally.spread(now, now + interval, expected_riders=nan)
        return self.finish()

    def finish(self) -> Tally:
        """Run the last plan out, and pay the drivers."""
        self.advance(self._scenario.spans[-1][1])
        self._depot.close()
        dollars = operating_cost(rates_of(self._setup.params.service), 0.0, 60.0)
        for start, end, overtime in self._depot.roster.paid():
            hours = self._scenario.settings.overtime_factor if overtime else 1.0
            self.tally.spread(start, end, paid_hours=hours, cost=hours * dollars, objective=-hours * dollars)
        return self.tally

    def _in_jams(self, event: Trip | Speed) -> Trip | Speed:
        jams = self._scenario.staged.jams
        if not any(jam.start <= event.time < jam.end for jam in jams):
            return event
        factor = float(factor_at(jams, event.time))
        if isinstance(event, Speed):
            return replace(event, mph=event.mph / factor)
        ends = event.dropoff_time and event.time + round(factor * (event.dropoff_time - event.time))
        return replace(event, dropoff_time=ends)

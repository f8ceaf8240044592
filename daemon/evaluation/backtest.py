"""Feed each cycle of a replay to one simulation for the live plans and one for each fixed plan."""

import dataclasses
from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
from msgspec.structs import replace

from daemon.dispatch import Dispatcher, DispatchSettings
from daemon.evaluation import report, table, words
from daemon.evaluation.results import Results
from daemon.evaluation.simulation import Simulation
from daemon.hub.settings import LIVE
from daemon.messages.plan import PlanMessage
from planner.errors import InputError
from planner.params import Params
from planner.plan import Line
from planner.snapshot import DIRECTIONS, Snapshot
from stream.events.model import Ride
from stream.network.model import Network


class Backtest:
    """Call `record` for every cycle in order, and only then ask for results."""

    def __init__(
        self,
        network: Network,
        hub: str,
        fixed: Mapping[str, Sequence[Line]],
        params: Params,
        dispatch_settings: DispatchSettings,
        timezone: ZoneInfo,
    ) -> None:
        self._network, self._hub, self._fixed, self._params = network, hub, fixed, params
        self._settings, self._timezone = dispatch_settings, timezone
        self._dispatchers = {
            name: Dispatcher(dispatch_settings, _with_fleet_for(lines, params), timezone)
            for name, lines in fixed.items()
        }
        self._simulations: dict[str, Simulation] = {}
        self._travellers = np.zeros((2, len(network.zones)))
        self._busiest: tuple[PlanMessage, Snapshot] | None = None

    def record(self, plan: PlanMessage, snapshot: Snapshot, rides: Sequence[Ride]) -> None:
        """`rides` are those counted since the cycle before."""
        valid = plan.valid_from.timestamp(), plan.valid_until.timestamp()
        if self._simulations:
            for ride in rides:
                self._travellers[0 if ride.from_hub else 1, ride.zone] += ride.riders
        else:
            origin = plan.valid_from.replace(minute=0, second=0, microsecond=0).timestamp()
            lock_seconds = self._settings.lock_window.total_seconds()
            self._simulations = {
                n: Simulation(self._params, lock_seconds, origin) for n in (LIVE, *self._fixed)
            }
        for simulation in self._simulations.values():
            simulation.advance(valid[0], rides, snapshot)
        self._simulations[LIVE].adopt(valid, plan.lines, plan.departures, snapshot)
        for name, lines in self._fixed.items():
            departures = self._dispatchers[name].schedule(*valid, snapshot, lines)
            self._simulations[name].adopt(valid, lines, departures, snapshot)
        if not self._busiest or plan.totals.riders_per_hour > self._busiest[0].totals.riders_per_hour:
            self._busiest = plan, snapshot

    @cached_property
    def results(self) -> Results | None:
        """None if no trip started while a plan was in force."""
        if not self._travellers.any():
            return None
        for simulation in self._simulations.values():
            simulation.finish()
        results = Results({name: run.tally for name, run in self._simulations.items()}, self._timezone)
        return results if results.hours else None

    def summary(self) -> str:
        """A few lines for a terminal."""
        return words.summary(self.results) if self.results else f"{self._nothing()}."

    def write(self, html_path: Path | None, csv_path: Path | None) -> None:
        """Write the report and its figures, each only if it has a path."""
        if not html_path and not csv_path:
            return
        if not self.results or not self._busiest:
            raise InputError(self._nothing())
        if csv_path:
            table.write_csv(self.results, csv_path)
        if html_path:
            plan, snapshot = self._busiest
            demand = dict(zip(DIRECTIONS, self._travellers / self.results.hours, strict=True))
            mean = dataclasses.replace(snapshot, demand=demand)
            page = report.page(
                self.results, self._network, mean, plan, self._fixed, self._params, self._settings
            )
            html_path.write_text(page, encoding="utf-8")

    def _nothing(self) -> str:
        return f"nothing to backtest: no trip to or from hub {self._hub} started between two plans"


def _with_fleet_for(lines: Sequence[Line], params: Params) -> Params:
    """A fixed plan runs with all the buses that it names, as it is scored in shadow."""
    fleet = max(params.service.buses, sum(line.buses for line in lines))
    return replace(params, service=replace(params.service, fleet=fleet))

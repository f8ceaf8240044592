"""Windows that know the future, for a ceiling on what any forecast could earn."""

import dataclasses
from typing import Any

import numpy as np

from daemon.hub.settings import HubSetup
from daemon.simulation.scenario import Scenario
from planner.arrays import Floats, Ints
from planner.outlook import Outlook, Variability
from planner.params import Choice
from planner.snapshot import DIRECTIONS, Snapshot, shortest_minutes
from stream.windows import Windows

LINES_SECONDS = 3 * 3600.0
"""Lines are made for the demand of so long a time. One hour's true counts would have them chase chance."""


class Foresight(Windows):
    """Knows each hour's travellers by zone, the traffic, and how travellers choose.

    It does not know the minute at which anyone comes, their tastes, a bus's luck, or that the files will end.
    """

    def __init__(self, scenario: Scenario, setup: HubSetup, *arguments: Any, **named: Any) -> None:
        super().__init__(*arguments, **named)
        self._scenario, self._setup = scenario, setup
        self._times = scenario.trips["time"].copy()

    def snapshot(
        self,
        now: float,
        horizon_seconds: float,
        demand_lead_seconds: tuple[float, float] = (0, 0),
        traffic_lead_seconds: float = 0,
    ) -> Snapshot:
        forecast = super().snapshot(now, horizon_seconds, demand_lead_seconds, traffic_lead_seconds)
        ahead = max(horizon_seconds, LINES_SECONDS)
        moments = now + ahead * ((np.arange(12) + 0.5) / 12 - 1 / 3)
        expected = np.array([[forecast.demand[direction] for direction in DIRECTIONS]] * len(moments))
        demand = {
            direction: self._demand_at(moments + demand_lead_seconds[way], expected)[:, way].mean(axis=0)
            for way, direction in enumerate(DIRECTIONS)
        }
        minutes = self._among(np.arange(len(forecast.zones)), np.array([now + traffic_lead_seconds]))
        return dataclasses.replace(
            forecast,
            minutes=shortest_minutes(minutes[0]),
            demand=demand,
            spread=forecast.spread._replace(relative=0.0),
        )

    def outlook(self, now: float, snapshot: Snapshot) -> Outlook:
        forecast = super().outlook(now, snapshot)
        moments = forecast.start + forecast.step_seconds * (np.arange(len(forecast.demand)) + 0.5)
        return dataclasses.replace(
            forecast,
            demand=self._demand_at(moments, forecast.demand),
            bus_minutes=self._among,
            taxi_minutes=self._with_hub,
            spread=forecast.spread._replace(relative=0.0),
            variability=Variability(hop=self._scenario.settings.hop_noise),
        )

    def choice(self) -> Choice:
        return self._scenario.choice

    def _demand_at(self, moments: Floats, forecast: Floats) -> Floats:
        """The travellers of each moment's hour, or the forecast where the files have none of that time."""
        scenario, demand = self._scenario, forecast.copy()
        for step, moment in enumerate(moments.tolist()):
            for first, last in scenario.spans:
                if first <= moment < last:
                    start, end = max(first, moment // 3600 * 3600), min(last, (moment // 3600 + 1) * 3600)
                    rows = slice(*self._times.searchsorted([start, end]))
                    counts = np.bincount(
                        scenario.cells[rows], scenario.trips["party"][rows], demand[step].size
                    )
                    demand[step] = counts.reshape(2, -1) * 3600 / (end - start)
        return demand

    def _among(self, zones: Ints, times: Floats) -> Floats:
        seconds = self._scenario.traffic.table(
            np.repeat(zones, len(zones)), np.tile(zones, len(zones)), times
        )
        return seconds.reshape(len(times), len(zones), len(zones)) / 60

    def _with_hub(self, times: Floats) -> Floats:
        zones = np.arange(len(self._setup.network.zones))
        hub = np.full_like(zones, self._setup.network.index[self._setup.hub])
        seconds = self._scenario.traffic.table(np.append(hub, zones), np.append(zones, hub), times)
        return seconds.reshape(len(times), 2, -1) / 60

"""The live plans and their rivals, each run through the same simulated city."""

import dataclasses
import multiprocessing
import os
from collections.abc import Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import starmap
from pathlib import Path

import numpy as np

from daemon.evaluation import headline, report, table, words
from daemon.evaluation.contenders import Rival, compete
from daemon.evaluation.published import published_rivals
from daemon.evaluation.results import Results
from daemon.hub.hub import Hub, warm_up
from daemon.hub.settings import LIVE, PUBLISHED, HubSetup
from daemon.simulation.incidents import stage
from daemon.simulation.recording import Recording
from daemon.simulation.scenario import Scenario, make_scenario, spans_of
from daemon.simulation.settings import SimulationSettings
from planner.errors import InputError
from planner.snapshot import DIRECTIONS, Snapshot
from stream.demand.fare_doubt import doubt_fares
from stream.events.model import Event


class Backtest:
    """Runs as it is made, on batches of `events` in the order that they became known.

    `history` replaces the setup's files. `jobs` is the most processes to use; it changes no result.
    """

    def __init__(
        self,
        setup: HubSetup,
        events: Iterable[Sequence[Event]],
        settings: SimulationSettings,
        rivals: Sequence[Rival] = (),
        jobs: int | None = None,
        history: Iterable[Sequence[Event]] | None = None,
    ) -> None:
        others = [*rivals, *[PUBLISHED] * bool(setup.timetable)]
        if taken := sorted(setup.fixed.keys() & others):
            raise InputError(f"the name {taken[0]!r} is a rival's; give the fixed plan another as NAME=PATH")
        self._setup, names = setup, list(dict.fromkeys([LIVE, *others, *setup.fixed]))
        staged = stage(settings.incidents, setup.timezone)
        with Recording(setup.network, setup.hub, events) as recording:
            hub, start = Hub(dataclasses.replace(setup, fixed={})), spans_of(recording, setup)[0][0]
            hub.seed(start, recording.past(setup.history(progress=True) if history is None else history))
            self._scenario = make_scenario(recording, setup, settings, staged)
            _check_fares(self._scenario, setup)
            self._published = published = published_rivals(setup, self._scenario)
            run = partial(
                compete, setup=setup, seeded=hub.state(), scenario=self._scenario, published=published
            )
            warm_up(setup)  # On a first run, compile here rather than in every process.
            if (workers := min(jobs or os.cpu_count() or 1, len(names))) == 1:
                outcomes = list(map(run, names))
            else:
                with ProcessPoolExecutor(workers, multiprocessing.get_context("spawn")) as pool:
                    outcomes = list(pool.map(run, names))
        self._busiest = outcomes[0].busiest
        self.results = Results(
            {n: o.tally for n, o in zip(names, outcomes, strict=True)},
            setup.timezone,
            staged.surges,
            setup.network.money,
        )

    def summary(self, notes: Sequence[str] = ()) -> str:
        """A few lines for a terminal. `notes` are sentences about the input."""
        if not self.results.hours:
            return f"{self._nothing()}."
        verdicts = starmap(headline.summary, self._headlines().items())
        return "\n".join(
            [words.summary(self.results, self._setup.params, verdicts), *self._with_doubt(notes)]
        )

    def write(self, html_path: Path, notes: Sequence[str] = ()) -> None:
        """Write the report, and its figures as CSV beside it."""
        if not (self.results.hours and self._busiest):
            raise InputError(self._nothing())
        table.write_csv(self.results, html_path.with_suffix(".csv"))
        run = self._setup, self._scenario, _mean(self._scenario, self._setup), self._busiest
        page = report.page(self.results, *run, self._headlines(), self._with_doubt(notes))
        html_path.write_text(page, encoding="utf-8")

    def _with_doubt(self, notes: Sequence[str]) -> Sequence[str]:
        doubt = self._setup.fare_watch.doubt
        return [*notes, f"Warning: {doubt}."] if doubt else notes

    def _headlines(self) -> dict[str, headline.Headline]:
        return headline.headlines(self.results, self._setup, self._published)

    def _nothing(self) -> str:
        return f"nothing to backtest: no trip to or from hub {self._setup.hub} starts after the warm-up"


def _check_fares(scenario: Scenario, setup: HubSetup) -> None:
    """Before the contenders start, each of which would warn in its own process."""
    money, trips = setup.network.money, scenario.trips
    miles = setup.network.miles[trips["origin"], trips["destination"]]
    setup.fare_watch.note(setup.hub, doubt_fares(money.rate * scenario.taxi_fares, miles, money))


def _mean(scenario: Scenario, setup: HubSetup) -> Snapshot:
    """The run's mean demand and fares."""
    counts = np.bincount(scenario.cells, scenario.trips["party"], 2 * len(setup.network.zones))
    hours = sum(last - first for first, last in scenario.spans) / 3600
    demand = dict(zip(DIRECTIONS, counts.reshape(2, -1) / hours, strict=True))
    fares = np.bincount(scenario.cells, scenario.taxi_fares * scenario.trips["party"], len(counts))
    fare = dict(zip(DIRECTIONS, (fares / np.maximum(counts, 1)).reshape(2, -1), strict=True))
    return dataclasses.replace(setup.network.without_demand(setup.hub), demand=demand, taxi_fare=fare)

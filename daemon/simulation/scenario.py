"""All that contenders share: when the cycles fall, who travels, what they prefer, and the traffic."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy import ndimage

from daemon.hub.settings import HubSetup
from daemon.simulation.incidents import Incident, Staged, factor_at
from daemon.simulation.recording import Recording, Rows
from daemon.simulation.settings import SimulationSettings
from daemon.simulation.traffic import STEP_SECONDS, Traffic
from planner.arrays import Floats, Ints
from planner.errors import InputError
from planner.params import Choice
from stream.demand.fares import Fares
from stream.demand.rides import NO_RIDES

AHEAD_SECONDS = 12 * 3600
"""Traffic is fitted this far past the last cycle, for the trips that a plan looks ahead to."""


class NothingToBacktest(InputError):
    """The events are sound, but too few."""


@dataclass(frozen=True)
class Scenario:
    """A *cell* is a zone's index, plus the number of zones for the way to the hub."""

    settings: SimulationSettings
    staged: Staged
    spans: tuple[tuple[float, float], ...]
    """The first and last cycle of each stretch between gaps in the data."""
    trips: Rows
    """One for each party of travellers, as their taxi would report it. The next four follow it."""
    cells: Ints
    taxi_fares: Floats
    """In dollars, while those of `trips` are as the files have them."""
    taxi_seconds: Floats
    """What they expect, which is not quite what happens."""
    tastes: Floats
    """A party takes the bus if its utility, less the taxi's, exceeds this."""
    choice: Choice
    """How they really choose."""
    traffic: Traffic
    background: Path


def spans_of(recording: Recording, setup: HubSetup) -> tuple[tuple[float, float], ...]:
    times, interval = recording.trips()["time"], setup.interval_seconds
    if not len(times):
        raise NothingToBacktest(f"nothing to backtest: the files hold no trip to or from hub {setup.hub}")
    if times[0] // interval == times[-1] // interval:
        raise InputError("no plan to backtest: the hub's trips do not reach the end of an --interval")
    gaps = np.diff(times) > max(setup.settings.clock.max_gap.total_seconds(), 2 * interval)
    return tuple(
        (float(run[0] // interval * interval), float((run[-1] // interval + 1) * interval))
        for run in np.split(times, np.flatnonzero(gaps) + 1)
    )


def make_scenario(
    recording: Recording, setup: HubSetup, settings: SimulationSettings, staged: Staged
) -> Scenario:
    """Once `recording` has seen both the files and the history."""
    spans = spans_of(recording, setup)
    for incident in staged.all:
        if not any(incident.start < last and first < incident.end for first, last in spans):
            raise InputError(f"{incident.setting}: the files hold no trips of that time")
    steps = np.concatenate([np.arange(first, last + AHEAD_SECONDS, STEP_SECONDS) for first, last in spans])
    traffic = Traffic(recording, steps, setup.timezone, staged.jams)

    dice = np.random.default_rng(settings.simulation_seed)
    trips = recording.trips()
    tastes = dice.logistic(size=len(trips))
    for surge in staged.surges:
        trips, tastes = _surged(trips, tastes, surge, dice)
    trips["seconds"] *= factor_at(staged.jams, trips["time"])

    zones, hub = len(setup.network.zones), setup.network.index[setup.hub]
    cells = np.where(trips["origin"] == hub, trips["destination"], trips["origin"] + zones).astype(np.int64)
    seconds = traffic.seconds(trips["origin"], trips["destination"], trips["time"])
    fares = _fares(trips["fare"], cells, setup)
    choice = settings.choice(setup.params.choice, setup.network.money)
    return Scenario(
        settings, staged, spans, trips, cells, fares, seconds, tastes, choice, traffic, recording.background
    )


def _surged(trips: Rows, tastes: Floats, surge: Incident, dice: np.random.Generator) -> tuple[Rows, Floats]:
    """Drop or copy the trips of the span. A copy has its own taste, and sets out up to 10 minutes apart."""
    inside = (surge.start <= trips["time"]) & (trips["time"] < surge.end)
    counts = np.where(inside, (surge.size + dice.random(len(trips))).astype(np.int64), 1)
    copies = np.repeat(trips, np.maximum(counts - 1, 0))
    earliest = np.maximum(copies["time"] - 600, surge.start)
    copies["time"] = np.floor(dice.uniform(earliest, np.minimum(copies["time"] + 600, surge.end)))
    trips = np.concatenate([trips[counts > 0], copies])
    tastes = np.concatenate([tastes[counts > 0], dice.logistic(size=len(copies))])
    order = np.argsort(trips["time"], kind="stable")
    return trips[order], tastes[order]


def _fares(paid: Floats, cells: Ints, setup: HubSetup) -> Floats:
    """Where a trip has no fare: the median of its cell, else the tariff."""
    usual = Fares(setup.network, setup.hub, setup.settings.windows.tariff).dollars(NO_RIDES).copy()
    paid = np.fromiter(map(setup.network.money.dollars, paid.tolist()), np.float64)
    known = paid > 0
    if len(priced := np.unique(cells[known])):
        usual[priced] = ndimage.median(paid[known], cells[known], priced)
    return np.where(known, paid, usual[cells])

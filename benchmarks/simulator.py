"""`hubline backtest` beside the independent world.py, on the same real days of New York in 2019.

python -m benchmarks.simulator [--first DAY] [--last DAY] [--history-days N] [SETTING=VALUE]...

Both meet the same travellers. The backtest gets them as a user's files, and must fit its own traffic.
"""

import importlib
import json
import subprocess
import sys
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import click
import numpy as np
import pandas as pd

from benchmarks.common import DATA, SHARED, hub_settings, print_table
from daemon.evaluation.backtest import Backtest
from daemon.evaluation.measures import MEASURES
from daemon.evaluation.results import Results
from daemon.hub.settings import LIVE, HubSetup, set_up
from daemon.simulation.settings import SimulationSettings
from stream.event_files.reader import read_events
from stream.events.model import Event

SAME_MEASURES = {
    "objective_per_hour": ("objective_per_hour", 1),
    "riders_per_hour": ("riders_per_hour", 1),
    "expected_riders_per_hour": ("expected_riders_per_hour", 1),
    "departures_per_hour": ("departures_per_hour", 1),
    "paid_buses": ("paid_buses", 1),
    "wait_minutes": ("wait_minutes", 1),
    "let_down_percent": ("let_down_share", 100),
    "punctual_departures_percent": ("punctual_departures", 100),
    "punctual_pickups_percent": ("punctual_pickups", 100),
    "punctual_arrivals_percent": ("punctual_arrivals", 100),
}
"""For each of the backtest's measures, world.py's name for it and what to multiply that by."""


@contextmanager
def days(
    first: str, last: str, typed: Mapping[str, str], history_days: int = 28
) -> Iterator[tuple[HubSetup, Iterable[Sequence[Event]]]]:
    """A hub with its history, and the days as a user's files.

    Settings are given as a user would type them, and include the hub and the interval.
    """
    sys.path.append(str(SHARED / "tools"))
    city = importlib.import_module("city").City(int(typed["hub"]))
    with TemporaryDirectory() as folder:
        past_trips, past_speeds, trips, speeds = (Path(folder, f"{n}.parquet") for n in range(4))
        past = [day for day in city.days if day < first][-history_days:]
        city.write_trips(past[0], past[-1], past_trips)
        city.write_speeds(past[0], past[-1], past_speeds)
        setup = set_up(hub_settings(network=DATA / "nyc-network", history=[past_trips, past_speeds], **typed))
        _write_days(city, first, last, setup.interval_seconds, trips, speeds)
        events = read_events([trips, speeds], setup.network, setup.settings.city.files, setup.timezone)
        yield setup, events


def backtest(first: str, last: str, typed: Mapping[str, str], history_days: int = 28) -> Results:
    with days(first, last, typed, history_days) as (setup, events):
        return Backtest(setup, events, SimulationSettings()).results


def _write_days(city: Any, first: str, last: str, interval_seconds: float, trips: Path, speeds: Path) -> None:
    """Everyone in a taxi, and a speed for each zone a minute before each cycle."""
    t = city.travellers(first, last)
    pickup, dropoff = (
        pd.to_datetime(seconds, unit="s", utc=True)
        for seconds in (t.time, t.time + (t.taxi_seconds * t.taxi_luck).round())
    )
    ends = {"origin": city.ids[t.origin], "destination": city.ids[t.destination]}
    pd.DataFrame({"pickup_time": pickup, "dropoff_time": dropoff, **ends, "fare": t.fare}).to_parquet(trips)
    times = np.arange(t.time.min() // 3600 * 3600, t.time.max() + interval_seconds, interval_seconds) - 60
    readings = {
        "time": pd.to_datetime(times.repeat(len(city.ids)), unit="s", utc=True),
        "zone": np.tile(city.ids, len(times)),
        "mph": np.concatenate([city.mph(moment) for moment in times]).round(1),
    }
    pd.DataFrame(readings).to_parquet(speeds)


def compare(
    first: str, last: str, typed: Mapping[str, str], history_days: int = 28
) -> dict[str, tuple[float, float]]:
    """By measure, the backtest's figure and world.py's. The interval must be in minutes."""
    flags = {name: f"--{name.replace('_', '-')}={value}" for name, value in typed.items()}
    world = [sys.executable, SHARED / "tools/world.py", first, last, f"--history-days={history_days}"]
    world += [
        flags[name].removesuffix("m") for name in ("hub", "interval", "cost_per_bus_hour") if name in flags
    ]
    step = [sys.executable, "-m", "daemon", "step", *flags.values()]
    theirs = json.loads(
        subprocess.run([*map(str, world), "--", *step], stdout=subprocess.PIPE, check=True).stdout
    )
    results = backtest(first, last, typed, history_days)
    ours = {measure.key: results.total(LIVE, measure) for measure in MEASURES}
    return {key: (ours[key], scale * theirs[name]) for key, (name, scale) in SAME_MEASURES.items()}


@click.command()
@click.option("--first", default="2019-08-13")
@click.option("--last", default="2019-08-14")
@click.option("--history-days", default=28)
@click.argument("settings", nargs=-1)
def main(first: str, last: str, history_days: int, settings: tuple[str, ...]) -> None:
    typed = {"hub": "132", "interval": "10m", "work_limit": "0.25", "cost_per_bus_hour": "100"}
    typed |= dict(setting.split("=", 1) for setting in settings)
    started = time.process_time()
    figures = compare(first, last, typed, history_days)
    labels = {measure.key: f"{measure.label}, {measure.unit}" for measure in MEASURES}
    print(f"{first} to {last}; settings: {typed}\n")
    rows = (
        (labels[key], f"{ours:,.1f}", f"{theirs:,.1f}", f"{ours / theirs - 1:+.1%}" if theirs else "")
        for key, (ours, theirs) in figures.items()
    )
    print_table(("Measure", "Backtest", "world.py", "Difference"), rows)
    print(
        f"The backtest took {time.process_time() - started:.0f} CPU seconds, with its files and its planner."
    )


if __name__ == "__main__":
    main()

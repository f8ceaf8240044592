"""Replays of real JFK days of 2019, by a daemon that has been given January to June as history.

The counts by hour and zone are real. The second within the hour is drawn at random, and fares are the
2018 tariff.
"""

from collections.abc import Iterator
from datetime import timedelta
from functools import cache

import numpy as np
import pandas as pd
from msgspec.structs import replace

from benchmarks.common import DATA, hub_settings
from daemon.hub.cycle import Cycle
from daemon.hub.hub import Hub
from daemon.hub.replay import Replay
from daemon.hub.settings import HubSetup, set_up
from daemon.messages.plan import PlanMessage
from stream.events.model import Trip
from stream.files.snapshot import read_snapshot
from stream.windows import Windows

HUB = "132"
FIXED = ("fixed-staged", "fixed-joint")


@cache
def counts() -> pd.DataFrame:
    return pd.read_parquet(DATA / "demand" / "hub_hourly_2019.parquet")


def runs_of_days(first: str, last: str) -> list[list[str]]:
    """The days that have data, in runs of consecutive ones."""
    days = pd.Series(sorted(counts().hour.dt.normalize().unique()))
    days = days[days.between(first, last)]
    runs = days.groupby((days.diff() != timedelta(days=1)).cumsum())
    return [list(run.dt.strftime("%Y-%m-%d")) for _, run in runs]


@cache
def trips(first: str, last: str) -> list[Trip]:
    """Without ids, in order of time."""
    tariff = read_snapshot(DATA / "snapshots" / "jfk-weekday-daily.json")
    rows = counts().query("hub == 132 and zone != 132")
    rows = rows[rows.hour.dt.normalize().between(first, last)]
    hours = rows.hour.dt.tz_localize("America/New_York", ambiguous=True, nonexistent="shift_forward")
    starts = hours.dt.as_unit("s").astype("int64").tolist()
    seconds = iter(np.random.default_rng(0).integers(0, 3600, rows.trips.sum()).tolist())
    found = []
    for start, direction, zone, count in zip(
        starts, rows.direction, map(str, rows.zone), rows.trips, strict=True
    ):
        ends = (HUB, zone) if direction == "from_hub" else (zone, HUB)
        fare = float(tariff.taxi_fare[direction][tariff.index[zone]]) if zone in tariff.index else None
        found += [Trip(float(start + next(seconds)), *ends, fare=fare) for _ in range(count)]
    return sorted(found, key=lambda trip: trip.time)


def jfk_setup(**typed: str) -> HubSetup:
    """Settings are given as a user would type them."""
    plans = [f"{name}={DATA / 'plans' / f'jfk-{name}.json'}" for name in FIXED]
    values = {"network": str(DATA / "nyc-network"), "hub": HUB, "fixed_plan": plans} | typed
    return set_up(hub_settings(**values))


def replay(setup: HubSetup, days: list[str], history: bool = True) -> Iterator[tuple[Cycle, PlanMessage]]:
    run = Replay(setup)
    if history:
        windows = Windows(setup.network, HUB, setup.timezone, setup.settings.windows)
        windows.seed([trips("2019-01-01", "2019-06-30")])
        run.hub = Hub(setup, replace(run.hub.state(), windows=windows.state()))
    return run.run([trips(days[0], days[-1])])

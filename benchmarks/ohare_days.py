"""Days at O'Hare from November 2018 to 2022, made from the City of Chicago's data.

The ride-hail counts by hour and community area are real. The second within the hour is drawn at random. Each
trip is as much slower than the network as a real O'Hare taxi trip of 2019, drawn from the same hour of a
weekday or weekend: so there are rush hours, but no day has its own weather on the roads.
"""

import subprocess
import sys
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.common import DATA
from stream.events.model import Trip
from stream.network.model import Network

OHARE, MIDWAY, TIMEZONE = 76, 56, "America/Chicago"
TAXI_FILES = sorted((DATA / "chicago").glob("taxi*.csv"))


def build_network(folder: Path) -> None:
    config = Path(__file__).resolve().parents[1] / "examples/ohare.toml"
    build = ["network", "build", DATA / "chicago/community_areas.geojson", *TAXI_FILES]
    command = [sys.executable, "-m", "daemon", *build, "--config", config, "--network", folder]
    subprocess.run(list(map(str, command)), check=True, capture_output=True)


def trips(network: Network, first: str, last: str, hub: int = OHARE) -> list[Trip]:
    """In order of pickup. Only O'Hare's have a drop-off."""
    rows = _counts()
    rows = rows[
        (rows.hub == hub) & (rows.hour >= first) & (rows.hour < pd.Timestamp(last) + pd.Timedelta(days=1))
    ]
    rows = rows[~rows.zone.isin([hub, OHARE])]
    rows = rows.loc[rows.index.repeat(rows.trips)]
    dice = np.random.default_rng([hub, pd.Timestamp(first).toordinal()])
    hours = rows.hour.dt.tz_localize(TIMEZONE, ambiguous=True, nonexistent="shift_forward")
    times = hours.dt.as_unit("s").astype("int64").to_numpy() + dice.integers(0, 3600, len(rows))
    zones, outward = rows.zone.astype(str).map(network.index).to_numpy(), rows.direction == "from_hub"
    at_hub = network.index[str(hub)]
    origins, destinations = np.where(outward, at_hub, zones), np.where(outward, zones, at_hub)
    seconds = 60 * network.minutes[origins, destinations]
    kinds = _kind_of_hour(rows.hour)
    for kind, ratios in _slowness(network).items():
        seconds[kinds == kind] *= dice.choice(ratios, (kinds == kind).sum())
    table = np.array([times, origins, destinations, times + seconds.round()], np.int64).T
    return [
        Trip(
            float(time), network.zones[a], network.zones[b], dropoff_time=float(end) if hub == OHARE else None
        )
        for time, a, b, end in table[times.argsort(kind="stable")].tolist()
    ]


@cache
def _counts() -> pd.DataFrame:
    return pd.read_parquet(DATA / "demand/chicago_hub_hourly_2018-2022.parquet")


@cache
def _slowness(network: Network) -> dict[int, list[float]]:
    """By kind of hour, real trips' durations over the network's."""
    taxis = pd.concat(map(pd.read_csv, TAXI_FILES))
    areas = list(map(int, network.zones))
    taxis = taxis[taxis.pickupArea.isin(areas) & taxis.dropArea.isin(areas)]
    taxis = taxis[(taxis.pickupArea == OHARE) != (taxis.dropArea == OHARE)]
    ends = (taxis[end].astype(int).astype(str).map(network.index) for end in ("pickupArea", "dropArea"))
    ratio = taxis.tripSeconds.to_numpy() / 60 / network.minutes[tuple(ends)]
    kinds, believable = _kind_of_hour(pd.to_datetime(taxis.tripStartTime)), (ratio > 0.3) & (ratio < 3)
    return {kind: ratio[believable & (kinds == kind)].tolist() for kind in np.unique(kinds[believable])}


def _kind_of_hour(times: "pd.Series[pd.Timestamp]") -> np.ndarray:
    return np.asarray(times.dt.hour + 24 * (times.dt.weekday >= 5))

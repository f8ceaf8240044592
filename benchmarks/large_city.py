"""One whole planning cycle in a simulated city of 2,340 zones, for `benchmarks.routes`."""

import resource
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
from scipy.spatial.distance import cdist

import planner
from benchmarks.common import DATA, hub_settings
from daemon.hub.hub import Hub, warm_up
from daemon.hub.settings import HubSetup
from planner.snapshot import DIRECTIONS
from stream.events.kinds import encode
from stream.events.model import Trip
from stream.files.snapshot import read_snapshot
from stream.network.folder import read_network
from stream.network.model import Network

PARTS = 10
HOURS = 7 * 24
NEW_YORK = ZoneInfo("America/New_York")
NOON = 1_563_292_800.0


class Outcome(NamedTuple):
    seconds: float
    stage_seconds: dict[str, float]
    megabytes: int
    objective: float
    zones_with_demand: int
    proven: bool
    faults: int


def simulated_city() -> tuple[Network, str, list[Trip]]:
    """Each of New York's zones becomes ten, scattered round its centre, which share its JFK demand.

    The matrix is noisy, so that it needs closing under shortest paths. There are trips for a week.
    """
    real, day = read_network(DATA / "nyc-network"), read_snapshot(DATA / "snapshots/jfk-weekday-daily.json")
    random, parent = np.random.default_rng(0), np.repeat(np.arange(len(real.zones)), PARTS)
    lat, lon = np.array([real.lat, real.lon])[:, parent] + random.normal(0, 0.006, (2, len(parent)))
    points = np.column_stack((69 * lat, 52.4 * lon))
    miles = 1.3 * cdist(points, points)
    minutes = (1 + 5.3 * miles**0.65) * random.uniform(0.9, 1.1, miles.shape)
    np.fill_diagonal(minutes, 0)
    zones = tuple(f"{real.zones[zone]}-{k % PARTS}" for k, zone in enumerate(parent))
    hub, in_day = f"{day.hub}-0", np.array([day.index[zone] for zone in real.zones])[parent]

    trips = []
    for direction in DIRECTIONS:
        counts = random.poisson(HOURS * day.demand[direction][in_day] / PARTS)
        for zone in np.repeat(np.arange(len(zones)), counts):
            ends = (hub, zones[zone]) if direction == "from_hub" else (zones[zone], hub)
            fare = float(day.taxi_fare[direction][in_day[zone]])
            trips.append(Trip(NOON - random.uniform(1, 3600 * HOURS), *ends, id=str(len(trips)), fare=fare))
    return Network(zones, zones, lat, lon, minutes, miles), hub, sorted(trips, key=lambda trip: trip.time)


def one_cycle(time_limit: float, method: str) -> Outcome:
    """From the first cycle's start, shortest paths included, to its finished message."""
    network, hub_zone, trips = simulated_city()
    values = {"network": "simulated", "hub": hub_zone, "method": method, "time_limit": time_limit}
    values["work_limit"] = 2 * time_limit  # both cores for all of the time
    with TemporaryDirectory() as folder:
        history = Path(folder, "history.jsonl")
        history.write_bytes(b"\n".join(encode(trip, NEW_YORK) for trip in trips))
        values["history"] = [str(history)]
        settings = hub_settings(**values)
        hub = Hub(HubSetup(settings, network, NEW_YORK))
        hub.seed(before=NOON - 7200)
    warm_up(hub.setup)
    hub.ingest([trip for trip in trips if trip.time >= NOON - 7200])

    cycle = hub.begin(NOON)
    cycle.solve()
    plan = hub.finish(cycle)
    seconds = cycle.elapsed_seconds
    faults = len(planner.violations(cycle.snapshot, plan.lines, cycle.params)) + plan.degraded
    with_demand = np.count_nonzero(cycle.snapshot.demand["from_hub"])
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
    return Outcome(
        seconds,
        plan.stage_seconds,
        megabytes,
        plan.totals.objective_per_hour,
        with_demand,
        plan.proven,
        faults,
    )

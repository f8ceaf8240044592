"""How well live travel times predict the trips that follow, and what a cycle of them costs."""

import sys
import time
from collections.abc import Iterator, Sequence
from datetime import datetime
from itertools import groupby, starmap
from typing import NamedTuple
from zoneinfo import ZoneInfo

import msgspec
import numpy as np
import pandas as pd

from benchmarks.common import DATA, print_table
from planner.outlook import Variability
from planner.params import Service
from planner.snapshot import shortest_minutes
from stream.event_files.reader import read_events
from stream.events.model import Speed, Trip
from stream.network.folder import read_network
from stream.network.model import Network
from stream.network_build.builder import build_network
from stream.network_build.settings import BuildSettings
from stream.parsing.settings import DEFAULTS
from stream.travel_times.buses import PRIOR, Buses, BusState, Hop
from stream.travel_times.live import TravelSettings, TravelTimes
from stream.windows import Windows, WindowSettings

NEW_YORK, CHICAGO = ZoneInfo("America/New_York"), ZoneInfo("America/Chicago")
HALF_HOUR = 1800
AIRPORTS = {"132", "138"}


class Case(NamedTuple):
    """Finished trips in order of drop-off, and the stretch of time whose trips are predicted."""

    network: Network
    hub: str
    trips: Sequence[Trip]
    start: float
    end: float


def load(file: str, network: Network, hub: str, start: str, hours: float, zone: ZoneInfo = NEW_YORK) -> Case:
    first = datetime.fromisoformat(start).replace(tzinfo=zone).timestamp()
    events = (event for batch in read_events([DATA / file], network, DEFAULTS, zone) for event in batch)
    trips = [event for event in events if isinstance(event, Trip) and event.dropoff_time]
    return Case(network, hub, trips, first, first + hours * 3600)


def live_matrices(case: Case, settings: TravelSettings, every: int) -> Iterator[np.ndarray]:
    """What the planner gets each `every` seconds from the start, with a cycle every five minutes."""
    windows = Windows(case.network, case.hub, NEW_YORK, WindowSettings(travel=settings))
    dropoffs = np.array([trip.dropoff_time for trip in case.trips])
    for now in range(int(case.start) - 3 * HALF_HOUR, int(case.end), 300):
        windows.add(case.trips[slice(*np.searchsorted(dropoffs, [now - 300, now]))])
        windows.advance(now)
        if now >= case.start and (now - case.start) % every == 0:
            yield windows.snapshot(now, every).minutes


def errors(case: Case, matrices: Iterator[np.ndarray], every: int) -> list[str]:
    """Absolute error as a share of trip time, on trips of 2 to 120 minutes between two zones."""
    index = case.network.index
    rows = [
        (trip.time, index[trip.origin], index[trip.destination], (trip.dropoff_time - trip.time) / 60)
        for trip in case.trips
        if trip.origin != trip.destination and trip.origin in index and trip.destination in index
    ]
    pickups, origins, destinations, minutes = map(np.array, zip(*rows, strict=True))
    scored = (minutes >= 2) & (minutes <= 120) & (pickups >= case.start) & (pickups < case.end)
    predicted, changes, last = np.zeros(len(rows)), -1, None
    for start, matrix in zip(range(int(case.start), int(case.end), every), matrices, strict=False):
        next_up = (pickups >= start) & (pickups < start + every)
        predicted[next_up] = matrix[origins[next_up], destinations[next_up]]
        changes, last = changes + (matrix is not last), matrix
    at_hub = (origins == index[case.hub]) | (destinations == index[case.hub])
    shares = (
        np.abs(predicted - minutes)[some].sum() / minutes[some].sum() for some in (scored, scored & at_hub)
    )
    return [
        f"{scored.sum():,}",
        *(f"{s:.1%}" for s in shares),
        f"{changes * 3600 / (case.end - case.start):.1f}",
    ]


def static(case: Case) -> list[str]:
    return errors(case, iter([case.network.minutes]), int(case.end - case.start))


def live(case: Case, every: int = HALF_HOUR, **settings: float) -> list[str]:
    return errors(case, live_matrices(case, TravelSettings(**settings), every), every)


def tuning_day(nyc: Network) -> Iterator[list[str]]:
    case = load("trips/yellow_2016-03-31_partial.parquet", nyc, "132", "2016-03-31T16:00", 7.5)
    yield ["Static matrix", *static(case)]
    yield ["Live, predicting the next half hour", *live(case)]
    yield ["Live, predicting the next 5 minutes", *live(case, 300)]
    yield ["The same with `--travel-tolerance 0`", *live(case, 300, travel_tolerance=0)]
    hub_only = case._replace(trips=[trip for trip in case.trips if "132" in (trip.origin, trip.destination)])
    yield ["Half hours, with only JFK's trips in the feed", *live(hub_only)]


def other_data(nyc: Network) -> Iterator[list[str]]:
    areas, company = DATA / "chicago/community_areas.geojson", DATA / "chicago/taxi1.csv"
    chicago, _ = build_network(areas, [company], BuildSettings(), DEFAULTS, CHICAGO)
    cases = {
        "For-hire, 1 January 2025": (
            "trips/fhvhv_2025-01-01_first_hour.parquet",
            nyc,
            "132",
            "2025-01-01T00:30",
            0.5,
        ),
        "Green, a week of April 2020": ("trips/green_tripdata_2020-04.parquet", nyc, "74", "2020-04-06", 168),
        "Yellow, a thin sample of a week of March 2019": (
            "trips/yellow_tripdata_sample_2019-03.csv",
            nyc,
            "132",
            "2019-03-04",
            168,
        ),
        "Chicago, a week of May 2019": ("chicago/taxi23.csv", chicago, "76", "2019-05-06", 168, CHICAGO),
    }
    for name, arguments in cases.items():
        case = load(*arguments)
        before, after = static(case), live(case)
        yield [name, before[0], before[1], after[1], f"{before[2]} (zone {case.hub})", after[2]]


def from_speeds(nyc: Network) -> Iterator[list[str]]:
    """Each airport trip is predicted at its pickup from the readings before it. No trip is learned from."""
    table = pd.read_parquet(DATA / "traffic/zone_hourly_2019.parquet")
    days = set(table.hour.dt.date)
    table["time"] = table.hour.dt.tz_localize(NEW_YORK, nonexistent="NaT").map(
        pd.Timestamp.timestamp, "ignore"
    )
    table = table.dropna().sort_values("time", kind="stable")
    samples = pd.concat(pd.read_csv(DATA / f"trips/yellow_tripdata_sample_2019-0{n}.csv") for n in (1, 2, 3))
    pickups, dropoffs = (pd.to_datetime(samples[f"{end}_datetime"]) for end in ("pickup", "dropoff"))
    ends = samples.pickup_location_id.astype(str), samples.dropoff_location_id.astype(str)
    trips = sorted(
        (start.tz_localize(NEW_YORK).timestamp(), nyc.index[o], nyc.index[d], minutes)
        for start, o, d, minutes in zip(
            pickups, *ends, (dropoffs - pickups).dt.total_seconds() / 60, strict=True
        )
        if start.date() in days and {o, d} & AIRPORTS and len({o, d} & nyc.index.keys()) == 2
        if 2 <= minutes <= 120
    )
    starts, origins, destinations, minutes = map(np.array, zip(*trips, strict=True))

    def row(name: str, predicted: Sequence[float]) -> list[str]:
        error, bias = np.abs(predicted - minutes).sum() / minutes.sum(), sum(predicted) / minutes.sum() - 1
        return [name, str(len(trips)), f"{error:.1%}", f"{bias:+.1%}"]

    yield row("No feed", nyc.minutes[origins, destinations])
    feeds = {
        "Zone speeds": (1.0, 0),
        "The same, read 50% too high": (1.5, 0),
        "Zone speeds, heard only when their hour is over": (1.0, HALF_HOUR),
    }
    for name, (bias, delay) in feeds.items():
        # An hour's mean speed is taken as read at its middle.
        read = zip(table.time + HALF_HOUR, table.mph * bias, table.zone.astype(str), strict=True)
        hours = [list(some) for _, some in groupby(starmap(Speed, read), key=lambda speed: speed.time)]
        times, predicted = TravelTimes(nyc, "132", NEW_YORK, TravelSettings(), Service()), []
        for start, origin, destination in zip(starts.tolist(), origins, destinations, strict=True):
            while hours[0][0].time + delay <= start:
                speeds = hours.pop(0)
                times.observe((), speeds, (), speeds[0].time + delay)
            drive = times.forecast(start).bus_minutes(np.array([origin, destination]), np.array([start]))
            predicted.append(drive[0, 0, 1])
        yield row(name, predicted)


def real_hops() -> pd.DataFrame:
    """Boston's drives between timing points, forecast by the schedule and that drive's other runs."""
    calls = pd.read_parquet(DATA / "buses/mbta_bus_timepoints_2024-08-11.parquet").query("not cancelled")
    calls = calls.sort_values(["trip", "sequence"])
    last = calls.groupby("trip").shift()
    hops = calls.assign(
        origin=last.stop, took=calls.arrival_s - last.departure_s, due=calls.scheduled_s - last.scheduled_s
    ).query("took > 0 and due > 0")
    runs = hops.groupby(["route", "origin", "stop"])
    took, due = (runs[name].transform("sum") - hops[name] for name in ("took", "due"))
    return hops.assign(forecast=hops.due * took / due)[runs.took.transform("size") > 5]


def fitted(hops: pd.DataFrame) -> Variability:
    buses = Buses({}, 0, Service(), BusState())
    shuffled = hops.assign(order=pd.util.hash_array(hops.trip.to_numpy())).sort_values("order", kind="stable")
    for trip, took, forecast in zip(shuffled.trip, shuffled.took, shuffled.forecast, strict=True):
        buses.score(Hop("", trip, 0, 0, 0.0, took), forecast / 60)
    return buses.variability()


def recovery() -> Iterator[list[str]]:
    """The share of whole trips that end within so many standard deviations of their forecast."""
    hops = real_hops()
    odd, airport = hops.route.factorize(sort=True)[0] % 2 == 1, hops.route.isin(["741", "743"])
    cases = {
        "All routes, by the prior": (hops, PRIOR),
        "Half of the routes, learned on the others": (hops[odd], fitted(hops[~odd])),
        "The other half, likewise": (hops[~odd], fitted(hops[odd])),
        "The two airport routes, by the prior": (hops[airport], PRIOR),
        "The same, learned on themselves": (hops[airport], fitted(hops[airport])),
    }
    for name, (some, (hop, trip)) in cases.items():
        sums = some.assign(square=some.forecast**2).groupby("trip")[["took", "forecast", "square"]].sum()
        late = (sums.took - sums.forecast) / np.sqrt(hop**2 * sums.square + (trip * sums.forecast) ** 2)
        yield [
            name,
            f"{len(sums):,}",
            f"{hop:.1%}, {trip:.1%}",
            *(f"{(late <= z).mean():.1%}" for z in (0.8, 1.6)),
        ]


def cost(zones: int, trips: int, link_count: int) -> list[str]:
    """CPU time of a cycle in a simulated city."""
    random = np.random.default_rng(0)
    lat, lon = random.uniform(0, 0.02 * zones**0.5, (2, zones))
    miles = 85 * np.hypot(lat[:, None] - lat, lon[:, None] - lon)
    ids = tuple(map(str, range(zones)))
    network = Network(ids, ids, lat, lon, shortest_minutes(4 * miles**0.8), miles)
    starts = zip(lat[:link_count].tolist(), lon[:link_count].tolist(), strict=True)
    links = [((y, x), (y + 0.02, x + 0.02)) for y, x in starts]
    began = time.process_time()
    times = TravelTimes(network, "0", NEW_YORK, TravelSettings(), Service())
    set_up, cycles = time.process_time() - began, []
    for now in range(300, 3900, 300):
        ends = random.integers(zones // 3, size=(trips, 2))
        took = 60 * network.minutes[*ends.T] * random.lognormal(0.1, 0.3, trips)
        finished = [
            Trip(now - t, ids[o], ids[d], dropoff_time=now)
            for (o, d), t in zip(ends, took.tolist(), strict=True)
        ]
        speeds = [Speed(now, random.uniform(20, 55), link=str(i), points=p) for i, p in enumerate(links)]
        began = time.process_time()
        times.observe(finished, speeds, (), now)
        times.minutes(now)
        cycles.append(time.process_time() - began)
    kilobytes = len(msgspec.msgpack.encode(times.state())) / 1000
    return [
        f"{zones:,}",
        f"{trips:,}",
        str(link_count),
        f"{set_up * 1000:,.0f}",
        f"{np.median(cycles) * 1000:,.1f}",
        f"{kilobytes:,.0f}",
    ]


def main(parts: Sequence[str]) -> None:
    nyc = read_network(DATA / "nyc-network")
    sizes = [(234, 2000, 0), (234, 2000, 150), (234, 200_000, 0), (2340, 20_000, 150)]
    tables = {
        "day": (["31 March 2016", "Trips", "Error, all", "Error, JFK", "New times an hour"], tuning_day(nyc)),
        "other": (
            ["Other data", "Trips", "All, static", "All, live", "Hub, static", "Hub, live"],
            other_data(nyc),
        ),
        "speeds": (["Airport trips of 2019", "Trips", "Error", "Bias"], from_speeds(nyc)),
        "buses": (["Boston's buses", "Trips", "Hop, trip", "Within 0.8", "Within 1.6"], recovery()),
        "cost": (
            ["Zones", "Trips a cycle", "Links", "Set-up, ms", "Cycle, ms", "State, kB"],
            starmap(cost, sizes),
        ),
    }
    for part in parts or tables:
        print_table(*tables[part])


if __name__ == "__main__":
    main(sys.argv[1:])

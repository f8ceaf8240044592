"""How well drives are forecast hours ahead, in a simulated city with New York's real speeds."""

import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from benchmarks.common import DATA, print_table
from planner.params import Service
from stream.event_files.reader import read_events
from stream.events.model import Speed, Trip, Vehicle
from stream.network.folder import read_network
from stream.parsing.settings import DEFAULTS
from stream.travel_times.live import TravelSettings, TravelState, TravelTimes

NEW_YORK, HUB, CYCLE, HOUR = ZoneInfo("America/New_York"), "132", 600, 3600
NETWORK = read_network(DATA / "nyc-network")
LEADS = np.arange(4) * HOUR
FEEDS = "Speeds, taxis and buses", "Taxis and buses", "Buses", "History alone"
HOP_NOISE = 0.1


def travel_times(state: TravelState | None = None) -> TravelTimes:
    return TravelTimes(NETWORK, HUB, NEW_YORK, TravelSettings(), Service(), state)


def from_history(city: Any, first_day: str) -> TravelState:
    past, times = [day for day in city.days if day < first_day][-28:], travel_times()
    with tempfile.TemporaryDirectory() as folder:
        files = Path(folder, "trips.parquet"), Path(folder, "speeds.parquet")
        city.write_trips(past[0], past[-1], files[0])
        city.write_speeds(past[0], past[-1], files[1])
        history = times.history(np.inf)
        for _ in history.noting(read_events(files, NETWORK, DEFAULTS, NEW_YORK, touching={HUB})):
            pass
    began = time.process_time()
    times.seed(history)
    print(f"{len(past)} days of history learned in {time.process_time() - began:.1f} s\n")
    return times.state()


def tours(city: Any, busy: np.ndarray, count: int, random: np.random.Generator) -> np.ndarray:
    """From the hub to a busy zone, on to five near it, and back."""
    firsts = random.choice(busy, count)
    near = np.argsort(city.minutes[firsts], axis=1)[:, 1:9]
    hub = np.full(count, city.hub)
    return np.column_stack([hub, firsts, random.permuted(near, axis=1)[:, :5], hub])


def reports(city: Any, routes: np.ndarray, start: float, random: np.random.Generator) -> list[Vehicle]:
    """A bus every three minutes. The last three stops are inward ones."""
    now, made = start + 180.0 * np.arange(len(routes)), []
    for stop in range(routes.shape[1]):
        if stop:
            drives = city.drive(routes[:, stop - 1], routes[:, stop], now)
            now = now + drives * random.lognormal(0, HOP_NOISE, len(now))
        for n, (at, zone) in enumerate(zip(now.tolist(), city.ids[routes[:, stop]], strict=True)):
            if stop in (0, routes.shape[1] - 1):
                made.append(Vehicle(at, HUB, f"B{n % 90}", "returned" if stop else "departed", str(n)))
            else:
                way: Any = "from_hub" if stop <= 3 else "to_hub"
                made.append(Vehicle(at, HUB, f"B{n % 90}", "at_stop", str(n), zone, way))
        now = now + 60 * Service().stop_minutes * (stop > 0)
    return sorted(made, key=lambda report: report.time)


def rows(city: Any, first_day: str, last_day: str) -> Iterator[list[str]]:
    state, random = from_history(city, first_day), np.random.default_rng(0)
    people = city.travellers(first_day, last_day)
    people["end"] = people.time + people.taxi_seconds * people.taxi_luck
    cycles = range(people.time.min() // CYCLE * CYCLE, people.time.max() - 4 * HOUR, CYCLE)
    taxis, buses = defaultdict(list), defaultdict(list)
    for t in people.itertuples():
        trip = Trip(t.time, NETWORK.zones[t.origin], NETWORK.zones[t.destination], dropoff_time=t.end)
        taxis[t.end // CYCLE + 1].append(trip)
    routes = tours(city, people.zone.to_numpy(), len(cycles) * CYCLE // 180, random)
    for report in reports(city, routes, cycles[0], random):
        buses[report.time // CYCLE + 1].append(report)
    asked = tours(city, people.zone.to_numpy(), 100, random)
    zones, stops = np.unique(asked, return_inverse=True)
    for number, feed in enumerate(FEEDS):
        times, errors, cost = travel_times(state), [], []
        for now in cycles:
            mph = city.mph(now - 60).round(1).tolist() if number < 1 else []
            speeds = [Speed(now - 60, speed, zone) for speed, zone in zip(mph, NETWORK.zones, strict=False)]
            began = time.process_time()
            times.observe(taxis[now // CYCLE] * (number < 2), speeds, buses[now // CYCLE] * (number < 3), now)
            cost.append(time.process_time() - began)
            if now % HOUR == 0 and now >= cycles[0] + 3 * HOUR:
                minutes = times.forecast(now).bus_minutes(zones, now + LEADS)[:, stops[:, :-1], stops[:, 1:]]
                true = np.array([city.drive(asked[:, :-1], asked[:, 1:], now + lead) / 60 for lead in LEADS])
                errors.append(np.log(minutes.sum(axis=2) / true.sum(axis=2)))
        bias, spread = np.mean(errors, axis=(0, 2)), np.std(errors, axis=(0, 2))
        yield [
            feed,
            *(f"{b:+.1%} ± {s:.1%}" for b, s in zip(bias, spread, strict=True)),
            "{:.1%}, {:.1%}".format(*times.variability()),
            f"{np.mean(cost) * 1000:.0f}",
        ]


def main(days: list[str]) -> None:
    sys.path.insert(0, str(DATA.parent / "tools"))
    from city import City

    city = City(int(HUB))
    for first_day, last_day in zip(days[::2], days[1::2], strict=True):
        header = [f"{first_day} to {last_day}", "Now", "In 1 h", "In 2 h", "In 3 h", "Hop, trip", "Cycle, ms"]
        print_table(header, rows(city, first_day, last_day))


if __name__ == "__main__":
    main(sys.argv[1:] or ["2019-08-13", "2019-08-14", "2019-01-20", "2019-01-21"])

"""The real trips of 31 March 2016, from `hubline feed` through Apache Kafka into `hubline run`."""

import json
import subprocess
import sys
from datetime import datetime
from itertools import pairwise

import pandas as pd
import pytest

from benchmarks.rig import flags
from stream.events.model import Speed, Trip
from tests.broker import console_consumer
from tests.daemon.service.rig import timeless


def hubline(*arguments):
    done = subprocess.run(
        [sys.executable, "-m", "daemon", *map(str, arguments)], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize(("interval", "one_in"), [("1h", 5), pytest.param("5m", 1, marks=pytest.mark.long)])
def test_real_trips_give_the_feasible_plans_of_a_replay(
    on_kafka, shared, checker, tmp_path, interval, one_in
):
    rig, kafka = on_kafka, on_kafka.kafka
    trips, network = tmp_path / "trips.parquet", shared / "data/nyc-network"
    pd.read_parquet(shared / "data/trips/yellow_2016-03-31_partial.parquet")[::one_in].to_parquet(trips)
    options = {"network": network, "hub": 132, "interval": interval, "work_limit": 0.02}
    topics = {name: getattr(kafka, name) for name in ("bootstrap", "trips_topic", "speeds_topic")}

    rig.widen(2)
    daemon = rig.daemon(clock="event", snapshots=tmp_path, **options)
    hubline("feed", trips, "--network", network, *flags(topics))
    hubline("replay", trips, "--plans", tmp_path / "replayed", *flags(options))
    replayed = [json.loads(line) for line in (tmp_path / "replayed").read_text().splitlines()]
    rig.plans(len(replayed))
    plans = [json.loads(line) for line in console_consumer(kafka.bootstrap, kafka.plans_topic, len(replayed))]
    daemon.terminate()

    assert timeless(plans) == timeless(replayed)
    assert all(before["valid_until"] == after["valid_from"] for before, after in pairwise(plans))
    assert sum(bool(plan["lines"]) for plan in plans) >= 8
    for plan in plans:
        snapshot = checker.Snapshot(checker.read(tmp_path / f"132-{plan['sequence']:06}.json"))
        totals, problems = checker.evaluate(snapshot, plan)
        assert not problems and not plan["degraded"]
        assert plan["totals"] == pytest.approx(totals, rel=1e-3, abs=1e-6)


def test_a_slowdown_changes_the_next_plan(on_kafka, town, shared):
    """Two runs differ only in the speeds of their last ten minutes, in the zones that the buses use."""
    rig, start = on_kafka, datetime.fromisoformat("2016-03-31T17:00-04:00").timestamp()
    options = {"network": str(shared / "data/nyc-network"), "hub": "132", "interval": "30m", "fleet": "61"}
    options["work_limit"] = "0.05"
    zones = ["48", "61", "68", "79", "95", "130", "161", "162", "170", "181", "230", "255"]
    trips = [
        Trip(start + 2 * n, *("132", zones[n % 12])[:: 1 - 2 * (n % 5 < 2)], str(n)) for n in range(1830)
    ]

    def with_speeds(last_mph):
        watched = "61", "95", "161", "162"
        speeds = [
            Speed(start + 60 * n, last_mph if n >= 50 else 20.0, zone=z) for n in range(60) for z in watched
        ]
        return sorted(trips + speeds, key=lambda event: event.time)

    before, usual = town.replay(with_speeds(20.0), **options)
    rig.feed(with_speeds(4.0))
    rig.service(town.setup(**options), clock="event")
    first, slowed = timeless(rig.plans(2))
    (usual,) = timeless([usual])

    def routes(plan):
        return {(tuple(line["from_hub"]), tuple(line["to_hub"])) for line in plan["lines"]}

    def longest_ride_to(zone, plan):
        trips = (trip for trip in plan["departures"] if not trip["locked"])
        stops = [(trip["time"], stop) for trip in trips for stop in trip["stops"]]
        return max(
            datetime.fromisoformat(stop["time"]) - datetime.fromisoformat(left)
            for left, stop in stops
            if (stop["zone"], stop["direction"]) == (zone, "from_hub")
        )

    assert [first] == timeless([before])
    assert routes(slowed) != routes(usual)
    assert longest_ride_to("161", slowed) > 1.05 * longest_ride_to("161", usual)  # the jam will fade

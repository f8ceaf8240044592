"""A burst that arrives faster than it can be read. benchmarks/load.py measures the rate."""

import time
from datetime import UTC

import pytest

from stream.events.kinds import encode
from stream.events.model import Trip
from stream.log import Message
from tests.broker import eventually


@pytest.mark.parametrize("count", [20_000, pytest.param(300_000, marks=pytest.mark.long)])
def test_a_burst_is_counted_whole_and_costs_no_cycle(on_kafka, town, count):
    rig, now = on_kafka, time.time() // 1
    trips = (Trip(now - 1 - n % 600, "1", str(2 + n % 11), str(n)) for n in range(count))
    messages = [Message(rig.kafka.trips_topic, encode(trip, UTC), b"one partition") for trip in trips]
    daemon = rig.daemon(**town.options(interval="4s"))
    daemon.wait_for("/readyz", 200)
    with rig.log.publisher(rig.kafka.group) as publisher:  # A transaction shows all its records at once.
        publisher.commit(*(messages[n : n + 5_000] for n in range(0, count, 5_000)), seconds=30)
    eventually(lambda: rig.plans()[-1]["freshness"]["trips_in_window"] == count)
    plans = rig.plans()
    assert [plan["valid_from"] for plan in plans[1:]] == [plan["valid_until"] for plan in plans[:-1]]
    assert daemon.total("hubline_events_total") == count
    assert daemon.total("hubline_cycles_missed_total") == 0

"""`hubline feed`, to standard output and to Apache Kafka."""

import json
import socket
import subprocess
import sys
from collections import defaultdict
from datetime import datetime
from types import SimpleNamespace

import pytest

from daemon.cli import feed
from stream.log.kafka import KafkaLog
from stream.network.folder import write_network
from tests.broker import add_partitions, fresh_settings
from tests.commands import exit_status
from tests.stream.event_files.samples import TOWN, at, write

TRIPS = "id,pickup_time,seconds,origin,destination,fare\n" + "".join(
    f"t{minute},2019-07-03 08:{minute:02},90,132,1,52\n" for minute in range(12)
)
SPEEDS = "time,zone,mph\n2019-07-03 08:00:30,1,17.5\n"


@pytest.fixture
def run(tmp_path, capsys):
    write_network(TOWN, tmp_path)
    files = [str(write(tmp_path, TRIPS, "trips.csv")), str(write(tmp_path, SPEEDS, "speeds.csv"))]

    def run(*arguments):
        code = exit_status("feed", *files, "--network", str(tmp_path), *arguments)
        out, err = capsys.readouterr()
        return code, [json.loads(line) for line in out.splitlines()], err

    return run


@pytest.fixture
def clock(monkeypatch):
    """Stands still but for sleeping."""
    clock = SimpleNamespace(now=at("2030-01-01T12:00-05:00"), sleeps=[])

    def sleep(seconds):
        clock.sleeps.append(seconds)
        clock.now += seconds

    monkeypatch.setattr(
        feed, "time", SimpleNamespace(time=lambda: clock.now, monotonic=lambda: clock.now, sleep=sleep)
    )
    return clock


def test_print_merges_the_files(run):
    status, events, _ = run("--print")
    pickup = {"id": "t0", "pickup_time": "2019-07-03T08:00:00-04:00", "origin": "132", "destination": "1"}
    assert (status, len(events)) == (0, 25)
    assert events[:2] == [pickup, {"time": "2019-07-03T08:00:30-04:00", "zone": "1", "mph": 17.5}]
    assert events[3] == pickup | {"fare": 52, "dropoff_time": "2019-07-03T08:01:30-04:00"}


def test_shift_starts_now_under_new_ids_and_keeps_pace(run, clock):
    _, events, _ = run("--print", "--shift", "--since", "2019-07-03 08:05", "--until", "2019-07-03 08:07")
    assert [event.get("dropoff_time", event["pickup_time"])[11:19] for event in events] == [
        "12:00:00",
        "12:01:00",
        "12:01:30",
    ]
    assert datetime.fromisoformat(events[0]["pickup_time"]).year == 2030
    assert events[0]["id"] == events[2]["id"] != "t5"
    assert clock.sleeps == [60, 30]


def test_pace_is_a_multiple_of_real_time(run, clock):
    run("--print", "--pace", "30")
    assert sum(clock.sleeps) == pytest.approx((11 * 60 + 90) / 30)


def test_standard_input(tmp_path):
    write_network(TOWN, tmp_path)
    command = [sys.executable, "-m", "daemon", "feed", "-", "--network", tmp_path, "--print"]
    done = subprocess.run(command, input=TRIPS, capture_output=True, text=True, check=True)
    assert len(done.stdout.splitlines()) == 24
    assert "standard input: 12 rows used, 0 skipped" in done.stderr.splitlines()


def test_a_trips_two_events_share_a_partition_in_order(run):
    kafka = fresh_settings()
    log, topics = KafkaLog(kafka), [kafka.trips_topic, kafka.speeds_topic]
    log.create(topics[:1])
    add_partitions(log, topics[0], 13)
    status, _, err = run(
        "--bootstrap", kafka.bootstrap, "--trips-topic", topics[0], "--speeds-topic", topics[1]
    )
    assert status == 0 and f"24 events to {topics[0]}" in err
    found = defaultdict(list)
    with log.reader(topics) as reader:
        ends = reader.ends()
        reader.seek(reader.starts())
        while any(reader.position(partition) < end for partition, end in ends.items()):
            for partition, records in reader.poll(0.1).items():
                for event in (json.loads(record.value) for record in records):
                    found[partition, event.get("id")].append("dropoff_time" in event)
    assert sorted(found.values()) == [[False]] + [[False, True]] * 12
    assert len({partition for partition, _ in found}) > 3


def test_no_broker_is_one_line_and_a_failure(run):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        status, _, err = run("--bootstrap", f"127.0.0.1:{silent.getsockname()[1]}")
    assert status == 1 and err.splitlines()[-1].startswith("hubline: ") and "Sent" not in err

"""Brokers that are absent, killed, frozen or replaced as leader. Each test has a cluster of its own."""

import json
import signal
import time
from contextlib import contextmanager, suppress
from datetime import datetime
from itertools import islice

import pytest
from kafka import KafkaAdminClient, KafkaConsumer

from daemon.service import checkpoint
from stream.events.model import Trip
from stream.log import LogError, Message
from stream.log.kafka import KafkaLog
from tests.broker import eventually, fresh_settings, own_cluster, read_all
from tests.daemon.service.rig import Rig

INTERVAL = 2


@contextmanager
def cluster_and_rig(town, folder, brokers=1):
    with own_cluster(brokers) as cluster:
        settings = fresh_settings(cluster.bootstrap)
        with Rig(KafkaLog(settings), settings, town, folder) as rig:
            yield cluster, rig


def feed(rig, batch):
    rig.feed([Trip(time.time() - 60, "1", "4", f"{batch}-{n}") for n in range(100)])


def wait_for_plan_with(daemon, trips):
    def latest():
        status, text = daemon.get("/plans/1")
        return status == 200 and json.loads(text)["freshness"]["trips_in_window"] == trips

    eventually(latest, 180)
    daemon.wait_for("/readyz", 200)


def assert_unbroken_and_timely(rig):
    count = len(rig.plans())
    reading = {"auto_offset_reset": "earliest", "isolation_level": "read_committed"}
    with KafkaConsumer(rig.kafka.plans_topic, bootstrap_servers=rig.kafka.bootstrap, **reading) as consumer:
        records = list(islice(consumer, count))
    plans = [json.loads(record.value) for record in records]
    assert [plan["sequence"] for plan in plans] == list(range(1, len(plans) + 1))
    for record, plan in zip(records, plans, strict=True):
        assert record.timestamp / 1000 <= datetime.fromisoformat(plan["valid_until"]).timestamp()


def test_a_broker_absent_at_start_and_then_restarted(town, tmp_path):
    with cluster_and_rig(town, tmp_path) as (cluster, rig):
        daemon = rig.daemon(**town.options(interval=f"{INTERVAL}s"))
        eventually(lambda: "cannot connect to Kafka" in daemon.get("/readyz")[1], 180)
        assert (daemon.get("/readyz")[0], daemon.get("/healthz")[0]) == (503, 200)
        cluster.start()
        feed(rig, 1)
        wait_for_plan_with(daemon, 100)

        cluster.stop()
        eventually(lambda: daemon.total("hubline_broker_up") == 0)
        assert (daemon.get("/readyz")[0], daemon.get("/healthz")[0]) == (503, 200)
        assert daemon.get("/plans/1")[0] == 200
        cluster.start()
        feed(rig, 2)
        wait_for_plan_with(daemon, 200)
        assert daemon.total("hubline_cycles_missed_total") >= 1
        assert_unbroken_and_timely(rig)

        cluster.processes[0].send_signal(signal.SIGSTOP)  # The worst case: connections stay open, unanswered.
        time.sleep(INTERVAL)
        daemon.terminate()


@pytest.mark.long
@pytest.mark.parametrize("how", ["killed", "frozen"])
def test_a_broker_away_for_a_minute(town, tmp_path, how):
    with cluster_and_rig(town, tmp_path) as (cluster, rig):
        cluster.start()
        daemon = rig.daemon(**town.options(interval=f"{INTERVAL}s"))
        feed(rig, 1)
        wait_for_plan_with(daemon, 100)
        files, memory = daemon.total("process_open_fds"), daemon.total("process_resident_memory_bytes")

        cluster.stop() if how == "killed" else cluster.processes[0].send_signal(signal.SIGSTOP)
        left = time.time()
        daemon.wait_for("/readyz", 503)
        time.sleep(60)
        assert (daemon.get("/readyz")[0], daemon.get("/healthz")[0]) == (503, 200)
        assert daemon.total("process_open_fds") <= files
        assert daemon.total("process_resident_memory_bytes") < memory + 20e6
        back = time.time()
        cluster.start() if how == "killed" else cluster.processes[0].send_signal(signal.SIGCONT)

        feed(rig, 2)
        wait_for_plan_with(daemon, 200)
        assert_unbroken_and_timely(rig)
        starts = [datetime.fromisoformat(plan["valid_from"]).timestamp() for plan in rig.plans()]
        assert not [start for start in starts if left < start < back - INTERVAL]
        daemon.terminate()


@pytest.mark.long
def test_each_leader_of_three_brokers_is_lost_in_turn(town, tmp_path):
    with cluster_and_rig(town, tmp_path, brokers=3) as (cluster, rig):
        cluster.start()
        rig.widen(3)
        daemon = rig.daemon(**town.options(interval=f"{INTERVAL}s"))

        def partitions():
            with KafkaAdminClient(bootstrap_servers=cluster.bootstrap) as admin:
                return [
                    (topic["name"], one) for topic in admin.describe_topics() for one in topic["partitions"]
                ]

        feed(rig, 0)
        wait_for_plan_with(daemon, 100)
        for batch, topic in enumerate(
            (rig.kafka.plans_topic, "__transaction_state", "__consumer_offsets"), 1
        ):
            eventually(lambda: all(len(one["isr_nodes"]) == 3 for _, one in partitions()), 180)
            leader = dict(partitions())[topic]["leader_id"]
            cluster.stop(leader)
            feed(rig, batch)
            wait_for_plan_with(daemon, 100 * (batch + 1))
            cluster.start(leader)
        assert_unbroken_and_timely(rig)
        daemon.terminate()


@pytest.mark.long
def test_a_commit_just_before_the_broker_is_killed_is_found_again(town, tmp_path):
    """About one time in three, Kafka then leaves the transaction open on its partition."""
    with cluster_and_rig(town, tmp_path) as (cluster, rig):
        cluster.start()

        def settled(topic):
            with suppress(LogError), rig.log.publisher(topic) as publisher:
                checkpoint.close_open_transaction(rig.log, publisher, topic)
                return True

        for topic in map(str, range(8)):
            rig.log.create([topic], compacted=True)
            with rig.log.publisher(topic) as publisher:
                publisher.commit([Message(topic, b"kept", b"key")], seconds=60)
                cluster.stop()
            cluster.start()
            eventually(lambda topic=topic: settled(topic))
            assert b"kept" in [record.value for record in read_all(rig.log, topic)]


def test_a_commit_that_met_a_frozen_broker_does_not_land_when_it_wakes(town, tmp_path):
    with cluster_and_rig(town, tmp_path) as (cluster, rig):
        cluster.start()
        log, topic = rig.log, rig.kafka.plans_topic
        log.create([topic])
        with log.publisher("hub") as publisher:
            publisher.commit([Message(topic, b"1")], seconds=60)
            cluster.processes[0].send_signal(signal.SIGSTOP)
            with pytest.raises(LogError):
                publisher.commit([Message(topic, b"-1")], seconds=1)
        cluster.processes[0].send_signal(signal.SIGCONT)
        time.sleep(1)
        with log.publisher("hub") as publisher:
            publisher.commit([Message(topic, b"2")], seconds=60)
        assert rig.plans(2) == [1, 2]

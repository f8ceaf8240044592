"""Topics that are deleted, created again, created by others, or written in transactions."""

import base64
import subprocess
import time
from datetime import UTC, datetime

import pytest
from confluent_kafka import Producer

from daemon.service import consumer, runner
from deploy.kafka import launch
from planner.errors import InputError
from stream.events.kinds import encode
from stream.events.model import Trip
from stream.log import Partition
from tests.broker import create_topic, delete_before, delete_topic, eventually


def trips(count):
    """Without ids, so that one which is read twice counts twice."""
    return [Trip(time.time() // 1 - 60, "1", "4")] * count


def counts(service, trips):
    return service.published and service.published[-1].freshness.trips_in_window == trips


def transactional(rig):
    producer = Producer({"bootstrap.servers": rig.kafka.bootstrap, "transactional.id": rig.kafka.group})
    producer.init_transactions(30)
    producer.begin_transaction()
    return producer


def send(producer, rig, events):
    for event in events:
        producer.produce(rig.kafka.trips_topic, encode(event, UTC))
    assert not producer.flush(30)


def test_a_topic_that_is_created_again_is_read_from_its_start(rig, caplog):
    setup, topic = rig.town.setup(interval="1s"), rig.kafka.trips_topic
    rig.feed([*trips(300), b"junk"])
    first = rig.service(setup)
    eventually(lambda: counts(first, 300))
    first.end()
    delete_topic(rig.log, topic)
    rig.feed([b"other junk", *trips(500)])
    second = rig.service(setup)
    eventually(lambda: counts(second, 800))
    starts = 1 + caplog.text.count("going back to the last checkpoint")  # A busy machine can miss a commit.
    assert 1 <= caplog.text.count(f"the topic {topic} was deleted and created again") <= starts
    assert [one["origin"]["offset"] for one in rig.read(rig.kafka.dead_letters_topic, 2)] == [300, 0]


def test_so_it_is_under_a_running_daemon_which_keeps_what_no_checkpoint_has_yet(rig, caplog):
    service = rig.service(rig.town.setup(interval="1d")).wait_until_ready()
    rig.feed(trips(300))
    eventually(lambda: service.metric("events_total", outcome="counted") == 300)
    delete_topic(rig.log, rig.kafka.trips_topic)
    rig.feed(trips(400))
    eventually(lambda: service.metric("events_total", outcome="counted") == 700)
    assert "was deleted and created again" in caplog.text and "going back" not in caplog.text


@pytest.mark.parametrize("name", ["speeds_topic", "plans_topic"])
def test_a_topic_that_stays_deleted_is_made_again(rig, caplog, monkeypatch, name):
    monkeypatch.setattr(consumer, "RECREATE_SECONDS", 0)
    monkeypatch.setattr(runner, "COMMIT_SECONDS", 2)
    service, topic = rig.service(rig.town.setup(interval="2s")).wait_until_ready(), getattr(rig.kafka, name)
    delete_topic(rig.log, topic)
    eventually(lambda: f"the topic {topic} was gone, and has been created again" in caplog.text)
    before = len(service.published)
    eventually(lambda: len(service.published) > before)
    heard = [plan.sequence for plan in service.published]
    unconfirmed = caplog.text.count("not confirmed in time")  # Such a plan may be published, yet unheard.
    assert heard == sorted(set(heard)) and heard[-1] <= len(heard) + unconfirmed
    assert "Traceback" not in caplog.text


@pytest.mark.parametrize(
    ("configs", "refused"),
    [
        ({"cleanup.policy": "delete"}, True),
        ({"cleanup.policy": "compact,delete"}, True),
        ({"cleanup.policy": "compact,delete", "retention.ms": "-1"}, False),
        ({"cleanup.policy": "compact"}, False),
    ],
)
def test_a_topic_that_would_lose_its_latest_values_is_found(on_kafka, configs, refused):
    create_topic(on_kafka.log, on_kafka.kafka.group, configs)
    setting = f"cleanup.policy={configs['cleanup.policy']}"
    assert on_kafka.log.why_not_kept(on_kafka.kafka.group) == (setting if refused else None)


def test_such_a_state_topic_is_refused(in_memory):
    in_memory.log.create(["hubline.state.1"])
    with pytest.raises(InputError, match=r"hubline\.state\.1 has cleanup\.policy=delete"):
        in_memory.service().outcome.result(60)


def test_dead_letters_and_checkpoints_are_cut_to_fit_topics_with_a_low_limit(on_kafka):
    rig, limit = on_kafka, {"max.message.bytes": "262144"}
    create_topic(rig.log, rig.kafka.dead_letters_topic, limit)
    create_topic(rig.log, f"{rig.kafka.group}.state.1", limit | {"cleanup.policy": "compact"})
    junk = bytes(range(1, 251)) * 800
    rig.feed([junk, *[junk[:9000]] * 40, *(Trip(time.time() - 60, "1", "4", str(n)) for n in range(20_000))])
    service = rig.service(rig.town.setup(interval="1m"))
    large, *small = rig.read(rig.kafka.dead_letters_topic, 41)
    assert (large["size"], large["truncated"]) == (200_000, True)
    assert junk.startswith(value := base64.b64decode(large["value_base64"])) and len(value) > 50_000
    assert [base64.b64decode(letter["value_base64"]) for letter in small] == [junk[:9000]] * 40
    eventually(lambda: service.published)
    assert len(rig.checkpoint().state.windows.inbox.started) == 12 * 20_000


def test_retention_that_passes_only_a_commit_marker_has_lost_nothing(on_kafka, caplog):
    rig, setup = on_kafka, on_kafka.town.setup(interval="1s")
    rig.log.create([rig.kafka.trips_topic])
    send(producer := transactional(rig), rig, trips(5))
    producer.commit_transaction(30)
    first = rig.service(setup)
    eventually(lambda: counts(first, 5))
    first.end()
    delete_before(rig.log, Partition(rig.kafka.trips_topic, 0), 6)
    second = rig.service(setup)
    eventually(lambda: counts(second, 5))
    assert "retention" not in caplog.text and second.metric("records_expired_total") == 0


def test_records_behind_an_open_transaction_are_lag_and_kafkas_own_tool_shows_it(
    on_kafka, caplog, monkeypatch
):
    def lag_by_topic():
        arguments = f"--bootstrap-server {rig.kafka.bootstrap} --describe --group {rig.kafka.group}"
        command = launch.java(launch.TOOLS["groups"], *arguments.split())
        rows = map(str.split, subprocess.run(command, capture_output=True, text=True).stdout.splitlines())
        return {row[1].removeprefix(rig.kafka.group): row[5] for row in rows if row[:1] == [rig.kafka.group]}

    monkeypatch.setattr(consumer, "OPEN_TRANSACTION_SECONDS", 0)
    rig = on_kafka
    rig.feed(trips(7))
    service = rig.service(rig.town.setup(interval="1d")).wait_until_ready()
    send(producer := transactional(rig), rig, trips(2_000))
    eventually(lambda: service.metric("consumer_lag_records") == 2_000)
    assert (
        f"of {rig.kafka.trips_topic}[0] wait behind a producer's open transaction at offset 7" in caplog.text
    )
    others = dict.fromkeys((".speeds", ".vehicles", ".controls", ".state.1"), "0")
    eventually(lambda: lag_by_topic() == {".trips": "2000", **others})
    producer.commit_transaction(30)
    eventually(lambda: service.metric("events_total", outcome="counted") == 2_007)
    eventually(lambda: service.metric("consumer_lag_records") == 0)


def test_a_cloud_event_may_have_its_time_and_id_in_headers(on_kafka):
    rig, sent = on_kafka, datetime.now(UTC).isoformat()
    rig.log.create([rig.kafka.controls_topic], compacted=True)
    producer, value = Producer({"bootstrap.servers": rig.kafka.bootstrap}), b'{"hub": 1, "kind": "close_hub"}'
    for headers in {"ce_specversion": "1.0", "ce_id": "x", "ce_time": sent}, {"ce_id": "y", "ce_time": None}:
        producer.produce(rig.kafka.controls_topic, value, b"1/x", headers=headers)
    assert not producer.flush(30)
    rig.service(rig.town.setup(interval="1s"))
    assert [one["id"] for one in rig.plans(2)[1]["controls"]] == ["x"]
    assert [one["origin"]["offset"] for one in rig.read(rig.kafka.dead_letters_topic, 1)] == [1]

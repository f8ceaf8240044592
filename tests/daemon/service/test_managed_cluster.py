"""A broker that someone else runs: with a policy for topics, access lists, and a cleaner that is at work."""

import subprocess
from pathlib import Path

import pytest
from confluent_kafka import Producer
from kafka import KafkaAdminClient
from kafka.admin import ACL, ACLOperation, ACLPermissionType, ResourcePattern, ResourceType
from kafka.consumer.fetcher import Fetcher
from msgspec.structs import replace

from deploy.kafka import launch
from planner.errors import InputError
from stream.log.clients import connected
from stream.log.kafka import KafkaLog
from tests.broker import (
    create_topic,
    eventually,
    fresh_settings,
    need_java,
    own_cluster,
    read_all,
    read_with_librdkafka,
    topic_setting,
)
from tests.daemon.service.rig import Rig
from tests.outside import tool

WITHOUT = "planning without reports from buses"


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    need_java()
    classes, policy = tmp_path_factory.mktemp("policy"), Path(__file__).with_name("ManagedPolicy.java")
    subprocess.run(
        [tool("javac"), "-proc:none", "-cp", launch.class_path(), "-d", classes, policy], check=True
    )
    rules = {
        "authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
        "allow.everyone.if.no.acl.found": "true",
        "create.topic.policy.class.name": "ManagedPolicy",
        "auto.create.topics.enable": "false",
        "log.cleaner.backoff.ms": 100,
    }
    with own_cluster(extra=rules, classes=classes) as cluster:
        cluster.start()
        yield cluster


@pytest.fixture
def rig(guarded, town, tmp_path):
    settings = fresh_settings(guarded.bootstrap)
    with Rig(KafkaLog(settings), settings, town, tmp_path) as rig:
        yield rig


def allow_only(log, topic, *operations):
    pattern = ResourcePattern(ResourceType.TOPIC, topic)
    rules = [
        ACL("User:ANONYMOUS", "*", ACLOperation[one], ACLPermissionType.ALLOW, pattern) for one in operations
    ]
    with connected(KafkaAdminClient, log._options) as admin:
        assert not admin.create_acls(
            rules or [ACL("User:other", "*", ACLOperation.ALL, ACLPermissionType.ALLOW, pattern)]
        )["failed"]


@pytest.mark.parametrize(("name", "segment_bytes"), [("cloud", 64 << 20), ("serverless", 1 << 30)])
def test_a_compacted_topic_is_made_within_the_clusters_limits(rig, name, segment_bytes):
    assert rig.log.create([name], compacted=True) == [name]
    assert topic_setting(rig.log, name, "cleanup.policy") == "compact"
    assert topic_setting(rig.log, name, "segment.bytes") == str(segment_bytes)


def test_a_refusal_by_policy_is_named(rig):
    rig.kafka = replace(rig.kafka, group="forbidden")
    with pytest.raises(InputError, match=r"forbidden\.state\.1: PolicyViolationError: ask the platform team"):
        rig.service().outcome.result(60)


def test_a_shadow_only_daemon_needs_no_right_on_the_plans_topic_nor_to_see_its_own_settings(rig, caplog):
    state_topic = f"{rig.kafka.group}-shadow.state.1"
    rig.log.create([rig.kafka.plans_topic])
    rig.log.create([state_topic], compacted=True)
    allow_only(rig.log, rig.kafka.plans_topic)
    allow_only(rig.log, state_topic, "READ", "WRITE")
    eventually(lambda: rig.kafka.plans_topic not in rig.log.topics())
    service = rig.service(rig.town.setup(interval="2s"), shadow_only=True)
    assert service.wait_until_ready().board.views["1"].plan.sequence
    assert "DescribeConfigs; make sure that it has cleanup.policy=compact" in caplog.text


def test_a_marker_that_compaction_has_emptied_holds_up_no_record(rig, monkeypatch):
    """KAFKA-7467: a producer's last batch is kept without its records, even if it is a marker."""
    topic, address, empty = rig.kafka.trips_topic, {"bootstrap.servers": rig.kafka.bootstrap}, []
    eager = {"segment.ms": "50", "delete.retention.ms": "0", "min.cleanable.dirty.ratio": "0"}
    create_topic(rig.log, topic, {"cleanup.policy": "compact"} | eager)
    aborting, plain = Producer(address | {"transactional.id": topic}), Producer(address)
    aborting.init_transactions(30)
    aborting.begin_transaction()
    aborting.produce(topic, b"aborted", b"aborted")
    aborting.flush(30)
    Producer(address | {"transactional.id": topic}).init_transactions(30)  # The marker is of a new epoch.
    for number in range(16):
        plain.produce(topic, b"trip", b"%d" % number)

    def noting(records, batch, is_abort=Fetcher.PartitionRecords._contains_abort_marker):
        empty.append(batch.is_control_batch and not batch.records_count)
        return is_abort(records, batch)

    def emptied():
        plain.produce(topic, b"trip", b"16")
        plain.flush(30)
        return (
            {record.key for record in read_all(rig.log, topic)}
            if read_all(rig.log, topic) and any(empty)
            else None
        )

    monkeypatch.setattr(Fetcher.PartitionRecords, "_contains_abort_marker", noting)
    keys = eventually(emptied, 60)
    assert len(keys) == 17
    assert keys == {record.key() for record in read_with_librdkafka(rig.kafka.bootstrap, topic)}


@pytest.mark.parametrize(("denied", "may_create"), [("ALL", True), ("READ", True), ("ALL", False)])
def test_a_daemon_that_is_denied_the_optional_topics_plans_without_them(
    guarded, town, tmp_path, caplog, denied, may_create
):
    settings = fresh_settings(guarded.bootstrap)
    log = KafkaLog(settings)
    log.create(settings.needed_topics)
    rules = []
    for name in settings.vehicles_topic, settings.controls_topic:
        topic = ResourcePattern(ResourceType.TOPIC, name)
        rules += [
            ACL("User:ANONYMOUS", "*", ACLOperation.DESCRIBE, ACLPermissionType.ALLOW, topic),
            ACL("User:ANONYMOUS", "*", ACLOperation[denied], ACLPermissionType.DENY, topic),
        ]
    if not may_create:
        cluster = ResourcePattern(ResourceType.CLUSTER, "kafka-cluster")
        rules += [
            ACL("User:ANONYMOUS", "*", ACLOperation.ALL, ACLPermissionType.ALLOW, cluster),
            ACL("User:ANONYMOUS", "*", ACLOperation.CREATE, ACLPermissionType.DENY, cluster),
        ]
    with connected(KafkaAdminClient, log._options) as admin:
        assert not admin.create_acls(rules)["failed"]
    with Rig(log, settings, town, tmp_path) as rig:
        rig.feed(town.events(minutes=7))
        service = rig.service(clock="event")
        eventually(lambda: service.outcome.done() or service.published, 30)
        service.wait_until_ready()
    assert caplog.text.count(WITHOUT) == 1 and "TopicAuthorizationFailed" in caplog.text
    assert caplog.text.count("planning without controls") == 1

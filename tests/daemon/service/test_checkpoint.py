"""What is stored comes back, and what cannot be used is refused and left alone."""

import random

import pytest
from hypothesis import given
from hypothesis import strategies as st
from kafka import KafkaProducer
from kafka.admin import ConfigResource, KafkaAdminClient
from msgspec.structs import replace

from daemon.service import ServiceSettings, records
from planner.errors import InputError
from stream.log import Partition
from tests.broker import add_partitions, eventually, read_all
from tests.daemon.service.town import Town


def by_key(messages):
    return {message.key: message.value for message in messages}


def test_the_latest_of_many_large_values_is_read_back(rig):
    topic = rig.kafka.group + ".state"
    rig.log.create([topic], compacted=True)
    add_partitions(rig.log, topic, 3)  # As if someone else had made the topic.
    values = [random.Random(size).randbytes(size) for size in (3_000_000, 10, 1_200_000)]
    with rig.log.publisher(topic) as publisher:
        for value in values:
            publisher.commit(records.pack(topic, "big", value), seconds=60)
        for number in range(20):
            publisher.commit(records.pack(topic, "small", number), seconds=60)
    with rig.log.publisher(topic), rig.log.reader([topic]) as reader:
        latest = records.read_back(reader, Partition(topic, 0), b"big/0")
    assert records.unpack(latest, "big", bytes) == values[-1]
    assert records.unpack(latest, "small", int) == 19


@given(st.integers(min_value=0), st.integers(1, 255))
def test_a_changed_byte_is_never_taken_for_another_value(position, change):
    value = list(range(40))
    ((_, stored, key, _),) = records.pack("topic", "value", value)
    damaged = bytearray(stored)
    damaged[position % len(stored)] ^= change
    with pytest.raises(InputError, match=r"damaged|newer"):
        records.unpack({key: bytes(damaged)}, "value", list[int])


def test_a_missing_chunk_is_damage():
    messages = records.pack("topic", "value", random.Random(0).randbytes(1_200_000))
    with pytest.raises(InputError, match="damaged"):
        records.unpack(by_key(messages[:-1]), "value", bytes)


def test_hubs_with_any_names_get_distinct_topics_that_kafka_allows():
    topics = [ServiceSettings().state_topic(hub) for hub in ("132", "a b", "a-20-b", "a.b", "a_b", "Zürich")]
    assert topics[0] == "hubline.state.132"
    assert len(set(topics)) == 6
    assert all(
        topic.isascii() and topic.removeprefix("hubline.state.").replace("-", "").isalnum()
        for topic in topics
    )


@pytest.fixture
def state_topic(rig, town):
    """The topic of hub 1, holding a checkpoint."""
    rig.feed(town.events(minutes=7))
    service = rig.service(clock="event")
    rig.plans(1)
    service.end()
    return ServiceSettings(kafka=rig.kafka).state_topic("1")


def overwrite(rig, topic, change):
    last = [record for record in read_all(rig.log, topic) if record.key == b"checkpoint/0"][-1]
    with rig.log.writer() as writer:
        writer.send(topic, change(last.value), last.key)


def assert_refused(rig, topic, words, *setups):
    before = [record.value for record in read_all(rig.log, topic)]
    with pytest.raises(InputError, match=f"hub 1 in the topic {topic} {words}.*left as it is"):
        rig.service(*setups, clock="event").outcome.result(90)
    assert [record.value for record in read_all(rig.log, topic)] == before


def test_a_checkpoint_that_cannot_be_used_is_refused_and_kept(rig, state_topic, tmp_path):
    assert_refused(rig, state_topic, "is from another network", Town(tmp_path, zones=5).setup())
    overwrite(rig, state_topic, lambda value: value[:-9])
    assert_refused(rig, state_topic, "is damaged")
    overwrite(rig, state_topic, lambda value: value[:7] + b"\0\x63" + value[9:])
    assert_refused(rig, state_topic, "is from a newer Hubline: it has format 99")


@pytest.mark.parametrize("rig", ["on_kafka"], indirect=True)
def test_other_hubs_go_on_beside_a_damaged_one_until_its_topic_is_deleted(rig, town, state_topic):
    overwrite(rig, state_topic, lambda _: b"junk")
    service = rig.service(town.setup(), town.setup(hub="2"), clock="event")
    assert [plan["hub"] for plan in rig.plans(2)] == ["1", "2"]
    eventually(lambda: "is damaged" in "".join(service.board.readiness()))

    with KafkaAdminClient(bootstrap_servers=rig.kafka.bootstrap) as admin:
        admin.delete_topics([state_topic])
        assert (rig.plans(3)[2]["hub"], rig.plans(3)[2]["sequence"]) == ("1", 2)
        configs = admin.describe_configs([ConfigResource("topic", state_topic)])
    assert configs["topic"][state_topic]["cleanup.policy"]["value"] == "compact"


@pytest.mark.parametrize("rig", ["on_kafka"], indirect=True)
def test_a_checkpoint_behind_an_open_transaction_is_waited_for(rig, state_topic):
    stored = read_all(rig.log, state_topic)
    rig.kafka = replace(rig.kafka, group=rig.kafka.group + "-copy")
    topic = ServiceSettings(kafka=rig.kafka).state_topic("1")
    rig.log.create([topic], compacted=True)
    with KafkaProducer(bootstrap_servers=rig.kafka.bootstrap, transactional_id=rig.kafka.group) as producer:
        producer.init_transactions()
        producer.begin_transaction()
        for record in stored:
            producer.send(topic, record.value, record.key).get(30)
        service = rig.service(clock="event")
        eventually(lambda: "left open" in "".join(service.board.readiness()))
        producer.commit_transaction()
    assert service.wait_until_ready().board.views["1"].plan.sequence == 1
    assert not service.published


def test_history_is_not_run_over_a_live_checkpoint(in_memory, town):
    live = in_memory.service(town.setup(interval="1s"))
    in_memory.plans(1)
    live.end()
    assert_refused(in_memory, "hubline.state.1", "was made on the wall clock")

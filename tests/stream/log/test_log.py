"""One suite for both logs, so that what passes on the in-process log holds on Apache Kafka."""

import threading
import time
import uuid
from contextlib import ExitStack, contextmanager
from functools import partialmethod

import pytest
from kafka import KafkaProducer
from kafka.structs import MemberState

from planner.errors import InputError
from stream.log import LogError, Message, Partition
from stream.log.kafka import KafkaLog
from stream.log.memory import MemoryLog
from tests.broker import add_partitions, delete_before, eventually, fresh_settings, read_all


@pytest.fixture(params=["memory", "kafka"])
def log(request):
    return MemoryLog() if request.param == "memory" else KafkaLog(fresh_settings())


@pytest.fixture
def topic(log):
    name = f"test-{uuid.uuid4().hex[:8]}"
    log.create([name])
    return name


def write(log, topic, *values, partition=0):
    with log.writer() as writer:
        for value in values:
            writer.send(topic, value, partition=partition)


def values(log, topic):
    return [record.value for record in read_all(log, topic)]


def test_a_writer_creates_its_topic_and_keeps_order_and_keys(log):
    topic = f"test-{uuid.uuid4().hex[:8]}"
    sent = [str(n).encode() for n in range(6_000)]
    with log.writer() as writer:
        for value in sent:
            writer.send(topic, value, b"key")
    log.create([topic])
    records = read_all(log, topic)
    assert [(r.offset, r.key, r.value) for r in records] == [(n, b"key", v) for n, v in enumerate(sent)]


def test_a_reader_starts_from_an_offset_or_a_time(log, topic):
    partition = Partition(topic, 0)
    write(log, topic, b"a", b"b")
    time.sleep(0.01)
    between = time.time()
    write(log, topic, b"c")
    with log.reader([topic]) as reader:
        assert reader.offsets_at(between)[partition] == 2
        assert reader.offsets_at(between + 3600)[partition] == reader.ends()[partition] == 3
        reader.seek({partition: 1})
        assert [r.value for r in eventually(lambda: reader.poll(0.1))[partition]] == [b"b", b"c"]
        assert reader.position(partition) == 3


def test_an_added_partition_is_found_and_a_paused_one_waits(log, topic):
    write(log, topic, b"old")
    with log.reader([topic]) as reader:
        reader.seek(before := reader.starts())
        first, added = Partition(topic, 0), Partition(topic, len(before))
        add_partitions(log, topic, len(before) + 1)
        eventually(lambda: added in reader.ends())
        write(log, topic, b"new", partition=added.partition)
        reader.seek({added: 0})
        assert list(eventually(lambda: reader.poll(0.1, paused=[first]))) == [added]
        assert list(eventually(lambda: reader.poll(0.1))) == [first]


def test_a_partition_paused_halfway_goes_on_when_resumed(log, topic):
    add_partitions(log, topic, 9)
    long = Partition(topic, 0)
    write(log, topic, *[bytes(500)] * 7_001)
    with log.reader([topic]) as reader:
        reader.seek(reader.starts())
        first = eventually(lambda: reader.poll(0.1))[long]
        write(log, topic, b"other", partition=1)
        eventually(lambda: reader.poll(0.1, paused=[long]))
        assert eventually(lambda: reader.poll(0.1), 20)[long][0].offset == len(first)


def test_offsets_overtaken_by_retention_are_an_error(log, topic):
    partition = Partition(topic, 0)
    write(log, topic, b"a", b"b", b"c")
    delete_before(log, partition, 2)
    with log.reader([topic]) as reader:
        assert reader.starts()[partition] == 2
        reader.seek({partition: 1})
        with pytest.raises(LogError):
            eventually(lambda: reader.poll(0.1))


def test_a_new_publisher_fences_the_old(log, topic):
    with log.publisher(topic) as old:
        old.commit([Message(topic, b"1", b"k")], [], [Message(topic, b"2", b"k")], seconds=30)
        with log.publisher(topic) as new:
            with pytest.raises(LogError, match="another has taken over"):
                old.commit([Message(topic, b"zombie", b"k")], seconds=30)
            new.commit([Message(topic, b"3", b"k")], seconds=30)
    assert eventually(lambda: len(found := values(log, topic)) >= 3 and found) == [b"1", b"2", b"3"]


def test_a_commit_out_of_time_stores_nothing(log, topic):
    with log.publisher(topic) as publisher, pytest.raises(LogError):
        publisher.commit([Message(topic, b"stale")], seconds=0)
    with log.publisher(topic) as publisher:
        publisher.commit([Message(topic, b"fresh")], seconds=30)
    assert eventually(lambda: values(log, topic)) == [b"fresh"]


@contextmanager
def member(log, group, topics):
    """A member that polls on its own thread; yields a list whose last item is its latest lease."""
    seen, leave = [frozenset()], threading.Event()

    def poll():
        with log.leases(group, topics, "test") as leases:
            while not leave.is_set():
                if (held := leases.poll()) is not None:
                    seen.append(held)

    thread = threading.Thread(target=poll)
    thread.start()
    try:
        yield seen
    finally:
        leave.set()
        thread.join()


def test_members_share_the_leases_and_take_over_from_one_that_leaves(log, topic):
    topics = {f"{topic}.{hub}" for hub in "abc"}
    log.create(topics, compacted=True)
    with member(log, topic, topics) as first, ExitStack() as stack:
        eventually(lambda: first[-1] == topics)
        second = stack.enter_context(member(log, topic, topics))
        eventually(lambda: second[-1] and first[-1] and first[-1] ^ second[-1] == topics)
        stack.close()
        eventually(lambda: first[-1] == topics)


def test_a_leader_whose_rejoining_ends_between_two_polls_stays_in_the_group():
    settings = fresh_settings(kafka_option={"metadata_max_age_ms": "200"})
    log, topic = KafkaLog(settings), settings.plans_topic
    log.create([topic])
    with log.leases(settings.group, [topic], "any") as leases:
        eventually(leases.poll)
        add_partitions(log, topic, 2)  # The leader rejoins at any change in the topics, as at a new hub.
        client = leases._consumer
        eventually(lambda: client.poll(0) or client.group_metadata().state == MemberState.REBALANCING)
        time.sleep(0.5)
        assert eventually(leases.poll, 30) == {topic}


def test_a_clock_that_the_broker_disbelieves_is_named(monkeypatch):
    settings = fresh_settings()
    log, topic = KafkaLog(settings), settings.plans_topic
    log.create([topic])
    with (
        log.publisher(topic) as publisher,
        pytest.raises(LogError, match="clock is too far from the broker's"),
    ):
        ahead = int(time.time() + 7200) * 1000  # Kafka allows an hour.
        monkeypatch.setattr(KafkaProducer, "send", partialmethod(KafkaProducer.send, timestamp_ms=ahead))
        publisher.commit([Message(topic, b"early")], seconds=30)


def test_a_transaction_that_fails_halfway_is_never_read():
    settings = fresh_settings()
    log, topic = KafkaLog(settings), settings.plans_topic
    log.create([topic])
    with log.publisher(topic) as publisher, pytest.raises(InputError, match="larger than"):
        publisher.commit([Message(topic, b"half", b"k")], [Message(topic, bytes(2 << 20), b"k")], seconds=30)
    with log.publisher(topic) as publisher:
        publisher.commit([Message(topic, b"whole", b"k")], seconds=30)
    (record,) = eventually(lambda: read_all(log, topic))
    assert (record.value, record.offset) == (b"whole", 2)  # after the aborted message and its marker


@pytest.mark.parametrize("codec", ["gzip", "snappy", "lz4", "zstd"])
def test_producers_may_compress_as_they_like(codec):
    settings = fresh_settings()
    log = KafkaLog(settings)
    log.create([settings.trips_topic])
    with KafkaProducer(bootstrap_servers=settings.bootstrap, compression_type=codec) as producer:
        producer.send(settings.trips_topic, b"trip" * 500)
    assert values(log, settings.trips_topic) == [b"trip" * 500]


@pytest.mark.parametrize("compression", [None, "gzip"])
def test_a_header_name_that_is_not_utf8_holds_up_no_record(compression):
    class Latin1(str):
        def encode(self, *_):
            return super().encode("latin-1")

    settings = fresh_settings()
    log, topic = KafkaLog(settings), settings.trips_topic
    log.create([topic])
    producer = KafkaProducer(
        bootstrap_servers=settings.bootstrap, compression_type=compression, linger_ms=500
    )
    bad = [("fine", b"1"), (Latin1("clé"), b"2"), ("after", b"3")]
    for key, value, headers in (b"a", b"1", []), (b"b", b"2", bad), (None, b"3", bad), (b"d", None, bad):
        producer.send(topic, value, key, headers=headers)
    producer.send(topic, b"5")
    producer.close()
    found = [(record.offset, record.key, record.value) for record in read_all(log, topic)]
    assert found == [(0, b"a", b"1"), (1, b"b", b"2"), (2, None, b"3"), (3, b"d", None), (4, None, b"5")]

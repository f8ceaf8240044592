"""Real Apache Kafka for tests, started as `make kafka` starts it."""

import os
import shutil
import subprocess

import confluent_kafka
from kafka import KafkaAdminClient, TopicPartition
from kafka.admin import ConfigResource

from benchmarks import rig
from benchmarks.rig import eventually
from deploy.kafka import launch
from stream.log.clients import connected
from stream.log.memory import MemoryLog
from tests.outside import missing


def need_java():
    if not (shutil.which("java") and shutil.which("mvn")):
        missing("Apache Kafka needs Java 17 and Maven, which are not both here")
    try:
        launch.class_path()
    except launch.LaunchError as error:
        missing(f"Apache Kafka could not be fetched: {error}")


def own_cluster(brokers=1, **options):
    """A cluster that a test may start, stop and break. It is not started yet."""
    need_java()
    return rig.temporary_cluster(brokers, **options)


def fresh_settings(address=None, **changes):
    """Settings with a group and topics that no other test uses."""
    if not (address or os.environ.get("HUBLINE_TEST_BROKER")):
        need_java()
    return rig.fresh_settings(address, **changes)


def console_consumer(address, topic, count):
    """The first values of a topic, as Kafka's own console consumer prints them."""
    need_java()
    arguments = f"--bootstrap-server {address} --topic {topic} --from-beginning --max-messages {count}"
    command = launch.java(launch.TOOLS["consumer"], *arguments.split())
    return subprocess.run(command, capture_output=True, check=True, timeout=180).stdout.splitlines()


def read_all(log, topic):
    """Every committed record of a topic, partition by partition."""
    with log.reader([topic]) as reader:
        ends, records = reader.ends(), []
        reader.seek(reader.starts())
        while any(reader.position(partition) < end for partition, end in ends.items()):
            records += [record for batch in reader.poll(0.02).values() for record in batch]
        return records


def add_partitions(log, topic, total):
    if isinstance(log, MemoryLog):
        log.add_partitions(topic, total)
        return
    with connected(KafkaAdminClient, log._options) as admin:
        admin.create_partitions({topic: total})
        eventually(lambda: len(admin.describe_topics([topic])[0]["partitions"]) == total)


def delete_before(log, partition, offset):
    """Do at once what retention does in time."""
    if isinstance(log, MemoryLog):
        log.delete_before(partition, offset)
        return
    with connected(KafkaAdminClient, log._options) as admin:
        admin.delete_records({TopicPartition(*partition): offset})


def create_topic(log, topic, configs):
    """As someone else would."""
    with connected(KafkaAdminClient, log._options) as admin:
        admin.create_topics({topic: {"configs": configs}}, wait_for_metadata=True)


def topic_setting(log, topic, name):
    with connected(KafkaAdminClient, log._options) as admin:
        configs = admin.describe_configs([ConfigResource("topic", topic)], config_filter="all")
    return configs["topic"][topic][name]["value"]


def delete_topic(log, topic):
    if isinstance(log, MemoryLog):
        log.delete(topic)
        return
    with connected(KafkaAdminClient, log._options) as admin:
        admin.delete_topics([topic])
        eventually(lambda: topic not in admin.list_topics())


def read_with_librdkafka(address, topic):
    """Every committed record of a topic's first partition, by a client that shares no code with ours."""
    options = {"bootstrap.servers": address, "group.id": "unused", "enable.partition.eof": True}
    consumer, records = confluent_kafka.Consumer(options | {"enable.auto.commit": False}), []
    try:
        consumer.assign([confluent_kafka.TopicPartition(topic, 0, confluent_kafka.OFFSET_BEGINNING)])
        while not (record := consumer.poll(30)).error():
            records.append(record)
        assert record.error().code() == confluent_kafka.KafkaError._PARTITION_EOF
        return records
    finally:
        consumer.close()

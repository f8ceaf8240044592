"""Topics shared out by a Kafka consumer group. A lease is a topic's first partition, and nothing is read."""

import secrets
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from kafka import ConsumerRebalanceListener, OffsetAndMetadata, TopicPartition, errors
from kafka.coordinator.assignors.abstract import AbstractPartitionAssignor
from kafka.protocol.consumer.metadata import ConsumerProtocolAssignment, ConsumerProtocolSubscription
from kafka.structs import MemberState

from stream.log.clients import ANSWER_MS, rejoin, translated
from stream.log.protocol import Partition
from stream.log.sharing import share_out


class Assignor(AbstractPartitionAssignor):  # type: ignore[misc]
    """kafka-python's own fail when members subscribe to different topics, as they do in a rolling update."""

    def __init__(self, protocol: str) -> None:
        self._protocol = protocol

    @property
    def name(self) -> str:
        """A broker lets no member join others that share no such name with it."""
        return self._protocol

    def metadata(self, topics: Collection[str]) -> Any:
        """A broker shares the topics out anew only if a member's request differs from its last."""
        return ConsumerProtocolSubscription(0, sorted(topics), secrets.token_bytes(8))

    def assign(self, cluster: Any, members: Sequence[Any]) -> dict[str, Any]:
        shares = share_out({member.member_id: member.metadata.topics for member in members})
        return {
            member: ConsumerProtocolAssignment(0, [(topic, [0]) for topic in topics], b"")
            for member, topics in shares.items()
        }

    def on_assignment(self, assignment: Any, generation: int) -> None:
        """It keeps no state."""


class KafkaLeases:
    def __init__(self, consumer: Any, topics: Collection[str]) -> None:
        self._consumer = consumer
        self._all = [TopicPartition(topic, 0) for topic in topics]
        self._inherits = consumer.config["group_instance_id"] is not None
        """A static member is handed its predecessor's topics, whichever it has asked for."""
        consumer.subscribe(list(topics), listener=_Pausing(consumer))

    def poll(self) -> frozenset[str] | None:
        consumer = self._consumer
        with translated(f"reach the group {consumer.config['group_id']}"):
            ends = consumer.end_offsets(self._all, ANSWER_MS)  # A poll says nothing when the broker is gone.
            consumer.poll(500)
            held = consumer.assignment().intersection(self._all)
            if consumer.group_metadata().state != MemberState.STABLE:
                # A join that ends between two polls is otherwise never taken up, if new metadata began it.
                rejoin(consumer)
                return None
            if self._inherits:
                self._inherits = False
                rejoin(consumer)
                return None
            try:  # The broker takes a commit only from a member of the group's latest generation.
                if held:  # At the end, so that Kafka's tools show no lag here.
                    consumer.commit({at: OffsetAndMetadata(ends[at], "", -1) for at in held}, ANSWER_MS)
            except (errors.CommitFailedError, errors.RebalanceInProgressError):
                return None
            return frozenset(partition.topic for partition in held)

    def report(self, offsets: Mapping[Partition, int]) -> None:
        with translated("report offsets to Kafka"):
            self._consumer.commit_async(
                {TopicPartition(*at): OffsetAndMetadata(offset, "", -1) for at, offset in offsets.items()},
                callback=lambda *_: None,
            )


class _Pausing(ConsumerRebalanceListener):  # type: ignore[misc]
    def __init__(self, consumer: Any) -> None:
        self._consumer = consumer

    def on_partitions_assigned(self, assigned: Collection[Any]) -> None:
        for partition in assigned:
            self._consumer.pause(partition)
            self._consumer.seek(partition, 0)

    def on_partitions_revoked(self, revoked: Collection[Any]) -> None:
        """A hub goes on until the group gives it to another: its publisher is what keeps two apart."""

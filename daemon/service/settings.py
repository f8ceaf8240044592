"""What holds for a whole daemon, whichever hubs it plans."""

import re
from typing import Annotated, Literal

from msgspec import Meta, Struct

from daemon.export.agency import Agency
from daemon.service.logs import LogSettings
from daemon.service.poller import PollSettings
from planner.errors import InputError
from stream.log import KafkaSettings

LONGEST_TOPIC = 249


class ServiceSettings(Struct, frozen=True, kw_only=True):
    """The daemon."""

    http: Annotated[str, Meta(description="Where to serve the page, plans, metrics and health.")] = (
        "127.0.0.1:9108"
    )
    clock: Annotated[
        Literal["wall", "event"],
        Meta(description="What moves the cycles. On `event`, history runs at full speed."),
    ] = "wall"
    shadow_only: Annotated[bool, Meta(description="Plan and compare, but keep plans off their topic.")] = (
        False
    )
    simulated: Annotated[bool, Meta(description="Say on the page that the events are simulated.")] = False
    kafka: KafkaSettings = KafkaSettings()
    polling: PollSettings = PollSettings()
    logs: LogSettings = LogSettings()
    agency: Agency = Agency()

    @property
    def group(self) -> str:
        """A shadow-only daemon has a group of its own, so that it never takes a hub from a live one."""
        return self.kafka.group + ("-shadow" if self.shadow_only else "")

    @property
    def needed_topics(self) -> tuple[str, ...]:
        unused = self.kafka.plans_topic if self.shadow_only else None
        return tuple(topic for topic in self.kafka.needed_topics if topic != unused)

    @property
    def state_prefix(self) -> str:
        return f"{self.group}.state."

    @property
    def letters_publisher(self) -> str:
        """The transactional id of whichever hub sends the dead letters. No hub's own is spelled so."""
        return self.state_prefix + "dead-letters"

    def state_topic(self, hub: str) -> str:
        """Holds the hub's checkpoint. Its partition is the hub's lease, and its name the transactional id."""
        name = re.sub("[^A-Za-z0-9]", lambda other: f"-{ord(other[0]):x}-", hub)
        if len(topic := self.state_prefix + name) > LONGEST_TOPIC:
            raise InputError(f"the group and the id of hub {hub} are too long for the name of a Kafka topic")
        return topic

"""Creating Kafka's topics, and checking those that someone else created."""

import time
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from kafka import errors
from kafka.admin import ConfigResource

from stream.log.protocol import TopicDenied

CREATE_SECONDS = 15
COMPACT = {"cleanup.policy": "compact"}
SMALL_SEGMENTS = {"segment.bytes": str(64 << 20)}
"""Kafka compacts only full segments, which are 1 GiB by default. Confluent Cloud allows 50 MiB and more."""

_REFUSALS = (
    errors.TopicAuthorizationFailedError,
    errors.PolicyViolationError,
    errors.InvalidConfigurationError,
)


def create_missing(admin: Any, topics: Collection[str], compacted: bool) -> list[str]:
    """Some managed clusters let nobody set the size of segments. There it is left to them."""
    shapes = [{"num_partitions": 1, "configs": configs} for configs in (COMPACT | SMALL_SEGMENTS, COMPACT)]
    deadline, missing = time.monotonic() + CREATE_SECONDS, None
    while True:
        try:
            if missing is None:
                missing = sorted(set(topics) - set(admin.list_topics()))
            if missing:
                _create(admin, missing, shapes if compacted else [{}])
                _await(admin, missing)
            return missing
        except errors.RetriableError:  # The admin client may have picked a broker that has just died.
            if time.monotonic() > deadline:
                raise
            time.sleep(0.2)


def why_not_kept(admin: Any, topic: str) -> str | None:
    described = admin.describe_configs([ConfigResource("topic", topic)], config_filter="all")
    configs = {name: config["value"] for name, config in described["topic"][topic].items()}
    if "cleanup.policy" not in configs:  # kafka-python drops the error.
        raise TopicDenied(
            f"the settings of {topic} cannot be read without the right DescribeConfigs", [topic]
        )
    policy = configs["cleanup.policy"]
    expires = any(
        not str(configs.get(limit, -1)).startswith("-") for limit in ("retention.ms", "retention.bytes")
    )
    return f"cleanup.policy={policy}" if "compact" not in policy or ("delete" in policy and expires) else None


def _create(admin: Any, topics: Sequence[str], shapes: Sequence[Mapping[str, object]]) -> None:
    """In the first of the shapes that the cluster allows."""
    for topic in admin.create_topics(dict.fromkeys(topics, shapes[0]), raise_errors=False)["topics"]:
        name, outcome = topic["name"], errors.for_code(topic["error_code"])
        if outcome in _REFUSALS and len(shapes) > 1:
            _create(admin, [name], shapes[1:])
        elif outcome in _REFUSALS:
            raise TopicDenied(
                f"cannot create the topic {name}: {outcome.__name__}: {topic['error_message']}", [name]
            )
        elif outcome not in (errors.NoError, errors.TopicAlreadyExistsError):
            raise outcome(f"{name}: {topic['error_message']}")


def _await(admin: Any, topics: Sequence[str]) -> None:
    for topic in admin.describe_topics(topics):  # The right to create a topic is no right to see it.
        if topic["error_code"] == errors.TopicAuthorizationFailedError.errno:
            raise errors.TopicAuthorizationFailedError({topic["name"]})
    admin.wait_for_topics(topics)

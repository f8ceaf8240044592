"""JSON Schemas, generated from the types that read and write the messages."""

import json

import msgspec

from daemon.messages.plan import PlanMessage
from daemon.messages.shadow import Comparison
from stream.events.kinds import KINDS
from stream.events.messages import DeadLetter

MESSAGES: dict[str, type[msgspec.Struct]] = {
    **{kind.name: kind.message for kind in KINDS.values()},
    "plan": PlanMessage,
    "shadow": Comparison,
    "dead-letter": DeadLetter,
}


def json_schema(message: str) -> str:
    dialect = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    return json.dumps(dialect | msgspec.json.schema(MESSAGES[message]), indent=2) + "\n"

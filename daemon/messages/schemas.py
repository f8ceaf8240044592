"""JSON Schemas, generated from the types that read and write the messages."""

import json

import msgspec

from daemon.messages.plan import PlanMessage
from daemon.messages.shadow import Comparison
from stream.events.messages import DeadLetter, SpeedMessage, TripMessage

MESSAGES: dict[str, type[msgspec.Struct]] = {
    "trip": TripMessage,
    "speed": SpeedMessage,
    "plan": PlanMessage,
    "shadow": Comparison,
    "dead-letter": DeadLetter,
}


def json_schema(message: str) -> str:
    dialect = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    return json.dumps(dialect | msgspec.json.schema(MESSAGES[message]), indent=2) + "\n"

"""The envelopes of Kafka Connect, Debezium and CloudEvents."""

import base64
from typing import Any, TypeAlias

from stream.events.payloads.logical_types import by_connect_schema
from stream.events.raw import NoEventError
from stream.events.rejection import Rejected

Fields: TypeAlias = dict[str, Any]

CONTENTS = ("data_base64", "data", "after", "payload")
ENVELOPE_FIELDS = frozenset({*CONTENTS, "op"})
"""A record with none of these is no envelope."""
_NO_ROW = ("d", "t", "m")
"""Debezium's `op` for a delete, a truncate and a message in the database's log."""


def contents(record: Fields) -> Any:
    """What a record that is not itself an event carries; None if it is no envelope either.

    Raises NoEventError for an envelope that says that there is nothing.
    """
    if record.get("op") in _NO_ROW and record.keys() & {"before", "after", "source"}:
        raise NoEventError("a change that leaves no row")
    name = next((name for name in CONTENTS if record.get(name) is not None), None)
    if name is None:
        if record.keys() >= {"schema", "payload"} or (
            record.keys() >= {"before", "after"} and "op" not in record
        ):
            raise NoEventError("an empty envelope")
        return None
    if name == "data_base64":
        try:
            return base64.b64decode(record[name])
        except (TypeError, ValueError):
            raise Rejected("malformed", "`data_base64` is not base64") from None
    return by_connect_schema(record[name], record.get("schema"))


def is_deleted(record: Fields) -> bool:
    """As Debezium marks a row that it has taken out of its envelope."""
    return record.get("__deleted") in (True, "true")

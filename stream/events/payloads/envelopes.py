"""The envelopes of Kafka Connect, Debezium, Maxwell and CloudEvents."""

import base64
from collections.abc import Iterable
from typing import Any, TypeAlias

import msgspec

from stream.events.payloads.logical_types import by_connect_schema
from stream.events.raw import NoEventError
from stream.events.rejection import Rejected

Fields: TypeAlias = dict[str, Any]

CONTENTS = ("data_base64", "data", "after", "payload")
ENVELOPE_FIELDS = frozenset({*CONTENTS, "op"})
"""A record with none of these is no envelope."""
_NO_ROW = ("d", "t", "m")
"""Debezium's `op` for a delete, a truncate and a message in the database's log."""
_HEADERS = ("ce_specversion", "ce_time", "ce_id")


def contents(record: Fields) -> Any:
    """What a record that is not itself an event carries; None if it is no envelope either.

    Raises NoEventError for an envelope that says that there is nothing.
    """
    if record.get("op") in _NO_ROW and record.keys() & {"before", "after", "source"}:
        raise NoEventError("a change that leaves no row")
    if record.get("type") == "delete" and record.keys() >= {"database", "table"}:
        raise NoEventError("a row that Maxwell reports as deleted")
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


def attributes(envelope: Fields) -> Fields:
    """What a CloudEvent says of its event, and its producer may therefore leave out of the data."""
    names = ("time", "id") if "specversion" in envelope else ()
    return {name: envelope[name] for name in names if envelope.get(name) is not None}


def from_headers(value: bytes | None, headers: Iterable[tuple[str, bytes | None]]) -> bytes | None:
    """A CloudEvent in binary mode, as it would be in structured mode. None for any other record."""
    found = {name[3:]: text.decode(errors="replace") for name, text in headers if name in _HEADERS and text}
    return msgspec.json.encode(found | {"data_base64": value}) if value and "specversion" in found else None


def is_deleted(record: Fields) -> bool:
    """As Debezium marks a row that it has taken out of its envelope."""
    return record.get("__deleted") in (True, "true")

"""The way through a record's framing, format and envelopes, to the fields of its event."""

import codecs
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

import msgspec
from google.transit.gtfs_realtime_pb2 import FeedMessage

from planner.errors import InputError
from stream.events import gtfs_realtime
from stream.events.payloads import avro, formats
from stream.events.payloads.envelopes import ENVELOPE_FIELDS, Fields, attributes, contents, is_deleted
from stream.events.payloads.logical_types import untagged
from stream.events.payloads.registry import Registry
from stream.events.raw import NoEventError
from stream.events.rejection import UNREADABLE, Rejected, within_depth
from stream.events.settings import PayloadSettings

MAX_LAYERS = 8
"""Of envelopes within envelopes."""
_FRAME_BYTES = 5
"""A Schema Registry's framing: a zero byte, then the schema's id."""


class Wanted(NamedTuple):
    is_event: Callable[[Fields], bool]
    """An event is not unwrapped, even if it has a field with an envelope's name."""
    feeds: bool = False
    """Whether GTFS-Realtime's protobuf is welcome."""
    completed: Callable[[Fields, Fields], Fields] = lambda record, _: record
    """A record, with those of its envelope's attributes that it needs."""


class PayloadReader:
    """For one thread. Raises InputError for settings that cannot be used, and connects to nothing."""

    def __init__(self, settings: PayloadSettings) -> None:
        self._schemas = avro.read_schemas(settings.avro_schema)
        self._registry = Registry(settings) if settings.registries else None
        self._containers = avro.Containers()

    def read(self, value: bytes, wanted: Wanted) -> Fields | FeedMessage:
        """Raises Rejected, NoEventError for a deletion, or LogError while the registry cannot be asked."""
        return self._unwrapped(value, wanted, 0)

    def _unwrapped(self, content: Any, wanted: Wanted, layer: int) -> Fields | FeedMessage:
        if layer > MAX_LAYERS:
            raise Rejected("oversized", f"it is wrapped more than {MAX_LAYERS} times")
        if isinstance(content, str):
            content = content.encode()
        if isinstance(content, bytes):
            content = self._parsed(content, wanted, layer)
            if isinstance(content, str | bytes):
                return self._unwrapped(content, wanted, layer + 1)
        if isinstance(content, FeedMessage):
            return content
        if not isinstance(content, dict):
            held = (
                "an array; send each event as a record of its own"
                if isinstance(content, list)
                else "one value"
            )
            raise Rejected("malformed", f"in place of an object, it holds {held}")
        record = {name: untagged(v) if isinstance(v, list | dict) else v for name, v in content.items()}
        is_envelope = not ENVELOPE_FIELDS.isdisjoint(record) and not wanted.is_event(record)
        if is_envelope and (inner := contents(record)) is not None:
            inner, given = self._unwrapped(inner, wanted, layer + 1), attributes(record)
            return wanted.completed(inner, given) if given and isinstance(inner, dict) else inner
        if is_deleted(record):
            raise NoEventError("a deleted row")
        return record

    def _parsed(self, value: bytes, wanted: Wanted, layer: int) -> Any:
        """Formats can start alike, so each gets its turn before any is blamed."""
        framed = value.startswith(b"\0") and len(value) > _FRAME_BYTES
        body = value[_FRAME_BYTES:] if framed else value
        text, json_fault = body.removeprefix(codecs.BOM_UTF8).lstrip(), None
        if text.startswith((b"{", b'"')):
            try:
                return msgspec.json.decode(within_depth(text))
            except Rejected as error:
                json_fault = error
            except UNREADABLE as error:
                json_fault = Rejected("malformed", str(error)) if text.startswith(b"{") else None
        if value.startswith((avro.CONTAINER, avro.SINGLE_OBJECT)):
            return self._self_described(value)
        if (datum := self._by_schema_files(value, wanted)) is not None:
            return datum
        if wanted.feeds:
            with suppress(InputError):
                return gtfs_realtime.from_protobuf(_after_indexes(body) if framed else value)
        named = formats.by_signature(value)
        if framed and not named:
            try:
                return self._framed(int.from_bytes(value[1:_FRAME_BYTES]), body, wanted)
            except Rejected:
                if not (json_fault and text.startswith(b'{"')):
                    raise
        if json_fault and not named:
            raise json_fault
        expected = (
            "neither a JSON object nor a whole GTFS-Realtime FeedMessage"
            if wanted.feeds
            else "not a JSON object"
        )
        place = "what it wraps" if layer else "it"
        raise Rejected("malformed", f"{place} is {expected}, but {named or formats.by_trial(value)}")

    def _self_described(self, value: bytes) -> Any:
        try:
            if value.startswith(avro.CONTAINER):
                return self._containers.read(value)
            for start, schema in self._schemas.items():
                if value.startswith(start):
                    return schema.read(value.removeprefix(start))
            raise InputError(f"give the schema with the fingerprint {value[2:10].hex()} as avro_schema")
        except InputError as error:
            name = (
                "an Avro container" if value.startswith(avro.CONTAINER) else "Avro's single-object encoding"
            )
            raise Rejected("malformed", f"it is {name}, and cannot be read: {error}") from None

    def _by_schema_files(self, value: bytes, wanted: Wanted) -> Any:
        """Avro does not name its schema. Of those that take every byte, one that gives an event wins."""
        fitting = []
        for schema in self._schemas.values():
            with suppress(InputError, Rejected):
                if isinstance(datum := schema.read(value), dict):
                    fitting.append(datum)
        return max(
            fitting,
            key=lambda datum: (wanted.is_event(datum), not ENVELOPE_FIELDS.isdisjoint(datum)),
            default=None,
        )

    def _framed(self, number: int, body: bytes, wanted: Wanted) -> Any:
        if self._registry:
            try:
                schema = self._registry.schema(number)
            except InputError as error:
                cause = str(error)
            else:
                try:
                    return schema.read(body)
                except InputError as error:
                    cause = f"its Avro does not fit that schema: {error}"
        elif (datum := self._by_schema_files(body, wanted)) is not None:
            return datum
        elif body.startswith(b"\0") and formats.is_protobuf(body[1:]):
            cause = "it is probably Protobuf; send JSON or Avro. If it is Avro, set schema_registry"
        else:
            fits = "no avro_schema fits" if self._schemas else "needs a schema"
            cause = f"it is Avro that {fits}, or else Protobuf; for Avro, set schema_registry or avro_schema"
        raise Rejected("malformed", f"it has Schema Registry framing with the id {number}: {cause}")


def _after_indexes(body: bytes) -> bytes:
    """Framed Protobuf first says which message of its file it is: a count, doubled, and that many indexes.

    The first message has only a 0. A FeedMessage that lacks them starts with the tag of its header.
    """
    return body if body.startswith(b"\n") else body[1 + body[0] // 2 :]

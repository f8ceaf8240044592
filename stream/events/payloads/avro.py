"""Avro's binary encoding, read by fastavro within limits.

fastavro trusts its input: six bytes can ask it for billions of nulls, and a record that holds itself
overflows its C stack. Its one hook is for logical types, so each schema is rewritten to call back through
that hook wherever a value may take no bytes or go a level deeper.
"""

import re
import zlib
from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from io import BytesIO
from typing import Any

import fastavro
import msgspec
from fastavro.read import LOGICAL_READERS
from fastavro.schema import fingerprint, to_parsing_canonical_form

from planner.errors import InputError
from stream.events.payloads.logical_types import plain
from stream.events.rejection import MAX_BYTES, UNREADABLE, Rejected
from stream.parsing.text import read_text

CONTAINER, SINGLE_OBJECT = b"Obj\x01", b"\xc3\x01"
"""How each of these encodings starts."""
MAX_VALUES = MAX_BYTES
MAX_LEVELS = 32
"""Of types within a schema, and of records within a value."""

_HOOK = "hubline"
_ROOT, _ENTRY = "(root)", "(entry)"
"""Names that Avro allows no schema to use."""
_SYNC_BYTES = 16
_COMMENT = re.compile(r'("(?:[^"\\]|\\.)*")|//[^\n]*|/\*.*?\*/', re.DOTALL)
"""Java's Avro allows them in a schema file."""


def _call_hook(value: Any, schema: Any, _: Any) -> Any:
    return schema[_HOOK](value)


LOGICAL_READERS.update(
    {f"{name}-{_HOOK}": _call_hook for name in ("null", "int", "long", "bytes", "fixed", "record")}
)


class Schema:
    """A writer's schema, after those that it refers to. For one thread. Raises InputError with the cause."""

    def __init__(self, text: str | bytes, references: Sequence[str] = ()) -> None:
        named: dict[str, Any] = {}
        self._values = self._levels = 0
        try:
            for one in (*references, text):
                # Only within a record does fastavro remember the types that other schemas define.
                fields = [{"name": _ROOT, "type": msgspec.json.decode(one)}]
                root = self._hooked({"type": "record", "name": _ROOT, "fields": fields}, -1)
                self._parsed = fastavro.parse_schema(root, named)
        except fastavro.schema.UnknownType as error:
            raise InputError(f"it names the unknown type {str(error)[:80]}") from None
        except KeyError as error:
            raise InputError(f"one of its types has no {error}") from None
        except (*UNREADABLE, fastavro.schema.SchemaParseException, AttributeError, TypeError) as error:
            raise InputError(str(error)) from None

    def read(self, value: bytes) -> Any:
        """The one datum that takes up all of `value`."""
        source = BytesIO(value)
        datum = self.read_from(source)
        if source.read(1):
            raise InputError("bytes are left over")
        return datum

    def read_from(self, source: BytesIO) -> Any:
        self._values, self._levels = 0, -1
        try:
            root: Any = fastavro.schemaless_reader(source, self._parsed)
        except (EOFError, OverflowError):
            raise InputError("it is cut short") from None
        except (LookupError, TypeError, ValueError) as error:
            raise InputError(f"a value is not of its type ({type(error).__name__})") from None
        return root[_ROOT]

    def _hooked(self, schema: Any, level: int) -> Any:
        """Also without defaults, which only a reader's schema needs and which fastavro is strict about."""
        if level > MAX_LEVELS:
            raise InputError(f"its types are nested deeper than {MAX_LEVELS} levels")
        if isinstance(schema, list):
            return [self._hooked(branch, level + 1) for branch in schema]
        if isinstance(schema, str):
            return _with_hook({"type": "null"}, self._count) if schema == "null" else schema
        kept = {
            name: schema[name] for name in ("type", "name", "namespace", "symbols", "size") if name in schema
        }
        kept |= {
            name: self._hooked(schema[name], level + 1) for name in ("items", "values") if name in schema
        }
        if kept["type"] in ("record", "error"):
            fields = [
                {"name": str(f["name"]), "type": self._hooked(f["type"], level + 1)} for f in schema["fields"]
            ]
            entry = {"name": _ENTRY, "type": _with_hook({"type": "null"}, self._enter)}
            return _with_hook(kept | {"type": "record", "fields": [entry, *fields]}, self._leave)
        type_name = schema.get("logicalType") or schema.get("connect.name")
        if kept["type"] in ("null", "fixed") or (type_name and kept["type"] in ("int", "long", "bytes")):
            return _with_hook(
                kept, partial(self._count, type_name=str(type_name), scale=schema.get("scale", 0))
            )
        return kept if len(kept) > 1 else self._hooked(kept["type"], level + 1)

    def _count(self, value: Any, type_name: str = "", scale: Any = 0) -> Any:
        self._values += 1
        if self._values > MAX_VALUES:
            raise Rejected("oversized", f"its Avro holds more than {MAX_VALUES} values")
        return None if value is None else plain(value, type_name, scale)

    def _enter(self, _: None) -> None:
        self._count(None)
        self._levels += 1
        if self._levels > MAX_LEVELS:
            raise Rejected("oversized", f"its Avro records are nested deeper than {MAX_LEVELS} levels")

    def _leave(self, record: dict[str, Any]) -> dict[str, Any]:
        self._levels -= 1
        del record[_ENTRY]
        return record


def _with_hook(schema: dict[str, Any], hook: Callable[[Any], Any]) -> dict[str, Any]:
    return schema | {"logicalType": _HOOK, _HOOK: hook}


def read_schemas(paths: Sequence[str]) -> dict[bytes, Schema]:
    """Each file's schema, by the start that the single-object encoding gives its records."""
    schemas = {}
    for path in paths:
        try:
            text = _COMMENT.sub(r"\1", read_text(path))
        except OSError as error:
            raise InputError(f"cannot read avro_schema {path}: {error.strerror}") from None
        try:
            schema = Schema(text)
            given = fastavro.parse_schema(_without_defaults(msgspec.json.decode(text)))
        except (InputError, fastavro.schema.SchemaParseException) as error:
            raise InputError(f"avro_schema {path} is not an Avro schema: {error}") from None
        mark = fingerprint(to_parsing_canonical_form(given), "CRC-64-AVRO")
        schemas[SINGLE_OBJECT + bytes.fromhex(mark)] = schema
    return schemas


def _without_defaults(schema: Any) -> Any:
    if isinstance(schema, dict):
        return {name: _without_defaults(inner) for name, inner in schema.items() if name != "default"}
    return list(map(_without_defaults, schema)) if isinstance(schema, list) else schema


class Containers:
    """Reads object container files of one datum. fastavro's reader of them would inflate any block whole."""

    def __init__(self) -> None:
        self._metadata, self._count = Schema('{"type": "map", "values": "bytes"}'), Schema('"long"')
        self._block = Schema('"bytes"')
        self._schema = lru_cache(maxsize=16)(Schema)

    def read(self, value: bytes) -> Any:
        source = BytesIO(value.removeprefix(CONTAINER))
        metadata, sync = self._metadata.read_from(source), source.read(_SYNC_BYTES)
        count, block = self._count.read_from(source), self._block.read_from(source)
        if count != 1 or source.read() != sync:
            raise InputError("it must hold exactly one event")
        codec = metadata.get("avro.codec", b"null").decode(errors="replace")
        if codec == "deflate":
            try:
                block = zlib.decompressobj(-zlib.MAX_WBITS).decompress(block, MAX_BYTES + 1)
            except zlib.error:
                raise InputError("its block is damaged") from None
            if len(block) > MAX_BYTES:
                raise Rejected("oversized", f"its Avro inflates to more than {MAX_BYTES} bytes")
        elif codec != "null":
            raise InputError(f"its codec is {codec[:20]!r}, and only null and deflate are read")
        return self._schema(metadata.get("avro.schema", b"")).read(block)

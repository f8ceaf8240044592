"""Telling from its bytes what a record is, so that its dead letter can say what to change."""

import re
from contextlib import suppress

import msgspec
from google.protobuf.empty_pb2 import Empty
from google.protobuf.message import DecodeError

from stream.events.rejection import UNREADABLE

_UNCOMPRESSED = "leave compression to the producer's compression.type"
_AS_JSON = "send JSON or Avro"
_ONE_EACH = "send each event as a record of its own"
_SIGNATURES = [
    (re.compile(pattern, re.DOTALL), words)
    for pattern, words in {
        rb"\Z": "empty",
        rb"\x1f\x8b": f"gzip; {_UNCOMPRESSED}",
        rb"\x28\xb5\x2f\xfd": f"Zstandard; {_UNCOMPRESSED}",
        rb"\x04\x22\x4d\x18": f"LZ4; {_UNCOMPRESSED}",
        rb"\x82SNAPPY|\xff\x06\0\0sNaPpY": f"Snappy; {_UNCOMPRESSED}",
        rb"\x78[\x01\x9c\xda]": f"zlib; {_UNCOMPRESSED}",
        rb"BZh\d1AY|\xfd7zXZ|PK\x03\x04": f"a bzip2, xz or zip file; {_ONE_EACH}",
        rb"PAR1": "a Parquet file; send its rows with hubline feed",
        rb"\xac\xed\0\x05": f"a serialized Java object; {_AS_JSON}",
        rb"\x80[\x02-\x05].*\.\Z": f"a Python pickle; {_AS_JSON}",
        rb"\x03[\0\x05].{17}": "framed for the AWS Glue Schema Registry; send it without that framing",
        rb"\xff\xfe\0\0|\0\0\xfe\xff|\0{3}\{\0{3}|\{\0{3}": "UTF-32; send UTF-8",
        rb"\xff\xfe|\xfe\xff|\0?(?:[\t-~]\0){4}": "UTF-16; send UTF-8",
        rb"(?:\xef\xbb\xbf)?\s*<[?!\w]": f"XML or HTML; {_AS_JSON}",
        rb"(?:\xef\xbb\xbf)?\s*\[.*\]\s*\Z": f"a JSON array; {_ONE_EACH}",
        rb"\{[^\n]*\}\r?\n\{\"": f"JSON Lines; {_ONE_EACH}",
        rb"Struct\{": "a Connect Struct as text; set the connector's value.converter to JSON or Avro",
        rb"eyJ[\w+/=]+\s*\Z": "JSON in base64; send the JSON itself",
    }.items()
]
_TEXT = re.compile(r"[^\x00-\x08\x0e-\x1f\ufffd]+")


def by_signature(value: bytes) -> str | None:
    """A format that its first bytes give away, with what to do about it."""
    return next((words for pattern, words in _SIGNATURES if pattern.match(value)), None)


def by_trial(value: bytes) -> str:
    """The likeliest format of a record that has no signature."""
    if _TEXT.fullmatch(value.decode(errors="replace")):
        if max(map(value.count, b",;\t|")) >= 2:
            return "CSV or other delimited text; send JSON, or send the file with hubline feed"
        return "plain text"
    with suppress(*UNREADABLE):
        msgspec.msgpack.decode(value, type=dict[str, msgspec.Raw])
        return f"MessagePack; {_AS_JSON}"
    if is_protobuf(value):
        return f"probably Protobuf; {_AS_JSON}"
    return "binary data; if it is Avro, give its schema as avro_schema"


def is_protobuf(value: bytes) -> bool:
    try:
        Empty.FromString(value)
    except DecodeError:
        return False
    return bool(value)

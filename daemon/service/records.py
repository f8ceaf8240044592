"""How a value is stored on a compacted topic: versioned, checksummed, compressed and cut into chunks."""

import struct
import zlib
from collections.abc import Iterator, Mapping
from typing import TypeVar

import msgspec
import zstandard

from daemon.service.migrations import STEPS
from planner.errors import InputError
from stream.log import Message
from stream.log.protocol import Partition, Reader, Record

T = TypeVar("T")
Latest = Mapping[bytes | None, bytes | None]

CHUNK_BYTES = 120 << 10
"""Small enough for a topic that takes an eighth of what Kafka does by default."""
_MAGIC = b"HUBLINE"
_HEADER = struct.Struct(">7sHII")
"""Magic, version, number of chunks, CRC-32 of all chunks. The first two fields never move."""


def present_version() -> int:
    return len(STEPS) + 1


def first_key(name: str) -> bytes:
    return _key(name, 0)


def pack(topic: str, name: str, value: object) -> list[Message]:
    """Messages that must be committed together. Their keys replace those of the value before."""
    data = zstandard.compress(msgspec.msgpack.encode(value), 1)
    chunks = [data[start : start + CHUNK_BYTES] for start in range(0, len(data), CHUNK_BYTES)]
    chunks[0] = _HEADER.pack(_MAGIC, present_version(), len(chunks), zlib.crc32(data)) + chunks[0]
    return [Message(topic, chunk, _key(name, index), 0) for index, chunk in enumerate(chunks)]


def unpack(latest: Latest, name: str, kind: type[T]) -> T | None:
    """The value stored under `name`, if any. The error completes the sentence "the checkpoint ..."."""
    if (first := latest.get(first_key(name))) is None:
        return None
    if len(first) < _HEADER.size or not first.startswith(_MAGIC):
        raise InputError("is damaged: its header is not Hubline's")
    _, version, count, checksum = _HEADER.unpack_from(first)
    if version > (present := present_version()):
        raise InputError(f"is from a newer Hubline: it has format {version}, and this one reads {present}")
    rest = [latest.get(_key(name, index)) or b"" for index in range(1, min(count, len(latest)))]
    data = b"".join([first[_HEADER.size :], *rest])
    if version < 1 or (count, checksum) != (1 + len(rest), zlib.crc32(data)):
        raise InputError("is damaged: its checksum does not match")
    try:
        data = zstandard.decompress(data)
        for step in STEPS[version - 1 :]:
            step(name, value := msgspec.msgpack.decode(data))
            data = msgspec.msgpack.encode(value)
        return msgspec.msgpack.decode(data, type=kind)
    except (zstandard.ZstdError, msgspec.DecodeError, LookupError, TypeError) as error:
        raise InputError(f"is damaged: {error}") from None


def version_of(latest: Latest, name: str) -> int:
    """Of a value that `unpack` has opened."""
    return int(_HEADER.unpack_from(latest[first_key(name)] or b"")[1])


def _key(name: str, index: int) -> bytes:
    return f"{name}/{index}".encode()


def read_back(reader: Reader, partition: Partition, key: bytes, most: int | None = None) -> Latest:
    """The latest value of each key, read from ever further back: to `key`, or `most` offsets."""
    start, end = reader.starts()[partition], reader.ends()[partition]
    start, span = start if most is None else max(start, end - most), 8
    while True:
        latest = {r.key: r.value for r in read_range(reader, partition, max(start, end - span), end)}
        if end - span <= start or key in latest:
            return latest
        span *= 4


def read_range(reader: Reader, partition: Partition, start: int, end: int) -> Iterator[Record]:
    """Its records from `start` to `end`, and any later ones that come with them."""
    reader.seek({partition: start})
    while reader.position(partition) < end:
        if not (records := reader.poll(0.1).get(partition, ())):
            reader.ends()  # Raises if the broker is gone, which a poll does not.
        yield from records

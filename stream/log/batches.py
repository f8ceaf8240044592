"""Record batches read for their offsets, keys and values alone.

kafka-python builds two objects of many fields for each record, which costs more than all that Hubline then
does with it. Checksums, compression and transactions stay with the library; only the loop over a batch's
records is replaced.
"""

from collections.abc import Iterator
from typing import Any

from kafka.consumer.fetcher import Fetcher
from kafka.errors import CorruptRecordError
from kafka.record.util import decode_varint
from msgspec import Struct


class PlainRecord(Struct, frozen=True, gc=False):
    offset: int
    key: bytes | None
    value: bytes | None


def read_batch(batch: Any) -> list[PlainRecord]:
    """The records of a batch in format 2.

    Each is its length, a byte of attributes, time and offset deltas, key, value and headers. Numbers are
    varints, and a key or value is a length, -1 for none, and that many bytes.
    """
    batch._maybe_uncompress()
    data, at, base, records = bytes(batch._buffer), batch._pos, batch.base_offset, []
    try:
        for _ in range(batch._num_records):
            length, at = decode_varint(data, at)
            following = at + length
            at += 1
            while data[at] & 0x80:  # The time is not needed.
                at += 1
            delta, at = decode_varint(data, at + 1)
            size, at = decode_varint(data, at)
            key = None
            if size >= 0:
                key, at = data[at : at + size], at + size
            size, at = decode_varint(data, at)
            records.append(PlainRecord(base + delta, key, data[at : at + size] if size >= 0 else None))
            at = following
    except (IndexError, ValueError):
        at = -1
    if at != len(data):
        raise CorruptRecordError(f"the batch at offset {base} is not made of whole records")
    return records


class WholeFetch(Fetcher.PartitionRecords):  # type: ignore[misc]
    """One partition's share of a fetch, handed over all at once.

    That also avoids a fault: kafka-python may never resume a partition paused with part of a fetch unread.
    """

    def __init__(self, fetch_offset: int, partition: Any, batches: Any, **options: Any) -> None:
        self._batches = _Batches(batches)
        super().__init__(fetch_offset, partition, self._batches, **options)
        self.bytes_read = batches.size_in_bytes()  # By this the library lets partitions take turns.

    def take(self, _most: int) -> list[Any]:
        in_older_formats = super().take(None)
        return [*in_older_formats, *(one for one in self._batches.read if one.offset >= self.fetch_offset)]


class _Batches:
    """Passes batches to the library. Those that it goes on to read leave their records in `read`."""

    def __init__(self, batches: Any) -> None:
        self._batches = batches
        self.read: list[PlainRecord] = []

    def next_batch(self) -> Any:
        batch = self._batches.next_batch()
        if batch is None or batch.magic != 2 or batch.is_control_batch:
            return batch
        return _Batch(batch, self.read)


class _Batch:
    def __init__(self, batch: Any, read: list[PlainRecord]) -> None:
        self._batch, self._read = batch, read

    def __getattr__(self, name: str) -> Any:
        return getattr(self._batch, name)

    def __iter__(self) -> Iterator[Any]:
        self._read += read_batch(self._batch)
        return iter(())

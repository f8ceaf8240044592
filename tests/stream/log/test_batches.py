"""Our reading of record batches, against kafka-python's own."""

import pytest
from hypothesis import given
from hypothesis import strategies as st
from kafka.errors import CorruptRecordError
from kafka.record.default_records import DefaultRecordBatch, DefaultRecordBatchBuilder

from stream.log.batches import read_batch

blobs = st.none() | st.binary(max_size=20) | st.integers(60, 20_000).map(lambda size: b"\xff" * size)
headers = st.lists(st.tuples(st.text(max_size=5), st.none() | st.binary(max_size=5)), max_size=3)
records = st.lists(
    st.tuples(st.integers(1, 70_000), st.integers(0, 2**50), blobs, blobs, headers), min_size=1
)


def built(records, codec=0):
    builder, offset = DefaultRecordBatchBuilder(2, codec, False, -1, -1, -1, 1 << 30), 0
    for gap, time, key, value, headers in records:
        builder.append(offset, time, key, value, headers)
        offset += gap
    return (12345).to_bytes(8, "big") + bytes(builder.build())[8:]


@given(records, st.integers(0, 4))
def test_any_batch_reads_as_the_library_reads_it(records, codec):
    data = built(records, codec)
    ours, theirs = read_batch(DefaultRecordBatch(data)), DefaultRecordBatch(data)
    assert [(r.offset, r.key, r.value) for r in ours] == [(r.offset, r.key, r.value) for r in theirs]


@pytest.mark.parametrize("cut", range(1, 12))
def test_a_batch_cut_short_is_refused(cut):
    with pytest.raises(CorruptRecordError):
        read_batch(DefaultRecordBatch(built([(1, 5, b"k", b"value", [])] * 2)[:-cut]))

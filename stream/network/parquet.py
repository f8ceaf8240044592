"""A Parquet table row by row, as a CSV is read."""

from collections.abc import Iterator, Mapping
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from planner.errors import InputError


def parquet_rows(
    data: bytes, name: str
) -> tuple[list[str], Iterator[tuple[int, Any]], Mapping[bytes, bytes]]:
    """The column names, each row with its number, and the file's metadata."""
    try:
        table = pq.ParquetFile(pa.BufferReader(data)).read()
    except (OSError, pa.ArrowException) as error:
        raise InputError(f"{name} is damaged or cut short: {error}") from None
    batches = ([column.to_pylist() for column in batch.columns] for batch in table.to_batches(1 << 16))
    rows = (row for columns in batches for row in zip(*columns, strict=True))
    return table.column_names, enumerate(rows, 1), table.schema.metadata or {}

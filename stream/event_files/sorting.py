"""Sorting more rows by time than fit in memory."""

import tempfile
from collections.abc import Iterator
from contextlib import ExitStack
from itertools import pairwise
from typing import Any

import numpy as np
import pyarrow as pa

RUN_ROWS = 200_000
PAGE_ROWS = 8192
PAGES_PER_ROUND = 4


class TimeSorter(ExitStack):
    """Sorted runs of rows spill to a temporary file, and are merged a page of each at a time."""

    def __init__(self) -> None:
        super().__init__()
        self.callback(pa.default_memory_pool().release_unused)  # A daemon lives on after reading its history.
        self._unsorted: list[pa.Table] = []
        self._runs: list[range] = []
        self._file: Any = None
        self._writer: Any = None

    def add(self, table: pa.Table) -> None:
        self._unsorted.append(table)
        if sum(map(len, self._unsorted)) >= RUN_ROWS:
            self._spill()

    def tables(self) -> Iterator[pa.Table]:
        """Every row, in order of `time`. Rows of the same time are never split between tables."""
        runs = [iter(self._sorted_pages())]
        if self._writer:
            self._writer.close()
            reader = pa.ipc.open_file(self._file)
            runs += [map(reader.get_batch, run) for run in self._runs]
        return _merged(runs)

    def _sorted_pages(self) -> list[pa.RecordBatch]:
        tables, self._unsorted = [table for table in self._unsorted if len(table)], []
        return _by_time(pa.concat_tables(tables)).to_batches(PAGE_ROWS) if tables else []

    def _spill(self) -> None:
        pages = self._sorted_pages()
        if not self._writer:
            self._file = self.enter_context(tempfile.TemporaryFile(prefix="hubline-"))  # noqa: SIM115
            options = pa.ipc.IpcWriteOptions(compression="lz4", use_threads=False)
            self._writer = pa.ipc.new_file(self._file, pages[0].schema, options=options)
        start = self._runs[-1].stop if self._runs else 0
        self._runs.append(range(start, start + len(pages)))
        for page in pages:
            self._writer.write_batch(page)


def _merged(runs: list[Iterator[pa.RecordBatch]]) -> Iterator[pa.Table]:
    """Read on in the run that is furthest behind: no row before the point that it has reached is unread."""
    reached, unsent = np.full(len(runs), -np.inf), [list[pa.RecordBatch]() for _ in runs]
    while np.min(reached) < np.inf:
        for _ in range(PAGES_PER_ROUND):
            behind = int(np.argmin(reached))
            page = next(runs[behind], None)
            reached[behind] = np.inf if page is None else page["time"][-1].as_py()
            unsent[behind] += [] if page is None else [page]
        ready, horizon = [], reached.min()
        for pages in unsent:
            cuts = [int(np.searchsorted(page["time"].to_numpy(), horizon)) for page in pages]
            ready += [page[:cut] for page, cut in zip(pages, cuts, strict=True) if cut]
            pages[:] = [page[cut:] for page, cut in zip(pages, cuts, strict=True) if cut < len(page)]
        if ready:
            yield from _pieces(_by_time(pa.Table.from_batches(ready)))


def _pieces(table: pa.Table) -> Iterator[pa.Table]:
    """Runs that advance in step release a page each at once, which is too much to turn into objects."""
    times = table["time"].to_numpy()
    starts = np.unique(np.searchsorted(times, times[:: PAGES_PER_ROUND * PAGE_ROWS]))
    return (table[start:end] for start, end in pairwise([*starts.tolist(), len(table)]))


def _by_time(table: pa.Table) -> pa.Table:
    return table.combine_chunks().take(np.argsort(table["time"].to_numpy()))

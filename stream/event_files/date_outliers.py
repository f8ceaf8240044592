"""Rows whose date is far from the rest of their file: a meter's wrong year, a dead sensor's last reading."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from planner.arrays import Flags, Floats
from stream.parsing.report import Report

SURE_ROWS = 1000
"""This many rows close together in time are never outliers."""


class Rule(NamedTuple):
    """Rows beyond a gap of more than `days` are outliers if they are at most `share` of the largest group."""

    days: int
    share: float

    def outliers(self, sizes: Floats) -> Flags:
        small: Flags = (sizes < SURE_ROWS) & (sizes <= self.share * sizes.max())
        small[np.flatnonzero(sizes == sizes.max())[-1]] = False  # Of equal groups, the latest stays.
        return small


USUAL_RULES = (Rule(14, 0.005), Rule(300, 0.5))
SENSOR_RULES = (Rule(1, 0.5), Rule(300, 1.0))


class DateOutliers:
    """Holds back the rows that are in doubt, a thousand or so for each lonely date, until the file ends."""

    def __init__(self, rules: Iterable[Rule], report: Report) -> None:
        self._rules, self._report = tuple(rules), report
        self._rows_by_day = Counter[float]()
        self._held: list[pa.Table] = []

    def sift(self, table: pa.Table) -> pa.Table:
        """The rows that are sure to stay."""
        if not len(table):
            return table
        days, rows = np.unique(_days(table), return_counts=True)
        self._rows_by_day.update(dict(zip(days.tolist(), rows.tolist(), strict=True)))
        doubtful = self._among(table, min(self._rules).days, lambda sizes: sizes < SURE_ROWS)
        if not doubtful.any():
            return table
        self._held.append(table.filter(doubtful))
        return table.filter(~doubtful)

    def release(self) -> Iterator[pa.Table]:
        """The rows that were held back and turned out to belong."""
        if self._held:
            table = pa.concat_tables(self._held)
            outlier = np.logical_or.reduce(
                [self._among(table, rule.days, rule.outliers) for rule in self._rules]
            )
            self._report.skipped["dated far from the rest of the file"] += int(outlier.sum())
            yield table.filter(~outlier)

    def _among(self, table: pa.Table, gap_days: int, choose: Callable[[Floats], Flags]) -> Flags:
        """Split the days so far into groups at every longer gap, and find the rows in the chosen groups."""
        days, rows = np.array(sorted(self._rows_by_day.items())).T
        group = np.cumsum(np.diff(days, prepend=days[0]) > gap_days)
        chosen = choose(np.bincount(group, rows).astype(np.float64))
        return np.isin(_days(table), days[chosen[group]])


def _days(table: pa.Table) -> Floats:
    return np.floor(np.asarray(table["time"], dtype=np.float64) / 86_400)

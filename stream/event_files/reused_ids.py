"""An `id` that is a vehicle's or a row's number. All but one trip of each would be dropped as duplicates."""

import pyarrow as pa
import pyarrow.compute as pc

from stream.events.layouts import Layout
from stream.parsing.report import Report

REUSED_SHARE = 0.05
"""Of trips that have another's id. A few may be corrections, but more show that the id is not a trip's."""
HEAD_ROWS = 1000
"""Of each file, to compare with the next."""
_OF_A_TRIP = ["id", "ticket", "time", "origin", "destination"]


class ReusedIds:
    def __init__(self) -> None:
        self._head: tuple[Report, pa.Table] | None = None

    def without(self, trips: pa.Table, layout: Layout, report: Report) -> pa.Table:
        """The trips, less their ids once the file shows those to be shared, unless the user chose them."""
        if not (column := layout.columns.get("id")):
            return trips
        if "id" not in report.doubts and (sign := self._sign(trips, column.names[0], report)):
            report.doubts["id"] = sign + (
                ". All but one trip of each id may be dropped as duplicates; give --columns id= to keep them"
                if column.given
                else ". Each row was taken as a trip of its own; --columns id=COLUMN names the trips' ids"
            )
        if column.given or "id" not in report.doubts:
            return trips
        return trips.set_column(trips.column_names.index("id"), "id", pa.nulls(len(trips), pa.string()))

    def _sign(self, trips: pa.Table, name: str, report: Report) -> str | None:
        if reuse := _reuse(trips):
            ids, different = reuse
            return (
                f"{ids:,} ids in the column {name} cover {different:,} different trips, so they may be the "
                "vehicles'"
            )
        if self._head and self._head[0] is report:
            return None
        head = trips.select(_OF_A_TRIP)[:HEAD_ROWS]
        before, self._head = self._head, (report, head)
        if before and _reuse(pa.concat_tables([before[1], head])):
            return (
                f"the column {name} has ids that {before[0].name} gives to other trips, so they may be row "
                "numbers"
            )
        return None


def _reuse(trips: pa.Table) -> tuple[int, int] | None:
    """The number of ids and of different trips, if there are too many more of the second."""
    if pc.count_distinct(trips["id"]).as_py() + trips["id"].null_count == len(trips):
        return None
    named = trips.filter(trips["id"].is_valid())
    ids, different = (
        len(named.group_by(by, use_threads=False).aggregate([])) for by in (_OF_A_TRIP[:2], _OF_A_TRIP)
    )
    return (ids, different) if different - ids > max(1, REUSED_SHARE * different) else None

"""Tables of counts by time, origin and destination, as single trips spread at random over each period.

The dice are hashes of the rows, so a table gives the same trips in any format and any order of rows.
"""

import math
from collections.abc import Iterator
from datetime import datetime, timedelta, tzinfo
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from planner.arrays import Floats, Ints
from planner.errors import InputError
from stream.event_files.chunk import Chunk
from stream.event_files.sorting import TimeSorter
from stream.event_files.tallies import wall_clock
from stream.event_files.trip_ids import Hashes, mixed, repeats, row_hashes
from stream.events import rules
from stream.parsing.report import Report
from stream.parsing.settings import FileSettings

MOST_TRIPS = 100_000_000
"""In one file."""
TABLE_TRIPS = 100_000
HOUR, DAY = 3600, 86_400
ROUND_SECONDS = 300
"""Periods that a table states itself start and end on such a mark, or a second short of it."""
_PARTS = 1_000_000
"""Of a trip: whole numbers add up exactly."""
_EXTRA = ["trips", "party", "end"]


def count_columns(chunk: Chunk, start: Floats, end: Floats, passengers: Floats) -> dict[str, Floats]:
    """What a row of counts has beside a trip's columns. `party` is the mean of its trips' passengers."""
    trips = chunk.numbers("trips")
    chunk.require("trips", np.isnan(trips))
    chunk.skip({"impossible trips": (trips < 0) | (trips > rules.MAX_COUNT)})
    is_sum = (passengers >= trips) & (trips >= 1)
    party = np.divide(passengers, trips, out=passengers.copy(), where=is_sum & np.isfinite(trips))
    if (length := chunk.period_seconds()) is not None:
        end = start + length
    elif "dropoff_time" not in chunk.layout.columns:
        end = np.full(len(end), np.nan)
    return {"trips": trips, "party": party, "end": end.copy()}


class Period(NamedTuple):
    """Of a row. It has no `seconds` if it is a calendar month."""

    seconds: int | None

    def __str__(self) -> str:
        if self.seconds is None:
            return "month"
        unit, size = next(
            u for u in (("d", DAY), ("h", HOUR), ("m", 60), ("s", 1)) if not self.seconds % u[1]
        )
        return f"{self.seconds // size}{unit}"

    def end(self, start: float, timezone: tzinfo) -> float:
        """Long periods follow the clock on the wall, so that a day may have 23 hours."""
        if self.seconds is not None and self.seconds <= HOUR:
            return start + self.seconds
        moment = datetime.fromtimestamp(start, timezone)
        if self.seconds is None:
            return (moment + timedelta(days=32)).replace(day=1).timestamp()
        return (moment + timedelta(seconds=self.seconds)).timestamp()


def find_period(starts: Floats, timezone: tzinfo) -> Period:
    """The step between the distinct `starts`, in order: at most an hour, unless they show a longer one."""
    clock = wall_clock(starts, timezone).round().astype(np.int64)
    gaps = np.diff(clock)
    step = int(np.gcd.reduce(gaps))
    if not (clock % DAY).any() or (not (starts % DAY).any() and len(starts) > 1):
        if len(gaps) and gaps.min() >= 27 * DAY and datetime.fromtimestamp(starts[0], timezone).day == 1:
            return Period(None)
        return Period(7 * DAY if step == 7 * DAY and len(gaps) > 1 else DAY)
    if HOUR < step < DAY and not DAY % step and len(gaps) > 1 and np.median(gaps) == step:
        return Period(step)
    return Period(int(np.gcd(step if step else clock[0], HOUR)))


class Counts(TimeSorter):
    """Holds a file's counts until it ends, since only all of them show how long a period is."""

    def __init__(self, settings: FileSettings, timezone: tzinfo) -> None:
        super().__init__()
        self._given, self._timezone = settings.count_period, timezone
        self._starts: list[Floats] = []
        self._total, self._all_ones, self._states_ends = 0.0, True, True

    def add(self, table: pa.Table) -> None:
        super().add(table)
        starts, ends, trips = (table[name].to_numpy() for name in ("time", "end", "trips"))
        self._starts.append(np.unique(starts))
        self._total += trips.sum()
        self._all_ones &= bool((trips == 1).all())
        on_marks = (starts % ROUND_SECONDS == 0) & ((ends + 1) % ROUND_SECONDS <= 1)
        self._states_ends &= bool((on_marks & (ends > starts)).all())

    def trips(self, report: Report) -> Iterator[pa.Table]:
        if not self._starts:
            return
        if self._total > MOST_TRIPS:
            raise InputError(
                f"{report.name}: the column {report.columns['trips']} adds up to {self._total:,.0f} trips, "
                f"and a file may have {MOST_TRIPS:,}; split it, or if that is no count, give --columns trips="
            )
        period = self._period()
        for table in self.tables():
            table, dice = _in_own_order(table)
            wanted = table["trips"].to_numpy()
            report.used += (used := int(np.count_nonzero(wanted)))
            report.skipped[rules.NO_TRIPS] += len(table) - used
            reached = np.cumsum(_whole(wanted, table["time"].to_numpy()))
            lengths = self._lengths(table, period)
            for first in range(0, reached[-1], TABLE_TRIPS):
                numbers = np.arange(first, min(first + TABLE_TRIPS, reached[-1]))
                rows = np.searchsorted(reached, numbers, side="right")
                own = mixed(dice[rows], (reached[rows] - numbers).astype(np.uint64))
                yield self._spread(table.take(rows), lengths[rows], own, period)
            report.spread += int(reached[-1]) if period != Period(0) else 0
        self._explain(report, period)

    def _period(self) -> Period | None:
        """None if each row states its own, and of no length if the rows are at times of their own."""
        if self._given:
            return Period(round(self._given.total_seconds()))
        if self._all_ones:
            return Period(0)
        if self._states_ends:
            return None
        period = find_period(np.unique(np.concatenate(self._starts)), self._timezone)
        return period if period.seconds is None or period.seconds >= 60 else Period(0)

    def _lengths(self, table: pa.Table, period: Period | None) -> Floats:
        starts = table["time"].to_numpy()
        if period is None:
            return np.asarray(table["end"].to_numpy() - starts)
        distinct, row_of = np.unique(starts, return_inverse=True)
        return np.array([period.end(start, self._timezone) - start for start in distinct.tolist()])[row_of]

    def _spread(self, rows: pa.Table, lengths: Floats, dice: Hashes, period: Period | None) -> pa.Table:
        delay = np.floor(_uniform(dice) * lengths)
        dropoff = rows["dropoff_time"].to_numpy()
        is_periods_end = (period != Period(0) and self._states_ends) & (dropoff == rows["end"].to_numpy())
        party = np.fmax(rows["party"].to_numpy(), 1) + _uniform(mixed(dice, dice >> np.uint64(1)))
        changed = {
            "time": rows["time"].to_numpy() + delay,
            "dropoff_time": np.where(is_periods_end, np.nan, dropoff + delay),
            "passengers": np.minimum(party, rules.MAX_PASSENGERS).astype(np.int16),
        }
        return pa.table(
            {name: changed.get(name, rows[name]) for name in rows.column_names if name not in _EXTRA}
        )

    def _explain(self, report: Report, period: Period | None) -> None:
        counted = f"the column {report.columns['trips']} counts {self._total:,.0f} trips"
        if period == Period(0):
            if not self._all_ones:
                report.assumptions["counts"] = (
                    f"{counted}, each at the time of its row; if that is no count, give --columns trips="
                )
            return
        text = f"{counted}, which were spread at random over the {period or 'period'} from each row's time"
        if period and not self._given:
            text += "; --count-period sets another length"
        if means := [
            field for field in report.columns if field in ("fare", "miles", "km", "metres", "distance")
        ]:
            text += f". Each trip has its row's {' and '.join(means)}"
        report.assumptions["counts"] = text
        if period and (period.seconds or DAY) >= DAY:
            report.doubts["clock"] = (
                "the counts have no time of day, so the night is as busy as the day; "
                "if the hour is in another column, give --columns pickup_time=DATE+HOUR"
            )


def _in_own_order(table: pa.Table) -> tuple[pa.Table, Hashes]:
    """The rows in an order that does not depend on the file's, and hashes that tell equal rows apart."""
    priceless = row_hashes(table, math.inf)  # The currency has no say in the dice.
    hashes = mixed(priceless, table["trips"].to_numpy().view(np.uint64))
    order = np.lexsort(
        (table["party"].to_numpy(), table["fare"].to_numpy(), hashes, table["time"].to_numpy())
    )
    hashes = hashes[order]
    return table.take(order), mixed(hashes, repeats(hashes[1:] != hashes[:-1]))


def _whole(counts: Floats, times: Floats) -> Ints:
    """Each period carries fractions from row to row, so it keeps its total to within a trip.

    It starts from a fraction of its own, which makes every row right on average.
    """
    starts, first, period = np.unique(times, return_index=True, return_inverse=True)
    units = np.rint(counts * _PARTS).astype(np.int64)
    before = np.cumsum(units) - units
    bits = starts.view(np.uint64)
    before += ((_uniform(mixed(bits, bits >> np.uint64(1))) * _PARTS).astype(np.int64) - before[first])[
        period
    ]
    return np.asarray((before + units) // _PARTS - before // _PARTS)


def _uniform(dice: Hashes) -> Floats:
    return (dice >> np.uint64(32)) / 2.0**32

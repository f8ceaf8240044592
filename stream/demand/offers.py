"""Which call the travellers of each cell weighed, at each time."""

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray
from xxhash import xxh3_64_intdigest as digest

from planner.arrays import Floats, Ints
from stream.choice import attributes
from stream.events.model import Call

Offers: TypeAlias = NDArray[np.void]
"""In order of cell and time. Those of one cell do not overlap."""
ROW = np.dtype(
    [
        ("start", "<f8"),  # from when until when this was the cell's first call
        ("end", "<f8"),
        ("boards", "<f8"),
        ("departure", "<u8"),  # digest of the id
        ("cell", "<u2"),
        ("extra_minutes", "<f4"),  # of the bus ride over the taxi ride
        ("extra_dollars", "<f4"),
        ("per_hour", "<f4"),  # the travellers forecast
    ]
)
RENEWED_SECONDS = 900
"""While its call stays the same to a minute, a row grows for this long. Then the forecast is taken anew."""
LEAST_PER_HOUR = 0.01
MOMENT_SECONDS = 60
CELL_SECONDS = 1e10


class Market(NamedTuple):
    """What a bus is up against, by cell."""

    travellers_per_hour: Floats
    taxi_minutes: Floats
    taxi_dollars: Floats


class Moments(NamedTuple):
    """Offers cut into minutes, each given by its middle."""

    offer: Offers
    time: Floats
    seconds: Floats

    @property
    def travellers(self) -> Floats:
        expected: Floats = self.offer["per_hour"] * self.seconds / 3600
        return expected


def key_of(departure: str) -> int:
    return digest(departure.encode())


def in_order(cells: Ints, times: Floats) -> Floats:
    """Numbers that sort by cell and then by time, to a hundredth of a second."""
    return cells * CELL_SECONDS + times


def renew(offers: Offers, at: float, calls: Sequence[Call], market: Market, bus_fare: float) -> Offers:
    """`offers` up to `at`, and `calls` from then on."""
    old = offers[offers["start"] < at]
    old["end"] = np.minimum(old["end"], at)
    new = _tabulate(at, calls, market, bus_fare)
    if len(old):
        before = np.searchsorted(old["cell"], new["cell"], "right") - 1
        last = old[before]
        same = (last["end"] == new["start"]) & (last["start"] > at - RENEWED_SECONDS)
        same &= (last["cell"] == new["cell"]) & (last["departure"] == new["departure"])
        same &= np.abs(last["boards"] - new["boards"]) < 60
        same &= np.abs(last["extra_minutes"] - new["extra_minutes"]) < 1
        old["end"][before[same]] = new["end"][same]
        new = new[~same]
    both = np.concatenate([old, new])
    return both[np.argsort(both["cell"], kind="stable")]


def find(offers: Offers, cells: Ints, times: Floats) -> Ints:
    """The row on offer in each cell at each time, or -1."""
    if not len(offers):
        return np.full(len(times), -1)
    rows = np.searchsorted(in_order(offers["cell"], offers["start"]), in_order(cells, times), "right") - 1
    return np.where((offers["cell"][rows] == cells) & (times < offers["end"][rows]), rows, -1)


def moments(offers: Offers, start: float, end: float) -> Moments:
    offers = offers[(offers["end"] > start) & (offers["start"] < end)]
    starts, ends = np.maximum(offers["start"], start), np.minimum(offers["end"], end)
    first = starts // MOMENT_SECONDS
    counts = (np.ceil(ends / MOMENT_SECONDS) - first).astype(np.int64)
    rows = np.repeat(np.arange(len(offers)), counts)
    edges = MOMENT_SECONDS * (np.arange(len(rows)) + (first - np.cumsum(counts) + counts)[rows])
    starts, ends = np.maximum(edges, starts[rows]), np.minimum(edges + MOMENT_SECONDS, ends[rows])
    return Moments(offers.take(rows), (starts + ends) / 2, ends - starts)


def weighed(offers: Offers, times: Floats) -> Floats:
    """The attributes of each offer to a traveller who comes at its time."""
    return attributes((offers["boards"] - times) / 60, offers["extra_minutes"], offers["extra_dollars"])


def _tabulate(at: float, calls: Sequence[Call], market: Market, bus_fare: float) -> Offers:
    zones = len(market.taxi_minutes) // 2
    coming = sorted(
        (call.zone + (0 if call.from_hub else zones), call.boards, call.arrives, call.departure)
        for call in calls
        if call.boards > at
    )
    rows = np.zeros(len(coming), ROW)
    if not coming:
        return rows
    cells, boards, arrives, departures = zip(*coming, strict=True)
    rows["cell"], rows["boards"], rows["end"] = cells, boards, boards
    rows["departure"] = [key_of(departure) for departure in departures]
    rows["start"] = at
    rows["start"][1:] = np.where(rows["cell"][1:] == rows["cell"][:-1], rows["end"][:-1], at)
    rows["extra_minutes"] = (np.array(arrives) - boards) / 60 - market.taxi_minutes[rows["cell"]]
    rows["extra_dollars"] = bus_fare - market.taxi_dollars[rows["cell"]]
    rows["per_hour"] = np.maximum(market.travellers_per_hour[rows["cell"]], LEAST_PER_HOUR)
    kept: Offers = rows[(rows["start"] < rows["end"]) & np.isfinite(rows["extra_minutes"])]
    return kept

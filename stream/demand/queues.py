"""What became of those who chose the bus: which one they boarded, and when they may have given up."""

import numpy as np

from planner.arrays import Flags, Floats, Ints
from stream.demand import offers as offered
from stream.demand.counts import EARLY_SECONDS, Boardings, next_boarding
from stream.demand.offers import Offers, in_order

HAILING_SECONDS = 90
"""A rider who gives up is in a taxi within this time."""


class Queues:
    """Riders board the first bus that calls, unless their patience ends first. Those let down turn up in
    the taxi feed, where they must not be taken for travellers who refused the next bus."""

    def __init__(self, offers: Offers, boardings: Boardings, patience_seconds: float) -> None:
        self.offers, self.boardings, self._patience = offers, boardings, patience_seconds
        last_came = np.maximum(offers["start"], offers["end"] - EARLY_SECONDS)
        taken = next_boarding(boardings, offers["cell"], last_came, offers["boards"] + patience_seconds)
        self._missed = _calls(offers[taken < 0])
        self._crowded = _calls(offers[boardings["full"][taken]])
        self._left_full = in_order(boardings["cell"], boardings["time"])[boardings["full"]]

    def boarding(self, cells: Ints, times: Floats, told: Floats | None = None) -> Ints:
        """The row of `boardings` for a rider who came at each time, or -1."""
        if told is None:
            rows = offered.find(self.offers, cells, times)
            told = np.append(self.offers["boards"], np.inf)[rows]
        return next_boarding(self.boardings, cells, times, told + self._patience)

    def after_missed(self, cells: Ints, times: Floats) -> Flags:
        """Whether a taxi's rider may be one for whom no bus came."""
        return _follow(self._missed, cells, times, self._patience + HAILING_SECONDS)

    def after_full(self, cells: Ints, times: Floats) -> Flags:
        """Whether a taxi's rider may be one who found no seat."""
        return _follow(self._crowded, cells, times, self._patience + HAILING_SECONDS)

    def take_leftovers(self, rows: Ints) -> Flags:
        """Whether each of these boardings may include riders whom the bus before left behind."""
        own = self.boardings[rows]
        return _follow(self._left_full, own["cell"], own["time"] - 1, self._patience)


def _calls(offers: Offers) -> Floats:
    return np.sort(in_order(offers["cell"], offers["boards"]))


def _follow(calls: Floats, cells: Ints, times: Floats, seconds: float) -> Flags:
    places = in_order(cells, times)
    soon: Flags = places - np.append(-np.inf, calls)[np.searchsorted(calls, places, "right")] <= seconds
    return soon

"""Trips counted by zone and by time of day, in little memory."""

from collections import Counter
from datetime import datetime, tzinfo

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from planner.arrays import Floats
from stream.events.layouts import ENDS
from stream.parsing.times import OFFSET_STEP_SECONDS


def zone_counts(trips: pa.Table) -> Counter[str]:
    """The trips that enter or leave each zone. One within a zone is of no use to a hub."""
    between, counts = pc.not_equal(*(trips[end] for end in ENDS)), Counter[str]()
    for end in ENDS:
        zones, numbers = pc.value_counts(trips[end].filter(between)).flatten()
        counts.update(dict(zip(zones.to_pylist(), numbers.to_pylist(), strict=True)))
    return counts


def wall_clock(times: Floats, timezone: tzinfo) -> Floats:
    """Seconds since 1970 as the local clock counts them."""
    days, day_of = np.unique(times // 86_400, return_inverse=True)

    def offsets(instants: Floats) -> Floats:
        moments = (datetime.fromtimestamp(instant, timezone).utcoffset() for instant in instants.tolist())
        return np.array([offset.total_seconds() if offset else 0.0 for offset in moments])

    early, late = offsets(days * 86_400)[day_of], offsets((days + 1) * 86_400)[day_of]
    changes = early != late
    early[changes] = offsets(times[changes])
    return times + early


class Pickups:
    """Trips in each quarter of an hour."""

    def __init__(self) -> None:
        self._parts: list[tuple[Floats, Floats]] = []

    def add(self, times: Floats, trips: Floats | None = None) -> None:
        steps = pa.array(times // OFFSET_STEP_SECONDS * OFFSET_STEP_SECONDS).dictionary_encode()
        counts = np.bincount(steps.indices.to_numpy(), trips).astype(np.float64)
        self._parts.append((steps.dictionary.to_numpy(), counts))
        if len(self._parts) > 64:
            self._parts = [self._merged()]

    def by_hour(self, timezone: tzinfo) -> Floats:
        starts, trips = self._merged()
        hours = wall_clock(starts, timezone) // 3600 % 24
        return np.bincount(hours.astype(np.int64), trips, 24).astype(np.float64)

    def are_on_the_hour(self, timezone: tzinfo) -> bool:
        """Whether all are in the first quarter of an hour."""
        return not (wall_clock(self._merged()[0], timezone) % 3600).any()

    def days(self, timezone: tzinfo) -> Floats:
        """Those with a trip, in order, counted from 1970."""
        return np.unique(wall_clock(self._merged()[0], timezone) // 86_400)

    def _merged(self) -> tuple[Floats, Floats]:
        starts, trips = np.concatenate([np.empty((2, 0)), *self._parts], axis=1)
        starts, step_of = np.unique(starts, return_inverse=True)
        return starts, np.bincount(step_of, trips).astype(np.float64)

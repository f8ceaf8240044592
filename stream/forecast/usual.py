"""What the profile expects at a time of the week. Thin data for an hour leans on the hours like it."""

import numpy as np
from numpy.typing import NDArray

from planner.arrays import Floats, Ints
from stream.forecast.calendar import DAY_BEGINS

SLOTS = 7 * 24
LIKE_HOURS = 1.5
"""The hours like it weigh as much as this much observation of an hour itself."""
PRIOR_HOURS = 0.02
"""An hour of the day that was observed for less than this is more guessed than known."""
PRIOR_RIDERS_ANY_HOUR, PRIOR_RIDERS_ANY_DAY = 2000.0, 6000.0

_slot = np.arange(SLOTS)
_hours_later = (_slot - _slot[:, None] + 12) % 24 - 12
_day = (_slot - DAY_BEGINS) % SLOTS // 24


def _likeness(hours: float, same_kind: float, other_kind: float) -> Floats:
    """The weight of each slot (column) for each other (row). It falls by 1/e for every `hours` between
    their times of day, and by a factor if their days differ: weekdays are one kind, weekends the other."""
    own, other = _day[:, None], _day[(_slot - _hours_later) % SLOTS]
    days = np.where(own == other, 1.0, np.where((own < 5) == (other < 5), same_kind, other_kind))
    weights: Floats = days * np.exp(-np.abs(_hours_later) / hours)
    return weights


LEVEL_LIKENESS = _likeness(0.25, 0.25, 0.1)
HOUR_LIKENESS = _likeness(0.7, 1.0, 1.0)
DAY_LIKENESS = _likeness(1.7, 0.17, 0.02)


def hour_of_week(local_hours: Floats) -> Floats:
    """Hours since Monday began. 1970 began on a Thursday."""
    return (local_hours + 3 * 24) % SLOTS


def levels(hours: Floats, riders: Floats, slots: Ints, guess: Floats) -> Floats:
    """Riders an hour by direction in `slots`, given those of all; `guess` is for hours never observed."""
    likeness = LEVEL_LIKENESS[slots]
    like = (_pool(likeness, riders) + PRIOR_HOURS * guess) / (_pool(likeness, hours) + PRIOR_HOURS)[:, None]
    level: Floats = (riders[slots] + LIKE_HOURS * like) / (hours[slots] + LIKE_HOURS)[:, None]
    return level


def sloped(week: Floats, hour_of_week: Floats) -> Floats:
    """Within its hour the level slopes toward the next, which keeps the hour's mean and stays positive."""
    slot = hour_of_week.astype(np.int64)
    slope = np.clip((week[(slot + 1) % SLOTS] - week[slot - 1]) / 2, -week[slot], week[slot])
    level: Floats = week[slot] + slope * (hour_of_week - slot - 0.5)[:, None]
    return level


def shares(riders: NDArray[np.float32], hour_of_week: Floats, all_riders: Floats) -> Floats:
    """Each zone's share of its direction by time, direction and zone, from riders by slot and cell.

    The shares of like days are shrunk toward those of that hour on any day, and those toward the shares
    of `all_riders` ever seen. A zone that never had a trip gets none.
    """
    slots, where = np.unique(hour_of_week.astype(np.int64), return_inverse=True)
    by_zone = riders.reshape(SLOTS, 2, -1).astype(np.float64)
    any_day = as_shares(_pool(HOUR_LIKENESS[slots], by_zone) + PRIOR_RIDERS_ANY_HOUR * as_shares(all_riders))
    return as_shares(_pool(DAY_LIKENESS[slots], by_zone) + PRIOR_RIDERS_ANY_DAY * any_day)[where]


def as_shares(riders: Floats) -> Floats:
    """Scaled to sum to one over zones, or all zero."""
    shares: Floats = riders / np.maximum(riders.sum(axis=-1, keepdims=True), 1e-300)
    return shares


def _pool(likeness: Floats, by_slot: Floats) -> Floats:
    """Not `@`: BLAS rounds differently with the number of threads, and plans must be repeatable."""
    pooled: Floats = np.einsum("ts,s...->t...", likeness, by_slot)
    return pooled

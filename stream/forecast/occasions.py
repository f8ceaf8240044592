"""What each holiday, and each day around it, did to demand in earlier years."""

from collections.abc import Mapping

import numpy as np

from planner.arrays import Floats
from stream.forecast.calendar import DAY_BEGINS

SEEN, EXPECTED, HOURS = range(3)
KEPT_EACH_YEAR = 0.7
PRIOR_YEARS, PRIOR_RIDERS = 1.0, 10.0
"""One year's ratio is believed by half, since that year also had its weather."""
ORDINARY = ""
"""The key of the last days that were near no holiday. A holiday is measured against their level."""
ORDINARY_HALF_LIFE_HOURS = 72

_NEARNESS = np.exp(-np.abs(np.arange(24) - np.arange(24)[:, None]) / 2)
_NEARNESS /= _NEARNESS.sum(axis=1, keepdims=True)


class Occasions:
    """For each, sums by kind, hour of the day and direction."""

    def __init__(self, state: Mapping[str, bytes]) -> None:
        self._sums = {key: np.frombuffer(sums, "<f8").reshape(3, -1, 2).copy() for key, sums in state.items()}
        self._sums.setdefault(ORDINARY, np.zeros((3, 1, 2)))

    def factor(self, occasion: str | None, local_hours: float) -> Floats | float:
        """By direction."""
        if occasion not in self._sums:
            return 1.0
        seen, expected, years = np.einsum("h,khd->kd", _NEARNESS[_hour(local_hours)], self._sums[occasion])
        factor: Floats = ((seen + PRIOR_RIDERS) / (expected + PRIOR_RIDERS)) ** (
            years / (years + PRIOR_YEARS)
        )
        return factor

    def learn(
        self, occasion: str | None, local_hours: float, hours: float, seen: Floats, usual: Floats
    ) -> None:
        ordinary = self._sums[ORDINARY][:, 0]
        if occasion is None:
            sums, kept = ordinary, 0.5 ** (hours / ORDINARY_HALF_LIFE_HOURS)
        else:
            sums = self._sums.setdefault(occasion, np.zeros((3, 24, 2)))[:, _hour(local_hours)]
            usual = usual * (ordinary[SEEN] + PRIOR_RIDERS) / (ordinary[EXPECTED] + PRIOR_RIDERS)
            kept = KEPT_EACH_YEAR**hours
        sums[:] = kept * sums + (seen, usual, (hours, hours))

    def state(self) -> dict[str, bytes]:
        return {key: self._sums[key].tobytes() for key in sorted(self._sums)}


def _hour(local_hours: float) -> int:
    return int(local_hours - DAY_BEGINS) % 24

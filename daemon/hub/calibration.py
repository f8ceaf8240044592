"""A last correction of the forecast, by how many riders the buses have lately counted against those expected.

The forecast of travellers and the estimate of their choice are each drawn toward the usual. On a day when
both err the same way, the buses show it first, and in just the zones that they serve.
"""

import dataclasses

from msgspec import Struct

from daemon.messages.departure import Performance
from planner.outlook import Outlook
from planner.snapshot import Snapshot

HALF_LIFE_SECONDS = 3 * 3600.0
PRIOR_RIDERS = 300.0
"""So many riders who came as expected are added to the evidence, which holds chance in check."""
LARGEST = 1.3
"""The correction stays within this factor, so that a broken counter cannot close the service."""


class Calibration(Struct, frozen=True):
    """Fading sums. `expected` is what would have been expected without the correction."""

    counted: float = 0.0
    expected: float = 0.0
    time: float = 0.0

    def factor(self, now: float) -> float:
        kept = 0.5 ** (max(0.0, now - self.time) / HALF_LIFE_SECONDS)
        ratio = (kept * self.counted + PRIOR_RIDERS) / (kept * self.expected + PRIOR_RIDERS)
        return min(max(ratio, 1 / LARGEST), LARGEST)

    def after(self, now: float, performance: Performance) -> "Calibration":
        kept = 0.5 ** (max(0.0, now - self.time) / HALF_LIFE_SECONDS)
        expected = performance.expected_riders / self.factor(self.time)
        return Calibration(kept * self.counted + performance.riders, kept * self.expected + expected, now)

    def correct(self, now: float, snapshot: Snapshot, outlook: Outlook) -> tuple[Snapshot, Outlook]:
        factor = self.factor(now)
        demand = {direction: factor * travellers for direction, travellers in snapshot.demand.items()}
        return dataclasses.replace(snapshot, demand=demand), dataclasses.replace(
            outlook, demand=factor * outlook.demand
        )

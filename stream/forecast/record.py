"""The last days, hour by hour: the riders who came, beside the usual as it stood then."""

import numpy as np

from planner.arrays import Floats

KEPT_HOURS = 8 * 24
HOUR = np.dtype([("seen", "<f8", 2), ("usual", "<f8", 2), ("hours", "<f8"), ("maturity", "<f8")])
"""Riders are by direction. `maturity` is 1 if the usual rested on enough weeks, and less before."""
PRIOR_SCATTER, PRIOR_RIDERS = 0.15, 2000.0


class Record:
    def __init__(self, newest: int, state: bytes) -> None:
        self.newest = newest
        """The local hour of the first row. Each next row is an hour earlier."""
        self.rows = np.frombuffer(state, HOUR).copy() if state else np.zeros(KEPT_HOURS, HOUR)

    def add(self, local_hour: int, hours: float, seen: Floats, usual: Floats, maturity: float) -> None:
        if (later := min(local_hour - self.newest, KEPT_HOURS)) > 0:
            self.rows[later:] = self.rows[: KEPT_HOURS - later]
            self.rows[:later], self.newest = 0, local_hour
        if (age := self.newest - local_hour) < KEPT_HOURS:
            row = self.rows[age]
            row["seen"] += seen
            row["usual"] += usual
            row["maturity"] = row["maturity"] if row["hours"] else maturity
            row["hours"] += hours

    def scatter(self, party: float) -> Floats:
        """By direction, how far an hour strays from the usual beyond chance, as a share of the average hour.

        It comes from absolute differences, so that one storm does not set it for a week.
        """
        rows = self.rows[self.rows["hours"] > 0.9]
        seen, usual = rows["seen"], rows["usual"]
        usual = usual * (seen.sum(axis=0) + 1) / (usual.sum(axis=0) + 1)
        stray = np.sqrt(np.pi / 2) * np.abs(seen - usual).sum(axis=0)
        chance = np.sqrt(party * usual).sum(axis=0)
        beyond = np.sqrt(np.maximum(stray**2 - chance**2, 0))
        scatter: Floats = (beyond + PRIOR_SCATTER * PRIOR_RIDERS) / (usual.sum(axis=0) + PRIOR_RIDERS)
        return scatter

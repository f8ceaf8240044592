"""The times that lines are planned on, held until they are clearly out of date.

Good routes use up their detour, so any wobble in the times breaks the plan in force.
"""

import numpy as np

from planner.arrays import Floats
from planner.snapshot import shortest_minutes
from stream.travel_times.forecast import Forecast, Terms
from stream.travel_times.paths import Singles
from stream.travel_times.stored import Stored, restore, store

_ZONE_TOLERANCES = 3.0
_JAM_TOLERANCES = 6.0
_LEAST_LASTING = 0.5
"""However soon jams tend to clear, lines are planned for this much of one that is there now."""


class HeldTimes:
    def __init__(self, network_minutes: Floats, tolerance: float, state: Stored) -> None:
        self._network_minutes, self._tolerance = network_minutes, tolerance
        self._terms = Terms(*restore(state)) if state else None
        self._held: tuple[Singles, Floats] | None = None

    def minutes(self, forecast: Forecast, time: float) -> Floats:
        """Shortest paths for buses that set out at `time`: one read-only array for as long as it is held."""
        terms = forecast.terms(np.array([time]), by_bus=True)
        if terms.is_empty:
            self._terms = self._held = None
            return self._network_minutes
        terms = terms._replace(lasting=np.maximum(terms.lasting, _LEAST_LASTING))
        latest = self._log_factors(forecast, terms)
        if self._terms is not None:
            held = self._held[0] if self._held else self._log_factors(forecast, self._terms)
            if not self._has_moved(latest, held):
                return self._held[1] if self._held else self._hold(held)
        self._terms = terms
        return self._hold(latest)

    def state(self) -> Stored:
        return store(self._terms or ())

    def _log_factors(self, forecast: Forecast, terms: Terms) -> Singles:
        """Two matrices: the whole, and the part that is due to unusual speeds."""
        both = np.empty((2, *self._network_minutes.shape), np.float32)
        for rows, whole, jams in forecast.among(terms, np.arange(len(self._network_minutes))):
            both[0, rows], both[1, rows] = whole[0], jams[0]
        return both

    def _has_moved(self, latest: Singles, held: Singles) -> bool:
        """Whether times have moved on average, or by more for one zone, or by far more for a jammed pair."""
        change = latest[0] - held[0]
        by_zone = np.concatenate([change.mean(axis=0), change.mean(axis=1)])
        jams = np.abs(np.subtract(latest[1], held[1], out=change), out=change)
        moved = abs(by_zone.mean()), np.abs(by_zone).max() / _ZONE_TOLERANCES, jams.max() / _JAM_TOLERANCES
        return bool(max(moved) > self._tolerance)

    def _hold(self, log_factors: Singles) -> Floats:
        self._held = None  # frees the old matrices first
        minutes = shortest_minutes(self._network_minutes * np.exp(log_factors[0]))
        minutes.flags.writeable = False
        self._held = log_factors, minutes
        return minutes

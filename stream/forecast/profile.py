"""The learned week: riders and hours of observation for each local hour of the week."""

import math
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
from msgspec import Struct

from planner.arrays import Flags, Floats
from stream.forecast.evidence import Evidence, Spans
from stream.forecast.settings import ForecastSettings

SLOTS = 7 * 24
STEP_SECONDS = 900
"""The profile learns by quarter hours, which lie inside one local hour in every time zone."""


class ProfileState(Struct, frozen=True):
    learned_from: float
    learned_until: float
    hours: bytes
    riders: bytes


class Profile:
    """An hour's old counts fade as new ones for that hour come in, so a gap in the data erases nothing."""

    def __init__(
        self, zones: int, timezone: ZoneInfo, settings: ForecastSettings, state: ProfileState | None = None
    ) -> None:
        self._timezone, self._half_life_hours = timezone, settings.profile_half_life_weeks
        self._from, self._until = (
            (state.learned_from, state.learned_until) if state else (math.inf, -math.inf)
        )
        self.hours = np.frombuffer(state.hours, "<f8").copy() if state else np.zeros(SLOTS)
        self.riders = np.zeros((SLOTS, 2 * zones), "<f4")
        if state:
            self.riders[self.hours > 0] = np.frombuffer(state.riders, "<f4").reshape(-1, 2 * zones)

    @staticmethod
    def step_start(time: float) -> float:
        return time // STEP_SECONDS * STEP_SECONDS

    def hour_of_week(self, time: float) -> float:
        """Hours on the local clock since Monday began."""
        local = datetime.fromtimestamp(time, self._timezone)
        return 24 * local.weekday() + local.hour + local.minute / 60 + local.second / 3600

    def is_new(self, times: Floats) -> Flags:
        """Which times lie outside the stretch already learned."""
        return (times < self._from) | (times >= self._until)

    def learn(self, evidence: Evidence, until: float) -> None:
        """Take in the evidence before `until`, apart from the stretch of time already learned."""
        if self._from < self._until:
            self._learn_spans(evidence, evidence.alive.within(-math.inf, min(self._from, until)))
        self._learn_spans(evidence, evidence.alive.within(self._until, until))

    def state(self) -> ProfileState:
        return ProfileState(
            self._from, self._until, self.hours.tobytes(), self.riders[self.hours > 0].tobytes()
        )

    def _learn_spans(self, evidence: Evidence, spans: Spans) -> None:
        for start, end in zip(spans.starts.tolist(), spans.ends.tolist(), strict=True):
            self._from, self._until = min(self._from, start), max(self._until, end)
            while start < end:
                stop = min(self.step_start(start) + STEP_SECONDS, end)
                riders = evidence.riders_between(start, stop, self.riders.shape[1])
                self._learn_step(int(self.hour_of_week(start)), (stop - start) / 3600, riders)
                start = stop

    def _learn_step(self, slot: int, hours: float, riders: Floats) -> None:
        kept = 0.5 ** (hours / self._half_life_hours)  # a slot gets one hour of data a week
        self.hours[slot] = kept * self.hours[slot] + hours
        self.riders[slot] = kept * self.riders[slot] + riders

"""What has been learned of demand: the usual week, holidays, and how the last days went."""

import math
from zoneinfo import ZoneInfo

import numpy as np
from msgspec import Struct

from planner.arrays import Flags, Floats
from stream.forecast import usual
from stream.forecast.calendar import Calendar
from stream.forecast.evidence import Evidence, Spans
from stream.forecast.occasions import Occasions
from stream.forecast.record import Record
from stream.forecast.settings import ForecastSettings
from stream.forecast.usual import SLOTS, hour_of_week

STEP_SECONDS = 900
"""The profile learns by quarter hours, which lie inside one local hour in every time zone."""
MATURE_HOURS = 3.0
"""An hour of the week that was observed this long is well known."""


class ProfileState(Struct, frozen=True):
    learned_from: float
    learned_until: float
    hours: bytes
    riders: bytes
    newest_hour: int = 0
    record: bytes = b""
    occasions: dict[str, bytes] = {}


class Profile:
    """Riders and hours of observation for each local hour of the week.

    An hour's old counts fade as new ones for that hour come in, so a gap in the data erases nothing.
    """

    def __init__(
        self, zones: int, timezone: ZoneInfo, settings: ForecastSettings, state: ProfileState | None = None
    ) -> None:
        state = state or ProfileState(math.inf, -math.inf, np.zeros(SLOTS).tobytes(), b"")
        self.calendar, self._half_life_hours = (
            Calendar(timezone, settings.holidays),
            settings.profile_half_life_weeks,
        )
        self._from, self._until = state.learned_from, state.learned_until
        self.hours = np.frombuffer(state.hours, "<f8").copy()
        self.riders = np.zeros((SLOTS, 2 * zones), "<f4")
        self.riders[self.hours > 0] = np.frombuffer(state.riders, "<f4").reshape(-1, 2 * zones)
        self._totals = np.array([_by_direction(riders) for riders in self.riders])
        self.record, self._occasions = Record(state.newest_hour, state.record), Occasions(state.occasions)

    @staticmethod
    def step_start(time: float) -> float:
        return time // STEP_SECONDS * STEP_SECONDS

    def level(self, times: Floats, guess: Floats) -> Floats:
        """The usual riders an hour by time and direction; `guess` stands in for hours never observed."""
        local = np.array([self.calendar.local_hours(time) for time in times.tolist()])
        days = [self.calendar.day(hours) for hours in local.tolist()]
        week = usual.levels(self.hours, self._totals, np.arange(SLOTS), guess)
        like = local + [24 * day.shift_days for day in days]
        level = (usual.sloped(week, hour_of_week(local)) + usual.sloped(week, hour_of_week(like))) / 2
        for n, day in enumerate(days):
            if day.occasion:
                level[n] *= self._occasions.factor(day.occasion, local[n])
        return level

    def shares(self, times: Floats, all_riders: Floats) -> Floats:
        """Each zone's usual share of its direction, by time, direction and zone."""
        local = map(self.calendar.local_hours, times.tolist())
        like = np.array([hours + 24 * self.calendar.day(hours).shift_days for hours in local])
        return usual.shares(self.riders, hour_of_week(like), all_riders)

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
            self._from,
            self._until,
            self.hours.tobytes(),
            self.riders[self.hours > 0].tobytes(),
            self.record.newest,
            self.record.rows.tobytes(),
            self._occasions.state(),
        )

    def _learn_spans(self, evidence: Evidence, spans: Spans) -> None:
        for start, end in zip(spans.starts.tolist(), spans.ends.tolist(), strict=True):
            self._from, self._until = min(self._from, start), max(self._until, end)
            while start < end:
                stop = min(self.step_start(start) + STEP_SECONDS, end)
                riders = evidence.riders_between(start, stop, self.riders.shape[1])
                self._learn_step(self.calendar.local_hours((start + stop) / 2), (stop - start) / 3600, riders)
                start = stop

    def _learn_step(self, local: float, hours: float, riders: Floats) -> None:
        day, seen = self.calendar.day(local), _by_direction(riders)
        slots = hour_of_week(np.array([local, local + 24 * day.shift_days])).astype(np.int64)
        slot = slots[0]
        expected = hours * usual.levels(self.hours, self._totals, slots, seen / hours).mean(axis=0)
        maturity = min(1.0, self.hours[slot] / MATURE_HOURS)
        self.record.add(
            int(local), hours, seen, expected * self._occasions.factor(day.occasion, local), maturity
        )
        if maturity * MATURE_HOURS >= 1:
            self._occasions.learn(day.occasion, local, hours, seen, expected)

        kept = 0.5 ** (day.weight * hours / self._half_life_hours)  # a slot gets one hour of data a week
        self.hours[slot] = kept * self.hours[slot] + day.weight * hours
        self.riders[slot] = kept * self.riders[slot] + day.weight * riders
        self._totals[slot] = _by_direction(self.riders[slot])


def _by_direction(riders: Floats) -> Floats:
    totals: Floats = riders.reshape(2, -1).sum(axis=1, dtype=np.float64)
    return totals

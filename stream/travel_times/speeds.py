"""What speed readings say about travel times: how much slower than normal each cell is.

A reading is only ever compared with other readings of its own place, so a steady bias cancels. The log of
its pace over the place's normal has three parts: the *usual* swing at that time of the week, what is unusual
in the whole *city*, and what is unusual and *local*.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from copy import deepcopy
from datetime import tzinfo
from typing import NamedTuple

import numpy as np
from msgspec import Struct, structs
from scipy.sparse import csc_array

from planner.arrays import Flags, Floats, Ints
from stream.events.model import Speed
from stream.events.speed_sites import Points
from stream.travel_times.places import Key, Normal, Place, PlaceMap, key_of, pace_of, present
from stream.travel_times.stored import Stored, restore, store
from stream.travel_times.week import HOUR, Hours, Persistence, Week, with_rows

_STALE_HALF_LIVES = 3.0
_SEEN, _SEEN_EVERY_SECONDS = 30, 600.0
_CITY_DOUBT = 5.0
"""A few places do not speak for the city, so that one jammed link stays local."""
_LINK_SHARE = 0.5
"""Of the time of a drive beside a link, how much is spent on it: most are highways, and quick."""
_DAILY_SWING = 0.3
"""Until a place has been watched for a day, so much of a change in log pace may be the time of day."""


class SpeedState(Struct, frozen=True):
    places: tuple[Place, ...] = ()
    hours: Stored = ()
    week: Stored = ()
    city: Stored = ()
    local: Stored = ()
    seen: Stored = ()


class Slowness(NamedTuple):
    """By cell and time, the share by which each part lengthens a crossing."""

    times: Floats
    usual: Floats
    city: Floats
    unusual: Floats
    """The city's part and the local one together."""


class Readings(NamedTuple):
    """Past readings in order of time. `places` numbers the keys of `points`."""

    points: Mapping[Key, Points]
    places: Ints
    times: Floats
    log_paces: Floats


def freshness(age_seconds: Floats, half_life_seconds: Floats | float) -> Floats:
    """Near 1 while the next reading is merely due, a half at the half-life, and then soon nothing."""
    return 0.5 ** np.square(np.maximum(age_seconds, 0.0) / half_life_seconds)


class SpeedModel:
    """At most `limit` places. One that falls silent is remembered until its room is needed."""

    def __init__(
        self,
        place_map: PlaceMap,
        cells: int,
        timezone: tzinfo,
        half_life_seconds: float,
        limit: int,
        state: SpeedState,
    ) -> None:
        self._map, self._cells, self._limit = place_map, cells, limit
        self._half_life_seconds = half_life_seconds
        self._stale_seconds = _STALE_HALF_LIVES * half_life_seconds
        self._places = {place.key: place.hearing(()) for place in state.places}
        rows = len(self._places)
        self._hours, self._week = Hours(rows, state.hours), Week(rows, timezone, state.week)
        self._city, self._local = Persistence(1, state.city), Persistence(rows, state.local)
        self._seen = restore(state.seen, np.zeros(0), *np.zeros((2, rows, 0), np.float32))
        """The times of some past cycles, and `_present` at each."""
        self._lay_out()

    def learn(self, speeds: Sequence[Speed], now: float) -> int:
        """Take in readings. Returns how many were refused because the limit on places is reached."""
        by_place = defaultdict(list)
        for speed in speeds:
            if speed.mph > 0 and now - speed.time < self._stale_seconds:
                by_place[key_of(speed)].append(speed)
        points = {
            key: next((speed.points for speed in reversed(heard) if speed.points), ())
            for key, heard in by_place.items()
        }
        refused = self._admit(points, now - self._stale_seconds)
        taken = []
        for row, (key, place) in enumerate(self._places.items()):
            if key in by_place:
                self._places[key] = place.hearing(by_place[key])
                taken += [(row, speed.time, pace_of(speed)) for speed in by_place[key]]
        self._lay_out()
        rows, times, paces = np.reshape(taken, (-1, 3)).T
        self._hours.add(rows.astype(np.int64), times, np.log(paces), np.ones(len(rows)))
        self._close(self._hours, now)
        self._remember(now)
        return sum(len(by_place[key]) for key in refused)

    def seed(self, past: Readings, days: Sequence[slice]) -> None:
        """Learn from the readings of each day in turn."""
        self._admit(past.points, -np.inf)
        counts = np.bincount(past.places, minlength=len(past.points))
        means = np.bincount(past.places, past.log_paces, len(past.points)) / np.maximum(counts, 1)
        for key, mean in zip(past.points, means.tolist(), strict=True):
            if (place := self._places.get(key)) and place.normal.seconds < HOUR:
                self._places[key] = structs.replace(place, normal=Normal(mean, HOUR))
        self._lay_out()
        for day in days:
            self._close(self._hours_of(past, day), past.times[day.stop - 1] + HOUR)

    def usual(self, times: Floats) -> Floats:
        return self._by_cell(self._swing(times), np.ones((len(self._places), 1)))

    def at_present(self, now: float) -> Slowness:
        return self._slowness(np.array([now]), *self._present(now))

    def lately(self, since: float, now: float) -> Slowness:
        """As it seemed at the cycles from about `since` to now."""
        times, unusual, weights = self._seen
        wanted = (np.append(times[1:], np.inf)[: len(times)] > since) & (times < now)
        present_unusual, fresh = self._present(now)
        return self._slowness(
            np.append(times[wanted], now),
            np.column_stack([unusual[:, wanted], present_unusual]),
            np.column_stack([weights[:, wanted], fresh]),
        )

    def during(self, past: Readings, start: float, end: float) -> Slowness:
        """As it was at the middle of each hour from before `start` to after `end`."""
        hours = np.arange(int(start // HOUR) - 1, int(end // HOUR) + 2)
        some = slice(*np.searchsorted(past.times, [hours[0] * HOUR, (hours[-1] + 1) * HOUR]))
        log_paces, counts = self._hours_of(past, some).means(hours)
        middles = (hours + 0.5) * HOUR
        return self._slowness(
            middles, self._unusual(log_paces, middles) * (counts > 0), np.minimum(counts, 1)
        )

    def lasting(self, lead_seconds: Floats) -> tuple[Floats, Floats]:
        """The shares of the city's and of the local part that are left after each lead."""
        return self._city.shares(lead_seconds), self._local.shares(lead_seconds)

    def copy(self) -> "SpeedModel":
        """One that later learning leaves alone."""
        return deepcopy(self, {id(self._map): self._map, id(self._places): dict(self._places)})

    def state(self) -> SpeedState:
        hours, week, city, local = (p.state() for p in (self._hours, self._week, self._city, self._local))
        return SpeedState(tuple(self._places.values()), hours, week, city, local, store(self._seen))

    def _admit(self, points: Mapping[Key, Points], silent_since: float) -> list[Key]:
        """Give each place a row, if need be that of the longest silent. Returns those left without one."""
        before = list(self._places)
        others = sorted((place.heard, key) for key, place in self._places.items() if key not in points)
        spare, refused = [key for heard, key in reversed(others) if heard < silent_since], []
        for key in sorted(points):
            full = key not in self._places and len(self._places) >= self._limit
            if full and not spare:
                refused.append(key)
            elif place := self._map.locate(key, points[key], self._places.get(key)):
                if full:
                    del self._places[spare.pop()]
                self._places[key] = place
        if list(self._places) != before:
            kept = np.flatnonzero([key in self._places for key in before])
            for part in self._hours, self._week, self._local:
                part.keep(kept, len(self._places))
            self._seen[1:] = (with_rows(each, kept, len(self._places)) for each in self._seen[1:])
        return refused

    def _lay_out(self) -> None:
        places = self._places.values()
        cells = np.frombuffer(b"".join(place.cells for place in places), "<i4")
        cover = np.frombuffer(b"".join(place.cover for place in places), "<f4")
        starts = np.cumsum([0, *(len(place.cells) // 4 for place in places)])
        self._cover = csc_array((cover, cells, starts), shape=(self._cells, len(places)))
        self._shares = np.array([1.0 if place.key[0] else _LINK_SHARE for place in places])[:, None]
        self._week.first_guess = (
            np.array([place.normal.log_pace for place in places]),
            np.array([place.normal.seconds / HOUR for place in places]),
        )

    def _close(self, hours: Hours, until: float) -> None:
        for hour, log_paces, counts in hours.close(until):
            known: Flags = (counts > 0) & (self._trust() == 1)
            unusual = self._week.learn(hour, log_paces, np.minimum(counts, 1.0))
            if known.any():
                city = unusual[known].mean(keepdims=True)
                self._city.learn(hour, city, np.ones(1))
                self._local.learn(hour, (unusual - city) * known, known.astype(np.float64))

    def _trust(self) -> Floats:
        return np.minimum(self._week.watched_hours() / 24, 1.0)

    def _swing(self, times: Floats) -> Floats:
        swing: Floats = self._week.swing(times) * (self._trust() == 1)[:, None]
        return swing

    def _hours_of(self, past: Readings, some: slice) -> Hours:
        row_of = {key: row for row, key in enumerate(self._places)}
        rows = np.array([row_of.get(key, -1) for key in past.points], np.int64)[past.places[some]]
        hours, known = Hours(len(row_of)), rows >= 0
        hours.add(rows[known], past.times[some][known], past.log_paces[some][known], np.ones(known.sum()))
        return hours

    def _remember(self, now: float) -> None:
        times, *by_place = self._seen
        if now - times.max(initial=-np.inf) >= _SEEN_EVERY_SECONDS:
            both = (np.column_stack(parts) for parts in zip(by_place, self._present(now), strict=True))
            self._seen = [np.append(times, now)[-_SEEN:], *(a[:, -_SEEN:].astype(np.float32) for a in both)]

    def _present(self, now: float) -> tuple[Floats, Floats]:
        """How unusual each place is, and how fresh, as one column each."""
        places = list(self._places.values())
        age_seconds = now - np.array([place.heard for place in places])
        half_lives = np.maximum([place.spacing for place in places], self._half_life_seconds)
        live = age_seconds < _STALE_HALF_LIVES * half_lives
        log_paces, fresh = np.zeros((2, len(places), 1))
        times, log_paces[live, 0] = present([places[row] for row in np.flatnonzero(live)])
        fresh[live, 0] = freshness(age_seconds[live], half_lives[live])
        return self._unusual(log_paces, np.array([times.mean() if live.any() else now])) * (fresh > 0), fresh

    def _unusual(self, log_paces: Floats, times: Floats) -> Floats:
        change = log_paces - self._week.normal()[:, None] - self._swing(times)
        unsure = _DAILY_SWING * (1 - self._trust())[:, None]
        unusual: Floats = change - np.clip(change, -unsure, unsure)
        return unusual

    def _slowness(self, times: Floats, unusual: Floats, weights: Floats) -> Slowness:
        city = (weights * unusual).sum(axis=0) / (weights.sum(axis=0) + _CITY_DOUBT)
        everywhere = self._by_cell(np.broadcast_to(city, unusual.shape), weights)
        return Slowness(times, self.usual(times), everywhere, self._by_cell(unusual, weights))

    def _by_cell(self, logs: Floats, weights: Floats) -> Floats:
        """Places that overlap are averaged."""
        total = self._cover @ (weights * self._shares * np.expm1(logs))
        by_cell: Floats = total / np.maximum(self._cover @ weights, 1.0)
        return by_cell

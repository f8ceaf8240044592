"""Which plan answers for which trips, period after period."""

import dataclasses
import logging
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from datetime import datetime, timedelta, tzinfo
from math import inf
from typing import Annotated, TypeAlias

import numpy as np
from msgspec import Meta, Struct

from daemon.dispatch.hours import ServiceHours
from daemon.messages.shadow import Comparison, Score
from daemon.shadow.ledger import Ledger, Period, Stint, score_period
from planner.arrays import Floats
from planner.errors import InputError
from planner.params import Params
from planner.plan import Line
from planner.snapshot import DIRECTIONS, Snapshot
from stream.events.model import Ride

log = logging.getLogger(__name__)

Lines: TypeAlias = tuple[Line, ...]

RECENT = 288
"""Comparisons kept for display: a day of 5-minute cycles."""
STORED = 24
"""Those of them that also outlive a restart."""
COUNT_WAIT_SECONDS = 4 * 3600
"""A bus rider is counted only after the wait and the whole leg, and is scored if that took no longer."""


class ShadowSettings(Struct, frozen=True, kw_only=True):
    """How plans are compared in shadow."""

    shadow_window: Annotated[
        timedelta,
        Meta(description="Time over which shadow scores pool seats, and wait for a late trip."),
    ] = timedelta(hours=1)

    def __post_init__(self) -> None:
        if self.shadow_window <= timedelta(0):
            raise InputError("shadow_window must be more than 0")


class ShadowState(Struct, frozen=True, kw_only=True):
    """`plans` are the live ones that a trip can still be scored on, each with the time it went out."""

    since: float | None = None
    scored_until: float = -inf
    plans: tuple[tuple[float, Lines], ...] = ()
    live: Ledger = Ledger()
    fixed: dict[str, tuple[Lines, Ledger]] = {}
    recent: tuple[Comparison, ...] = ()


class Shadow:
    """Scores each trip on the live plan that was out when it started, and on every fixed plan."""

    def __init__(
        self,
        hub: str,
        fixed: Mapping[str, Sequence[Line]],
        params: Params,
        settings: ShadowSettings,
        timezone: tzinfo,
        state: ShadowState | None = None,
        *,
        service_hours: Sequence[str] = (),
        timetable: Mapping[str, Callable[[float, Snapshot], Lines]] | None = None,
    ) -> None:
        """`timetable` names a rival whose lines depend on the time."""
        self._timetable = timetable or {}
        fixed = {**fixed, **dict.fromkeys(self._timetable, ())}
        self._hub, self._params, self._timezone = hub, params, timezone
        self._hours = ServiceHours(service_hours, timezone)
        self._window_seconds = settings.shadow_window.total_seconds()
        self._fixed = {name: _bare(fixed[name]) for name in sorted(fixed)}
        state = self._comparable(state or ShadowState())
        self._since, self._scored_until, self._plans = state.since, state.scored_until, list(state.plans)
        self._live = state.live
        self._ledgers = {name: state.fixed[name][1] if state.fixed else Ledger() for name in self._fixed}
        self._recent = deque(state.recent, RECENT)

    @property
    def recent(self) -> tuple[Comparison, ...]:
        """The latest comparisons, oldest first."""
        return tuple(self._recent)

    def published(self, at: float, lines: Sequence[Line]) -> None:
        """`lines` answer for the trips that start from `at` on."""
        bare = _bare(lines)
        at = max(at, self._scored_until, *(time for time, _ in self._plans[-1:]))
        if not self._plans or self._plans[-1][1] != bare:
            self._plans.append((at, bare))

    def observe(self, now: float, rides: Sequence[Ride], snapshot: Snapshot) -> list[Comparison]:
        """Close the period that ends at `now`. Each ride must be passed once, late or not."""
        if not self._plans or now <= (start := max(self._scored_until, self._plans[0][0])):
            return []
        self._keep_to(snapshot.money.currency)
        since = self._since = start if self._since is None else self._since
        rides = [ride for ride in rides if ride.by_bus or ride.time >= start - self._window_seconds]
        wait_seconds = max(self._window_seconds, COUNT_WAIT_SECONDS)
        stints, trips = self._stints(max(since, start - wait_seconds), start, now, rides, len(snapshot.zones))
        self._scored_until = now
        while len(self._plans) > 1 and self._plans[1][0] <= now - wait_seconds:
            del self._plans[0]
        if not stints:
            return []
        live, fixed = self._score(stints, start, now, snapshot)
        begins, ends, origin = (datetime.fromtimestamp(time, self._timezone) for time in (start, now, since))
        comparison = Comparison(
            hub=self._hub,
            period_start=begins,
            period_end=ends,
            since=origin,
            trips=trips,
            live=live,
            fixed=fixed,
            currency=snapshot.money.currency,
        )
        self._recent.append(comparison)
        return [comparison]

    def state(self) -> ShadowState:
        return ShadowState(
            since=self._since,
            scored_until=self._scored_until,
            plans=tuple(self._plans),
            live=self._live,
            fixed={name: (lines, self._ledgers[name]) for name, lines in self._fixed.items()},
            recent=self.recent[-STORED:],
        )

    def _comparable(self, state: ShadowState) -> ShadowState:
        """Sums compare only if they cover the same trips, so all start again when a contender joins."""
        new = [name for name, lines in self._fixed.items() if state.fixed.get(name, [None])[0] != lines]
        if not new:
            return state
        if state.since is not None:
            log.warning(
                "hub %s: shadow totals start again, as fixed plan %r is new or changed", self._hub, new[0]
            )
        return ShadowState(scored_until=state.scored_until, plans=state.plans)

    def _keep_to(self, currency: str) -> None:
        if self._recent and self._recent[-1].currency != currency:
            log.warning("hub %s: shadow totals start again, as the currency is now %s", self._hub, currency)
            self._since, self._live, self._ledgers = None, Ledger(), dict.fromkeys(self._fixed, Ledger())
            self._recent.clear()

    def _stints(
        self, oldest: float, start: float, now: float, rides: Sequence[Ride], zones: int
    ) -> tuple[list[Stint], int]:
        """For each live plan, its hours of service in [start, now) and its rides since `oldest`."""
        times = np.array([ride.time for ride in rides])
        places = np.array([ride.zone + (0 if ride.from_hub else zones) for ride in rides], np.int64)
        riders = np.array([ride.riders for ride in rides], np.float64)
        stints, trips = [], 0
        ends = [at for at, _ in self._plans[1:]] + [inf]
        for (at, lines), until in zip(self._plans, ends, strict=True):
            seconds, own = 0.0, np.zeros(len(rides), np.bool_)
            for opens, closes in self._hours.spans(max(at, oldest), min(until, now)):
                seconds += max(0.0, closes - max(opens, start))
                own |= (opens <= times) & (times < closes)
            if seconds or own.any():
                travellers: Floats = np.bincount(places[own], riders[own], 2 * zones).astype(np.float64)
                stints.append(Stint(lines, seconds / 3600, travellers.reshape(2, zones)))
                trips += int(own.sum())
        return stints, trips

    def _score(
        self, stints: Sequence[Stint], start: float, now: float, snapshot: Snapshot
    ) -> tuple[Score, dict[str, Score]]:
        hours, open_hours = (now - start) / 3600, sum(stint.hours for stint in stints)
        travellers = np.sum([stint.travellers for stint in stints], axis=0)
        demand = dict(zip(DIRECTIONS, travellers / (open_hours or hours), strict=True))
        period = Period(now, hours, dataclasses.replace(snapshot, demand=demand))
        self._live, live = score_period(self._live, period, stints, self._params, self._window_seconds)
        fixed = {}
        for name, lines in self._fixed.items():
            running = self._timetable[name](start, snapshot) if name in self._timetable else lines
            whole = [Stint(running, open_hours, travellers)]
            scored = score_period(self._ledgers[name], period, whole, self._params, self._window_seconds)
            self._ledgers[name], fixed[name] = scored
        return live, fixed


def _bare(lines: Sequence[Line]) -> Lines:
    """Without the planner's estimates, which change each cycle while the lines stay the same."""
    return tuple(Line(x.id, x.from_hub, x.to_hub, x.buses, float(x.frequency_per_hour)) for x in lines)

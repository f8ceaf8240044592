"""All that one hub knows about demand, fares and travel times."""

import dataclasses
import math
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
from msgspec import Struct

from planner.arrays import Floats
from planner.errors import InputError
from planner.outlook import Outlook, steady
from planner.params import Choice, Params
from planner.snapshot import DIRECTIONS, Snapshot, Spread, shortest_minutes
from stream.demand import feed_gaps, history, rides
from stream.demand.fares import Fares
from stream.demand.rides import Rides
from stream.events.model import Call, Event, Ride, Vehicle
from stream.forecast import Evidence, Forecast, Profile, ProfileState, Spans
from stream.ingest.reorder import DROPOFF_WAIT_SECONDS, ReorderBuffer, ReorderState
from stream.network.model import Network
from stream.travel_times.live import TravelState, TravelTimes
from stream.windows.settings import WindowSettings

OUTLOOK_STEP_SECONDS, STEPS_BEFORE, STEPS_AFTER = 900, 12, 36


class Freshness(NamedTuple):
    """How recent the data is. `last_trip` is to the second."""

    last_trip: float | None
    last_speed: float | None
    trips_in_window: int
    silent: bool


class WindowsState(Struct, frozen=True):
    """Stored inside the hub's checkpoint, which carries the version and the network's fingerprint."""

    last_trip: float | None
    last_speed: float | None
    inbox: ReorderState
    ledger: bytes
    ticks: bytes
    fares: bytes
    profile: ProfileState
    travel: TravelState


class Windows:
    """Events wait in the reorder buffer until a cycle passes their time. Hub trips then enter the ledger, and
    once no late record can change them they leave it for the profile and the fares."""

    def __init__(
        self,
        network: Network,
        hub: str,
        timezone: ZoneInfo,
        settings: WindowSettings,
        state: WindowsState | None = None,
        params: Params = Params(),  # noqa: B008 - immutable
    ) -> None:
        if hub not in network.index:
            raise InputError(f"hub {hub!r} is not a zone of the network")
        self._network, self._hub, self._settings = network, hub, settings
        self._last_trip = state.last_trip if state else None
        self._last_speed = state.last_speed if state else None
        self._buffer = ReorderBuffer(network.zones, hub, state.inbox if state else None)
        self._ledger: Rides = np.frombuffer(state.ledger if state else b"", rides.ROW)
        self._ticks = np.frombuffer(state.ticks if state else b"", "<i8")
        self._fares = Fares(network, hub, settings.tariff, state.fares if state else b"")
        self._profile = Profile(
            len(network.zones), timezone, settings.forecasting, state.profile if state else None
        )
        self._travel = TravelTimes(network, settings.travel, state.travel if state else None)
        self._closed: tuple[Floats, Floats] | None = None
        self._refused_speeds = 0
        self._forecast: tuple[float, Forecast] | None = None
        self._params = params
        self.reports: Sequence[Vehicle] = ()
        """What the hub's buses said before the last `advance`, and not before the one before."""

    @property
    def lookback_seconds(self) -> float:
        """How far back a daemon without a checkpoint should read to refill the windows."""
        open_seconds = self._settings.grace.total_seconds() + DROPOFF_WAIT_SECONDS
        return max(self._settings.window.total_seconds(), open_seconds)

    def add(self, events: Sequence[Event]) -> Counter[str]:
        """Take events in any order, and count them by outcome: one of `OUTCOMES` each.

        Readings for which the travel times had no room at the last `advance` are added to `overflow`.
        """
        outcomes = self._buffer.add(events, self._settings.max_tracked - len(self._ledger))
        if self._refused_speeds:
            outcomes["overflow"] += self._refused_speeds
            self._refused_speeds = 0
        return outcomes

    def advance(self, now: float) -> list[Ride]:
        """Close time up to `now`. Returns the hub's newly counted rides, in order of time."""
        due = self._buffer.release(now, self._settings.grace.total_seconds())
        self.reports = due.reports
        self._refused_speeds += self._travel.observe(due.finished, due.speeds, now)
        self._last_trip = _latest(self._last_trip, due.heard)
        self._last_speed = _latest(self._last_speed, [speed.time for speed in due.speeds])
        self._ticks = np.union1d(self._ticks, feed_gaps.ticks_of(np.array(due.heard)))
        arrived = rides.merge(rides.tabulate(due.hub_trips, self._network, self._hub))
        new = arrived[rides.unknown_to(self._ledger, arrived)]
        self._ledger = rides.merge(self._ledger, arrived)
        self._retire(now)
        return rides.as_events(new, len(self._network.zones))

    def snapshot(
        self, now: float, horizon_seconds: float, demand_lead_seconds: tuple[float, float] = (0, 0)
    ) -> Snapshot:
        """The planner's input for the time from `now`, after `advance(now)`. Later calls leave it alone.

        The demand of each direction is for a horizon that begins after its lead.
        """
        demand, spread = self._demand(now, horizon_seconds, demand_lead_seconds)
        return Snapshot(
            hub=self._hub,
            zones=self._network.zones,
            minutes=self._minutes(),
            miles=self._network.miles,
            demand=dict(zip(DIRECTIONS, demand, strict=True)),
            taxi_fare=dict(zip(DIRECTIONS, self._fares.dollars(self._ledger).reshape(2, -1), strict=True)),
            spread=spread,
        )

    def outlook(self, now: float, snapshot: Snapshot) -> Outlook:
        """Demand from three hours before `now` to nine after, and traffic from `now` on."""
        return self._with_demand(steady(snapshot), now)

    def offer(self, at: float, calls: Sequence[Call]) -> None:
        """All the calls that travellers can see from `at` until the next offer."""

    def choice(self) -> Choice:
        """How travellers choose, as far as is known."""
        return self._params.choice

    def freshness(self, now: float) -> Freshness:
        silent_seconds = math.inf if self._last_trip is None else now - self._last_trip
        silent = silent_seconds > self._settings.silent_after.total_seconds()
        return Freshness(self._last_trip, self._last_speed, len(self._in_window(now)), silent)

    def seed(self, batches: Iterable[Sequence[Event]], before: float | None = None) -> None:
        """Learn the profile and fares from past trips that start before `before`.

        The profile learns no stretch of time twice, whether from history or from the stream.
        """
        past, ticks = history.collect(
            batches, self._network, self._hub, math.inf if before is None else before
        )
        if len(ticks):
            end = (ticks[-1] + 1.0) * feed_gaps.TICK_SECONDS
            self._learn(past, feed_gaps.established(ticks, end), end)

    def state(self) -> WindowsState:
        return WindowsState(
            self._last_trip,
            self._last_speed,
            self._buffer.state(),
            self._ledger.tobytes(),
            self._ticks.tobytes(),
            self._fares.state(),
            self._profile.state(),
            self._travel.state(),
        )

    def _ledger_start(self, now: float) -> float:
        """The time at which the ledger begins."""
        return Profile.step_start(now - self.lookback_seconds)

    def _retire(self, now: float) -> None:
        until = self._ledger_start(now)
        final, self._ledger = np.split(self._ledger, [np.searchsorted(self._ledger["time"], until)])
        self._learn(final, feed_gaps.established(self._ticks, now), until)
        self._ticks = feed_gaps.trim(self._ticks, until)

    def _learn(self, final: Rides, alive: Spans, until: float) -> None:
        self._forecast = None
        self._fares.learn(final[self._profile.is_new(final["time"])])
        self._profile.learn(Evidence.of(final, alive), until)

    def _in_window(self, now: float) -> Rides:
        return self._ledger[self._ledger["time"] >= now - self._settings.window.total_seconds()]

    def _demand(
        self, now: float, horizon_seconds: float, lead_seconds: tuple[float, float]
    ) -> tuple[Floats, Spread]:
        settings, window_seconds = self._settings.forecasting, self._settings.window.total_seconds()
        if settings.forecast == "window":
            recent = self._in_window(now)
            riders = np.bincount(recent["cell"], recent["riders"], 2 * len(self._network.zones))
            return riders.reshape(2, -1) * 3600 / window_seconds, Spread()
        forecast = self._forecast_at(now)
        horizon_seconds = max(horizon_seconds, settings.forecast_horizon.total_seconds())
        spread = forecast.hourly_spread(horizon_seconds) if settings.plan_for_spread else Spread()
        return forecast.mean(horizon_seconds, lead_seconds), spread

    def _with_demand(self, outlook: Outlook, now: float) -> Outlook:
        settings = self._settings.forecasting
        if settings.forecast == "window":
            return outlook
        forecast, start = self._forecast_at(now), now - STEPS_BEFORE * OUTLOOK_STEP_SECONDS
        return dataclasses.replace(
            outlook,
            start=start,
            step_seconds=OUTLOOK_STEP_SECONDS,
            demand=forecast.at(start + OUTLOOK_STEP_SECONDS * (np.arange(STEPS_BEFORE + STEPS_AFTER) + 0.5)),
            spread=forecast.trip_spread() if settings.plan_for_spread else Spread(),
        )

    def _forecast_at(self, now: float) -> Forecast:
        if self._forecast is None or self._forecast[0] != now:
            alive = feed_gaps.alive(self._ticks, now).within(self._ledger_start(now), now)
            evidence, window = Evidence.of(self._ledger, alive), self._settings.window
            self._forecast = now, Forecast(self._profile, evidence, now, window.total_seconds())
        return self._forecast[1]

    def _minutes(self) -> Floats:
        """Shortest paths take cubic time, so they are found again only when the travel times change."""
        direct = self._travel.minutes()
        if self._closed is None or self._closed[0] is not direct:
            shortest = shortest_minutes(direct)
            shortest.flags.writeable = False
            self._closed = direct, shortest
        return self._closed[1]


def _latest(time: float | None, times: list[float]) -> float | None:
    return max(times if time is None else [time, *times], default=None)

"""All that one hub knows about demand, fares and travel times."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
from msgspec import Struct

from planner.arrays import Floats
from planner.errors import InputError
from planner.outlook import Outlook, steady
from planner.params import Choice, Params
from planner.snapshot import DIRECTIONS, Snapshot, Spread
from stream.demand import feed_gaps, history, rides
from stream.demand.fares import Fares
from stream.demand.offers import Market
from stream.demand.ridership import Ridership, RidershipState
from stream.demand.rides import Rides
from stream.events.model import Call, Event, Observation, Ride, Trip, Vehicle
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
    """Stored inside the hub's checkpoint, which carries the version and the ids of the zones."""

    last_trip: float | None
    last_speed: float | None
    inbox: ReorderState
    ledger: bytes
    ticks: bytes
    fares: bytes
    profile: ProfileState
    travel: TravelState
    ridership: RidershipState = RidershipState()
    advanced: float | None = None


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
        patience_seconds: float = 1200,
    ) -> None:
        if hub not in network.index:
            raise InputError(f"hub {hub!r} is not a zone of the network")
        self._network, self._hub, self._settings = network, hub, settings
        self._last_trip = state.last_trip if state else None
        self._last_speed = state.last_speed if state else None
        self._buffer = ReorderBuffer(network, hub, state.inbox if state else None)
        self._ledger: Rides = np.frombuffer(state.ledger if state else b"", rides.ROW)
        self._ticks = np.frombuffer(state.ticks if state else b"", "<i8")
        self._fares = Fares(network, hub, settings.tariff, state.fares if state else b"")
        self._profile = Profile(
            len(network.zones), timezone, settings.forecasting, state.profile if state else None
        )
        self._travel = TravelTimes(
            network, hub, timezone, settings.travel, params.service, state.travel if state else None
        )
        self._refused_speeds = 0
        self._forecast: tuple[float, Forecast] | None = None
        self._advanced = state.advanced if state else None
        self._ridership = Ridership(
            network,
            params,
            patience_seconds,
            settings.learn_choice,
            state.ridership if state else RidershipState(),
        )
        self.closures: Sequence[tuple[float, float]] = ()
        """When the hub was closed. Like a gap in the feed, that time says nothing of demand."""
        self.reports: Sequence[Vehicle] = ()
        """What the hub's buses said before the last `advance`, and not before the one before."""

    @property
    def lookback_seconds(self) -> float:
        """How far back a daemon without a checkpoint should read to refill the windows."""
        open_seconds = self._settings.grace.total_seconds() + DROPOFF_WAIT_SECONDS
        return max(self._settings.window.total_seconds(), open_seconds)

    def add(self, events: Sequence[Observation]) -> Counter[str]:
        """Take events in any order, and count them by outcome: one of `OUTCOMES` each.

        Readings for which the travel times had no room at the last `advance` are added to `overflow`.
        """
        outcomes = self._buffer.add(
            events, self._settings.max_tracked - len(self._ledger) - len(self._ridership)
        )
        if self._refused_speeds:
            outcomes["overflow"] += self._refused_speeds
            self._refused_speeds = 0
        return outcomes

    def advance(self, now: float) -> list[Ride]:
        """Close time up to `now`. Returns the hub's newly counted rides, in order of time."""
        due = self._buffer.release(now, self._settings.grace.total_seconds())
        self.reports = due.reports
        self._refused_speeds += self._travel.observe(due.finished, due.speeds, due.reports, now)
        self._last_trip = _latest(self._last_trip, due.heard)
        self._last_speed = _latest(self._last_speed, [speed.time for speed in due.speeds])
        self._ticks = np.union1d(self._ticks, feed_gaps.ticks_of(np.array(due.heard)))
        new = self._count(now, due.hub_trips)
        self._retire(now)
        self._advanced = now
        return new

    def snapshot(
        self,
        now: float,
        horizon_seconds: float,
        demand_lead_seconds: tuple[float, float] = (0, 0),
        traffic_lead_seconds: float = 0,
    ) -> Snapshot:
        """The planner's input for the time from `now`, after `advance(now)`. Later calls leave it alone.

        The demand of each direction is for a horizon that begins after its lead. The minutes are those of a
        bus that sets out after the traffic's lead, held steady from call to call.
        """
        demand, spread = self._demand(now, horizon_seconds, demand_lead_seconds)
        return Snapshot(
            hub=self._hub,
            zones=self._network.zones,
            minutes=self._travel.minutes(now, traffic_lead_seconds),
            miles=self._network.miles,
            demand=dict(zip(DIRECTIONS, demand, strict=True)),
            taxi_fare=dict(zip(DIRECTIONS, self._fares.dollars(self._ledger).reshape(2, -1), strict=True)),
            spread=spread,
            money=self._network.money,
        )

    def outlook(self, now: float, snapshot: Snapshot) -> Outlook:
        """Demand from three hours before `now` to nine after, and traffic from `now` on."""
        traffic = self._travel.forecast(now)
        outlook = replace(
            steady(snapshot),
            bus_minutes=traffic.bus_minutes,
            taxi_minutes=traffic.taxi_minutes,
            variability=self._travel.variability(),
        )
        return self._with_demand(outlook, now)

    def offer(self, at: float, calls: Sequence[Call]) -> None:
        """All the calls that travellers can see from `at` until the next offer."""
        now, zones = self._advanced or at, len(self._network.zones)
        market = Market(
            self._forecast_at(now).at(np.array([at])).reshape(2 * zones),
            self._travel.forecast(now).taxi_minutes(np.array([at])).reshape(2 * zones),
            self._fares.dollars(self._ledger),
        )
        self._ridership.offer(at, calls, market)

    def travellers_ahead(self, now: float, hours: int) -> tuple[Floats, Floats]:
        """Those forecast by coming hour and direction, and the standard errors."""
        return self._forecast_at(now).by_hour(hours)

    def choice(self) -> Choice:
        """How travellers choose, as far as is known."""
        return self._ridership.choice.choice()

    def choice_errors(self) -> tuple[dict[str, float], float]:
        """The standard errors of `choice` by field, and the number of travellers that it rests on."""
        return self._ridership.choice.standard_errors(), self._ridership.choice.travellers

    def freshness(self, now: float) -> Freshness:
        silent_seconds = math.inf if self._last_trip is None else now - self._last_trip
        silent = silent_seconds > self._settings.silent_after.total_seconds()
        start = now - self._settings.window.total_seconds()
        trips = int((self._ledger["time"] >= start).sum()) + self._ridership.trips_since(start)
        return Freshness(self._last_trip, self._last_speed, trips, silent)

    def seed(self, batches: Iterable[Sequence[Event]], before: float | None = None) -> None:
        """Learn the profile, fares and usual travel times from the trips and speeds before `before`.

        No stretch of time is learned twice, whether from history or from the stream.
        """
        before = math.inf if before is None else before
        traffic = self._travel.history(before)
        past, ticks = history.collect(traffic.noting(batches), self._network, self._hub, before)
        self._travel.seed(traffic)
        if len(ticks):
            end = (ticks[-1] + 1.0) * feed_gaps.TICK_SECONDS
            self._learn(past, Evidence.of(past, feed_gaps.established(ticks, end)), end)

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
            self._ridership.state(),
            self._advanced,
        )

    def _ledger_start(self, now: float) -> float:
        """The time at which the ledger begins."""
        return Profile.step_start(now - self.lookback_seconds)

    def _count(self, now: float, trips: Sequence[Trip]) -> list[Ride]:
        """Enter the hub's trips and its buses' counts. Returns the rides that were not known before."""
        taxis, tickets = (
            rides.merge(rides.tabulate((t for t in trips if t.mode == mode), self._network, self._hub))
            for mode in ("taxi", "bus")
        )
        tickets = self._ridership.add_tickets(tickets, self._ledger)
        taxis = self._ridership.without_tickets(taxis)
        new = taxis[rides.unknown_to(self._ledger, taxis)]
        self._ledger = rides.merge(self._ledger, taxis)
        grace_seconds, zones = self._settings.grace.total_seconds(), len(self._network.zones)
        counted = self._ridership.advance(now, grace_seconds, self.reports, self._ledger, self._alive(now))
        by_bus = rides.as_events(np.concatenate([tickets, counted]), zones, by_bus=True)
        return sorted(rides.as_events(new, zones) + by_bus, key=lambda ride: ride.time)

    def _alive(self, now: float) -> Spans:
        return feed_gaps.alive(self._ticks, now).within(self._ledger_start(now), now).without(self.closures)

    def _evidence(self, taxis: Rides, alive: Spans, now: float) -> Evidence:
        """The whole demand of the time when the feed was alive."""
        start, end = alive.starts.min(initial=now), alive.ends.max(initial=-math.inf)
        known, unseen = self._ridership.whole(taxis, start, end, now)
        return Evidence.of(known, alive, unseen)

    def _retire(self, now: float) -> None:
        until = self._ledger_start(now)
        final, self._ledger = np.split(self._ledger, [np.searchsorted(self._ledger["time"], until)])
        alive = feed_gaps.established(self._ticks, now).within(-math.inf, until).without(self.closures)
        self._learn(final, self._evidence(final, alive, now), until)
        self._ridership.forget(until)
        self._ticks = feed_gaps.trim(self._ticks, until)

    def _learn(self, final: Rides, evidence: Evidence, until: float) -> None:
        self._forecast = None
        self._fares.learn(final[self._profile.is_new(final["time"])])
        self._profile.learn(evidence, until)

    def _demand(
        self, now: float, horizon_seconds: float, lead_seconds: tuple[float, float]
    ) -> tuple[Floats, Spread]:
        settings, window_seconds = self._settings.forecasting, self._settings.window.total_seconds()
        if settings.forecast == "window":
            window = Spans(np.array([now - window_seconds]), np.array([now]))
            evidence = self._evidence(self._ledger, window, now)
            riders = evidence.riders_between(-math.inf, now, 2 * len(self._network.zones))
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
        return replace(
            outlook,
            start=start,
            step_seconds=OUTLOOK_STEP_SECONDS,
            demand=forecast.at(start + OUTLOOK_STEP_SECONDS * (np.arange(STEPS_BEFORE + STEPS_AFTER) + 0.5)),
            spread=forecast.trip_spread() if settings.plan_for_spread else Spread(),
        )

    def _forecast_at(self, now: float) -> Forecast:
        if self._forecast is None or self._forecast[0] != now:
            evidence, window = self._evidence(self._ledger, self._alive(now), now), self._settings.window
            self._forecast = now, Forecast(self._profile, evidence, now, window.total_seconds())
        return self._forecast[1]


def _latest(time: float | None, times: list[float]) -> float | None:
    return max(times if time is None else [time, *times], default=None)

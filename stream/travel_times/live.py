"""The network's travel times as they are now, from finished trips and speed readings together."""

import math
from collections.abc import Sequence
from datetime import timedelta
from typing import Annotated, NamedTuple

import numpy as np
from msgspec import Meta, Struct

from planner.arrays import Floats, Ints
from planner.errors import InputError
from stream.events.model import Speed, Trip
from stream.network.model import Network
from stream.travel_times.links import LinkMap
from stream.travel_times.paths import Paths, Singles
from stream.travel_times.speeds import SiteState, SpeedModel, freshness
from stream.travel_times.trips import Packed, TripModel, pack, unpack

_CREDIBLE_RATIO = 10.0
"""A trip further than this from its usual time, either way, is a fault of the meter."""
_SLOW_RATIO = 1.5
_ZONE_TOLERANCES = 3.0
_JAM_TOLERANCES = 6.0
_SILENT_HALF_LIVES = 2.0
_QUICKEST_BY_SPEEDS = 0.5
_RESTART_SECONDS = 6 * 3600.0
"""After this long without a finished trip, the data is taken to begin anew."""


class TravelSettings(Struct, frozen=True, kw_only=True):
    """How live evidence adjusts the network's travel times."""

    live_travel_times: Annotated[
        bool, Meta(description="Adjust the network's times by finished trips and speed readings.")
    ] = True
    travel_half_life: Annotated[
        timedelta, Meta(description="Age at which a finished trip or a speed reading has half its weight.")
    ] = timedelta(minutes=20)
    travel_tolerance: Annotated[
        float, Meta(ge=0, description="Share by which times must move on average before plans get new ones.")
    ] = 0.035
    directed_links: Annotated[
        bool, Meta(description="Links list their points in driving order, so a reading holds one way only.")
    ] = False
    max_speed_places: Annotated[
        int, Meta(ge=1, description="Most links, zones and pairs whose speeds are remembered.")
    ] = 5_000

    def __post_init__(self) -> None:
        if self.travel_half_life <= timedelta(0):
            raise InputError("travel_half_life must be longer than zero")


class TravelState(Struct, frozen=True):
    """All that `TravelTimes` remembers. The checkpoint that holds it carries the version."""

    time: float = 0.0
    first_pickup: float = 0.0
    last_dropoff: float = 0.0
    effects: Packed = Packed()
    weights: Packed = Packed()
    places: tuple[SiteState, ...] = ()
    held_effects: Packed = Packed()
    held_delays: Packed = Packed()


class _Estimate(NamedTuple):
    """What trips and speeds say, and the logs of the factors that they put on each pair's time."""

    effects: Singles
    cell_delays: Singles
    by_trips: Singles | None
    by_speeds: Singles | None

    @property
    def is_empty(self) -> bool:
        return self.by_trips is None and self.by_speeds is None


class TravelTimes:
    """Learns every cycle, but holds the times that it hands out until they are clearly out of date.

    Good routes use up their detour, so any wobble in the times breaks the plan in force.
    """

    def __init__(self, network: Network, settings: TravelSettings, state: TravelState | None = None) -> None:
        state = state if state and settings.live_travel_times else TravelState()
        self._network, self._settings = network, settings
        self._half_life_seconds = settings.travel_half_life.total_seconds()
        self._time = state.time
        self._first_pickup, self._last_dropoff = state.first_pickup, state.last_dropoff
        self._paths = paths = Paths(network)
        driven = np.isfinite(network.miles) & (network.minutes > 0)
        self._miles_per_minute = np.zeros(driven.shape, np.float32)
        np.divide(network.miles, network.minutes, out=self._miles_per_minute, where=driven)
        self._trips = TripModel(network.minutes, paths, state.effects, state.weights)
        links = LinkMap(paths, settings.directed_links)
        self._speeds = SpeedModel(
            network, paths, links, self._half_life_seconds, settings.max_speed_places, state.places
        )
        effects = unpack(state.held_effects, len(self._trips.values))
        self._hold(self._estimate(effects, unpack(state.held_delays, paths.cells)))
        self._last_by_speeds = self._by_speeds(self._speeds.cell_delays(self._time))

    def observe(self, finished: Sequence[Trip], speeds: Sequence[Speed], now: float) -> int:
        """Take in what became known before `now`. Call it every cycle, so that old evidence fades.

        Returns the number of readings refused because `max_speed_places` is reached.
        """
        if not self._settings.live_travel_times:
            return 0
        now = max(float(now), self._time)
        self._learn(finished, now)
        refused = self._speeds.learn(speeds, now)
        self._time = now
        latest = self._estimate(self._trips.values, self._speeds.cell_delays(now))
        self._last_by_speeds = latest.by_speeds
        if self._has_moved(latest):
            self._hold(latest)
        return refused

    def minutes(self) -> Floats:
        """The times as of the last `observe`, not closed under shortest paths.

        It is one read-only array for as long as they are held, and the network's own if nothing adjusts them.
        """
        return self._minutes

    def state(self) -> TravelState:
        return TravelState(
            self._time,
            self._first_pickup,
            self._last_dropoff,
            pack(self._trips.values),
            pack(self._trips.weights),
            self._speeds.places(),
            pack(self._held.effects),
            pack(self._held.cell_delays),
        )

    def _learn(self, finished: Sequence[Trip], now: float) -> None:
        pairs, pickups, dropoffs = self._credible(finished)
        kept = self._kept_through_silence(until=dropoffs.min(initial=now))
        self._trips.fade((now - self._time) / self._half_life_seconds, kept)
        if not len(pairs):
            return
        if dropoffs.min() - self._last_dropoff > _RESTART_SECONDS:
            self._first_pickup = math.inf
        self._first_pickup = min(self._first_pickup, float(pickups.min()))
        self._last_dropoff = max(self._last_dropoff, float(dropoffs.max()))
        usual_seconds = 60 * self._network.minutes.take(pairs)
        log_ratios = np.log((dropoffs - pickups) / usual_seconds)
        if self._last_by_speeds is not None:
            log_ratios -= self._last_by_speeds.take(pairs)  # so that a jam which both show counts once
        # Where the data begins only the quick trips have finished yet. They count once slow ones could have.
        fair = np.clip((dropoffs - self._first_pickup) / usual_seconds - _SLOW_RATIO, 0.0, 1.0)
        recent = 0.5 ** (np.maximum(now - dropoffs, 0.0) / self._half_life_seconds)
        self._trips.learn(pairs, log_ratios, fair * recent)

    def _credible(self, finished: Sequence[Trip]) -> tuple[Ints, Floats, Floats]:
        """Pair, pickup and drop-off of the trips between two zones whose time makes sense."""
        index = self._network.index
        origins = np.array([index.get(trip.origin, -1) for trip in finished], dtype=np.int64)
        destinations = np.array([index.get(trip.destination, -1) for trip in finished], dtype=np.int64)
        pickups = np.array([trip.time for trip in finished], dtype=np.float64)
        dropoffs = np.array([trip.dropoff_time for trip in finished], dtype=np.float64)
        minutes, usual = (dropoffs - pickups) / 60, self._network.minutes[origins, destinations]
        used = (origins >= 0) & (destinations >= 0) & (origins != destinations)
        used &= (minutes > usual / _CREDIBLE_RATIO) & (minutes < usual * _CREDIBLE_RATIO)
        return (origins * len(index) + destinations)[used], pickups[used], dropoffs[used]

    def _kept_through_silence(self, until: float) -> float:
        """While no trip finishes anywhere, even the best-founded effect fades as a reading does."""
        silent_seconds = np.array([self._time, max(until, self._time)]) - self._last_dropoff
        before, after = freshness(silent_seconds, _SILENT_HALF_LIVES * self._half_life_seconds)
        return float(after / before) if after > 0.01 else 0.0

    def _estimate(self, effects: Singles, cell_delays: Singles) -> _Estimate:
        by_trips = self._trips.log_factors(effects) if effects.any() else None
        return _Estimate(effects, cell_delays, by_trips, self._by_speeds(cell_delays))

    def _by_speeds(self, cell_delays: Singles) -> Singles | None:
        if not cell_delays.any():
            return None
        factors = 1 + self._paths.mean_along(cell_delays) * self._miles_per_minute
        return np.log(np.maximum(factors, _QUICKEST_BY_SPEEDS))

    def _has_moved(self, latest: _Estimate) -> bool:
        """Whether times have moved on average, or by more for one zone, or by far more for a jammed pair."""
        if latest.is_empty or self._held.is_empty:
            return latest.is_empty != self._held.is_empty
        by_speeds = _or_zero(latest.by_speeds) - _or_zero(self._held.by_speeds)
        change = _or_zero(latest.by_trips) - _or_zero(self._held.by_trips) + by_speeds
        by_zone = np.concatenate([change.mean(axis=0), change.mean(axis=1)])
        moved = (
            abs(by_zone.mean()),
            np.abs(by_zone).max() / _ZONE_TOLERANCES,
            np.abs(by_speeds).max() / _JAM_TOLERANCES,
        )
        return bool(max(moved) > self._settings.travel_tolerance)

    def _hold(self, estimate: _Estimate) -> None:
        self._held = estimate._replace(effects=estimate.effects.copy())
        self._minutes = self._network.minutes
        if not estimate.is_empty:
            self._minutes = self._minutes * np.exp(_or_zero(estimate.by_trips) + _or_zero(estimate.by_speeds))
            self._minutes.flags.writeable = False


def _or_zero(log_factors: Singles | None) -> Singles:
    return np.zeros((1, 1), np.float32) if log_factors is None else log_factors

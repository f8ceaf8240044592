"""The network's travel times as they are now, from finished trips and speed readings together."""

from collections.abc import Sequence
from datetime import timedelta
from functools import reduce
from typing import Annotated, NamedTuple

import numpy as np
from msgspec import Meta, Struct
from numpy.typing import NDArray

from planner.arrays import Floats, Ints
from planner.errors import InputError
from stream.events import Speed, Trip
from stream.network import Network
from stream.windows.travel_paths import Paths
from stream.windows.travel_speeds import Place, SpeedModel, freshness
from stream.windows.travel_trips import Effects, Packed, TripModel, pack, unpack

_CREDIBLE_RATIO = 10.0
_PAIR_TOLERANCES = 4.0
_SILENT_HALF_LIVES = 2.0


class TravelSettings(Struct, frozen=True, kw_only=True):
    """How live evidence adjusts the network's travel times."""

    live_travel_times: Annotated[
        bool, Meta(description="Adjust the network's times by finished trips and speed readings.")
    ] = True
    travel_half_life: Annotated[
        timedelta, Meta(description="Age at which a finished trip or a speed reading has half its weight.")
    ] = timedelta(minutes=20)
    travel_tolerance: Annotated[
        float, Meta(ge=0, description="Share by which a zone's times must move before plans get new ones.")
    ] = 0.06
    max_speed_places: Annotated[
        int, Meta(ge=1, description="Most links, zones and pairs whose speeds are remembered.")
    ] = 5_000

    def __post_init__(self) -> None:
        if self.travel_half_life <= timedelta(0):
            raise InputError("travel_half_life must be longer than zero")


class TravelState(Struct, frozen=True):
    """All that `TravelTimes` remembers. The checkpoint that holds it carries the version."""

    time: float = 0.0
    last_dropoff: float = 0.0
    effects: Packed = Packed()
    weights: Packed = Packed()
    places: tuple[Place, ...] = ()
    held_effects: Packed = Packed()
    held_slowdown: Packed = Packed()


class _Estimate(NamedTuple):
    """The two findings, and the log of the factor that they put on each pair's time, if there is any."""

    effects: Effects
    cell_slowdown: Effects
    log_factors: NDArray[np.float32] | None


class TravelTimes:
    """Learns every cycle, but holds the times that it hands out until they are clearly out of date.

    Good routes use up their detour, so any wobble in the times breaks the plan in force.
    """

    def __init__(self, network: Network, settings: TravelSettings, state: TravelState | None = None) -> None:
        state = state if state and settings.live_travel_times else TravelState()
        self._network, self._settings = network, settings
        self._half_life_seconds = settings.travel_half_life.total_seconds()
        self._time, self._last_dropoff = state.time, state.last_dropoff
        self._paths = paths = Paths(network)
        self._trips = TripModel(network.minutes, paths, state.effects, state.weights)
        self._speeds = SpeedModel(
            network, paths, self._half_life_seconds, settings.max_speed_places, state.places
        )
        effects = unpack(state.held_effects, len(self._trips.values))
        self._hold(self._estimate(effects, unpack(state.held_slowdown, paths.cells)))

    def observe(self, finished: Sequence[Trip], speeds: Sequence[Speed], now: float) -> int:
        """Take in what became known before `now`. Call it every cycle, so that old evidence fades.

        Returns the number of readings refused because `max_speed_places` is reached.
        """
        if not self._settings.live_travel_times:
            return 0
        now = max(now, self._time)
        self._learn(finished, now)
        refused = self._speeds.learn(speeds, now)
        self._time = now
        latest = self._estimate(self._trips.values, self._speeds.cell_slowdown(now))
        if self._has_moved(latest):
            self._hold(latest)
        return refused

    def minutes(self, now: float) -> Floats:
        """The times as of the last `observe`, not closed under shortest paths.

        It is one read-only array for as long as they are held, and the network's own if nothing adjusts them.
        """
        return self._minutes

    def state(self) -> TravelState:
        return TravelState(
            self._time,
            self._last_dropoff,
            pack(self._trips.values),
            pack(self._trips.weights),
            self._speeds.places(),
            pack(self._held.effects),
            pack(self._held.cell_slowdown),
        )

    def _learn(self, finished: Sequence[Trip], now: float) -> None:
        pairs, log_ratios, dropoffs = self._credible(finished)
        kept = self._kept_through_silence(until=dropoffs.min(initial=now))
        self._trips.fade((now - self._time) / self._half_life_seconds, kept)
        if len(pairs):
            self._last_dropoff = max(self._last_dropoff, float(dropoffs.max()))
            weights = 0.5 ** (np.maximum(now - dropoffs, 0.0) / self._half_life_seconds)
            self._trips.learn(pairs, log_ratios, weights, self._speeds.cell_slowdown(self._time))

    def _credible(self, finished: Sequence[Trip]) -> tuple[Ints, Floats, Floats]:
        """Pair, log of time over usual time, and drop-off, of the trips between two zones that make sense."""
        index = self._network.index
        origins = np.array([index.get(trip.origin, -1) for trip in finished], dtype=np.int64)
        destinations = np.array([index.get(trip.destination, -1) for trip in finished], dtype=np.int64)
        dropoffs = np.array([trip.dropoff_time for trip in finished], dtype=np.float64)
        minutes = (dropoffs - np.array([trip.time for trip in finished])) / 60
        usual = self._network.minutes[origins, destinations]
        used = (origins >= 0) & (destinations >= 0) & (origins != destinations)
        used &= (minutes > usual / _CREDIBLE_RATIO) & (minutes < usual * _CREDIBLE_RATIO)
        pairs = origins * len(index) + destinations
        return pairs[used], np.log(minutes[used] / usual[used]), dropoffs[used]

    def _kept_through_silence(self, until: float) -> float:
        """While no trip finishes anywhere, even the best-founded effect fades as a reading does."""
        silent_seconds = np.array([self._time, max(until, self._time)]) - self._last_dropoff
        before, after = freshness(silent_seconds, _SILENT_HALF_LIVES * self._half_life_seconds)
        return float(after / before) if after > 0.01 else 0.0

    def _estimate(self, effects: Effects, cell_slowdown: Effects) -> _Estimate:
        terms = [self._trips.log_factors(effects)] if effects.any() else []
        if cell_slowdown.any():
            terms.append(np.log1p(self._paths.mean_along(cell_slowdown)))
        return _Estimate(effects, cell_slowdown, reduce(np.add, terms) if terms else None)

    def _has_moved(self, latest: _Estimate) -> bool:
        """Whether the times from or to some zone have moved on average, or a single one by a lot."""
        if latest.log_factors is None or self._held.log_factors is None:
            return latest.log_factors is not self._held.log_factors
        change = np.abs(latest.log_factors - self._held.log_factors)
        moved = max(change.mean(axis=0).max(), change.mean(axis=1).max(), change.max() / _PAIR_TOLERANCES)
        return bool(moved > self._settings.travel_tolerance)

    def _hold(self, estimate: _Estimate) -> None:
        self._held = estimate._replace(effects=estimate.effects.copy())
        self._minutes = self._network.minutes
        if estimate.log_factors is not None:
            self._minutes = self._minutes * np.exp(estimate.log_factors)
            self._minutes.flags.writeable = False

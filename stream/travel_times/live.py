"""The network's travel times now and ahead, from finished trips, speed readings and buses together."""

import math
from collections.abc import Sequence
from datetime import timedelta, tzinfo
from typing import Annotated

import numpy as np
from msgspec import Meta, Struct

from planner.arrays import Flags, Floats, Ints
from planner.errors import InputError
from planner.outlook import Variability
from planner.params import Service
from planner.snapshot import shortest_minutes
from stream.events.model import Speed, Trip, Vehicle
from stream.network.model import Network
from stream.travel_times.buses import Buses, BusState, Hop
from stream.travel_times.forecast import Forecast, Roads
from stream.travel_times.held import HeldTimes
from stream.travel_times.history import History, days, drives_of, taxi_rows
from stream.travel_times.paths import Paths
from stream.travel_times.places import PlaceMap
from stream.travel_times.speeds import Slowness, SpeedModel, SpeedState, freshness
from stream.travel_times.stored import Packed, Stored, pack
from stream.travel_times.trips import TripModel
from stream.travel_times.usual import ROWS, Drives, UsualModel, UsualState
from stream.travel_times.week import HOUR, Hours

_CREDIBLE_RATIO = 10.0
"""A trip further than this from its usual time, either way, is a fault of the meter."""
_SLOW_RATIO = 1.5
_SILENT_HALF_LIVES = 2.0
_NOTICE_SECONDS = HOUR
"""Variability is that of a forecast made so long before a trip begins."""
_RESTART_SECONDS = 6 * 3600.0
"""After this long without a finished trip, the data is taken to begin anew."""


class TravelSettings(Struct, frozen=True, kw_only=True):
    """How live evidence adjusts the network's travel times."""

    live_travel_times: Annotated[
        bool, Meta(description="Adjust the network's times by trips, speeds and buses' reports.")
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
    speeds: SpeedState = SpeedState()
    usual: UsualState = UsualState()
    buses: BusState = BusState()
    held: Stored = ()
    learned: tuple[float, float] = (math.inf, -math.inf)
    """The stretch of time that history has nothing to add to."""


class TravelTimes:
    """Learns every cycle. What lasts goes to the usual times, and the rest corrects them for a while."""

    def __init__(
        self,
        network: Network,
        hub: str,
        timezone: tzinfo,
        settings: TravelSettings,
        service: Service,
        state: TravelState | None = None,
    ) -> None:
        state = state if state and settings.live_travel_times else TravelState()
        self._index, self._settings = network.index, settings
        self._half_life_seconds = settings.travel_half_life.total_seconds()
        self._time, self._learned = state.time, state.learned
        self._first_pickup, self._last_dropoff = state.first_pickup, state.last_dropoff
        paths = Paths(network)
        self._roads = roads = Roads(shortest_minutes(network.minutes), network.index[hub], paths)
        roads.minutes.flags.writeable = False
        self._trips = TripModel(network.minutes, paths, state.effects, state.weights)
        place_map = PlaceMap(network, paths, settings.directed_links)
        self._speeds = SpeedModel(
            place_map, paths.cells, timezone, self._half_life_seconds, settings.max_speed_places, state.speeds
        )
        self._usual = UsualModel(network.miles, roads.hub, timezone, state.usual)
        self._buses = Buses(network.index, roads.hub, service, state.buses)
        self._held = HeldTimes(roads.minutes, settings.travel_tolerance, state.held)

    def observe(
        self, finished: Sequence[Trip], speeds: Sequence[Speed], reports: Sequence[Vehicle], now: float
    ) -> int:
        """Take in what became known before `now`. Call it every cycle, so that old evidence fades.

        Returns the number of readings refused because `max_speed_places` is reached.
        """
        if not self._settings.live_travel_times:
            return 0
        now = max(float(now), self._time)
        refused = self._speeds.learn(speeds, now)
        self._learn(finished, self._buses.hops(reports, now), now)
        self._usual.close(self._usual.hours, now)
        self._time = now
        self._extend_learned(now, now)
        return refused

    def history(self, before: float) -> History:
        """Somewhere to note past events for `seed`."""
        return History(self._index, before if self._settings.live_travel_times else -math.inf, self._learned)

    def seed(self, history: History) -> None:
        """Learn the usual times. Speeds come first, so that trips show how drives respond to them."""
        readings, drives = history.readings(), history.drives()
        drives = _some(drives, self._credible(drives))
        self._speeds.seed(readings, days(readings.times))
        for day in days(drives.starts):
            some = _some(drives, day)
            slowness = self._speeds.during(readings, some.starts[0], some.starts[-1])
            by_speeds = self._along(some.pairs, some.starts, slowness)
            hours, seconds = Hours(ROWS), HOUR * len(np.unique(some.starts // HOUR))
            self._usual.learn(
                some, self._log_ratios(some), by_speeds, np.ones(len(by_speeds)), hours, seconds
            )
            self._usual.close(hours, some.starts[-1] + 86_400)
        if len(known := np.concatenate([readings.times, drives.ends])):
            self._extend_learned(float(known.min()), float(known.max()))

    def forecast(self, now: float) -> Forecast:
        return Forecast(self._roads, self._speeds, self._usual, self._trips, now)

    def minutes(self, now: float, lead_seconds: float = 0.0) -> Floats:
        """The steady times that lines are planned on: a bus's shortest paths, `lead_seconds` from now."""
        return self._held.minutes(self.forecast(now), now + lead_seconds)

    def variability(self) -> Variability:
        return self._buses.variability()

    def state(self) -> TravelState:
        return TravelState(
            self._time,
            self._first_pickup,
            self._last_dropoff,
            pack(self._trips.values),
            pack(self._trips.weights),
            self._speeds.state(),
            self._usual.state(),
            self._buses.state(),
            self._held.state(),
            self._learned,
        )

    def _extend_learned(self, start: float, end: float) -> None:
        self._learned = min(self._learned[0], start), max(self._learned[1], end)

    def _learn(self, finished: Sequence[Trip], hops: Sequence[Hop], now: float) -> None:
        zones = len(self._index)
        by_bus = np.array([hop[2:] for hop in hops]).reshape(-1, 4)
        drives = drives_of(np.concatenate([by_bus, taxi_rows(finished, self._index)]), zones, len(hops))
        if len(timed := np.flatnonzero(self._credible(drives) & drives.by_bus)):
            self._score([hops[n] for n in timed.tolist()], _some(drives, timed), now)
        drives = _some(drives, self._credible(drives))
        kept = self._kept_through_silence(until=drives.ends.min(initial=now))
        self._trips.fade((now - self._time) / self._half_life_seconds, kept)
        if not len(drives.pairs):
            return
        fair, log_ratios = self._fair(drives), self._log_ratios(drives)
        slowness = self._speeds.lately(drives.starts.min(), now)
        by_speeds = self._along(drives.pairs, drives.starts, slowness)
        seconds = min(max(now - self._time, 1.0), HOUR) if self._time else 300.0
        self._usual.learn(drives, log_ratios, by_speeds, fair, self._usual.hours, seconds)
        unexplained = log_ratios - self._usual.expected(
            drives, by_speeds
        )  # a jam that speeds show counts once
        recent = 0.5 ** (np.maximum(now - drives.ends, 0.0) / self._half_life_seconds)
        self._trips.learn(drives.pairs, unexplained, fair * recent)

    def _score(self, hops: Sequence[Hop], drives: Drives, now: float) -> None:
        """Hold hops against what would have been forecast for them, from what was known by then."""
        made = np.array([hop.began for hop in hops]) - _NOTICE_SECONDS
        leads, slowness = drives.starts - made, self._speeds.lately(made.min(), now)
        usual = self._along(drives.pairs, drives.starts, slowness)[:, 0]
        lasting = self._along(drives.pairs, made, slowness)[:, 1:] * np.transpose(self._speeds.lasting(leads))
        by_drives = self._usual.unusual(self._usual.hours, made - HOUR) * self._usual.persistence.shares(
            leads
        )
        factors = np.exp(self._usual.expected(drives, np.column_stack([usual, lasting])) + by_drives)
        for hop, minutes in zip(
            hops, (factors * self._roads.minutes.take(drives.pairs)).tolist(), strict=True
        ):
            self._buses.score(hop, minutes)

    def _along(self, pairs: Ints, times: Floats, slowness: Slowness) -> Floats:
        """For each pair at its own time, the log factors by usual, city-wide and local speeds."""
        knots, by_cell = slowness.times, np.array(slowness[1:])
        if not by_cell.any():
            return np.zeros((len(pairs), 3))
        distinct, row = np.unique(pairs, return_inverse=True)
        shares = self._roads.paths.shares(distinct)
        along = np.array([shares @ part for part in by_cell])
        position = np.interp(times, knots, np.arange(len(knots)))
        early, late = (along[:, row, side(position).astype(np.int64)] for side in (np.floor, np.ceil))
        log_factors: Floats = np.log1p(early + position % 1 * (late - early))
        log_factors[2] -= log_factors[1]
        return log_factors.T

    def _log_ratios(self, drives: Drives) -> Floats:
        return np.log((drives.ends - drives.starts) / 60 / self._roads.minutes.take(drives.pairs))

    def _credible(self, drives: Drives) -> Flags:
        """The drives between two zones whose time makes sense."""
        minutes, usual = (drives.ends - drives.starts) / 60, self._roads.minutes.take(drives.pairs)
        return (minutes > usual / _CREDIBLE_RATIO) & (minutes < usual * _CREDIBLE_RATIO)

    def _fair(self, drives: Drives) -> Floats:
        """Where the data begins only quick drives have ended yet. They count once slow ones could have."""
        if drives.ends.min() - self._last_dropoff > _RESTART_SECONDS:
            self._first_pickup = math.inf
        self._first_pickup = min(self._first_pickup, float(drives.starts.min()))
        self._last_dropoff = max(self._last_dropoff, float(drives.ends.max()))
        usual_seconds = 60 * self._roads.minutes.take(drives.pairs)
        return np.clip((drives.ends - self._first_pickup) / usual_seconds - _SLOW_RATIO, 0.0, 1.0)

    def _kept_through_silence(self, until: float) -> float:
        """While no drive ends anywhere, even the best-founded effect fades as a reading does."""
        silent_seconds = np.array([self._time, max(until, self._time)]) - self._last_dropoff
        before, after = freshness(silent_seconds, _SILENT_HALF_LIVES * self._half_life_seconds)
        return float(after / before) if after > 0.01 else 0.0


def _some(drives: Drives, chosen: Flags | Ints | slice) -> Drives:
    pairs, starts, ends, by_bus = drives
    return Drives(pairs[chosen], starts[chosen], ends[chosen], by_bus[chosen])

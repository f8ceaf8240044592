"""One hub's departures from plan to plan: keep what is promised, and lay out the rest anew."""

from collections.abc import Sequence
from datetime import tzinfo
from math import ceil, inf

from msgspec import Struct, field
from msgspec.structs import replace

from daemon.dispatch.hours import ServiceHours
from daemon.dispatch.scheduler import VehicleScheduler
from daemon.dispatch.settings import DispatchSettings
from daemon.dispatch.trips import BusTrip, patterns
from daemon.messages.departure import Departure
from planner import time_lines
from planner.params import Params
from planner.plan import Line
from planner.snapshot import Snapshot


class DispatchState(Struct, frozen=True):
    """Every trip not yet over, and the last of each bus and each line, in order of departure."""

    trips: tuple[BusTrip, ...] = field(default=(), name="runs")
    locked_until: float = -inf


class Dispatcher:
    """Nothing reports back from the buses: a departure counts as made once its time has passed."""

    def __init__(
        self, settings: DispatchSettings, params: Params, timezone: tzinfo, state: DispatchState | None = None
    ) -> None:
        self._settings, self._params, self._timezone = settings, params, timezone
        self._hours = ServiceHours(settings.service_hours, timezone)
        self._state = state or DispatchState()

    def schedule(
        self, now: float, valid_until: float, snapshot: Snapshot, lines: Sequence[Line]
    ) -> tuple[Departure, ...]:
        """The departures from `now` on, far enough ahead that the next plan finds its lock window filled."""
        lock_seconds = self._settings.lock_window.total_seconds()
        locked_until = max(float(ceil(now + lock_seconds)), self._state.locked_until)
        until = valid_until + max(lock_seconds, self._settings.departures_ahead.total_seconds())

        kept = _still_needed([trip for trip in self._state.trips if trip.time < locked_until], now)
        kept = self._allow_for_traffic(kept, now, snapshot)
        scheduler = VehicleScheduler(self._params.service.buses, kept)
        spans = self._hours.spans(locked_until, until)
        added = scheduler.lay_out(patterns(snapshot, lines, self._params), spans)
        self._state = DispatchState((*kept, *added), locked_until)
        return tuple(self._message(trip) for trip in self._state.trips if trip.time >= now)

    def under_way(self, now: float) -> tuple[Departure, ...]:
        """The trips that left before `now` and are not yet due back."""
        return tuple(self._message(trip) for trip in self._state.trips if trip.time < now <= trip.back)

    def lines_on_road(self, now: float) -> set[str]:
        """The lines with a bus out or about to leave, whose ids a new line should not take."""
        return {trip.line for trip in self._state.trips if trip.ready > now}

    def state(self) -> DispatchState:
        return self._state

    def _message(self, trip: BusTrip) -> Departure:
        return trip.message(self._timezone, locked=trip.time < self._state.locked_until)

    def _allow_for_traffic(self, trips: Sequence[BusTrip], now: float, snapshot: Snapshot) -> list[BusTrip]:
        """Stretch what is left of each trip to today's travel times, so that no order waits on a late bus."""
        routes = list(dict.fromkeys(trip.route() for trip in trips if trip.ready > now))
        timings = dict(zip(routes, time_lines(snapshot, routes, self._params), strict=True))
        layover_seconds = 60 * self._params.service.layover_minutes
        bus_ready: dict[int, float] = {}
        allowed = []
        for trip in trips:
            if trip.ready > now:
                cycle_seconds = 60 * timings[trip.route()].cycle_minutes
                if cycle_seconds == inf:  # a closed road says nothing of when the bus will be back
                    cycle_seconds = trip.cycle_seconds
                ready = _ready(trip, now, cycle_seconds, bus_ready.get(trip.bus, -inf))
                if ready != trip.ready or cycle_seconds != trip.cycle_seconds:
                    ready = max(ready, trip.back + layover_seconds)  # a bus keeps its times on a clear road
                    trip = replace(trip, ready=ready, cycle_seconds=cycle_seconds)
            bus_ready[trip.bus] = trip.ready
            allowed.append(trip)
        return allowed


def _ready(trip: BusTrip, now: float, cycle_seconds: float, bus_ready: float) -> float:
    """When the bus is free of `trip`, which it cannot start before `bus_ready`."""
    start = max(trip.time, bus_ready)
    if start >= now:
        return start + cycle_seconds
    if cycle_seconds == trip.cycle_seconds:
        return trip.ready
    return now + (trip.ready - now) * cycle_seconds / trip.cycle_seconds


def _still_needed(trips: Sequence[BusTrip], now: float) -> list[BusTrip]:
    last_of_bus = {trip.bus: trip for trip in trips}
    last_of_line = {trip.line: trip for trip in trips}
    return [t for t in trips if t.ready > now or t is last_of_bus[t.bus] or t is last_of_line[t.line]]

"""One hub's departures from plan to plan: keep what is promised, and lay out the rest anew."""

from collections.abc import Sequence
from datetime import tzinfo
from math import ceil, inf

from msgspec import Struct
from msgspec.structs import replace

from daemon.dispatch.hours import ServiceHours
from daemon.dispatch.runs import Run, patterns
from daemon.dispatch.settings import DispatchSettings
from daemon.dispatch.yard import Yard
from daemon.messages.departure import Departure
from planner import time_lines
from planner.params import Params
from planner.plan import Line
from planner.snapshot import Snapshot


class DispatchState(Struct, frozen=True):
    """Every run not yet over, and the last of each bus and each line, in order of departure."""

    runs: tuple[Run, ...] = ()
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

        kept = _still_needed([run for run in self._state.runs if run.time < locked_until], now)
        kept = self._allow_for_traffic(kept, now, snapshot)
        yard = Yard(self._params.service.buses, kept)
        added = yard.lay_out(patterns(snapshot, lines, self._params), self._hours.spans(locked_until, until))
        self._state = DispatchState((*kept, *added), locked_until)
        return tuple(self._message(run) for run in self._state.runs if run.time >= now)

    def under_way(self, now: float) -> tuple[Departure, ...]:
        """The trips that left before `now` and are not yet due back."""
        return tuple(self._message(run) for run in self._state.runs if run.time < now <= run.back)

    def lines_on_road(self, now: float) -> set[str]:
        """The lines with a bus out or about to leave, whose ids a new line should not take."""
        return {run.line for run in self._state.runs if run.ready > now}

    def state(self) -> DispatchState:
        return self._state

    def _message(self, run: Run) -> Departure:
        return run.message(self._timezone, locked=run.time < self._state.locked_until)

    def _allow_for_traffic(self, runs: Sequence[Run], now: float, snapshot: Snapshot) -> list[Run]:
        """Stretch what is left of each trip to today's travel times, so that no order waits on a late bus."""
        routes = list(dict.fromkeys(run.route() for run in runs if run.ready > now))
        timings = dict(zip(routes, time_lines(snapshot, routes, self._params), strict=True))
        layover_seconds = 60 * self._params.service.layover_minutes
        bus_ready: dict[int, float] = {}
        allowed = []
        for run in runs:
            if run.ready > now:
                cycle_seconds = 60 * timings[run.route()].cycle_minutes
                if cycle_seconds == inf:  # a closed road says nothing of when the bus will be back
                    cycle_seconds = run.cycle_seconds
                ready = _ready(run, now, cycle_seconds, bus_ready.get(run.bus, -inf))
                if ready != run.ready or cycle_seconds != run.cycle_seconds:
                    ready = max(ready, run.back + layover_seconds)  # a bus keeps to its times on a clear road
                    run = replace(run, ready=ready, cycle_seconds=cycle_seconds)
            bus_ready[run.bus] = run.ready
            allowed.append(run)
        return allowed


def _ready(run: Run, now: float, cycle_seconds: float, bus_ready: float) -> float:
    """When the bus is free of `run`, which it cannot start before `bus_ready`, the end of its trip before."""
    start = max(run.time, bus_ready)
    if start >= now:
        return start + cycle_seconds
    if cycle_seconds == run.cycle_seconds:
        return run.ready
    return now + (run.ready - now) * cycle_seconds / run.cycle_seconds


def _still_needed(runs: Sequence[Run], now: float) -> list[Run]:
    last_of_bus = {run.bus: run for run in runs}
    last_of_line = {run.line: run for run in runs}
    return [
        run for run in runs if run.ready > now or run is last_of_bus[run.bus] or run is last_of_line[run.line]
    ]

"""The per-event path: decide what each event is, and hold it until its time has come."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from msgspec import Struct, field
from msgspec.msgpack import Encoder
from msgspec.structs import replace
from xxhash import xxh3_64_intdigest as digest

from stream.events.model import Observation, Positions, Speed, Trip, Vehicle, report_order
from stream.ingest import seen
from stream.ingest.tracker import Tracker, TrackerState
from stream.network.model import Network

OUTCOMES = ("counted", "completed", "duplicate", "late", "outside_network", "other_hub", "overflow")
DROPOFF_WAIT_SECONDS = 3 * 3600
"""How long a pickup waits for its drop-off."""
CITY_SHARE = 0.8
"""Past this share of the limit only the hub's own trips and buses get in."""
POSITIONS_SHARE = 0.1
"""The most that positions may take of the limit, since a feed may hold a whole city's buses."""
POINTS_PER_EVENT = 4
"""So many points of a road link take about the memory of one event."""

_encode = Encoder().encode


class ReorderState(Struct, frozen=True):
    late_before: float
    started: bytes
    ended: bytes
    heard: list[float]
    finished: list[Trip]
    hub_trips: list[Trip]
    speeds: list[Speed]
    reports: list[Vehicle] = []
    tracker: TrackerState = field(default_factory=TrackerState)


class Due(NamedTuple):
    """What became known before some time, each list in an order that does not depend on arrival."""

    heard: list[float]
    """The whole seconds in which any trip was reported."""
    finished: list[Trip]
    hub_trips: list[Trip]
    """Records of trips to or from the hub. A trip with an id may recur, here and in later cycles."""
    speeds: list[Speed]
    reports: list[Vehicle]
    """From the hub's own buses, in order of time."""


class ReorderBuffer:
    """An event takes effect at its own latest time. Of a trip under way, only the pickup does sooner."""

    def __init__(self, network: Network, hub: str, state: ReorderState | None = None) -> None:
        state = state or ReorderState(-math.inf, b"", b"", [], [], [], [])
        self._zones, self._hub = frozenset(network.zones), hub
        self._tracker = Tracker(network, hub, state.tracker)
        self._late_before = state.late_before
        self._started = seen.unpack(state.started)
        self._ended = seen.unpack(state.ended)  # finished trips, speed readings and what buses said
        self._heard = set(state.heard)
        self._finished = {_key(trip, n): trip for n, trip in enumerate(state.finished)}
        self._hub_trips = {_hub_key(trip, n): trip for n, trip in enumerate(state.hub_trips)}
        self._speeds, self._reports = list(state.speeds), list(state.reports)
        self._points = sum(len(speed.points) for speed in self._speeds)
        self._room_for_positions = math.inf
        self._serial = len(self._finished) + len(self._hub_trips)

    def __len__(self) -> int:
        """Ids and events kept."""
        parts = self._started, self._ended, self._heard, self._finished, self._hub_trips, self._speeds
        buses = len(self._reports) + len(self._tracker)
        return sum(map(len, parts)) + buses + self._points // POINTS_PER_EVENT

    def add(self, events: Sequence[Observation], limit: int) -> Counter[str]:
        """Admit events while there is room, and count them by outcome."""
        self._room_for_positions = POSITIONS_SHARE * limit
        if len(self) + 4 * len(events) < CITY_SHARE * limit:
            return Counter(map(self._admit, events))
        return Counter(self._admit(e) if self._has_room(e, limit) else "overflow" for e in events)

    def release(self, now: float, grace_seconds: float) -> Due:
        """Hand over what took effect before `now`, and forget ids that could only return as late."""
        under_way = self._begin_trips_under_way(now)
        self._late_before = now - grace_seconds
        seen.forget(self._ended, self._late_before)
        seen.forget(self._started, self._late_before - DROPOFF_WAIT_SECONDS)
        heard = sorted(second for second in self._heard if second < now)
        self._heard.difference_update(heard)
        speeds = sorted((speed for speed in self._speeds if speed.time < now), key=_encode)
        self._speeds = [speed for speed in self._speeds if speed.time >= now]
        self._points = sum(len(speed.points) for speed in self._speeds)
        finished, self._finished = _split(self._finished, now)
        hub_trips, self._hub_trips = _split(self._hub_trips, now)
        reports = [report for report in self._reports if report.time < now] + self._tracker.release(now)
        reports.sort(key=report_order)
        self._reports = [report for report in self._reports if report.time >= now]
        return Due(heard, finished, under_way + hub_trips, speeds, reports)

    def state(self) -> ReorderState:
        return ReorderState(
            self._late_before,
            seen.pack(self._started),
            seen.pack(self._ended),
            sorted(self._heard),
            sorted(self._finished.values(), key=_encode),
            sorted(self._hub_trips.values(), key=_encode),
            sorted(self._speeds, key=_encode),
            sorted(self._reports, key=report_order),
            self._tracker.state(),
        )

    def _begin_trips_under_way(self, now: float) -> list[Trip]:
        """A record that comes before its drop-off also tells of a pickup, which need not wait for it.

        Returns the hub's such pickups. A trip without an id gets one, by which the ledger knows it again.
        """
        earliest = now - DROPOFF_WAIT_SECONDS

        def under_way(trips: dict[int, Trip]) -> list[int]:
            return [key for key, t in trips.items() if earliest <= t.time < now <= (t.dropoff_time or 0)]

        self._heard.update(self._finished[key].time // 1 for key in under_way(self._finished))
        keys = under_way(self._hub_trips)
        trips = sorted((self._hub_trips.pop(key) for key in keys), key=_encode)
        trips = [replace(t, id=f"\0{now}-{n}") if t.id is None else t for n, t in enumerate(trips)]
        for trip in trips:
            self._hold_hub_trip(trip)
        return [Trip(t.time, t.origin, t.destination, t.id, t.passengers, mode=t.mode) for t in trips]

    def _has_room(self, event: Observation, limit: int) -> bool:
        if isinstance(event, Vehicle | Positions):
            return len(self) < limit or event.hub not in (self._hub, None)  # Another hub's take no room.
        at_hub = isinstance(event, Trip) and self._hub in (event.origin, event.destination)
        return len(self) < (limit if at_hub else CITY_SHARE * limit)

    def _admit(self, event: Observation) -> str:
        if not isinstance(event, Trip):
            return self._admit_speed(event) if isinstance(event, Speed) else self._admit_from_bus(event)
        is_ticket = event.mode == "bus"
        if is_ticket:  # It says nothing of what a taxi takes or costs.
            event = replace(event, fare=None, miles=None, dropoff_time=None)
        dropoff = event.dropoff_time
        time = event.time if dropoff is None else dropoff
        if time < self._late_before:
            return "late"
        self._heard.add(time // 1)
        origin, destination = event.origin, event.destination
        if origin not in self._zones or destination not in self._zones:
            return "outside_network"
        if (origin == self._hub or destination == self._hub) and origin != destination:
            self._hold_hub_trip(event)
        if event.id is None:
            return self._admit_nameless(event)
        key = digest(event.id.encode(), is_ticket)  # A rider who is let down takes a taxi under the same id.
        if key in self._ended or (dropoff is None and key in self._started):
            return self._admit_again(key, event, time)
        if dropoff is None:
            self._started[key] = time
            return "counted"
        self._ended[key] = time
        self._finished[key] = event
        return "counted" if self._started.pop(key, None) is None else "completed"

    def _admit_again(self, key: int, trip: Trip, time: float) -> str:
        """Records of one id may disagree. Which of them stands must not depend on which came first."""
        if trip.dropoff_time is not None:
            self._ended[key] = max(self._ended[key], time)
            if key in self._finished:
                self._finished[key] = min(self._finished[key], trip, key=_rank)
        elif key in self._started:
            self._started[key] = max(self._started[key], time)
        return "duplicate"

    def _admit_nameless(self, trip: Trip) -> str:
        if trip.dropoff_time is not None:
            self._serial += 1
            self._finished[_key(trip, self._serial)] = trip
        return "counted"

    def _hold_hub_trip(self, trip: Trip) -> None:
        self._serial += 1
        key = _hub_key(trip, self._serial)
        self._hub_trips[key] = trip

    def _admit_speed(self, speed: Speed) -> str:
        if speed.time < self._late_before:
            return "late"
        if any(z is not None and z not in self._zones for z in (speed.zone, speed.origin, speed.destination)):
            return "outside_network"
        key = digest(_encode(speed))
        if key in self._ended:
            return "duplicate"
        self._ended[key] = speed.time
        self._speeds.append(speed)
        self._points += len(speed.points)
        return "counted"

    def _admit_from_bus(self, event: Vehicle | Positions) -> str:
        if event.hub not in (self._hub, None):
            return "other_hub" if event.hub in self._zones else "outside_network"
        if event.time < self._late_before:
            return "late"
        if isinstance(event, Vehicle) and event.zone is not None and event.zone not in self._zones:
            if event.status == "at_stop":
                return "outside_network"
            event = replace(event, zone=None)  # A breakdown counts wherever it happens.
        if (key := digest(_encode(event))) in self._ended:
            return "duplicate"
        if isinstance(event, Vehicle):
            self._reports.append(event)
        elif len(self._tracker) + len(event.buses) <= self._room_for_positions:
            self._tracker.add(event.buses, self._late_before)
        else:
            return "overflow"
        self._ended[key] = event.time
        return "counted"


def _key(trip: Trip, serial: int) -> int:
    """Digests are never negative, so a trip without an id shares its key with no other."""
    return ~serial if trip.id is None else digest(trip.id.encode())


def _hub_key(trip: Trip, serial: int) -> int:
    """Only identical records share this key: the ledger weighs the others against each other."""
    return ~serial if trip.id is None else digest(_encode(trip))


def _rank(trip: Trip) -> tuple[float | None, bytes]:
    return trip.dropoff_time, _encode(trip)


def _split(trips: dict[int, Trip], now: float) -> tuple[list[Trip], dict[int, Trip]]:
    """The trips that took effect before `now`, in canonical order, and the rest."""
    held = {key: t for key, t in trips.items() if t.known_at >= now}
    for key in held:
        del trips[key]
    return sorted(trips.values(), key=_encode), held

"""Each trip as the pages tell of it, including those that a plan no longer lists. Times are seconds."""

from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

from msgspec import Struct
from msgspec.structs import replace

from daemon.dispatch import BusPosition, EarlyEnd
from daemon.hub.view import HubView
from daemon.messages.departure import Departure
from planner.snapshot import Direction

KEPT_SECONDS = 2 * 3600


class Visit(Struct, frozen=True):
    """A bus at the hub, where `direction` is None, or at a stop."""

    zone: str
    direction: Direction | None
    listed: float
    expected: float
    """Differs from `listed` only where a report says so."""
    passed: bool = False


class Ride(NamedTuple):
    """Between the hub and the zone of `stop`, one way or the other."""

    stop: Visit
    boards: Visit
    arrives: Visit
    cancelled: bool


class ShownTrip(Struct, frozen=True, kw_only=True):
    id: str
    line: str
    to_hub_line: str
    bus: str
    state: Literal["planned", "locked", "on_road", "done", "cancelled"]
    visits: tuple[Visit, ...]
    """The hub first and last."""
    dropped: tuple[Visit, ...] = ()
    """Stops that it was once listed with."""

    def rides(self) -> Iterator[Ride]:
        leaves, *stops, back = self.visits
        for stop in (*stops, *self.dropped):
            ends = (leaves, stop) if stop.direction == "from_hub" else (stop, back)
            yield Ride(stop, *ends, self.state == "cancelled" or stop in self.dropped)


def follow_trips(before: Sequence[ShownTrip], view: HubView) -> tuple[ShownTrip, ...]:
    """The view's trips, and what became of those `before` it; in order of leaving."""
    hub, now = view.plan.hub, view.plan.valid_from.timestamp()
    positions = {bus.departure: bus for bus in view.buses}
    listed = [_on_road(departure, hub, positions.get(departure.id)) for departure in view.under_way]
    listed += [_coming(departure, hub) for departure in view.plan.departures]
    listed += [_cut_short(end, hub) for end in view.early_ends if not end.completed]
    trips = {trip.id: trip for trip in listed}
    for old in before:
        if new := trips.get(old.id):
            made = {(visit.zone, visit.direction) for visit in new.visits}
            dropped = (v for v in (*old.dropped, *old.visits) if (v.zone, v.direction) not in made)
            trips[old.id] = replace(new, dropped=tuple(dropped))
        elif old.visits[-1].expected > now - KEPT_SECONDS:
            trips[old.id] = _over(old, now)
    return tuple(sorted(trips.values(), key=lambda trip: (trip.visits[0].listed, trip.id)))


def _coming(departure: Departure, hub: str) -> ShownTrip:
    calls = [
        (hub, None, departure.time),
        *((stop.zone, stop.direction, stop.time) for stop in departure.stops),
        (hub, None, departure.return_time),
    ]
    delay = 60 * departure.delay_minutes
    return ShownTrip(
        id=departure.id,
        line=departure.line,
        to_hub_line=departure.to_hub_line or departure.line,
        bus=departure.bus,
        state="locked" if departure.locked else "planned",
        visits=tuple(Visit(zone, way, at.timestamp(), at.timestamp() + delay) for zone, way, at in calls),
    )


def _on_road(departure: Departure, hub: str, position: BusPosition | None) -> ShownTrip:
    """A position's path is the last visit made and those still to come."""
    trip = _coming(departure, hub)
    ahead = [time for _, time in position.path[1:]] if position and position.reported else []
    behind = len(trip.visits) - len(ahead) if ahead else 1
    visits = [replace(visit, passed=True) for visit in trip.visits[:behind]]
    for number, visit in enumerate(trip.visits[behind:]):
        visits.append(replace(visit, expected=max(visit.listed, ahead[number])) if ahead else visit)
    return replace(trip, state="on_road", visits=tuple(visits))


def _cut_short(end: EarlyEnd, hub: str) -> ShownTrip:
    trip = _coming(end.departure, hub)
    visits = (replace(visit, passed=number < end.made) for number, visit in enumerate(trip.visits))
    return replace(trip, state="cancelled", visits=tuple(visits))


def _over(trip: ShownTrip, now: float) -> ShownTrip:
    if trip.state == "cancelled":
        return trip
    visits = (replace(visit, expected=min(visit.expected, now), passed=True) for visit in trip.visits)
    return replace(trip, state="done", visits=tuple(visits))

"""From positions every few seconds to the few reports that matter: left the hub, reached a stop, came back.

A position is reduced to a sighting as it arrives, and only the first of equal sightings in a minute is kept.
When a cycle passes their time, a bus's sightings are followed in order, so arrival order does not matter.
"""

import math
from collections.abc import Iterator, Sequence
from typing import Literal, TypeAlias

import numpy as np
from msgspec import Struct
from msgspec.msgpack import encode
from msgspec.structs import replace

from stream.events.model import Position, Status, Vehicle
from stream.network.locator import MILES_PER_DEGREE, Locator
from stream.network.model import Network

AT_STOP_MILES = 0.1
LEFT_HUB_MILES = 0.25
"""Further than `AT_STOP_MILES`, so that the noise in a parked bus's position makes no trips."""
PASSING_METRES_PER_SECOND = 5.0
"""A bus that is faster than this is only driving past a stop."""
UNSEEN_SECONDS = 180
"""What a bus did in a longer silence has no known time, and is not reported."""
FORGET_SECONDS = 6 * 3600

Place: TypeAlias = Literal["hub", "stop", "road"]


class Sighting(Struct, frozen=True, gc=False, array_like=True):
    """`zone` is the stop that the bus is at or, on the road, the next one if that is known."""

    time: float
    bus: str
    departure: str | None
    place: Place
    zone: str | None
    sequence: int | None


class Track(Struct, frozen=True, gc=False, array_like=True):
    """A bus as it was last seen, with the trip and the stop that it was last reported on."""

    seen: Sighting
    departure: str | None = None
    stop: str | None = None


class TrackerState(Struct, frozen=True):
    sightings: list[Sighting] = []
    tracks: list[Track] = []


class Tracker:
    def __init__(self, network: Network, hub: str, state: TrackerState) -> None:
        self._network, self._hub = network, hub
        lat, lon = np.array([(stop.lat, stop.lon) for stop in map(network.stop, network.zones)]).T
        self._stops = Locator(network.zones, lat, lon, {}, AT_STOP_MILES)
        self._home = network.stop(hub)
        self._sightings = {_minute(sighting): sighting for sighting in state.sightings}
        self._tracks = {track.seen.bus: track for track in state.tracks}

    def __len__(self) -> int:
        return len(self._sightings) + len(self._tracks)

    def state(self) -> TrackerState:
        tracks = [self._tracks[bus] for bus in sorted(self._tracks)]
        return TrackerState(sorted(self._sightings.values(), key=_in_time), tracks)

    def add(self, positions: Sequence[Position], late_before: float) -> None:
        lat, lon = np.array([(one.lat, one.lon) for one in positions]).reshape(-1, 2).T
        for position, near in zip(positions, self._stops.locate(lat, lon).tolist(), strict=True):
            if position.time >= late_before and (sighting := self._sighting(position, near)):
                track, key = self._tracks.get(sighting.bus), _minute(sighting)
                news = track is None or sighting.time > track.seen.time
                if news and sighting.time <= self._sightings.get(key, sighting).time:
                    self._sightings[key] = sighting

    def release(self, now: float) -> list[Vehicle]:
        """The reports that follow from what was seen before `now`, in order of time."""
        reports: list[Vehicle] = []
        for seen in sorted((one for one in self._sightings.values() if one.time < now), key=_in_time):
            del self._sightings[_minute(seen)]
            track = self._tracks.get(seen.bus)
            after = replace(track, seen=seen) if track else Track(seen, seen.departure)
            for status, departure, zone in _deeds(track, seen, self._hub):
                reports.append(Vehicle(seen.time, self._hub, seen.bus, status, departure, zone))
                after = Track(seen, departure, after.stop if status == "returned" else zone)
            self._tracks[seen.bus] = after
        self._tracks = {bus: t for bus, t in self._tracks.items() if t.seen.time >= now - FORGET_SECONDS}
        return reports

    def _sighting(self, position: Position, near: int) -> Sighting | None:
        """The feed's own word on a stop goes first, then the coordinates. None if neither settles it."""
        zone = position.stop if position.stop in self._network.index else None
        sequence = position.sequence
        east = (position.lon - self._home.lon) * math.cos(math.radians(self._home.lat))
        miles_out = MILES_PER_DEGREE * math.hypot(position.lat - self._home.lat, east)
        place: Place
        if zone and position.stopped:
            place = "hub" if zone == self._hub else "stop"
        elif miles_out <= AT_STOP_MILES:  # Feeds name the next stop while the bus still waits.
            place, zone, sequence = "hub", self._hub, None
        elif miles_out <= LEFT_HUB_MILES or (zone == self._hub and sequence == 1):
            return None
        elif not zone and near >= 0 and not position.metres_per_second > PASSING_METRES_PER_SECOND:
            place, zone = "stop", self._network.zones[near]
        elif miles_out > LEFT_HUB_MILES or zone not in (None, self._hub) or (zone and sequence):
            place = "road"
        else:
            return None
        return Sighting(position.time, position.bus, position.departure, place, zone, sequence)


def _deeds(track: Track | None, now: Sighting, hub: str) -> Iterator[tuple[Status, str | None, str | None]]:
    """What the bus has done since it was last seen, as status, departure and zone."""
    if track is None:
        if now.place == "hub" and (now.sequence or 0) > 1:
            yield "returned", now.departure, None
        elif now.place == "stop":
            yield "at_stop", now.departure, now.zone
        elif now.place == "road" and now.sequence == 2:
            yield "departed", now.departure, None
        return

    before, stop = track.seen, track.stop
    watched = now.time - before.time <= UNSEEN_SECONDS
    same_trip = now.departure == before.departure
    if watched and before.place == "road" and before.zone not in (None, hub, stop, now.zone) and same_trip:
        stop = before.zone  # It made that stop between two positions.
        yield "at_stop", before.departure, stop
    if now.place == "hub":
        if before.place != "hub":  # By now the feed may name the bus's next trip.
            ends_here = (now.sequence or 0) > 1
            yield "returned", now.departure if ends_here else track.departure, None
        return

    finished = now.departure is not None and now.departure == track.departure and stop is not None
    first_hop = now.place == "road" and now.sequence == 2
    if before.place == "hub" or (first_hop and not same_trip):
        if not finished and (watched or first_hop):
            yield "departed", now.departure, None
        stop = None
    if now.place == "stop" and (now.zone != stop or now.departure != track.departure):
        yield "at_stop", now.departure, now.zone


def _minute(sighting: Sighting) -> Sighting:
    return replace(sighting, time=sighting.time // 60)


def _in_time(sighting: Sighting) -> tuple[float, bytes]:
    return sighting.time, encode(sighting)

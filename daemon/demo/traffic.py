"""Simulated trips and speeds: Poisson arrivals, with a crowd and a jam for the planner to answer."""

from datetime import datetime
from typing import NamedTuple

import numpy as np

from daemon.demo.city import HUB, TIMEZONE, DemoCity
from planner.snapshot import DIRECTIONS
from stream.events.model import Event, Speed, Trip

HOUR = 3600


class Incident(NamedTuple):
    hours: range
    zones: tuple[str, ...]
    story: str


CROWD = Incident(
    range(10, 13), ("112", "255", "256"), "a festival in north Brooklyn ends and its crowd flies home"
)
CROWD_TRIPS_PER_HOUR = 25
JAM = Incident(range(16, 18), ("134", "130", "215", "216"), "a crash slows the Van Wyck Expressway")
USUAL_MPH, JAM_MPH = 22.0, 9.0


def past_events(city: DemoCity, start: float, hours: int) -> list[Event]:
    """Ordinary hours, as a history file would hold them."""
    events: list[Event] = []
    for hour in (start + number * HOUR for number in range(hours)):
        events += _trips(city, hour, incidents=False)
        events += _speeds(hour, USUAL_MPH)
    return events


def live_events(city: DemoCity, start: float, hours: int) -> list[Event]:
    """Events in the order they become known: each trip at its pickup, and again at its drop-off."""
    known: list[tuple[float, Event]] = []
    for hour in np.arange(hours) * HOUR + start:
        for trip in _trips(city, float(hour), incidents=True):
            known.append((trip.time, Trip(trip.time, trip.origin, trip.destination, trip.id)))
            known.append((trip.dropoff_time or trip.time, trip))
        mph = JAM_MPH if _local_hour(hour) in JAM.hours else USUAL_MPH
        known += [(speed.time, speed) for speed in _speeds(float(hour), mph)]
    return [event for _, event in sorted(known, key=lambda pair: pair[0])]


def _trips(city: DemoCity, start: float, incidents: bool) -> list[Trip]:
    """One hour's finished trips. The hour seeds its own dice, so it is the same in every run."""
    network, hour, dice = city.network, _local_hour(start), np.random.default_rng(int(start))
    hub, fares = network.index[HUB], city.fares().tolist()
    slowness = 1.2 if incidents and hour in JAM.hours else 1.0
    trips: list[Trip] = []
    for direction in DIRECTIONS:
        rates = city.rates[direction][hour].copy()
        if incidents and direction == "to_hub" and hour in CROWD.hours:
            rates[[network.index[zone] for zone in CROWD.zones]] += CROWD_TRIPS_PER_HOUR
        zones = np.repeat(np.arange(len(rates)), dice.poisson(rates))
        pickups = start + dice.integers(HOUR, size=len(zones))
        seconds = 60 * network.minutes[hub, zones] * slowness * dice.lognormal(0, 0.12, len(zones))
        for zone, pickup, dropoff in zip(
            zones, pickups.tolist(), (pickups + seconds.round()).tolist(), strict=True
        ):
            ends = (HUB, network.zones[zone]) if direction == "from_hub" else (network.zones[zone], HUB)
            name, miles = f"simulated-{int(start) // HOUR}-{len(trips)}", float(network.miles[hub, zone])
            trips.append(Trip(pickup, *ends, name, 1, fares[zone], miles, dropoff))
    return trips


def _speeds(start: float, mph: float) -> list[Speed]:
    """One hour's readings along the expressway."""
    return [Speed(start + after, mph, zone=zone) for after in range(0, HOUR, 300) for zone in JAM.zones]


def _local_hour(time: float) -> int:
    return datetime.fromtimestamp(time, TIMEZONE).hour

"""Small cities for the tests of dispatch, shadow and backtest."""

from zoneinfo import ZoneInfo

import numpy as np

from planner.outlook import steady
from planner.params import Params, Service
from planner.schedule import schedule
from planner.snapshot import DIRECTIONS, Snapshot, shortest_minutes
from planner.stop import StoppingCriterion
from stream.network.model import Network

NEW_YORK = ZoneInfo("America/New_York")
MIDNIGHT = 1563249600.0
"""Tuesday 16 July 2019 in New York."""


def street(minutes_from_hub=(0, 10, 27, 40), slowdown=1.0, fare=50.0):
    """Zones H, A, B, C along one street that is driven at 30 mph."""
    places = np.array(minutes_from_hub, float)
    minutes = np.abs(places[:, None] - places)
    return snapshot_of(minutes * slowdown, minutes / 2, fare)


def snapshot_of(minutes, miles, fare=50.0):
    zones = tuple("HABCDEFG"[: len(minutes)])
    nothing, fares = np.zeros(len(zones)), np.full(len(zones), fare)
    by_direction = dict.fromkeys(DIRECTIONS, nothing), dict.fromkeys(DIRECTIONS, fares)
    return Snapshot("H", zones, shortest_minutes(minutes), miles, *by_direction)


def network_of(snapshot):
    steps = np.arange(len(snapshot.zones)) / 50
    names = tuple(f"Zone {zone}" for zone in snapshot.zones)
    return Network(snapshot.zones, names, 40.6 + steps, -73.8 - steps, snapshot.minutes, snapshot.miles)


def fleet(buses, **service):
    return Params(service=Service(fleet=buses, **service))


def dispatched(dispatcher, params, now, valid_until, snapshot, lines, reports=(), work=None, outlook=None):
    """One cycle of a dispatcher, with its departures searched if there is `work` for that."""
    outlook = outlook or steady(snapshot)
    dispatcher.hear(reports, outlook)
    round = dispatcher.begin(now, valid_until, snapshot, outlook)
    found = schedule(round.problem, lines, params, StoppingCriterion(work=work) if work else None)
    return dispatcher.finish(round, found, lines, now)

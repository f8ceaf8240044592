"""A small simulated town with its hub, zone 1, in a corner: enough for the daemon to plan in milliseconds."""

import random
from zoneinfo import ZoneInfo

import numpy as np

from benchmarks.common import hub_settings
from daemon.hub.settings import HubSetup
from stream.events.model import Trip
from stream.network.model import Network

MORNING = 1_563_271_200.0  # 2019-07-16 06:00 in New York
NEW_YORK = ZoneInfo("America/New_York")


def town():
    """Nine zones on a grid, three miles apart, driven at 20 mph."""
    north, east = np.divmod(np.arange(9), 3)
    miles = 3.0 * (abs(north[:, None] - north) + abs(east[:, None] - east))
    zones = tuple(str(number) for number in range(1, 10))
    names = tuple(f"Zone {zone}" for zone in zones)
    return Network(zones, names, 40.7 + 0.0434 * north, -73.9 + 0.0573 * east, 3 * miles, miles)


def town_setup(fixed=None, **values):
    """Settings are given as a user would type them."""
    values = {"network": "town", "hub": "1", "interval": "15m", "fleet": 8, "work_limit": 0.01} | values
    return HubSetup(hub_settings(**values), town(), NEW_YORK, fixed or {})


def town_trips(start=MORNING, hours=2, per_hour=300, seed=0):
    """Pickups to and from the hub, in order of time."""
    dice = random.Random(seed)
    times = sorted(start + dice.randrange(int(hours * 3600)) for _ in range(int(hours * per_hour)))
    ends = [("1", str(dice.randint(2, 9)))[:: dice.choice((1, -1))] for _ in times]
    return [Trip(time, *ends[n], id=f"{seed}-{n}", fare=40.0) for n, time in enumerate(times)]

"""A simulated town as files that a daemon's process can read, with drop-offs and speeds among its events."""

import json
import random
from datetime import UTC, datetime

import numpy as np

from benchmarks.common import hub_settings
from daemon.hub.replay import Replay
from daemon.hub.settings import set_up
from stream.events.model import Speed, Trip
from stream.network.folder import write_network
from stream.network.model import Network

MORNING = datetime(2024, 5, 6, 8, tzinfo=UTC).timestamp()


class Town:
    def __init__(self, folder, zones=12):
        places = np.random.default_rng(1).uniform(0, 10, (zones, 2))
        miles = np.linalg.norm(places[:, None] - places, axis=2).round(2)
        ids = tuple(str(n) for n in range(1, zones + 1))
        lat, lon = 40 + places[:, 0] / 69, -74 + places[:, 1] / 53
        self.network = Network(ids, ids, lat, lon, 3 * miles, miles, "UTC")
        self.folder, self.fixed_plan = folder / "network", folder / "fixed.json"
        write_network(self.network, self.folder)
        line = {"id": "F", "from_hub": ["4"], "to_hub": ["4"], "buses": 3, "frequency_per_hour": 2}
        self.fixed_plan.write_text(json.dumps({"hub": "1", "lines": [line]}))

    def with_zones(self, zones, folder):
        """A network folder of these of its zones, in this order."""
        whole, rows = self.network, [self.network.index[zone] for zone in zones]
        tables = (table[np.ix_(rows, rows)] for table in (whole.minutes, whole.miles))
        write_network(
            Network(tuple(zones), tuple(zones), whole.lat[rows], whole.lon[rows], *tables, "UTC"), folder
        )
        return str(folder)

    def options(self, **changes):
        """Settings as a user types them. Only the work limit ends a search, so every run plans alike."""
        return {"network": str(self.folder), "hub": "1", "work_limit": "0.005", "fleet": "12", **changes}

    def setup(self, **changes):
        return set_up(hub_settings(**self.options(**changes)))

    def events(self, minutes, start=MORNING, per_minute=20):
        """Trips at their pickup and again at their drop-off, and a few speeds, in the order known."""
        chance, known = random.Random(7), []
        for number in range(int(minutes * per_minute)):
            time = start + round(number * 60 / per_minute)
            ends = chance.sample(self.network.zones, 2)
            if chance.random() < 0.7 and "1" not in ends:
                ends[chance.randrange(2)] = "1"
            miles = float(self.network.miles[self.network.index[ends[0]], self.network.index[ends[1]]])
            dropoff = time + 60 + round(180 * miles * chance.uniform(0.8, 1.3))
            known.append((time, Trip(time, *ends, f"t{time}-{number}")))
            known.append((dropoff, Trip(time, *ends, f"t{time}-{number}", 1, 5 + 3 * miles, miles, dropoff)))
            if number % 50 == 0:
                known.append((time, Speed(time, chance.uniform(10, 25), zone=ends[1])))
        return [
            event for time, event in sorted(known, key=lambda pair: pair[0]) if time < start + 60 * minutes
        ]

    def replay(self, events, **changes):
        return [plan for _, plan in Replay(self.setup(**changes)).run([events])]

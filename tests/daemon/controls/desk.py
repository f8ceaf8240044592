"""A hub in the small town, whose operator sends controls as messages and whose buses keep their times."""

import json
from datetime import datetime

import msgspec

from daemon.hub.hub import Hub, HubState
from stream.events.codec import Decoder
from stream.events.model import Vehicle
from tests.town import MORNING, NEW_YORK, town_setup, town_trips

STEP = 300


def iso(seconds):
    return datetime.fromtimestamp(seconds, NEW_YORK).isoformat()


class Desk:
    def __init__(self, reports=False, restarts=False, trips=None, setup=None, **settings):
        self.setup = setup or town_setup(**{"interval": "5m", "work_limit": 0.004, "fleet": 12} | settings)
        self.hub, self.now, self._reports, self._restarts = Hub(self.setup), MORNING + 1500, reports, restarts
        self.hub.ingest(town_trips(hours=5) if trips is None else trips)
        self.plan, self.under_way, self._sent = None, (), 0

    def send(self, kind, id=None, **fields):
        """Times are minutes from the last cycle. Returns the id."""
        self._sent += 1
        fields |= {key: iso(self.now + 60 * fields[key]) for key in ("start", "end", "time") if key in fields}
        message = {
            "time": iso(self.now + self._sent / 100),
            "hub": 1,
            "id": id or f"c{self._sent}",
            "kind": kind,
        } | fields
        self.hub.ingest([Decoder(self.setup.network, NEW_YORK).control(json.dumps(message).encode())])
        return message["id"]

    def cycle(self, times=1, seconds=STEP):
        for _ in range(times):
            if self._reports and self.plan:
                self.hub.ingest([r for r in self._all_reports() if self.now <= r.time < self.now + seconds])
            if self._restarts:
                stored = msgspec.msgpack.encode(self.hub.state())
                self.hub = Hub(self.setup, msgspec.msgpack.decode(stored, type=HubState))
            self.now += seconds
            cycle = self.hub.begin(self.now)
            cycle.solve()
            self.plan = self.hub.finish(cycle)
            self.under_way = self.hub.view(cycle, self.plan).under_way
        return self.plan

    def _all_reports(self):
        for trip in (*self.under_way, *self.plan.departures):
            leaves = trip.time.timestamp() + 60 * trip.delay_minutes
            yield Vehicle(leaves, "1", trip.bus, "departed", trip.id)
            for stop in trip.stops:
                yield Vehicle(
                    stop.time.timestamp(), "1", trip.bus, "at_stop", trip.id, stop.zone, stop.direction
                )
            yield Vehicle(trip.return_time.timestamp(), "1", trip.bus, "returned", trip.id)

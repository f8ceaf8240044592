"""What a timetable needs of history beside the forecast: where it ends, and how steady the buses were."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from math import inf

import numpy as np

from daemon.hub.settings import HubSetup
from planner.outlook import Outlook, Variability
from stream.events.model import Event, Trip, Vehicle
from stream.travel_times.buses import Buses, BusState, Hop

MOST_REPORTS = 50_000
WEEK_SECONDS = 7 * 86_400


class Notes:
    """Of the hub's events before a time."""

    def __init__(self, setup: HubSetup, before: float) -> None:
        self._setup, self._before = setup, before
        self._reports: list[Vehicle] = []
        self.last_trip = -inf

    def noting(self, batches: Iterable[Sequence[Event]]) -> Iterator[Sequence[Event]]:
        hub = self._setup.hub
        for batch in batches:
            past = [event for event in batch if event.time < self._before]
            times = (e.time for e in past if isinstance(e, Trip) and hub in (e.origin, e.destination))
            self.last_trip = max(self.last_trip, max(times, default=-inf))
            if new := [e for e in past if isinstance(e, Vehicle) and e.hub == hub]:
                self._reports = sorted(self._reports + new, key=lambda report: report.time)[-MOST_REPORTS:]
            yield batch

    def variability(self, outlook: Outlook, start: float) -> Variability:
        """How far the reported drives are from those forecast for the same hour of the week from `start`."""
        index = self._setup.network.index
        buses = Buses(index, index[self._setup.hub], self._setup.params.service, BusState())
        hops, by_hour = buses.hops(self._reports, start), defaultdict(list)
        for hop in hops:
            by_hour[(hop.start - start) % WEEK_SECONDS // 3600].append(hop)
        forecast: dict[Hop, float] = {}
        for hour, own in by_hour.items():
            zones, ends = np.unique([(hop.origin, hop.destination) for hop in own], return_inverse=True)
            minutes = outlook.bus_minutes(zones, np.array([start + 3600 * (hour + 0.5)]))[0]
            forecast.update(zip(own, minutes[tuple(ends.reshape(-1, 2).T)].tolist(), strict=True))
        for hop in hops:
            if 0 < forecast[hop] < inf:
                buses.score(hop, forecast[hop])
        return buses.variability()

"""What a cycle gives out beside its orders, each in the form that its reader takes."""

import logging
from collections.abc import Iterable
from datetime import datetime, tzinfo
from pathlib import Path
from urllib.parse import quote

from daemon.hub.cycle import Cycle
from daemon.messages.departure import Departure
from daemon.messages.plan import Estimate, Freshness, HourAhead
from stream.events.model import Call
from stream.files.snapshot import Circumstances, write_snapshot
from stream.network.model import Network
from stream.windows import Windows

log = logging.getLogger(__name__)

FORECAST_HOURS = 4


def calls_of(network: Network, departures: Iterable[Departure]) -> list[Call]:
    """The departures as travellers see them."""
    calls = []
    for d in departures:
        for stop in d.stops:
            outward = stop.direction == "from_hub"
            boards, arrives = (d.time, stop.time) if outward else (stop.time, d.return_time)
            calls.append(
                Call(d.id, outward, network.index[stop.zone], boards.timestamp(), arrives.timestamp())
            )
    return calls


def hours_ahead(windows: Windows, at: float, timezone: tzinfo) -> tuple[HourAhead, ...]:
    hours = []
    for n, hour in enumerate(zip(*windows.travellers_ahead(at, FORECAST_HOURS), strict=True)):
        out, back = (
            Estimate(value=float(round(v)), standard_error=float(round(e)))
            for v, e in zip(*hour, strict=True)
        )
        hours.append(
            HourAhead(start=datetime.fromtimestamp(at + 3600 * n, timezone), from_hub=out, to_hub=back)
        )
    return tuple(hours)


def freshness(windows: Windows, at: float, timezone: tzinfo) -> Freshness:
    last_trip, last_speed, trips_in_window, silent = windows.freshness(at)
    return Freshness(
        last_trip_time=None if last_trip is None else datetime.fromtimestamp(last_trip, timezone),
        last_speed_time=None if last_speed is None else datetime.fromtimestamp(last_speed, timezone),
        trips_in_window=trips_in_window,
        silent=silent,
    )


def keep_snapshot(cycle: Cycle, folder: str, sequence: int) -> None:
    """A full disk costs the file, but not the plan."""
    path = Path(folder, f"{quote(cycle.snapshot.hub, safe='')}-{sequence:06}.json")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        given = Circumstances(cycle.line_params, tuple(cycle.in_force), tuple(sorted(cycle.reserved_ids)))
        write_snapshot(cycle.snapshot, path, given)
    except OSError as error:
        log.error("cannot keep the snapshot %s: %s", path, error.strerror)

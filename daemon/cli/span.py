"""The span of time that a command takes from its files, and what came before it as history."""

import math
from collections.abc import Iterator, Sequence
from datetime import datetime, tzinfo
from itertools import chain
from pathlib import Path

import click

from daemon.cli.options import Callback, instant
from daemon.hub.settings import HubSetup
from planner.errors import InputError
from stream.event_files.reader import read_events
from stream.events.model import Event
from stream.network.model import Network
from stream.parsing.report import log

BUSIEST_ZONES = 5


def span_options(command: Callback) -> Callback:
    since = click.option("--since", metavar="TIME", help="Start here. The files' earlier trips are history.")
    until = click.option("--until", metavar="TIME", help="Leave out what began at this time or later.")
    return since(until(command))


def span(since: str | None, until: str | None, timezone: tzinfo) -> tuple[float, float]:
    start, end = instant(since, "--since", timezone), instant(until, "--until", timezone)
    if start is not None and end is not None and end <= start:
        raise InputError(f"--until {until} must be after --since {since}")
    return -math.inf if start is None else start, math.inf if end is None else end


def zone_label(zone: str, network: Network | None) -> str:
    if network is None:
        return zone
    name = network.names[network.index[zone]] if zone in network.index else "not in the network"
    return zone if name == zone else f"{zone} ({name})"


class Run:
    """The files of a replay or a backtest."""

    def __init__(self, files: Sequence[Path], setup: HubSetup, since: str | None, until: str | None) -> None:
        self._setup, self._since, self._until = setup, since, until
        start, self.end = span(since, until, setup.timezone)
        earlier = [path for path in files if since and path.is_file()]
        if since and len(earlier) < len(files):
            log.warning("Warning: a pipe cannot be read twice, so its trips before --since are no history")
        paths = {path.resolve(): path for path in (*map(Path, setup.settings.cycling.history), *earlier)}
        common = setup.network, setup.settings.city.files, setup.timezone
        self._events = read_events(files, *common, progress=True, since=start, until=self.end)
        self.history = read_events(
            paths.values(), *common, progress=True, touching={setup.hub}, until=start if since else math.inf
        )

    def read(self) -> Iterator[Sequence[Event]]:
        """Reads the files now, so that the rest of the class can tell what is in them."""
        batches = iter(self._events)
        return chain([next(batches, [])], batches)

    @property
    def earlier_trips(self) -> int:
        return self._events.earlier_ends[self._setup.hub]

    def without_trips(self) -> str | None:
        """What to tell the user if no trip touches the hub."""
        events, network = self._events, self._setup.network
        if events.ends[self._setup.hub]:
            return None
        text = f"the files hold no trip to or from hub {self._setup.hub}"
        text += f" since {self._since}" * bool(self._since) + f" until {self._until}" * bool(self._until)
        if (self._since or self._until) and math.isfinite(events.first_pickup):
            text += (
                f". Their trips run from {self._day(events.first_pickup)} to {self._day(events.last_pickup)}"
            )
        busiest = [
            f"{zone_label(zone, network)} with {trips:,}"
            for zone, trips in events.ends.most_common(BUSIEST_ZONES)
        ]
        return f"{text}. The busiest zones are {', '.join(busiest)}" if busiest else text

    def notes(self) -> list[str]:
        """What a reader of the results must know about the files, once they and the history are read."""
        notes = []
        if self.earlier_trips and self.history.paths:
            notes.append(f"The hub's {self.earlier_trips:,} trips before {self._since} served as history.")
        for report in (*self._events.reports, *self.history.reports):
            spread = [report.assumptions["counts"]] if report.spread else []
            notes += [f"{Path(report.name).name}: {text}." for text in (*spread, *report.doubts.values())]
        return list(dict.fromkeys(notes))

    def _day(self, time: float) -> str:
        return f"{datetime.fromtimestamp(time, self._setup.timezone):%Y-%m-%d %H:%M}"

"""The demo's inputs, as the files that a user would bring."""

from collections.abc import Iterable
from pathlib import Path

import msgspec

import planner
from daemon.demo import traffic
from daemon.demo.city import HUB, TIMEZONE, DemoCity
from planner.params import Params, Search, Service
from stream.events.kinds import encode
from stream.events.model import Event
from stream.network.folder import write_network

NETWORK, HISTORY, FIXED_PLAN, EVENTS = "network", "history.jsonl", "fixed.json", "events.jsonl"
HISTORY_HOURS = 48
SERVICE = Service(cost_per_bus_hour=100.0)


def write_inputs(city: DemoCity, folder: Path, start: float) -> None:
    """The network, the days before `start`, and the best plan that one could keep all day."""
    write_network(city.network, folder / NETWORK)
    past = traffic.past_events(city, start - HISTORY_HOURS * traffic.HOUR, HISTORY_HOURS)
    write_events(past, folder / HISTORY)
    fixed = planner.solve(city.average_hour(), Params(service=SERVICE, search=Search(work_limit=1.5)))
    (folder / FIXED_PLAN).write_bytes(
        msgspec.json.encode({"schema_version": 1, "hub": HUB, "lines": fixed.lines})
    )


def write_events(events: Iterable[Event], path: Path) -> None:
    with path.open("wb") as file:
        file.writelines(encode(event, TIMEZONE) + b"\n" for event in events)

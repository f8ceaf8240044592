"""The plan to export: from JSON, JSON Lines, standard input or an agency's GTFS feed."""

import sys
from datetime import date
from pathlib import Path

import msgspec

from planner.errors import InputError
from planner.params import Service
from stream.files.plans import FixedPlan, is_gtfs, plan_from_json, read_fixed_plan
from stream.gtfs.settings import FeedSettings
from stream.network.hubs import find_hub
from stream.network.model import Network
from stream.parsing.cells import plain_id
from stream.parsing.settings import FileSettings
from stream.parsing.text import decode, parse_json, read_text


def read_plan(
    path: Path,
    network: Network,
    hub: str | None,
    settings: FileSettings,
    day: date | None,
    feed: FeedSettings,
    service: Service,
) -> tuple[Network, FixedPlan]:
    """Of many plans, the last, or the last for `hub`. The arguments from `day` on are for a feed.

    In the network that is returned, a hub of several zones is one.
    """
    if hub is not None:
        network, hub = find_hub(network, hub, settings.snap_miles)
    if path == Path("-"):
        name, text = "standard input", decode(sys.stdin.buffer.read(), "standard input", settings.encoding)
    elif is_gtfs(path):
        return network, read_fixed_plan(path, network, hub, settings, day, feed=feed, service=service)
    else:
        name, text = str(path), read_text(path, settings.encoding)
    document = _last_document(text, name, network, hub)
    if hub is None and "+" in (own := _hub_of(document)):
        network, _ = find_hub(network, own, settings.snap_miles)
    return network, plan_from_json(document, name, network, hub, settings)


def _last_document(text: str, name: str, network: Network, hub: str | None) -> object:
    rows = [(number, row) for number, row in enumerate(text.split("\n"), 1) if row.strip()]
    if len(rows) < 2 or not _is_json(rows[0][1]):
        return parse_json(text, name)
    for number, row in reversed(rows):
        document = parse_json("\n" * (number - 1) + row, name)  # a mistake is reported at its own line
        if hub is None or network.zone_of(_hub_of(document)) == hub:
            return document
    raise InputError(f"{name} has no plan for hub {hub!r}")


def _hub_of(document: object) -> str:
    return plain_id(document.get("hub")) if isinstance(document, dict) else ""


def _is_json(row: str) -> bool:
    try:
        msgspec.json.decode(row)
    except (msgspec.DecodeError, RecursionError):
        return False
    return True

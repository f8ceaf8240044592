"""Fixed plans: a plan message, a file with only `hub` and `lines`, or an agency's GTFS feed."""

import math
import zipfile
from dataclasses import dataclass
from datetime import date, tzinfo
from pathlib import Path
from typing import Any

from planner.errors import InputError
from planner.params import Service
from planner.plan import Line
from planner.snapshot import DIRECTIONS
from planner.timetable import Timetable
from stream.gtfs import read_timetable
from stream.gtfs.lines import lines_of
from stream.gtfs.settings import WHOLE_FEED, FeedSettings
from stream.network.model import Network
from stream.parsing import cells
from stream.parsing.documents import check_version, fields
from stream.parsing.report import Report
from stream.parsing.settings import DEFAULTS, FileSettings
from stream.parsing.text import read_json

VERSION = 1


@dataclass(frozen=True)
class FixedPlan:
    """`name` is the file's, without its extension."""

    name: str
    hub: str
    lines: tuple[Line, ...]
    timetable: Timetable | None = None
    """The trips that the lines sum up, if they were read from a GTFS feed."""


def read_fixed_plan(
    path: Path | str,
    network: Network,
    hub: str | None = None,
    settings: FileSettings = DEFAULTS,
    day: date | None = None,
    *,
    feed: FeedSettings = WHOLE_FEED,
    service: Service | None = None,
    timezone: tzinfo | None = None,
) -> FixedPlan:
    """Without `hub`, a plan for any zone will do. The arguments from `day` on are for a GTFS feed."""
    path = Path(path)
    if not is_gtfs(path):
        return plan_from_json(read_json(path, settings.encoding), path, network, hub, settings)
    if hub is None:
        raise InputError(f"{path}: a GTFS feed does not say which stop is the hub; give --hub")
    timetable = read_timetable(path, network, hub, settings, feed, timezone)
    return FixedPlan(plan_name(path), hub, lines_of(timetable, network, service or Service(), day), timetable)


def is_gtfs(path: Path) -> bool:
    return path.is_dir() or (path.is_file() and zipfile.is_zipfile(path))


def plan_from_json(
    value: object, path: Path | str, network: Network, hub: str | None, settings: FileSettings = DEFAULTS
) -> FixedPlan:
    """`path` gives the plan its name."""
    document = fields(value, str(path))
    check_version(document, VERSION, path)
    own_hub = network.zone_of(cells.zone_id(document.get("hub")))
    if not own_hub or not isinstance(document.get("lines"), list):
        raise InputError(f"{path} is not a plan: it needs a 'hub' and a list of 'lines'")
    if hub not in (None, own_hub):
        raise InputError(f"{path} is a plan for hub {own_hub!r}, not {hub!r}")
    if own_hub not in network.index:
        raise InputError(f"{path}: the hub {own_hub!r} is not in the network")
    lines: dict[str, Line] = {}
    for number, entry in enumerate(document["lines"], 1):
        given = fields(entry, f"{path}: entry {number} of 'lines'")
        line_id = cells.label(str(given.get("id", ""))) or f"L{number}"
        where = f"{path}: line {line_id!r}"
        if line_id in lines:
            raise InputError(f"{where} is listed twice")
        out, back = (
            _stops(given.get(cells.key(d), []), network, own_hub, f"{where}, {d}") for d in DIRECTIONS
        )
        if not out and not back:
            raise InputError(f"{where} has no stops in 'from_hub' or 'to_hub'")
        buses, frequency = _service(given, where, settings)
        lines[line_id] = Line(line_id, out, back, buses, frequency, **_scores(given))
    Report(str(path), len(lines)).close(quiet=True)
    return FixedPlan(plan_name(Path(path)), own_hub, tuple(lines.values()))


def plan_name(path: Path) -> str:
    return cells.label(Path(path.absolute().name.removesuffix(".gz")).stem)


def _scores(given: dict[str, Any]) -> dict[str, float]:
    """What a published plan says of a line; a plan written by hand need not."""
    values = {name: given.get(cells.key(name)) for name in ("cycle_minutes", "riders_per_hour", "load")}
    return {name: float(v) for name, v in values.items() if isinstance(v, int | float) and 0 <= v < 1e9}


def _stops(listed: object, network: Network, hub: str, where: str) -> tuple[str, ...]:
    if not isinstance(listed, list):
        raise InputError(f"{where} must be a list of zone ids")
    zones = tuple(network.zone_of(cells.zone_id(stop)) for stop in listed)
    for stop, zone in zip(listed, zones, strict=True):
        if zone == hub:
            raise InputError(f"{where} lists the hub{f' as {stop!r}' * (str(stop) != hub)}; leave it out")
        if zone not in network.index:
            raise InputError(f"{where}: zone {stop!r} is not in the network; {network.zone_names.hint(zone)}")
    return zones


def _service(given: dict[str, Any], where: str, settings: FileSettings) -> tuple[int, float]:
    def amount(name: str) -> float:
        value = cells.strict_number(given.get(cells.key(name)), f"{where}, {name}", settings.decimal)
        if not 0 <= value < math.inf:
            raise InputError(f"{where} needs {name!r}, a number of 0 or more")
        return value

    if not (buses := amount("buses")).is_integer():
        raise InputError(f"{where} has {buses:g} buses, which is not a whole number")
    return int(buses), amount("frequency_per_hour")

"""A plan for map tools and spreadsheets: GeoJSON, CSV, and the JSON of a fixed plan."""

import csv
import io
from collections.abc import Sequence
from typing import Any

import msgspec

from daemon.export.calls import TimedLine
from planner.plan import Line
from planner.snapshot import DIRECTIONS
from stream.files.plans import VERSION
from stream.network.model import Network
from stream.parsing.cells import inert

STOP_COLUMNS = ("direction", "stop_sequence", "zone", "stop_name", "lat", "lon", "minutes_from_departure")


def geojson(network: Network, hub: str, lines: Sequence[TimedLine]) -> bytes:
    """A point for the hub, then for each line a LineString a leg and a point a stop."""

    def position(zone: str) -> list[float]:
        return [round(network.stop(zone).lon, 6), round(network.stop(zone).lat, 6)]

    features = [_feature("Point", position(hub), kind="hub", zone=hub, stop_name=network.stop(hub).name)]
    for timed in lines:
        line = timed.line
        for direction in filter(line.stops, DIRECTIONS):
            zones = (hub, *line.from_hub) if direction == "from_hub" else (*line.to_hub, hub)
            path = list(map(position, zones))
            features.append(_feature("LineString", path, kind="leg", direction=direction, **_figures(line)))
        for stop in _stops(network, timed):
            features.append(_feature("Point", position(stop["zone"]), kind="stop", line=line.id, **stop))
    return msgspec.json.encode({"type": "FeatureCollection", "features": features}) + b"\n"


def table(network: Network, hub: str, lines: Sequence[TimedLine]) -> bytes:
    """One row for each stop, in driving order."""
    text = io.StringIO()
    writer = csv.DictWriter(
        text, ["hub", *_figures(Line("", (), (), 0, 0)), *STOP_COLUMNS], lineterminator="\n"
    )
    writer.writeheader()
    for timed in lines:
        for stop in _stops(network, timed):
            row = {"hub": hub, **_figures(timed.line), **stop}
            writer.writerow(
                {name: inert(cell) if isinstance(cell, str) else cell for name, cell in row.items()}
            )
    return text.getvalue().encode()


def fixed_plan(hub: str, lines: Sequence[Line]) -> bytes:
    fields = ("id", "from_hub", "to_hub", "buses", "frequency_per_hour")
    listed = [{field: getattr(line, field) for field in fields} for line in lines]
    plan = {"schema_version": VERSION, "hub": hub, "lines": listed}
    return msgspec.json.format(msgspec.json.encode(plan)) + b"\n"


def _feature(geometry: str, coordinates: object, **properties: object) -> dict[str, Any]:
    return {
        "type": "Feature",
        "geometry": {"type": geometry, "coordinates": coordinates},
        "properties": properties,
    }


def _figures(line: Line) -> dict[str, Any]:
    """A line that was never scored has no cycle time, and then no riders or load to report."""
    scored = line.cycle_minutes > 0
    return {
        "line": line.id,
        "buses": line.buses,
        "frequency_per_hour": round(line.frequency_per_hour, 4),
        "headway_minutes": round(60 / line.frequency_per_hour, 2) if line.frequency_per_hour else None,
        "riders_per_hour": round(line.riders_per_hour, 2) if scored else None,
        "load": round(line.load, 3) if scored else None,
    }


def _stops(network: Network, timed: TimedLine) -> list[dict[str, Any]]:
    rows = []
    for sequence, (zone, direction, minutes) in enumerate(timed.stops, 1):
        stop = network.stop(zone)
        cells = (
            direction,
            sequence,
            zone,
            stop.name,
            round(stop.lat, 6),
            round(stop.lon, 6),
            round(minutes, 1),
        )
        rows.append(dict(zip(STOP_COLUMNS, cells, strict=True)))
    return rows

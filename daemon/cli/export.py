"""`hubline export`: a plan for map tools, spreadsheets and journey planners."""

import sys
from datetime import datetime, timedelta
from pathlib import Path
from typing import Annotated

import click
from msgspec import Meta, Struct

from daemon.cli.options import Command, settings_options
from daemon.config.keys import keys
from daemon.dispatch import DispatchSettings
from daemon.export import flat
from daemon.export.agency import Agency
from daemon.export.calls import timed
from daemon.export.feed import Imprint
from daemon.export.schedule import schedule
from daemon.export.source import read_plan
from daemon.hub.city import City, open_city
from planner.errors import InputError
from planner.params import Service
from stream.gtfs.settings import FeedSettings

FORMATS = {".geojson": "geojson", ".csv": "csv", ".zip": "gtfs", ".json": "plan"}

EXAMPLES = """\b
Examples:
  hubline export plan.json --network nyc -o plan.geojson
  hubline export plans.jsonl --network nyc -o gtfs.zip --service-hours 05:00-01:00
  curl -s 127.0.0.1:9108/plans/132 | hubline export - --network nyc --format csv
  hubline export agency.zip --network nyc --hub 132 --date 2026-03-07 -o saturday.json
"""


class ExportSettings(Struct, frozen=True, kw_only=True):
    """Which plan to export."""

    city: City
    hub: Annotated[str, Meta(description="The hub, where the file has several or none.")] | None = None
    feed: FeedSettings = FeedSettings()
    agency: Agency = Agency()
    dispatch: DispatchSettings = DispatchSettings()
    service: Service = Service()


UNUSED = {*keys(DispatchSettings), *keys(Service)} - {"service_hours", "stop_minutes", "layover_minutes"}
UNUSED |= {"columns", "date_order", "keep_stray_dates", "rival_fare"}


@click.command(cls=Command, epilog=EXAMPLES)
@click.argument("plan", type=click.Path(exists=True, allow_dash=True, path_type=Path))
@click.option(
    "-o",
    "--output",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Where to write; else standard output.",
)
@click.option(
    "--format",
    "kind",
    type=click.Choice(list(FORMATS.values()), case_sensitive=False),
    help="By default from the output's name: .geojson, .csv, .zip or .json.",
)
@click.option(
    "--date",
    type=click.DateTime(["%Y-%m-%d", "%Y%m%d"]),
    metavar="YYYY-MM-DD",
    help="First day of the feed written [today], or the day to read from a feed [an ordinary weekday].",
)
@click.option(
    "--days", type=click.IntRange(1, 3660), default=90, metavar="N", help="Days that the feed covers. [90]"
)
@settings_options(ExportSettings, omit=UNUSED)
def command(
    plan: Path,
    output: Path | None,
    kind: str | None,
    date: datetime | None,
    days: int,
    settings: ExportSettings,
) -> None:
    """Write a plan as GeoJSON, CSV or a GTFS Schedule feed.

    PLAN is JSON, JSON Lines (the last plan counts), an agency's GTFS feed, or - for standard input.
    """
    kind = kind or _format_of(output)
    _check_destination(plan, output, kind)
    network, timezone = open_city(settings.city)
    day = date.date() if date else None
    network, found = read_plan(
        plan, network, settings.hub, settings.city.files, day, settings.feed, settings.service
    )
    if kind == "plan":
        content = flat.fixed_plan(found.hub, found.lines)
    else:
        lines = timed(network, found.hub, found.lines, settings.service)
        if kind == "gtfs":
            first = day or datetime.now(timezone).date()
            last = first + min(timedelta(days=days - 1), first.max - first)
            imprint = Imprint(settings.agency, timezone, first, last)
            content = schedule(network, found.hub, lines, imprint, settings.dispatch.service_hours)
        else:
            content = (flat.geojson if kind == "geojson" else flat.table)(network, found.hub, lines)
    if output:
        output.write_bytes(content)
    else:
        sys.stdout.buffer.write(content)


def _format_of(output: Path | None) -> str:
    if output is None or output.suffix.lower() not in FORMATS:
        raise InputError(f"give --format, or an --output whose name ends in {', '.join(FORMATS)}")
    return FORMATS[output.suffix.lower()]


def _check_destination(plan: Path, output: Path | None, kind: str) -> None:
    if output is None and kind == "gtfs" and sys.stdout.isatty():
        raise InputError("a GTFS feed is a zip file; name it with --output")
    if output and output.exists() and plan.exists() and output.samefile(plan):
        raise InputError(f"{output} is the plan being read; give another --output")

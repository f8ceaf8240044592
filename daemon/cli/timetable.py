"""`hubline timetable`."""

from datetime import datetime
from pathlib import Path

import click

from daemon.cli.options import Command, sources_options
from daemon.cli.outputs import OUTPUT, check_outputs
from daemon.config.keys import keys
from daemon.config.sources import Sources
from daemon.dispatch import DispatchSettings
from daemon.export.agency import Agency
from daemon.hub.city import City
from daemon.hub.prices import MetricPrices
from daemon.hub.settings import HubSettings, set_up
from daemon.timetable.feed import timetable_feed
from daemon.timetable.making import WORK, make_timetable
from planner.errors import InputError
from planner.params import Choice, Rules, Service
from stream.event_files.reader import read_events
from stream.windows import WindowSettings

EXAMPLES = """\b
Examples:
  hubline timetable june.parquet --network nyc --hub 132 --cost-per-bus-hour 100 -o week.zip
  hubline timetable trips.csv speeds.csv --config hub.toml --date 2019-07-04 --days 1 -o holiday.zip
"""

# The daemon's method and limits are left out: a configuration for quick cycles would make a weak timetable.
GROUPS = City, Rules, Service, Choice, MetricPrices, WindowSettings, DispatchSettings
SHARED = {"hub", "seed"}.union(*map(keys, GROUPS))
LEFT_OUT = keys(HubSettings).keys() - (SHARED - {"forecast", "lock_window"})


@click.command(cls=Command, epilog=EXAMPLES)
@click.argument("files", nargs=-1, required=True, type=click.Path(exists=True, path_type=Path))
@click.option("-o", "--output", type=OUTPUT, required=True, help="The GTFS zip; - is standard output.")
@click.option(
    "--date",
    "first",
    type=click.DateTime(["%Y-%m-%d"]),
    metavar="YYYY-MM-DD",
    help="The first day. [the day after the last trip]",
)
@click.option("--days", type=click.IntRange(1, 366), default=7, help="How many days it covers. [7]")
@click.option(
    "--work-limit",
    type=click.FloatRange(0, 1e6, min_open=True),
    default=WORK,
    help=f"Search effort for each hour of the timetable; 1 is about a second. [{WORK:g}]",
)
@sources_options(HubSettings, Agency, omit=LEFT_OUT)
def command(
    files: tuple[Path, ...],
    output: Path,
    first: datetime | None,
    days: int,
    work_limit: float,
    sources: Sources,
) -> None:
    """Make a timetable for the coming days from trip, speed and vehicle FILES, as GTFS with blocks.

    Publish it, and give it to the daemon as --timetable. Only what happened before its first day is used.
    """
    settings, agency = sources.one(HubSettings), sources.one(Agency)
    if first and not 1971 <= first.year < 2199:
        raise InputError(f"--date is in the year {first.year}")
    check_outputs(files, settings.cycling, None, output)
    setup = set_up(settings)
    history = read_events(
        files, setup.network, settings.city.files, setup.timezone, progress=True, touching={setup.hub}
    )
    made = make_timetable(setup, history, first.date() if first else None, days, work_limit)
    feed = timetable_feed(made, setup, agency)
    with click.open_file(str(output), "wb", atomic=output != Path("-")) as file:
        file.write(feed)
    routes, blocks = {each.trip.line for each in made.departures}, {each.block for each in made.departures}
    counts = f"Trips: {len(made.departures):,}. Routes: {len(routes)}. Blocks: {len(blocks):,}."
    click.echo(f"From {made.first_day} to {made.last_day}. {counts}", err=True)

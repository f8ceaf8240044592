"""`hubline fixed-plan`: the plan that a good planner would keep all day, knowing the same history."""

from pathlib import Path

import click
import msgspec

from daemon.cli.options import Command, settings_options
from daemon.config.keys import keys
from daemon.evaluation.fixed_plan import WORK, fixed_plan
from daemon.hub.city import City
from daemon.hub.prices import MetricPrices
from daemon.hub.settings import HubSettings, set_up
from planner.params import Choice, Rules, Service
from stream.demand.fares import Tariff
from stream.event_files.reader import read_events

EXAMPLES = """\b
Examples:
  hubline fixed-plan june.parquet --network nyc --hub 132 > fixed.json
  hubline fixed-plan may.csv june.csv --config hub.toml --service-hours 06:00-24:00 > day.json
"""

# The daemon's method and limits are left out: a configuration for quick cycles would make a weak rival.
SHARED = {"hub", "service_hours", "seed"}.union(
    *map(keys, (City, Rules, Service, Choice, Tariff, MetricPrices))
)
POSITIVE = click.FloatRange(0, 1e6, min_open=True)


@click.command(cls=Command, epilog=EXAMPLES)
@click.argument("files", nargs=-1, required=True, type=click.Path(exists=True, path_type=Path))
@click.option(
    "--work-limit", type=POSITIVE, default=WORK, help=f"Search effort; 1 is about a second. [{WORK:g}]"
)
@click.option("--time-limit", type=POSITIVE, help="Seconds after which to stop, whatever work is left.")
@settings_options(HubSettings, omit=keys(HubSettings).keys() - SHARED)
def command(
    files: tuple[Path, ...], work_limit: float, time_limit: float | None, settings: HubSettings
) -> None:
    """Print the best single plan for the trips in FILES, as JSON, to shadow or backtest against.

    It has the live plans' rules and fleet, and is made for the mean demand over the service hours, with
    seats for the peaks as far as they pay. Give it only trips from before the time of the comparison.
    """
    setup = set_up(settings)
    history = read_events(
        files, setup.network, settings.city.files, setup.timezone, progress=True, touching={setup.hub}
    )
    plan, mean = fixed_plan(history, setup, work_limit, time_limit)
    click.echo(msgspec.json.format(msgspec.json.encode(plan)))
    basis = f"{mean.trips:,} trips in {mean.hours:,.1f} hours of service"
    click.echo(f"Planned for {basis}. Lines: {len(plan.lines)}. Buses: {plan.totals.buses}.", err=True)

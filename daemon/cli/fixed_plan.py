"""`hubline fixed-plan`: the plan that a good planner would keep all day, knowing the same history."""

from pathlib import Path

import click
import msgspec

import planner
from daemon.cli.options import Command, sources_options
from daemon.config.sources import Sources
from daemon.dispatch import DispatchSettings, ServiceHours
from daemon.hub_settings import Cycling
from daemon.place import Place, open_place
from daemon.shadow.history import average
from planner.errors import InputError
from planner.params import Params
from stream.files.events import read_events
from stream.windows.fares import Tariff

EXAMPLES = """\b
Examples:
  hubline fixed-plan june.parquet --network nyc --hub 132 > fixed.json
  hubline fixed-plan may.csv june.csv --config hub.toml --service-hours 06:00-24:00 > day.json
"""

WORK = 20.0
"""A fixed plan is made once, so by default it gets far more search than any live plan does."""

UNUSED = {"interval", "history", "fixed_plan", "snapshots", "lock_window", "departures_ahead", "change_cost"}


class Settings(msgspec.Struct, frozen=True, kw_only=True):
    """Under the daemon's own names, so that one configuration serves both."""

    place: Place
    cycling: Cycling
    dispatch: DispatchSettings = DispatchSettings()
    params: Params = Params()
    tariff: Tariff = Tariff()


@click.command(cls=Command, epilog=EXAMPLES)
@click.argument("files", nargs=-1, required=True, type=click.Path(exists=True, path_type=Path))
@sources_options(Settings, omit=UNUSED)
def command(files: tuple[Path, ...], sources: Sources) -> None:
    """Print the best single plan for the trips in FILES, as JSON, to shadow or backtest against.

    It has the live plans' rules and fleet, and is made for the mean demand over the service hours, with
    seats for the peaks as far as they pay. Give it only trips from before the time of the comparison.
    """
    settings = sources.one(Settings)
    network, timezone = open_place(settings.place)
    hub, params = settings.cycling.hub, settings.params
    if hub not in network.index:
        raise InputError(f"hub {hub} is not a zone of {settings.place.network}")
    batches = read_events(files, network, settings.place.files, timezone, progress=True, touching={hub})
    mean = average(
        batches, network, hub, ServiceHours(settings.dispatch.service_hours, timezone), settings.tariff
    )

    if params.search.time_limit is None and params.search.work_limit is None:
        params = msgspec.structs.replace(
            params, search=msgspec.structs.replace(params.search, work_limit=WORK)
        )
    planner.warm_up(params)
    plan = planner.solve(mean.snapshot, params)
    click.echo(msgspec.json.format(msgspec.json.encode(plan)))
    click.echo(
        f"{len(plan.lines)} lines and {plan.totals.buses} buses,"
        f" for {mean.trips:,} trips in {mean.hours:,.1f} hours of service",
        err=True,
    )

"""`hubline routes`: stage 1 alone, for one snapshot and one direction."""

from pathlib import Path
from typing import get_args

import click
import msgspec

from daemon.cli.options import Command, settings_options
from daemon.config.keys import keys
from planner.params import Params
from planner.routes import Method, find_routes, warm_up
from planner.snapshot import DIRECTIONS, Direction
from stream.files.snapshot import read_snapshot

EXAMPLES = """\b
Examples:
  hubline routes jfk.json --method exact --direction from_hub
  hubline routes jfk.json --method joint --direction to_hub --routes 18 --time-limit 10
  hubline routes jfk.json --detour 2 --max-stops 6 --must-serve 138,230
"""

USED = {
    *("detour", "max_detour_minutes", "detour_allowance_minutes", "detour_counts_stops", "stop_minutes"),
    *("max_stops", "must_serve", "never_serve", "routes", "time_limit", "work_limit", "seed"),
}


@click.command(cls=Command, epilog=EXAMPLES)
@click.argument("snapshot", type=click.Path(exists=True, dir_okay=False, path_type=Path))
@click.option("--method", type=click.Choice(get_args(Method)), default="exact", help="How to search. [exact]")
@click.option("--direction", type=click.Choice(DIRECTIONS), default="from_hub", help="Which way. [from_hub]")
@settings_options(Params, omit=keys(Params).keys() - USED)
def command(snapshot: Path, method: Method, direction: Direction, settings: Params) -> None:
    """Print the routes that cover the most demand in one direction, as JSON.

    Without --routes, there are as many as it takes to cover all demand.
    """
    data = read_snapshot(snapshot)
    warm_up([method])
    click.echo(msgspec.json.format(msgspec.json.encode(find_routes(data, direction, settings, method))))

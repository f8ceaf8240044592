"""`hubline plan`: one plan for one snapshot."""

from pathlib import Path

import click
import msgspec

import planner
from daemon.cli.options import Command, settings_options
from planner.params import Params
from stream.files.snapshot import read_snapshot

EXAMPLES = """\b
Examples:
  hubline plan jfk.json --time-limit 10
  hubline plan jfk.json --method exact --routes 18 --detour 2
  hubline plan jfk.json --fleet 30 --must-serve 138,230 --max-headway-minutes 30
  hubline plan jfk.json --work-limit 2 --seed 7    (the same plan every time)
"""


@click.command(cls=Command, epilog=EXAMPLES)
@click.argument("snapshot", type=click.Path(exists=True, dir_okay=False, path_type=Path))
@settings_options(Params, omit={"change_cost"})
def command(snapshot: Path, settings: Params) -> None:
    """Print one plan for a snapshot, as JSON."""
    data = read_snapshot(snapshot)
    planner.check_rules(data, settings)
    planner.warm_up(settings)
    click.echo(msgspec.json.format(msgspec.json.encode(planner.solve(data, settings))))

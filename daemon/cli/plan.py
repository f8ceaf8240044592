"""`hubline plan`: one plan for one snapshot."""

from dataclasses import replace
from pathlib import Path

import click
import msgspec

import planner
from daemon.cli.options import Command, sources_options
from daemon.config.keys import flatten
from daemon.config.sources import Sources
from planner.params import Params
from stream.files.snapshot import read_cycle

EXAMPLES = """\b
Examples:
  hubline plan jfk.json --time-limit 10
  hubline plan jfk.json --method exact --routes 18 --detour 2
  hubline plan jfk.json --fleet 30 --must-serve 138,230 --max-headway-minutes 30
  hubline plan jfk.json --work-limit 2 --seed 7    (the same plan every time)
"""


@click.command(cls=Command, epilog=EXAMPLES)
@click.argument("snapshot", type=click.Path(exists=True, dir_okay=False, path_type=Path))
@sources_options(Params)
def command(snapshot: Path, sources: Sources) -> None:
    """Print one plan for a snapshot, as JSON.

    A snapshot that a cycle kept brings that cycle's settings and plan in force. Settings given here win.
    """
    data, cycle = read_cycle(snapshot)
    params = replace(sources, file=flatten(cycle.params) | sources.file).one(Params)
    planner.check_rules(data, params)
    planner.warm_up(params)
    plan = planner.solve(data, params, in_force=cycle.in_force, reserved_ids=cycle.reserved_ids)
    click.echo(msgspec.json.format(msgspec.json.encode(plan)))

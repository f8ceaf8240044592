"""`hubline step`."""

import sys

import click
import msgspec

from daemon.cli.options import Command, settings_options
from daemon.hub.hub import Hub
from daemon.hub.lockstep import answer
from daemon.hub.settings import HubSettings, set_up

EXAMPLES = """\b
Examples:
  echo '{"cycle": "2019-07-16T08:00:00-04:00"}' | hubline step --network nyc --hub 132 --history june.csv
"""


@click.command(cls=Command, epilog=EXAMPLES)
@settings_options(HubSettings)
def command(settings: HubSettings) -> None:
    """Run the daemon's cycle in lockstep with an outside simulator.

    Reads lines of JSON from standard input: {"trip": ...}, {"speed": ...}, {"vehicle": ...} and
    {"control": ...}, each with a message as on its topic, and {"cycle": TIME}, which it answers with a plan
    on one line.
    """
    hub = Hub(set_up(settings))
    for plan in answer(hub, sys.stdin.buffer, lambda problem: click.echo(f"hubline: {problem}", err=True)):
        click.echo(msgspec.json.encode(plan))

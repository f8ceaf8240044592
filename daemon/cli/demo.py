"""`hubline demo`."""

import logging
import socket
import sys
import time
from pathlib import Path

import click

from daemon.demo import inputs, traffic
from daemon.demo.city import load_city
from daemon.demo.show import show_day
from daemon.service import ServiceSettings
from daemon.service.signals import run_until_signalled
from planner.errors import InputError

EXAMPLES = """\b
Examples:
  hubline demo
  hubline demo --hours 2 --pause 0
  hubline demo --write simulated --hours 48
"""


@click.command(epilog=EXAMPLES)
@click.option("--hours", type=click.IntRange(1, 168), default=18, help="Simulated hours to run. [18]")
@click.option("--pause", type=click.FloatRange(0, 3600), default=1.5, help="Seconds between plans. [1.5]")
@click.option(
    "--http", envvar="HUBLINE_HTTP", help="Where to serve the page. [127.0.0.1:9108, or a free port]"
)
@click.option(
    "--write",
    type=click.Path(file_okay=False, path_type=Path),
    help="Run nothing: write a network, history, a fixed plan and the hours from now to this new folder.",
)
def command(hours: int, pause: float, http: str | None, write: Path | None) -> None:
    """Run the daemon on a simulated JFK day, at $100 a bus hour, with no broker.

    At a terminal the page stays up after the day ends.
    """
    logging.getLogger("stream.parsing").setLevel(logging.WARNING)
    if write:
        _write_files(write, hours)
    else:
        address, stay = http or _free_address(), sys.stdout.isatty()
        run_until_signalled(lambda stopping: show_day(hours, pause, address, stay, stopping))


def _write_files(folder: Path, hours: int) -> None:
    if folder.exists() and any(folder.iterdir()):
        raise InputError(f"{folder} is not empty")
    city, this_hour = load_city(), time.time() // traffic.HOUR * traffic.HOUR
    inputs.write_inputs(city, folder, this_hour)
    inputs.write_events(traffic.live_events(city, this_hour, hours), folder / inputs.EVENTS)
    click.echo("\n".join(str(path) for path in sorted(folder.iterdir())))


def _free_address() -> str:
    usual = ServiceSettings().http
    host, _, port = usual.rpartition(":")
    try:
        socket.create_server((host, int(port))).close()
    except OSError:
        return f"{host}:0"
    return usual

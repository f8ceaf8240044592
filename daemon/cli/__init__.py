"""The `hubline` command. Each subcommand is a module, imported only when it is run."""

import importlib
import logging
import os
import sys
from typing import NoReturn

import click

from planner.errors import InputError

COMMANDS = {
    "run": "Run the daemon: events in from Kafka, a plan out every interval.",
    "demo": "Run the daemon on a simulated JFK day, with no broker.",
    "inspect": "Show what Hubline makes of trip and speed files, and what it doubts.",
    "feed": "Send trip and speed files to their topics.",
    "control": "Close a stop or the hub, cancel a departure, take a bus out, or cap the fleet.",
    "state": "Show, back up, restore, rewind or reset what the daemon has stored of a hub.",
    "replay": "Run the daemon's cycle over files, as they were recorded.",
    "backtest": "Run the daemon and its rivals in a simulated city made from files.",
    "step": "Run the daemon's cycle in lockstep with an outside simulator.",
    "plan": "Make one plan from a snapshot.",
    "routes": "Find the routes that cover the most demand in a snapshot.",
    "timetable": "Make a timetable for the coming days from history, as GTFS.",
    "fixed-plan": "Make a fair fixed plan from history, to shadow against.",
    "network": "Build a network folder for a city.",
    "export": "Write a plan as GeoJSON, CSV or GTFS.",
    "config": "Check a configuration, or list every setting.",
    "schema": "Print the JSON Schema of a message.",
}

EXAMPLES = """\b
Examples:
  hubline demo
  hubline inspect trips.parquet --network nyc
  hubline backtest trips.parquet --network nyc --hub 132 --report report.html
  hubline run --network nyc --hub 132 --bootstrap 127.0.0.1:9092
"""


def load_command(name: str) -> click.Command:
    command: click.Command = importlib.import_module(f"daemon.cli.{name.replace('-', '_')}").command
    return command


class _LazyGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return load_command(cmd_name) if cmd_name in COMMANDS else None

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(COMMANDS.items()))


@click.group(cls=_LazyGroup, epilog=EXAMPLES, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="hubline", message="hubline %(version)s")
def hubline() -> None:
    """Keeps re-planning the buses of an airport or rail hub."""


class _Once(logging.Filter):
    """A file that is read twice, as events and as history, is reported on once."""

    def __init__(self) -> None:
        super().__init__()
        self._said = set[str]()

    def filter(self, record: logging.LogRecord) -> bool:
        is_new = record.getMessage() not in self._said
        self._said.add(record.getMessage())
        return is_new


def main(arguments: list[str] | None = None) -> NoReturn:
    """Run a command. A user's mistake ends in one line on standard error, never a traceback."""
    logging.basicConfig(format="%(message)s")
    reads = logging.getLogger("stream.parsing")
    reads.setLevel(logging.INFO)  # the rows that each read used and skipped
    reads.addFilter(once := _Once())
    try:
        result = hubline.main(arguments, prog_name="hubline", standalone_mode=False)
        sys.stdout.flush()
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        sys.exit(2)
    except click.ClickException as error:
        _fail(error.format_message(), error.exit_code)
    except InputError as error:
        _fail(str(error), 2)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # Python flushes again at exit.
        sys.exit(141)
    except OSError as error:
        _fail(f"{error.filename}: {error.strerror}" if error.filename else str(error), 1)
    except click.Abort:
        sys.exit(130)
    finally:
        reads.removeFilter(once)
    sys.exit(result if isinstance(result, int) else 0)


def _fail(message: str, status: int) -> NoReturn:
    click.echo(f"hubline: {' '.join(message.split())}", err=True)
    sys.exit(status)

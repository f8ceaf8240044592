"""`hubline replay`."""

from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import IO

import click
import msgspec

from daemon.cli.options import Command, settings_options
from daemon.evaluation.backtest import Backtest
from daemon.hub.replay import Replay
from daemon.hub.settings import HubSettings, set_up
from planner.errors import InputError
from stream.event_files.reader import read_events

EXAMPLES = """\b
Examples:
  hubline replay trips.parquet --network nyc --hub 132 --plans plans.jsonl
  hubline replay july.csv --network nyc --hub 132 --history june.csv \\
      --fixed-plan today.json --report report.html --work-limit 0.25
"""

OUTPUT = click.Path(dir_okay=False, path_type=Path)


@click.command(cls=Command, epilog=EXAMPLES)
@click.argument("files", nargs=-1, required=True, type=click.Path(exists=True, path_type=Path))
@click.option("--plans", type=OUTPUT, help="Write each plan here as a line of JSON; - is standard output.")
@click.option("--comparisons", type=OUTPUT, help="Write each shadow comparison here as a line of JSON.")
@click.option("--report", type=OUTPUT, help="Write the backtest as HTML here, and as CSV beside it.")
@settings_options(HubSettings)
def command(
    files: tuple[Path, ...],
    plans: Path | None,
    comparisons: Path | None,
    report: Path | None,
    settings: HubSettings,
) -> None:
    """Run the daemon's own cycle over trip and speed FILES, on event time, and backtest it bus by bus."""
    table = report and report.with_suffix(".csv")
    cycling = settings.cycling
    inputs = [*files, *map(Path, cycling.history + cycling.fixed_plan)]
    _check_outputs(
        [path for path in (plans, comparisons, report, table) if path and path != Path("-")], inputs
    )
    setup = set_up(settings)
    replay = Replay(setup, progress=True)
    backtest = Backtest(
        setup.network, setup.hub, setup.fixed, setup.params, settings.dispatch, setup.timezone
    )
    batches = read_events(files, setup.network, settings.city.files, setup.timezone, progress=True)

    with ExitStack() as stack:
        plans_out, comparisons_out = _open(plans, stack), _open(comparisons, stack)
        for cycle, plan in replay.run(batches):
            backtest.record(plan, cycle.snapshot, cycle.rides)
            _write(plans_out, [plan])
            _write(comparisons_out, cycle.comparisons)

    events = ", ".join(f"{count:,} {name.replace('_', ' ')}" for name, count in replay.outcomes.most_common())
    if not replay.hub.sequence:
        raise InputError(f"no plan: the events ({events or 'none'}) do not reach the end of an --interval")
    click.echo(f"{replay.hub.sequence:,} plans; events: {events}", err=True)
    backtest.write(report, table)
    click.echo(backtest.summary(), err=Path("-") in (plans, comparisons))


def _check_outputs(outputs: list[Path], inputs: list[Path]) -> None:
    """Before a long run, not after it."""
    taken = {path.resolve() for path in inputs}
    for path in outputs:
        if path.resolve() in taken:
            raise InputError(f"{path} would be overwritten: it is also an input or another output")
        if not path.parent.is_dir():
            raise InputError(f"cannot write {path}: the folder {path.parent} does not exist")
        taken.add(path.resolve())


def _open(path: Path | None, stack: ExitStack) -> IO[bytes] | None:
    """Opened at the first write, so that bad input leaves an earlier result alone."""
    return stack.enter_context(click.open_file(str(path), "wb", lazy=True)) if path else None


def _write(file: IO[bytes] | None, messages: Sequence[msgspec.Struct]) -> None:
    if file and messages:
        file.write(msgspec.json.Encoder().encode_lines(messages))
        file.flush()

"""`hubline replay`."""

import dataclasses
from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import IO

import click
import msgspec
from msgspec.structs import replace

from daemon.cli.options import Command, settings_options
from daemon.cli.outputs import OUTPUT, check_outputs, report_option
from daemon.cli.span import Run, span_options
from daemon.evaluation.backtest import Backtest
from daemon.hub.replay import Replay
from daemon.hub.settings import LIVE, HubSettings, HubSetup, set_up
from daemon.simulation.scenario import NothingToBacktest
from daemon.simulation.settings import SimulationSettings
from planner.errors import InputError
from stream.events.model import Event
from stream.parsing.report import log

EXAMPLES = """\b
Examples:
  hubline replay trips.parquet --network nyc --hub 132 --plans plans.jsonl
  hubline replay july.csv --network nyc --hub 132 --history june.csv --cost-per-bus-hour 100 \\
      --fixed-plan today.json --report report.html --work-limit 0.25
"""


@click.command(cls=Command, epilog=EXAMPLES)
@click.argument("files", nargs=-1, required=True, type=click.Path(exists=True, path_type=Path))
@span_options
@click.option("--plans", type=OUTPUT, help="Write each plan here as a line of JSON; - is standard output.")
@click.option("--comparisons", type=OUTPUT, help="Write each shadow comparison here as a line of JSON.")
@report_option
@settings_options(HubSettings)
def command(
    files: tuple[Path, ...],
    since: str | None,
    until: str | None,
    plans: Path | None,
    comparisons: Path | None,
    report: Path | None,
    settings: HubSettings,
) -> None:
    """Run the daemon's own cycle over trip, speed and vehicle FILES, on event time.

    --plans, --comparisons and --snapshots are of the events as recorded. --report and the summary are those
    of `hubline backtest`, which plans every cycle anew. So with those three and no report, the summary
    is of the shadow scores.
    """
    check_outputs(files, settings.cycling, report, plans, comparisons)
    setup = set_up(settings)
    run = Run(files, setup, since, until)
    batches = run.read()
    lack = run.without_trips()
    if lack and report:
        raise InputError(f"nothing to backtest: {lack}")
    if plans or comparisons or settings.cycling.snapshots:
        if lack:
            log.warning("Warning: %s", lack)
        known = ([event for event in batch if event.known_at <= run.end] for batch in batches)
        _replay(_cycling(setup, history=tuple(map(str, run.history.paths))), known, plans, comparisons)
        if not report:
            return
        batches = run.read()
    aside = Path("-") in (plans, comparisons)
    try:
        if lack:
            raise NothingToBacktest(f"nothing to backtest: {lack}")
        backtest = Backtest(
            _cycling(setup, snapshots=None), batches, SimulationSettings(), history=run.history
        )
    except NothingToBacktest as error:
        if report:
            raise
        click.echo(f"{error}.", err=aside)
        return
    if report:
        backtest.write(report, run.notes())
    click.echo(backtest.summary(run.notes()), err=aside)


def _cycling(setup: HubSetup, **changes: object) -> HubSetup:
    settings = replace(setup.settings, cycling=replace(setup.settings.cycling, **changes))
    return dataclasses.replace(setup, settings=settings)


def _replay(
    setup: HubSetup, batches: Iterable[Sequence[Event]], plans: Path | None, comparisons: Path | None
) -> None:
    replay, last = Replay(setup, progress=True), None
    with ExitStack() as stack:
        plans_out, comparisons_out = _open(plans, stack), _open(comparisons, stack)
        for cycle, plan in replay.run(batches):
            _write(plans_out, [plan])
            _write(comparisons_out, cycle.comparisons)
            last = cycle.comparisons[-1] if cycle.comparisons else last

    events = ", ".join(f"{count:,} {name.replace('_', ' ')}" for name, count in replay.outcomes.most_common())
    if not replay.hub.sequence:
        raise InputError(f"no plan: the events ({events or 'none'}) do not reach the end of an --interval")
    click.echo(f"{replay.hub.sequence:,} plans; events: {events}", err=True)
    for name, score in {LIVE: last.live, **last.fixed}.items() if last else ():
        earned = setup.network.money.say(score.cumulative_objective, whole=True)
        summary = f"{name}: {earned} from {score.cumulative_riders:,.0f} riders in shadow"
        click.echo(summary, err=Path("-") in (plans, comparisons))


def _open(path: Path | None, stack: ExitStack) -> IO[bytes] | None:
    """Opened at the first write, so that bad input leaves an earlier result alone."""
    return stack.enter_context(click.open_file(str(path), "wb", lazy=True)) if path else None


def _write(file: IO[bytes] | None, messages: Sequence[msgspec.Struct]) -> None:
    if file and messages:
        file.write(msgspec.json.Encoder().encode_lines(messages))
        file.flush()

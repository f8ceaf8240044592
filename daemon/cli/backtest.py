"""`hubline backtest`."""

from pathlib import Path

import click

from daemon.cli.options import Command, sources_options
from daemon.cli.outputs import check_outputs, report_option
from daemon.cli.span import Run, span_options
from daemon.config.sources import Sources
from daemon.evaluation.backtest import Backtest
from daemon.evaluation.contenders import RIVALS, Rival
from daemon.hub.settings import HubSettings, set_up
from daemon.simulation.settings import SimulationSettings
from planner.errors import InputError

EXAMPLES = """\b
Examples:
  hubline backtest july.parquet --network nyc --hub 132 --since 2019-07-22 --until 2019-07-29 \\
      --cost-per-bus-hour 100 --rival timetable --report report.html
  hubline backtest july.parquet --network nyc --hub 132 --history june.parquet \\
      --cost-per-bus-hour 100 --rival timetable --rival foresight --report report.html
  hubline backtest july.parquet --config hub.toml --fixed-plan today.json \\
      --surge 2@2019-07-16T16:00/19:00 --buses-lost 5@2019-07-17T07:00/12:00
"""


@click.command(cls=Command, epilog=EXAMPLES)
@click.argument("files", nargs=-1, required=True, type=click.Path(exists=True, path_type=Path))
@span_options
@report_option
@click.option(
    "--rival",
    "rivals",
    type=click.Choice(RIVALS),
    multiple=True,
    help="Also run the same planner on history alone, or knowing the future; repeatable.",
)
@click.option("--jobs", type=click.IntRange(1), help="Contenders to run at once. [one for each core]")
@sources_options(HubSettings, SimulationSettings)
def command(
    files: tuple[Path, ...],
    since: str | None,
    until: str | None,
    report: Path | None,
    rivals: tuple[Rival, ...],
    jobs: int | None,
    sources: Sources,
) -> None:
    """Run the daemon in a simulated city, with the travellers and traffic of trip and speed FILES.

    Its buses run late and break down, and its riders leave the taxi feed. Each --fixed-plan and --rival meets
    the same travellers and traffic.
    """
    settings, simulation = sources.one(HubSettings), sources.one(SimulationSettings)
    check_outputs(files, settings.cycling, report)
    needs_history = "timetable" in rivals and not settings.cycling.history
    if needs_history and not since:
        raise InputError(
            "--rival timetable is made from history: give --history, or --since to use the files' earlier "
            "trips"
        )
    setup = set_up(settings)
    run = Run(files, setup, since, until)
    batches = run.read()
    if lack := run.without_trips():
        raise InputError(f"nothing to backtest: {lack}")
    if needs_history and not (run.earlier_trips and run.history.paths):
        raise InputError(
            f"--rival timetable is made from history, and the files give none for hub {setup.hub} before "
            f"{since}: give a later --since, or --history"
        )
    backtest = Backtest(setup, batches, simulation, rivals, jobs, run.history)
    if report:
        backtest.write(report, run.notes())
    click.echo(backtest.summary(run.notes()))

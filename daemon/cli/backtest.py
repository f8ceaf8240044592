"""`hubline backtest`."""

from pathlib import Path

import click

from daemon.cli.options import Command, sources_options
from daemon.cli.outputs import check_outputs, report_option
from daemon.config.sources import Sources
from daemon.evaluation.backtest import Backtest
from daemon.evaluation.contenders import RIVALS, Rival
from daemon.hub.settings import HubSettings, set_up
from daemon.simulation.settings import SimulationSettings
from planner.errors import InputError
from stream.event_files.reader import read_events

EXAMPLES = """\b
Examples:
  hubline backtest july.parquet --network nyc --hub 132 --history june.parquet \\
      --cost-per-bus-hour 100 --rival timetable --rival foresight --report report.html
  hubline backtest july.parquet --config hub.toml --fixed-plan today.json \\
      --surge 2@2019-07-16T16:00/19:00 --buses-lost 5@2019-07-17T07:00/12:00
"""


@click.command(cls=Command, epilog=EXAMPLES)
@click.argument("files", nargs=-1, required=True, type=click.Path(exists=True, path_type=Path))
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
    if "timetable" in rivals and not settings.cycling.history:
        raise InputError("--rival timetable is made from history: give --history")
    setup = set_up(settings)
    batches = read_events(files, setup.network, settings.city.files, setup.timezone, progress=True)
    backtest = Backtest(setup, batches, simulation, rivals, jobs)
    if report:
        backtest.write(report)
    click.echo(backtest.summary())

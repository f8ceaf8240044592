"""The files that a long run will write, checked before it starts."""

from collections.abc import Iterable
from pathlib import Path

import click

from daemon.hub.settings import Cycling
from planner.errors import InputError

OUTPUT = click.Path(dir_okay=False, path_type=Path)

report_option = click.option(
    "--report", type=OUTPUT, help="Write the backtest as HTML here, and as CSV beside it."
)


def check_outputs(files: Iterable[Path], cycling: Cycling, report: Path | None, *others: Path | None) -> None:
    named = filter(None, (*cycling.history, *cycling.fixed_plan, cycling.timetable))
    taken = {path.resolve() for path in (*files, *map(Path, named))}
    for path in (*others, report, report and report.with_suffix(".csv")):
        if path is None or path == Path("-"):
            continue
        if path.resolve() in taken:
            raise InputError(f"{path} would be overwritten: it is also an input or another output")
        if not path.parent.is_dir():
            raise InputError(f"cannot write {path}: the folder {path.parent} does not exist")
        taken.add(path.resolve())

"""Hourly plans against two fixed plans, on the demand that really followed, by the independent scorer.

python -m benchmarks.replanning [--from DAY] [--to DAY] [--no-history] [--also PLAN]... [SETTING=VALUE]...
"""

import importlib
import json
import sys
from pathlib import Path
from typing import Any

import click
import msgspec
import numpy as np

from benchmarks import jfk_days
from benchmarks.common import SHARED, print_table
from benchmarks.jfk_days import FIXED


def scores_of_day(plans: list[dict[str, Any]], others: tuple[Path, ...]) -> list[float]:
    """The share of live plans that are infeasible, then the objective of the live and of each fixed plan."""
    score = importlib.import_module("score_hours").score
    found = score(plans, jfk_days.counts())
    scores = [found[name] for name in ("infeasible_share", "live", *FIXED)]
    for path in others:
        lines = json.loads(path.read_bytes())["lines"]
        scores.append(score([plan | {"lines": lines} for plan in plans], jfk_days.counts())["live"])
    return scores


@click.command()
@click.option("--from", "first", default="2019-07-01")
@click.option("--to", "last", default="2019-08-31")
@click.option("--history/--no-history", default=True)
@click.option("--also", multiple=True, type=click.Path(exists=True, path_type=Path), help="A fixed plan.")
@click.argument("settings", nargs=-1)
def main(first: str, last: str, history: bool, also: tuple[Path, ...], settings: tuple[str, ...]) -> None:
    sys.path.append(str(SHARED / "tools"))
    typed = {"interval": "60m", "time_limit": "10"} | dict(setting.split("=", 1) for setting in settings)
    setup = jfk_days.jfk_setup(**typed)
    print(f"Settings: {typed}, work limit {setup.params.search.work_limit}\n")

    scores = {}
    for days in jfk_days.runs_of_days(first, last):
        plans = [msgspec.to_builtins(plan) for _, plan in jfk_days.replay(setup, days, history)]
        for day in days:
            scores[day] = scores_of_day([plan for plan in plans if plan["valid_from"].startswith(day)], also)
    scores["All"] = list(np.mean(list(scores.values()), axis=0))

    rows = (
        (day, f"{live:,.0f}", *(f"{live / objective - 1:+.1%}" for objective in fixed), f"{infeasible:.0%}")
        for day, (infeasible, live, *fixed) in scores.items()
    )
    against = (f"Against {name}" for name in (*FIXED, *(path.stem for path in also)))
    print_table(("Day", "Live, $ an hour", *against, "Infeasible"), rows)


if __name__ == "__main__":
    main()

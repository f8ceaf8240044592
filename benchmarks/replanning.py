"""Hourly plans against two fixed plans, on the demand that really followed, by the independent scorer.

python -m benchmarks.replanning [--from DAY] [--to DAY] [--no-history] [SETTING=VALUE]...
"""

import importlib
import sys

import click
import msgspec
import numpy as np

from benchmarks import jfk_days
from benchmarks.common import SHARED, print_table
from benchmarks.jfk_days import FIXED


@click.command()
@click.option("--from", "first", default="2019-07-01")
@click.option("--to", "last", default="2019-08-31")
@click.option("--history/--no-history", default=True)
@click.argument("settings", nargs=-1)
def main(first: str, last: str, history: bool, settings: tuple[str, ...]) -> None:
    sys.path.append(str(SHARED / "tools"))
    score = importlib.import_module("score_hours").score
    typed = {"interval": "60m", "time_limit": "10"} | dict(setting.split("=", 1) for setting in settings)
    setup = jfk_days.jfk_setup(**typed)
    print(f"Settings: {typed}, work limit {setup.params.search.work_limit}\n")

    scores = {}
    for days in jfk_days.runs_of_days(first, last):
        plans = [plan for _, plan in jfk_days.replay(setup, days, history)]
        for day in days:
            found = score(
                [msgspec.to_builtins(p) for p in plans if str(p.valid_from.date()) == day], jfk_days.counts()
            )
            scores[day] = [found[name] for name in ("live", "infeasible_share", *FIXED)]
    scores["All"] = list(np.mean(list(scores.values()), axis=0))

    rows = (
        (day, f"{live:,.0f}", *(f"{live / objective - 1:+.1%}" for objective in fixed), f"{infeasible:.0%}")
        for day, (live, infeasible, *fixed) in scores.items()
    )
    print_table(("Day", "Live, $ an hour", *(f"Against {name}" for name in FIXED), "Infeasible"), rows)


if __name__ == "__main__":
    main()

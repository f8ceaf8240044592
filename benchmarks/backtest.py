"""Live against fixed plans on real JFK days, bus by bus and in the steady state.

python -m benchmarks.backtest [--first DAY] [--last DAY] [--report FILE] [SETTING=VALUE]...

One daemon, with January to June as history, runs through the days and skips the gaps between them.
"""

import dataclasses
import time
from collections.abc import Sequence
from pathlib import Path

import click
import numpy as np

from benchmarks import jfk_days
from benchmarks.common import print_table
from daemon.evaluation import words
from daemon.evaluation.backtest import Backtest
from daemon.evaluation.fixed_plan import fixed_plan
from daemon.evaluation.results import Results
from daemon.evaluation.tally import CHURN, LEFT_BEHIND, LOAD, OBJECTIVE, RIDERS, WAIT
from daemon.hub.settings import LIVE
from daemon.messages.shadow import Comparison

SHOWN = (OBJECTIVE, RIDERS, WAIT, LOAD, LEFT_BEHIND, CHURN)
HEADER = (
    "Plan",
    *("$ an hour", "Riders an hour", "Wait, min", "Load, %", "Left behind an hour", "Churn, % an hour"),
    *("Live's lead (95% interval)", "Shadow, $ an hour", "Live's lead in shadow"),
)


def steady(comparisons: Sequence[Comparison], plan: str) -> float:
    scores = (each.live if plan == LIVE else each.fixed[plan] for each in comparisons)
    return float(np.mean([score.totals.objective_per_hour for score in scores]))


def row(results: Results, comparisons: Sequence[Comparison], plan: str) -> list[str]:
    cells = [plan, *(words.number(results.total(plan, measure), measure) for measure in SHOWN)]
    in_shadow = steady(comparisons, plan)
    if plan == LIVE:
        return [*cells, "", f"{in_shadow:,.0f}", ""]
    lead, low, high = np.array(results.difference(plan, OBJECTIVE)) / results.total(plan, OBJECTIVE)
    by_bus = f"{lead:+.1%}" + ("" if np.isnan(low) else f" ({low:+.1%} to {high:+.1%})")
    return [*cells, by_bus, f"{in_shadow:,.0f}", f"{steady(comparisons, LIVE) / in_shadow - 1:+.1%}"]


@click.command()
@click.option("--first", default="2019-07-01")
@click.option("--last", default="2019-07-31")
@click.option("--report", type=Path, help="Also write the HTML report and its CSV.")
@click.argument("settings", nargs=-1)
def main(first: str, last: str, report: Path | None, settings: tuple[str, ...]) -> None:
    typed = {"work_limit": "0.15", "max_gap": "1h"} | dict(setting.split("=", 1) for setting in settings)
    setup = jfk_days.jfk_setup(**typed)
    rival, _ = fixed_plan([jfk_days.trips("2019-01-01", "2019-06-30")], setup)
    setup = dataclasses.replace(setup, fixed={**setup.fixed, "fixed-plan": rival.lines})
    dispatch = setup.settings.dispatch
    backtest = Backtest(setup.network, setup.hub, setup.fixed, setup.params, dispatch, setup.timezone)
    days = [day for run in jfk_days.runs_of_days(first, last) for day in run]
    cycles = jfk_days.replay(setup, days)

    comparisons: list[Comparison] = []
    started, backtest_seconds = time.process_time(), 0.0
    for cycle, plan in cycles:
        planned = time.process_time()
        backtest.record(plan, cycle.snapshot, cycle.rides)
        backtest_seconds += time.process_time() - planned
        comparisons += [each for each in cycle.comparisons if f"{each.period_start:%Y-%m-%d}" in days]
    seconds = time.process_time() - started
    backtest.write(report, report and report.with_suffix(".csv"))

    results = backtest.results
    assert results
    print(f"Settings: {typed}; {results.days} days, {results.hours:.0f} hours\n")
    print_table(HEADER, (row(results, comparisons, plan) for plan in results.plans))
    print(
        f"CPU seconds a day: {seconds / len(days):.0f}; the backtest's part: {backtest_seconds / seconds:.1%}"
    )


if __name__ == "__main__":
    main()

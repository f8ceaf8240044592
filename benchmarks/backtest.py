"""Live against fixed plans on real JFK days, bus by bus and in the steady state.

python -m benchmarks.backtest [--first DAY] [--last DAY] [--report FILE] [SETTING=VALUE]...

Each run of consecutive days gets a new daemon, with January to June as history.
"""

import dataclasses
import time
from collections import Counter
from pathlib import Path

import click

from benchmarks import jfk_days
from benchmarks.common import print_table
from daemon.backtest import Backtest, words
from daemon.backtest.results import Results
from daemon.backtest.tally import CHURN, LEFT_BEHIND, LOAD, OBJECTIVE, RIDERS, WAIT
from daemon.hub_settings import LIVE, HubSetup
from daemon.shadow.history import fixed_plan

SHOWN = (OBJECTIVE, RIDERS, WAIT, LOAD, LEFT_BEHIND, CHURN)


def with_own_fixed_plan(setup: HubSetup) -> HubSetup:
    """Add the plan that `hubline fixed-plan` makes from the same history."""
    plan, _ = fixed_plan([jfk_days.trips("2019-01-01", "2019-06-30")], setup)
    return dataclasses.replace(setup, fixed={**setup.fixed, "fixed-plan": plan.lines})


def row(results: Results, steady: Counter[str], plan: str) -> list[str]:
    cells = [plan, *(words.number(results.total(plan, measure), measure) for measure in SHOWN)]
    if plan == LIVE:
        return [*cells, "", f"{steady[plan] / results.hours:,.0f}", ""]
    _, low, high = (
        dollars / results.total(plan, OBJECTIVE) for dollars in results.difference(plan, OBJECTIVE)
    )
    lead = words.percent(results, plan) + (f" ({low:+.1%} to {high:+.1%})" if low <= high else "")
    return [*cells, lead, f"{steady[plan] / results.hours:,.0f}", f"{steady[LIVE] / steady[plan] - 1:+.1%}"]


@click.command()
@click.option("--first", default="2019-07-01")
@click.option("--last", default="2019-07-31")
@click.option("--report", type=Path, help="Also write the HTML report and its CSV.")
@click.argument("settings", nargs=-1)
def main(first: str, last: str, report: Path | None, settings: tuple[str, ...]) -> None:
    typed = {"work_limit": "0.25"} | dict(setting.split("=", 1) for setting in settings)
    setup = with_own_fixed_plan(jfk_days.jfk_setup(**typed))
    dispatch = setup.settings.dispatch
    backtest = Backtest(setup.network, setup.hub, setup.fixed, setup.params, dispatch, setup.timezone)
    steady: Counter[str] = Counter()
    replay_seconds = backtest_seconds = 0.0
    for days in jfk_days.runs_of_days(first, last):
        cycles = jfk_days.replay(setup, days)
        started = time.process_time()
        for cycle, plan in cycles:
            planned = time.process_time()
            backtest.record(plan, cycle.snapshot, cycle.rides)
            backtest_seconds += time.process_time() - planned
        replay_seconds += time.process_time() - started
        [totals] = cycle.comparisons
        steady.update(
            {name: s.cumulative_objective for name, s in {LIVE: totals.live, **totals.fixed}.items()}
        )
    backtest.write(report, report and report.with_suffix(".csv"))

    results = backtest.results
    assert results
    print(f"Settings: {typed}; {results.days} days, {results.hours:.0f} hours\n")
    header = [f"{measure.label}, {measure.unit}" for measure in SHOWN]
    header = ["Plan", *header, "Live's lead (95% interval)", "Steady state, $ an hour", "Live's lead"]
    print_table(header, (row(results, steady, plan) for plan in results.plans))
    days = results.hours / 24
    print(
        f"CPU seconds a day: {replay_seconds / days:.0f}, of which the backtest {backtest_seconds / days:.1f}"
    )


if __name__ == "__main__":
    main()

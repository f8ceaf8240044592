"""What replanning is worth at O'Hare: live plans, a timetable from history, and perfect foresight.

python -m benchmarks.backtest [--case NAME]... [--reports FOLDER] [--jobs N] [SETTING=VALUE]...

All three are the same planner, with the four weeks before as history. Midway's trips keep the feed alive when
O'Hare has none. A staged case differs from the case `day` by its incident alone.
"""

import os
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import click
import pandas as pd

from benchmarks import ohare_days
from benchmarks.common import hub_settings, print_table
from daemon.evaluation import words
from daemon.evaluation.backtest import Backtest
from daemon.evaluation.contenders import RIVALS
from daemon.evaluation.measures import LET_DOWN, OBJECTIVE, PAID_BUSES
from daemon.evaluation.results import FEWEST_DAYS, Results
from daemon.hub.settings import LIVE, HubSetup, set_up
from daemon.simulation.settings import Incidents, SimulationSettings
from stream.events.model import Trip


class Case(NamedTuple):
    title: str
    first: str
    last: str
    incidents: Incidents = Incidents()
    older_history: tuple[tuple[str, str], ...] = ()


DAY = "2019-10-08"
CASES = {
    "may": Case("Ordinary week, 6–12 May 2019", "2019-05-06", "2019-05-12"),
    "october": Case("Ordinary week, 7–13 October 2019", "2019-10-07", "2019-10-13"),
    "cold": Case("Cold wave, 29–31 January 2019", "2019-01-29", "2019-01-31"),
    "thanksgiving": Case(
        "Thanksgiving, 27 November to 2 December 2019",
        *("2019-11-27", "2019-12-02"),
        older_history=(("2018-11-05", "2018-12-02"),),
    ),
    "march": Case("14–20 March 2020", "2020-03-14", "2020-03-20"),
    "day": Case("Tuesday 8 October 2019", DAY, DAY),
    "surge": Case("The same, doubled 14:00–20:00", DAY, DAY, Incidents(surge=(f"2@{DAY}T14:00/20:00",))),
    "closed": Case("The same, closed 12:00–20:00", DAY, DAY, Incidents(hub_closed=(f"{DAY}T12:00/20:00",))),
    "jam": Case(
        "The same, drives 50% longer 14:00–19:00", DAY, DAY, Incidents(jam=(f"1.5@{DAY}T14:00/19:00",))
    ),
    "lost": Case(
        "The same, five buses lost 12:00–20:00", DAY, DAY, Incidents(buses_lost=(f"5@{DAY}T12:00/20:00",))
    ),
}
SETTINGS = {
    "hub": "76",
    "taxi_base_fare": "3.25",
    "taxi_fare_per_mile": "2.25",
    "cost_per_bus_hour": "100",
    "interval": "30m",
    "work_limit": "0.05",
}
HEADER = (
    *("Case", "Live, $ an hour", "Timetable", "Foresight", "Live less timetable (95% interval)"),
    *("Live, share of foresight", "Let down, live / timetable, %", "Paid buses, live / timetable"),
)


def history_of(case: Case, setup: HubSetup) -> Iterator[list[Trip]]:
    month = (f"{pd.Timestamp(case.first) - pd.Timedelta(days=days):%Y-%m-%d}" for days in (28, 1))
    return (ohare_days.trips(setup.network, *days) for days in (*case.older_history, tuple(month)))


def events_of(case: Case, setup: HubSetup) -> Iterator[list[Trip]]:
    hubs = ohare_days.OHARE, ohare_days.MIDWAY
    return (ohare_days.trips(setup.network, case.first, case.last, hub) for hub in hubs)


def run(case: Case, setup: HubSetup, jobs: int | None) -> Backtest:
    events, history = events_of(case, setup), history_of(case, setup)
    return Backtest(setup, events, SimulationSettings(incidents=case.incidents), RIVALS, jobs, history)


def row(case: Case, results: Results) -> list[str]:
    live, _, ceiling = earned = [results.total(plan, OBJECTIVE) for plan in results.plans]
    lead = results.difference("timetable", OBJECTIVE)
    interval = f" ({words.interval(lead, OBJECTIVE)})" if results.days >= FEWEST_DAYS else ""
    pairs = (
        " / ".join(words.number(results.total(plan, measure), measure) for plan in (LIVE, "timetable"))
        for measure in (LET_DOWN, PAID_BUSES)
    )
    return [
        case.title,
        *(words.number(dollars, OBJECTIVE) for dollars in earned),
        words.number(lead.value, OBJECTIVE, "+") + interval,
        f"{live / ceiling:.0%}" if min(live, ceiling) > 0 else "–",
        *pairs,
    ]


@click.command()
@click.option("--case", "names", type=click.Choice(list(CASES)), multiple=True, help="Without it, all.")
@click.option(
    "--reports", type=click.Path(exists=True, path_type=Path), help="A folder for each case's report."
)
@click.option("--jobs", type=int)
@click.argument("settings", nargs=-1)
def main(names: tuple[str, ...], reports: Path | None, jobs: int | None, settings: tuple[str, ...]) -> None:
    typed = SETTINGS | dict(setting.split("=", 1) for setting in settings)
    with TemporaryDirectory() as folder:
        ohare_days.build_network(network := Path(folder, "chicago"))
        setup = set_up(hub_settings(network=network, **typed))

    def measure(name: str) -> list[str]:
        backtest = run(CASES[name], setup, jobs)
        if reports:
            backtest.write(reports / f"{name}.html")
        return row(CASES[name], backtest.results)

    print(f"Settings: {typed}\n")
    print_table(HEADER, map(measure, names or CASES))
    print(f"CPU minutes: {sum(os.times()[:4]) / 60:.1f}")


if __name__ == "__main__":
    main()

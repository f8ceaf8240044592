"""What holding plans steady costs at a 5-minute interval, from 06:00 to 23:00 of real JFK days.

python -m benchmarks.stability [--day DAY... | --city] [--change-cost DOLLARS]... [SETTING=VALUE]...

Each plan is scored on the trips of the 60 minutes after it. The first row changes plans for free.
"""

import dataclasses
from collections.abc import Sequence
from datetime import datetime
from itertools import pairwise

import click
import numpy as np

import planner
from benchmarks import jfk_days
from benchmarks.common import DATA, print_table
from daemon.evaluation.backtest import Backtest
from daemon.evaluation.measures import OBJECTIVE
from daemon.hub.cycle import Cycle
from daemon.hub.replay import Replay
from daemon.hub.settings import LIVE, HubSetup
from daemon.messages.plan import PlanMessage
from daemon.simulation.settings import SimulationSettings
from planner.snapshot import DIRECTIONS
from stream.event_files.reader import read_events
from stream.events.model import Event

PER_HOUR = 12
HEADER = (
    "Change cost",
    "Moved in an hour, every change",
    "In the worst hour",
    "On another line an hour later",
    "Objective, $ an hour",
    "Against free changes",
    "Bus by bus, $ an hour",
    "Against free changes",
)


def earned(cycle: Cycle, plan: PlanMessage, following: Sequence[Cycle]) -> float:
    """The plan's objective on the rides that the cycles of the next hour counted."""
    demand = {direction: np.zeros(len(cycle.snapshot.zones)) for direction in DIRECTIONS}
    for ride in (ride for later in following for ride in later.rides):
        demand["from_hub" if ride.from_hub else "to_hub"][ride.zone] += ride.riders
    real = dataclasses.replace(cycle.snapshot, demand=demand)
    return planner.score(real, plan.lines, cycle.params).totals.objective_per_hour


def city_evening(setup: HubSetup) -> list[Sequence[Event]]:
    """The hard case: no history, few trips, and travel times that keep changing."""
    path = DATA / "trips" / "yellow_2016-03-31_partial.parquet"
    start = datetime(2016, 3, 31, 15, tzinfo=setup.timezone).timestamp()
    batches = read_events([path], setup.network, setup.settings.city.files, setup.timezone)
    return [[e for e in batch if start <= e.known_at < start + 9.1 * 3600] for batch in batches]


def measure(setup: HubSetup, days: list[str]) -> tuple[float, ...]:
    events = [jfk_days.trips(days[0], days[-1])] if days else city_evening(setup)
    cycles, plans = zip(*(jfk_days.replay(setup, days) if days else Replay(setup).run(events)), strict=True)
    history = [jfk_days.trips("2019-01-01", "2019-06-30")] if days else []
    backtest = Backtest(dataclasses.replace(setup, fixed={}), events, SimulationSettings(), history=history)

    def moved(old: int, new: int) -> float:
        return planner.moved_share(cycles[new].snapshot, plans[old].lines, plans[new].lines, setup.params)

    scored = [at for at, plan in enumerate(plans) if (6 if days else 16) <= plan.valid_from.hour < 23]
    objectives = [earned(cycles[at], plans[at], cycles[at + 1 : at + 1 + PER_HOUR]) for at in scored]
    hours = [range(at - 1, at + PER_HOUR) for at in scored[::PER_HOUR]]
    summed = [sum(moved(*pair) for pair in pairwise(hour)) for hour in hours]
    net = [moved(hour[0], hour[-1]) for hour in hours]
    by_bus = backtest.results.total(LIVE, OBJECTIVE)
    return float(np.mean(summed)), max(summed), float(np.mean(net)), float(np.mean(objectives)), by_bus


@click.command()
@click.option("--day", "days", multiple=True, default=["2019-07-16"], help="Repeat it for the next days.")
@click.option("--city", is_flag=True, help="Instead, the whole city's trips of 31 March 2016 from 16:00.")
@click.option("--change-cost", "costs", multiple=True, help="Without it, the default is measured.")
@click.argument("settings", nargs=-1)
def main(days: tuple[str, ...], city: bool, costs: tuple[str, ...], settings: tuple[str, ...]) -> None:
    typed = {"interval": "5m"} | dict(setting.split("=", 1) for setting in settings)
    default = jfk_days.jfk_setup(**typed).params.search
    print(f"Settings: {typed}, work limit {default.work_limit}\n")
    results = {
        cost: measure(jfk_days.jfk_setup(**typed, change_cost=cost), [] if city else sorted(days))
        for cost in ("0", *(costs or [str(default.change_cost)]))
    }
    *_, free, free_by_bus = results["0"]
    rows = (
        (
            cost,
            *(f"{share:.1%}" for share in shares),
            *against(objective, free),
            *against(by_bus, free_by_bus),
        )
        for cost, (*shares, objective, by_bus) in results.items()
    )
    print_table(HEADER, rows)


def against(dollars: float, free: float) -> tuple[str, str]:
    return f"{dollars:,.0f}", f"{dollars / free - 1:+.2%}"


if __name__ == "__main__":
    main()

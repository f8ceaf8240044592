"""What a whole cycle costs, and what more effort earns: a backtest of one real JFK day at $100 a bus hour.

python -m benchmarks.cycle [WORK_LIMIT]...

Two run at a time, each in a new process. Times and memory include the simulator, but not reading the history.
"""

import dataclasses
import multiprocessing
import re
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import click
from msgspec.structs import replace

from benchmarks.common import print_table
from benchmarks.simulator import days
from daemon.evaluation.contenders import compete
from daemon.evaluation.measures import OBJECTIVE
from daemon.evaluation.results import Results
from daemon.hub.hub import Hub, HubState, warm_up
from daemon.hub.settings import LIVE, HubSetup
from daemon.simulation.incidents import stage
from daemon.simulation.recording import Recording
from daemon.simulation.scenario import Scenario, make_scenario, spans_of
from daemon.simulation.settings import SimulationSettings

DAY, CYCLES = "2019-08-13", 144


def row(work: float, setup: HubSetup, seeded: HubState, scenario: Scenario) -> list[str]:
    params = setup.settings.params
    params = replace(params, search=replace(params.search, work_limit=work))
    setup = dataclasses.replace(setup, settings=replace(setup.settings, params=params))
    warm_up(setup)
    started = time.perf_counter()
    tally = compete(LIVE, setup, seeded, scenario, {}).tally
    seconds, dollars = (
        time.perf_counter() - started,
        Results({LIVE: tally}, setup.timezone, ()).total(LIVE, OBJECTIVE),
    )
    (kilobytes,) = re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())
    return [
        f"{work:g}",
        f"{dollars:,.0f}",
        f"{seconds:.0f}",
        f"{seconds / CYCLES:.2f}",
        f"{int(kilobytes) // 1024}",
    ]


@click.command()
@click.argument("work_limits", nargs=-1, type=float)
def main(work_limits: tuple[float, ...]) -> None:
    settings, typed = SimulationSettings(), {"hub": "132", "interval": "10m", "cost_per_bus_hour": "100"}
    with days(DAY, DAY, typed) as (setup, events), Recording(setup.network, setup.hub, events) as recording:
        hub = Hub(setup)
        hub.seed(spans_of(recording, setup)[0][0], recording.past(setup.history()))
        scenario = make_scenario(recording, setup, settings, stage(settings.incidents, setup.timezone))
        warm_up(setup)
        run = partial(row, setup=setup, seeded=hub.state(), scenario=scenario)
        with ProcessPoolExecutor(2, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as pool:
            rows = list(pool.map(run, work_limits or (1, 0.25, 0.06, 0.015)))
    print_table(("Work limit", "$ an hour", "The day, s", "A cycle, s", "Peak MB"), rows)


if __name__ == "__main__":
    main()

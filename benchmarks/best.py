"""The objective that `--method best` reaches on the six snapshots, beside the three stages.

python -m benchmarks.best [--time-limit 10] [--seeds 1]
"""

import statistics
import time
from collections.abc import Iterator, Sequence

import click

import planner
from benchmarks.common import DATA, print_table
from planner.params import Params, Search
from planner.plan import Plan
from planner.snapshot import Snapshot
from stream.files.snapshot import read_snapshot

SNAPSHOTS = (
    "jfk-weekday-daily",
    "jfk-weekday-am",
    "jfk-weekday-pm",
    "jfk-weekday-offpeak",
    "jfk-weekday-night",
    "lga-weekday-daily",
)


def solved(snapshot: Snapshot, search: Search) -> tuple[Plan, float]:
    started = time.perf_counter()
    plan = planner.solve(snapshot, Params(search=search))
    seconds = time.perf_counter() - started
    if broken := planner.violations(snapshot, plan.lines, Params()):
        raise AssertionError(broken)
    return plan, seconds


def rows(time_limit: float, seeds: int) -> Iterator[Sequence[object]]:
    for name in SNAPSHOTS:
        snapshot = read_snapshot(DATA / "snapshots" / f"{name}.json")
        staged = solved(snapshot, Search(method="exact", routes=37))[0].totals.objective_per_hour
        cells = []
        for work, seconds in (0.25, None), (1.0, None), (None, time_limit):
            runs = [
                solved(snapshot, Search(work_limit=work, time_limit=seconds, seed=s)) for s in range(seeds)
            ]
            mean = statistics.mean(plan.totals.objective_per_hour for plan, _ in runs)
            cells.append(f"{mean:,.0f} in {max(taken for _, taken in runs):.2f} s")
        yield name, f"{staged:,.0f}", *cells, f"{mean / staged - 1:+.1%}"


@click.command()
@click.option("--time-limit", default=10.0, show_default=True)
@click.option("--seeds", default=1, show_default=True, help="Report the mean objective and the longest time.")
def main(time_limit: float, seeds: int) -> None:
    planner.warm_up(Params())
    limits = "Work 0.25", "Work 1", f"Time limit {time_limit:g} s"
    header = "Snapshot", "Three stages", *limits, "Over three stages"
    print_table(header, rows(time_limit, seeds))


if __name__ == "__main__":
    main()

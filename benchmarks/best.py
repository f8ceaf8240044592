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

PLAIN_ANNEALING = {
    "jfk-weekday-daily": 7994,
    "jfk-weekday-am": 7604,
    "jfk-weekday-pm": 9657,
    "jfk-weekday-offpeak": 8459,
    "jfk-weekday-night": 7240,
    "lga-weekday-daily": 6106,
}
"""The best objectives known before this search, from annealing that never opened or closed a line."""


def solved(snapshot: Snapshot, search: Search) -> tuple[Plan, float]:
    started = time.perf_counter()
    plan = planner.solve(snapshot, Params(search=search))
    seconds = time.perf_counter() - started
    if broken := planner.violations(snapshot, plan.lines, Params()):
        raise AssertionError(broken)
    return plan, seconds


def rows(time_limit: float, seeds: int) -> Iterator[Sequence[object]]:
    for name, known in PLAIN_ANNEALING.items():
        snapshot = read_snapshot(DATA / "snapshots" / f"{name}.json")
        staged = solved(snapshot, Search(method="exact", routes=37))[0].totals.objective_per_hour
        cells = []
        for work, seconds in (0.25, None), (1.0, None), (None, time_limit):
            runs = [
                solved(snapshot, Search(work_limit=work, time_limit=seconds, seed=s)) for s in range(seeds)
            ]
            mean = statistics.mean(plan.totals.objective_per_hour for plan, _ in runs)
            cells.append(f"{mean:,.0f} in {max(taken for _, taken in runs):.2f} s")
        yield (
            name,
            f"{staged:,.0f}",
            f"{known:,}",
            *cells,
            f"{mean / staged - 1:+.1%}",
            f"{mean / known - 1:+.1%}",
        )


@click.command()
@click.option("--time-limit", default=10.0, show_default=True)
@click.option("--seeds", default=1, show_default=True, help="Report the mean objective and the longest time.")
def main(time_limit: float, seeds: int) -> None:
    planner.warm_up(Params())
    limits = "Work 0.25", "Work 1", f"Time limit {time_limit:g} s"
    header = "Snapshot", "Three stages", "Best known before", *limits, "Over three stages", "Over best known"
    print_table(header, rows(time_limit, seeds))


if __name__ == "__main__":
    main()

"""The paper's Figure 2 and Tables 3 to 5, on the authors' own JFK data.

python -m benchmarks.paper [--plot FILE]

Qian, Xue, Lei, Suarez and Ukkusuri (2020), Demand-adaptive Transit Design for Urban Transportation Hubs.
Each cell has the printed value, then ours with the default choice coefficients, then ours with SANDAG's.
"""

from collections.abc import Iterator, Sequence
from functools import cache
from pathlib import Path
from typing import Literal, NamedTuple

import click
import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

import planner
from benchmarks.common import DATA, print_table
from planner.model.inputs import build_model
from planner.params import Choice, Params, Search
from planner.routes import Method, Routes, find_routes
from planner.snapshot import DIRECTIONS, Direction, Snapshot
from planner.stages import lines_from_routes
from planner.stop import Stop
from stream.files.snapshot import read_snapshot

SANDAG = Choice(
    utility_per_minute=-0.033,
    utility_per_dollar=-0.054,
    wait_weight=2.0,
    bus_constant=0.255,
    taxi_constant=2.407,
)
METHODS: tuple[Method, ...] = ("exact", "heuristic", "baseline")


class Row(NamedTuple):
    """Dollars an hour, but for the share served, in percent."""

    objective: float
    served: float
    energy: float
    revenue: float
    operation: float
    capital: float
    lines: float = float("nan")


TABLE_3: dict[tuple[Method, int], Row] = {
    ("exact", 9): Row(4359.30, 36.84, 497.8, 4227.9, 366.4, 754.6, 9),
    ("exact", 18): Row(5329.92, 45.53, 602.7, 5211.3, 484.0, 1000, 18),
    ("exact", 37): Row(5437.43, 46.41, 612.5, 5311.3, 486.3, 1000, 25),
    ("heuristic", 9): Row(3549.39, 30.60, 408.9, 3502.2, 361.7, 670.1, 9),
    ("heuristic", 18): Row(4568.02, 40.05, 528.4, 4583.7, 544.1, 1000, 18),
    ("heuristic", 37): Row(4605.53, 40.34, 526.7, 4617.4, 538.6, 1000, 26),
    ("baseline", 9): Row(1553.95, 14.98, 169.9, 1670.1, 286.1, 716.1, 9),
    ("baseline", 18): Row(2437.68, 23.02, 270.4, 2634.5, 467.2, 991.2, 18),
    ("baseline", 37): Row(3767.15, 34.14, 431.4, 390.7, 571.3, 1000, 34),
}
TABLE_4 = {
    "daily": TABLE_3["heuristic", 18],
    "am": Row(4591.03, 41.46, 525.1, 4597.3, 531.3, 1000),
    "pm": Row(5923.28, 42.96, 676.8, 5783.6, 537.1, 1000),
    "offpeak": Row(5390.52, 44.53, 613.7, 5311.0, 534.1, 1000),
    "night": Row(4178.82, 38.69, 490.3, 4210.3, 521.7, 1000),
}
TABLE_5 = {
    "daily": TABLE_3["exact", 18],
    "am": Row(5185.30, 45.84, 585.2, 5082.1, 482.0, 1000),
    "pm": Row(6541.57, 46.77, 733.7, 6296.4, 488.5, 1000),
    "offpeak": Row(5778.96, 47.24, 649.0, 5634.4, 504.4, 1000),
    "night": Row(4636.11, 42.26, 527.5, 4598.3, 489.7, 1000),
}
COVERAGE_IN_TEXT = {9: 0.43, 18: 0.67, 37: 0.87}
COLUMNS = "Objective", "Served, %", "Energy saving", "Revenue", "Operation", "Capital"


@cache
def jfk(period: str) -> Snapshot:
    return read_snapshot(DATA / "snapshots" / f"jfk-weekday-{period}.json")


@cache
def routes(period: str, direction: Direction, method: Method, count: int | None) -> Routes:
    return find_routes(jfk(period), direction, Params(search=Search(routes=count)), method)


@cache
def ours(period: str, method: Method, count: int, choice: Choice, fleet: Literal["knapsack", "sqp"]) -> Row:
    """The three stages on one method's routes alone, where `solve` would fall back on a better method's."""
    snapshot, params = jfk(period), Params(choice=choice, search=Search(fleet_method=fleet))
    found = [routes(period, direction, method, count) for direction in DIRECTIONS]
    lines = lines_from_routes(build_model(snapshot, params), snapshot, found, params.search, Stop())
    totals = planner.score(snapshot, lines, params).totals
    return Row(
        totals.objective_per_hour,
        100 * totals.served_share,
        totals.energy_saving_per_hour,
        totals.revenue_per_hour,
        totals.operating_cost_per_hour,
        totals.buses * params.service.bus_cost_per_hour,
        len(lines),
    )


def sources(printed: Row, period: str, method: Method, count: int) -> list[Row]:
    return [printed, *(ours(period, method, count, choice, "sqp") for choice in (Choice(), SANDAG))]


def cell(values: Sequence[float], decimals: int = 0) -> str:
    return " / ".join(f"{value:,.{decimals}f}" for value in values)


def cells(rows: Sequence[Row]) -> list[str]:
    return [
        cell(values, 1 if name == "served" else 0) for name, *values in zip(Row._fields, *rows, strict=True)
    ]


def table_3() -> Iterator[Sequence[object]]:
    for (method, count), printed in TABLE_3.items():
        rows, exact = (
            sources(printed, "daily", method, count),
            sources(TABLE_3["exact", count], "daily", "exact", count),
        )
        behind = [100 * (1 - row.objective / best.objective) for row, best in zip(rows, exact, strict=True)]
        yield method, count, *cells(rows), cell(behind, 1) if method != "exact" else ""


def by_period(table: dict[str, Row], method: Method) -> Iterator[Sequence[object]]:
    for period, printed in table.items():
        yield period, *cells(sources(printed, period, method, 18))[:-1]


def causes() -> Iterator[Sequence[object]]:
    """Served = covered × carried, which tells the effect of the routes from that of the coefficients."""
    demand = [jfk("daily").demand[direction].sum() for direction in DIRECTIONS]
    for count, in_text in COVERAGE_IN_TEXT.items():
        coverages = [routes("daily", direction, "exact", count).coverage for direction in DIRECTIONS]
        covered = [in_text, *[np.average(coverages, weights=demand)] * 2]
        rows = sources(TABLE_3["exact", count], "daily", "exact", count)
        whole = [ours("daily", "exact", count, choice, "knapsack").objective for choice in (Choice(), SANDAG)]
        yield (
            count,
            cell([100 * share for share in covered], 1),
            cell([row.served / share for row, share in zip(rows, covered, strict=True)], 1),
            cell([10 * row.energy / row.revenue for row in rows], 2),
            cell([100 * (best / row.objective - 1) for best, row in zip(whole, rows[1:], strict=True)], 1),
        )


def plot_figure_2(path: Path) -> None:
    snapshot, figure = jfk("daily"), Figure(figsize=(10, 4), layout="constrained")
    panels = figure.subplots(1, 2, sharey=True)
    for axes, direction, title in zip(panels, DIRECTIONS, ("From JFK", "To JFK"), strict=True):
        shares = snapshot.demand[direction] / snapshot.demand[direction].sum()
        for method, style, colour in zip(
            METHODS, ("-", "--", ":"), ("#0072b2", "#d55e00", "#009e73"), strict=True
        ):
            found = routes("daily", direction, method, None).routes
            gains = [sum(shares[snapshot.index[zone]] for zone in route) for route in found]
            axes.plot(np.cumsum([0, *gains]), style, color=colour, label=f"{method} ({len(found)} routes)")
        axes.plot(*zip(*COVERAGE_IN_TEXT.items(), strict=True), "ko", label="quoted in the paper's text")
        axes.set(title=title, xlabel="Routes", xlim=(0, 80), ylim=(0, 1.02))
        axes.grid(alpha=0.3)
        axes.legend(loc="lower right")
    panels[0].set_ylabel("Demand covered")
    panels[0].yaxis.set_major_formatter(PercentFormatter(1))
    figure.savefig(path, dpi=100)


@click.command()
@click.option("--plot", type=Path, default=Path(__file__).parents[1] / "docs/images/figure-2.png")
def main(plot: Path) -> None:
    plot_figure_2(plot)
    print(f"Figure 2 is in {plot}. Cells are: printed / default coefficients / SANDAG's.\n")
    print("Table 3\n")
    print_table(("Method", "Routes", *COLUMNS, "Lines run", "Below exact, %"), table_3())
    print("Table 4\n")
    print_table(("Period", *COLUMNS), by_period(TABLE_4, "heuristic"))
    print("Table 5\n")
    print_table(("Period", *COLUMNS), by_period(TABLE_5, "exact"))
    print("Where the exact rows of Table 3 differ\n")
    header = "Routes", "Covered, %", "Of those, carried, %", "Energy saving a rider", "Knapsack over SQP, %"
    print_table(header, causes())


if __name__ == "__main__":
    main()

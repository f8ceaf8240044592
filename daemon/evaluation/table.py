"""The results as one CSV file."""

import csv
from collections.abc import Iterable, Iterator
from datetime import datetime
from math import isnan
from pathlib import Path

from daemon.evaluation.measures import MEASURES
from daemon.evaluation.results import Results
from daemon.hub.settings import LIVE
from stream.parsing.cells import inert

DIFFERENCE_ROWS = ("difference", "difference_low", "difference_high")


def write_csv(results: Results, path: Path) -> None:
    """Rows for each hour and plan, each plan's total, and live less each rival with its interval."""
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["row", "start", "plan", "hours", *(measure.key for measure in MEASURES), "currency"])
        for kind, start, plan, values in _rows(results):
            time = datetime.fromtimestamp(start, results.timezone).isoformat()
            figures = ("" if isnan(value) else round(value, 4) for value in values)
            writer.writerow([kind, time, inert(plan), *figures, results.money.currency])


def _rows(results: Results) -> Iterator[tuple[str, float, str, Iterable[float]]]:
    hours, first = results.sums(LIVE, "hours"), results.times[0]
    hourly = {plan: [hours, *(results.hourly(plan, m) for m in MEASURES)] for plan in results.plans}
    for i, start in enumerate(results.times):
        for plan, columns in hourly.items():
            yield "hour", start, plan, [float(column[i]) for column in columns]
    for plan in results.plans:
        yield "total", first, plan, [results.hours, *(results.total(plan, m) for m in MEASURES)]
    for plan in results.rivals:
        by_row = zip(*(results.difference(plan, m) for m in MEASURES), strict=True)
        for kind, values in zip(DIFFERENCE_ROWS, by_row, strict=True):
            yield kind, first, plan, [results.hours, *values]

"""`hubline inspect`: what Hubline makes of files, before a long run depends on it."""

import dataclasses
from collections.abc import Iterator
from datetime import UTC, date, datetime, timedelta, tzinfo
from pathlib import Path

import click
import numpy as np

from daemon.cli.options import Command, sources_options
from daemon.cli.span import zone_label
from daemon.config.sources import Sources
from daemon.hub.city import City, find_timezone, open_city
from planner.arrays import Floats
from stream.demand.fare_doubt import doubt_fares
from stream.event_files.survey import Survey
from stream.events.layouts import Kind
from stream.network.model import Network
from stream.parsing.cells import label
from stream.parsing.report import Report
from stream.parsing.settings import MILES_PER

EXAMPLES = """\b
Examples:
  hubline inspect trips.csv
  hubline inspect trips.parquet speeds.csv --network nyc
  hubline inspect rides.csv --timezone Europe/Madrid --columns pickup_time=Date+Clock --distance-unit m
"""
BUSIEST_ZONES = 10
BAR_WIDTH = 40
_NOUNS: dict[Kind, str] = {"trip": "Trips", "speed": "Speed readings", "report": "Reports from buses"}


@click.command(cls=Command, epilog=EXAMPLES)
@click.argument(
    "files",
    nargs=-1,
    required=True,
    type=click.Path(exists=True, dir_okay=False, allow_dash=True, path_type=Path),
)
@sources_options(City)
def command(files: tuple[Path, ...], sources: Sources) -> None:
    """Show what Hubline makes of FILES: columns, times, fares, speeds, candidate hubs and doubts.

    --network is optional. Without it, zones are as the files name them, and points are grouped by the
    hundredth of a degree.
    """
    city = dataclasses.replace(sources, file={"network": ""} | sources.file).one(City)
    network, timezone = None, find_timezone(city.timezone) if city.timezone else UTC
    if city.network:
        network, timezone = open_city(city)
    survey = Survey(files, network, city.files, timezone, progress=True)
    sections = [
        *map(_file, survey.reports),
        _spans(survey, timezone, is_known=bool(network or city.timezone)),
        _hours(survey, timezone),
        _typical(survey, network, city),
        _hubs(survey, network),
        _doubts(survey, network),
        _next_step(survey, timezone),
    ]
    click.echo("\n\n".join(filter(None, map("\n".join, sections))))


def _file(report: Report) -> Iterator[str]:
    yield str(report)
    width = max(map(len, report.columns), default=0)
    yield from (f"  {field:{width}}  from {label(column)}" for field, column in report.columns.items())
    if report.other_columns:
        yield f"  Not used: {label(', '.join(report.other_columns))}"
    yield from (f"  Assumed: {text}" for text in report.assumptions.values())


def _spans(survey: Survey, timezone: tzinfo, is_known: bool) -> Iterator[str]:
    for kind, span in survey.spans.items():
        first, last = (f"{datetime.fromtimestamp(time, timezone):%a %Y-%m-%d %H:%M}" for time in span)
        yield f"{_NOUNS[kind]}: {survey.events[kind]:,}, from {first} to {last}"
    if len(days := survey.pickups.days(timezone)):
        yield f"Days with trips: {len(days):,} of {days[-1] - days[0] + 1:,.0f}"
    unknown = "as written, or in UTC if they have an offset; --timezone or --network gives the city's"
    yield f"Times are {f'in {timezone}' if is_known else unknown}"


def _hours(survey: Survey, timezone: tzinfo) -> Iterator[str]:
    if (by_hour := survey.pickups.by_hour(timezone)).any():
        spread = sum(report.spread for report in survey.reports)
        yield "Trips by hour of day" + f" ({spread:,} spread at random from counts)" * bool(spread)
        width = len(f"{by_hour.max():,.0f}")
        for hour, trips in enumerate(by_hour):
            bar = "#" * int(np.ceil(BAR_WIDTH * trips / by_hour.max()))
            yield f"  {hour:02}  {trips:{width},.0f}  {bar}".rstrip()


def _typical(survey: Survey, network: Network | None, city: City) -> Iterator[str]:
    read_as = {field for report in survey.reports for field in report.columns}
    metric = city.files.distance_unit in ("km", "m") or bool(read_as & {"km", "metres", "kmh"})
    unit = network.distance_unit if network else "km" if metric else "mi"
    currency, pace = network.currency if network else city.currency or "", "km/h" if unit == "km" else "mph"
    trips, length = survey.trips, survey.trips["miles"] / MILES_PER[unit]
    measures = {
        f"Fare {currency}".strip(): trips["fare"],
        f"Length {unit}": length,
        "Duration min": trips["seconds"] / 60,
        f"Speed {pace}": 3600 * length / trips["seconds"],
        f"Fare {currency}".strip() + f" per {unit}": trips["fare"] / length,
        "Passengers": trips["passengers"],
        f"Road speed {pace}": survey.speeds["mph"] / MILES_PER[unit],
    }
    rows = [[name, *_deciles(values)] for name, values in measures.items() if np.isfinite(values).any()]
    if rows:
        yield from _table([["Typical values", "10%", "median", "90%", "known for"], *rows])


def _deciles(values: Floats) -> list[str]:
    known = values[np.isfinite(values)]
    figures = np.quantile(known, [0.1, 0.5, 0.9])
    return [
        *(f"{figure:,.{0 if figures[1] >= 1000 else 2}f}" for figure in figures),
        f"{len(known) / len(values):.0%}",
    ]


def _hubs(survey: Survey, network: Network | None) -> Iterator[str]:
    busiest = sorted(survey.ends.items(), key=lambda item: (-item[1], item[0]))[:BUSIEST_ZONES]
    rows = [
        [zone_label(zone, network), f"{trips:,}", f"{trips / survey.events['trip']:.1%}"]
        for zone, trips in busiest
    ]
    if rows:
        yield from _table([["Busiest zones, as candidate hubs", "trips in or out", "of all"], *rows])


def _doubts(survey: Survey, network: Network | None) -> Iterator[str]:
    doubts = [f"{report.name}: {doubt}" for report in survey.reports for doubt in report.doubts.values()]
    if network and network.exchange_rate:
        doubts += filter(None, [doubt_fares(survey.trips["fare"], survey.trips["miles"], network.money)])
    yield "Doubts" if doubts else "Doubts: none"
    yield from (f"  {doubt}" for doubt in doubts)


def _next_step(survey: Survey, timezone: tzinfo) -> Iterator[str]:
    """The last week, or the last third of the days if that is less, is a fair span to test on."""
    if len(days := survey.pickups.days(timezone)) > 1:
        since = date(1970, 1, 1) + timedelta(days=days[-min(7, max(1, len(days) // 3))])
        yield f"To backtest the last days with the earlier ones as history, give --since {since}"


def _table(rows: list[list[str]]) -> Iterator[str]:
    """The first row is the heading."""
    rows = [rows[0], *([f"  {name}", *cells] for name, *cells in rows[1:])]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for name, *cells in rows:
        yield "  ".join([name.ljust(widths[0]), *map(str.rjust, cells, widths[1:])])

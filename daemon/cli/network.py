"""`hubline network`: make the folder of zones and travel times that the other commands work in."""

import dataclasses
import logging
from collections.abc import Container, Iterator
from pathlib import Path

import click
import numpy as np

from daemon.cli.options import Command, sources_options
from daemon.config.sources import Sources
from daemon.hub.city import DEFAULT_TIMEZONE, City, find_timezone, with_units
from planner.errors import InputError
from stream.network.countries import uses_kilometres
from stream.network.folder import write_network
from stream.network.manifest import checked_money
from stream.network.model import Network
from stream.network_build.settings import BuildSettings

EXAMPLES = """\b
Examples:
  hubline network build taxi_zones.zip yellow_tripdata_2025-01.parquet --network nyc
  hubline network build areas.geojson trips.csv --config examples/ohare.toml
  hubline network build zones.gpkg --matrix table.json --network lyon --timezone Europe/Paris \\
      --currency EUR --exchange-rate 0.9 --distance-unit km
"""

_DEFAULT_TIMEZONE_LONGITUDES = (-85.0, -67.0)
_TRIP_SETTINGS = {
    "columns": "; a matrix has --matrix-columns, and zones --zone-id",
    "swap_coordinates": "; zones have --swap-zone-coordinates",
    **dict.fromkeys(("date_order", "keep_stray_dates", "file_timezone", "count_period"), ""),
}
_FILE = click.Path(exists=True, dir_okay=False, path_type=Path)


@click.group(epilog=EXAMPLES)
def command() -> None:
    """Build a network folder for a city."""


@command.command(cls=Command, epilog=EXAMPLES)
@click.argument("zones", type=_FILE)
@click.argument("trips", nargs=-1, type=_FILE)
@click.option("--overwrite", is_flag=True, help="Replace a network that is already in the folder.")
@sources_options(City, BuildSettings)
def build(zones: Path, trips: tuple[Path, ...], overwrite: bool, sources: Sources) -> None:
    """Write the folder --network from ZONES, with travel times from TRIPS, a --matrix, or both.

    ZONES has shapes or points: GeoJSON, a shapefile, GeoPackage, KML, TopoJSON, or a CSV with WKT or with
    id, name, lat and lon.
    """
    from stream.network_build.builder import build_network

    city, settings = sources.one(City), sources.one(BuildSettings)
    folder, timezone = Path(city.network), find_timezone(city.timezone)
    checked_money(city.currency or "USD", city.exchange_rate)  # A mistake shows before a long build.
    if folder.is_file():
        raise InputError(f"--network: {folder} is a file; name a folder")
    if not overwrite and any((folder / name).exists() for name in ("zones.csv", "minutes.csv", "miles.csv")):
        raise InputError(f"{folder} already holds a network; name another folder or give --overwrite")
    network, report = build_network(zones, trips, settings, city.files, timezone, progress=True)
    name = city.timezone and timezone.key
    network = dataclasses.replace(
        network, timezone=name, distance_unit="km" if uses_kilometres(name) else "mi"
    )
    network = with_units(network, city)
    write_network(network, folder)
    rate = (
        f" at {network.exchange_rate:,g} to the US dollar" if network.exchange_rate not in (None, 1) else ""
    )
    click.echo(
        f"{report}\n{'Units':<10}{network.currency}{rate}; distances are shown in {network.distance_unit}"
    )
    click.echo(f"{'Written':<10}{folder}")
    for doubt in _doubts(network, city, settings, sources.given, bool(trips), bool(report.trips)):
        logging.getLogger(__name__).warning("%s", doubt)


def _doubts(
    network: Network,
    city: City,
    settings: BuildSettings,
    flags: Container[str],
    has_trips: bool,
    timed_by_trips: bool,
) -> Iterator[str]:
    from stream.network_build import doubts

    west, east = _DEFAULT_TIMEZONE_LONGITUDES
    if city.timezone is None and not west < np.median(network.lon) < east:
        yield f"these zones are far from {DEFAULT_TIMEZONE}: give --timezone"
    yield from doubts.misplaced(network, settings)
    yield from doubts.assumed_units(network, settings, city.currency is not None)
    yield from doubts.unused_options(settings, timed_by_trips)
    # A config file serves other commands too, so only a flag or a variable can be in vain.
    for name, instead in _TRIP_SETTINGS.items():
        if name in flags and not has_trips:
            yield f"--{name.replace('_', '-')} was not used, as it is for trip files{instead}"

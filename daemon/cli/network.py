"""`hubline network`: make the folder of zones and travel times that the other commands work in."""

import dataclasses
import logging
from pathlib import Path

import click
import numpy as np

from daemon.cli.options import Command, sources_options
from daemon.config.sources import Sources
from daemon.hub.city import DEFAULT_TIMEZONE, City, find_timezone, with_units
from planner.errors import InputError
from stream.network.countries import outside_united_states, uses_kilometres
from stream.network.folder import write_network
from stream.network.manifest import checked_money
from stream.network_build.settings import BuildSettings

EXAMPLES = """\b
Examples:
  hubline network build taxi_zones.zip yellow_tripdata_2025-01.parquet --network nyc
  hubline network build areas.geojson trips.csv --config examples/ohare.toml
  hubline network build zones.geojson --matrix table.json --network lyon --timezone Europe/Paris
"""

_DEFAULT_TIMEZONE_LONGITUDES = (-85.0, -67.0)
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

    ZONES is GeoJSON, a shapefile or its zip, or a CSV of id, name, lat and lon.
    """
    from stream.network_build.builder import build_network

    city = sources.one(City)
    folder, timezone = Path(city.network), find_timezone(city.timezone)
    checked_money(city.currency or "USD", city.exchange_rate)  # A mistake shows before a long build.
    if folder.is_file():
        raise InputError(f"--network: {folder} is a file; name a folder")
    if not overwrite and any((folder / name).exists() for name in ("zones.csv", "minutes.csv", "miles.csv")):
        raise InputError(f"{folder} already holds a network; name another folder or give --overwrite")
    network, report = build_network(
        zones, trips, sources.one(BuildSettings), city.files, timezone, progress=True
    )
    name = city.timezone and timezone.key
    network = dataclasses.replace(
        network, timezone=name, distance_unit="km" if uses_kilometres(name) else "mi"
    )
    write_network(with_units(network, city), folder)
    click.echo(f"{report}\n{'Written':<10}{folder}")
    west, east = _DEFAULT_TIMEZONE_LONGITUDES
    if city.timezone is None and not west < np.median(network.lon) < east:
        logging.getLogger(__name__).warning("these zones are far from %s: give --timezone", DEFAULT_TIMEZONE)
    if city.currency is None and outside_united_states(name):
        logging.getLogger(__name__).warning(
            "%s is outside the United States, yet fares and costs will be read as US dollars: "
            "give --currency and --exchange-rate",
            name,
        )

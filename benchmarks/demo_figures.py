"""Compute the demo's table of figures from public data: `python -m benchmarks.demo_figures`."""

import json
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.common import DATA
from daemon.demo.city import straight_miles
from stream.network.folder import read_network
from stream.network.zone_shapes import read_zones
from stream.parsing.settings import FileSettings

TARGET = Path(__file__).resolve().parents[1] / "daemon" / "demo" / "figures.json"
JFK = 132
SOURCE = (
    "Computed from NYC TLC zone shapes, and from the 2019 JFK trip counts and travel matrices of UMNILAB, "
    "Purdue University. See benchmarks/demo_figures.py."
)


def main() -> None:
    network = read_network(DATA / "nyc-network", FileSettings())
    shapes = read_zones(DATA / "zones" / "taxi_zones.zip", FileSettings())
    centres = {zone: shape.centroid for zone, shape in zip(shapes.ids, shapes.shapes, strict=True)}
    lat, lon = np.array([(centres[zone].y, centres[zone].x) for zone in network.zones]).T

    counts = pd.read_parquet(DATA / "demand" / "hub_hourly_2019.parquet")
    counts = counts[(counts.hub == JFK) & (counts.zone != JFK) & (counts.hour.dt.day_of_week < 5)]
    hour = counts.hour.dt.hour
    hourly = counts.groupby(["direction", hour]).trips.sum() / counts.hour.dt.date.nunique()
    half = np.where(hour.between(3, 14), "morning", "evening")
    trips = counts.pivot_table("trips", "zone", ["direction", half], aggfunc="sum", fill_value=0)
    trips = trips.reindex([int(zone) for zone in network.zones], fill_value=0)
    shares = (10_000 * trips / trips.sum()).round().astype(int)

    apart = ~np.eye(len(lat), dtype=bool)
    distance = np.log(straight_miles(lat, lon)[apart])
    figures = {"source": SOURCE}
    for name, matrix in (("minutes", network.minutes), ("miles", network.miles)):
        power, scale = np.polyfit(distance, np.log(matrix[apart]), 1)
        figures[f"{name}_fit"] = [round(float(np.exp(scale)), 2), round(float(power), 2)]
    figures["trips_per_hour"] = {
        way: hourly[way].round().astype(int).tolist() for way in ("from_hub", "to_hub")
    }
    figures["columns"] = ["id", "name", "lat", "lon", *(f"{way} {when}, per 10,000" for way, when in shares)]
    rows = [
        json.dumps([zone, network.names[i], round(lat[i], 3), round(lon[i], 3), *shares.iloc[i].tolist()])
        for i, zone in enumerate(network.zones)
        if shares.iloc[i].sum() >= 4 or zone == str(JFK)
    ]
    head = "".join(f"{json.dumps(name)}: {json.dumps(value)},\n" for name, value in figures.items())
    TARGET.write_text("{" + head + '"zones": [\n' + ",\n".join(rows) + "\n]}\n", encoding="utf-8")


if __name__ == "__main__":
    main()

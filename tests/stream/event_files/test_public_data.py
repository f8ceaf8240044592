"""Every public file reads, in agreement with pandas and with the decoder of raw records."""

import json
from collections import Counter
from contextlib import suppress
from dataclasses import replace
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest
from msgspec import structs
from shapely.geometry import mapping

from planner.errors import InputError
from stream.events.codec import Decoder
from stream.events.kinds import encode
from stream.events.model import Trip
from stream.events.raw import from_raw
from stream.network.folder import read_network
from stream.network.locator import Locator
from stream.network.zone_shapes import read_zones
from stream.network.zone_table import read_zone_table
from stream.network_build.trips import trip_frames
from stream.parsing.settings import DEFAULTS
from tests.stream.event_files.samples import NEW_YORK, read

# The least share of each file that is sound; the rest has no zone, no reading, or is a refund.
USABLE = {
    "trips/fhv_tripdatasample_2020-04.csv": 0.67,
    "trips/fhvhv_2025-01-01_first_hour.parquet": 0.99,
    "trips/fhvhv_tripdatasample_2020-04.csv": 0.99,
    "trips/green_tripdata_2020-04.parquet": 0.99,
    "trips/green_tripdatasample_2020-04.csv": 0.99,
    "trips/yellow_2015-01_head.csv": 0.97,
    "trips/yellow_2016-03-31_partial.parquet": 1,
    "trips/yellow_2021-2022_sample.parquet": 0.99,
    "trips/yellow_2025-02_sample.parquet": 0.98,
    "trips/yellow_tripdata_sample_2019-01.csv": 0.99,
    "trips/yellow_tripdata_sample_2019-02.csv": 0.99,
    "trips/yellow_tripdata_sample_2019-03.csv": 0.99,
    "trips/yellow_tripdatasample_2020-04.csv": 0.99,
    "speeds/LinkSpeedQuery_2016-11-14.txt": 0.63,
    "speeds/dot_socrata_2019-03-21.csv": 1,
    "speeds/dot_socrata_2025-04-28.jsonl": 0.74,
    "chicago/taxi1.csv": 1,
    "chicago/taxi23.csv": 1,
    "chicago/tfx_taxi_sample.csv": 0.96,
}


@pytest.fixture(scope="module")
def nyc(shared):
    return read_network(shared / "data/nyc-network")


def frame(path):
    if path.suffix == ".parquet":
        return pd.read_parquet(path)
    if path.suffix == ".jsonl":
        return pd.DataFrame(map(json.loads, path.read_text().splitlines()))
    return pd.read_csv(path, sep="\t" if path.suffix == ".txt" else ",")


@pytest.mark.parametrize("name", USABLE)
def test_a_file_is_accounted_for_and_its_rows_read_the_same_when_sent_raw(shared, nyc, name):
    path = shared / "data" / name
    rows, (events, report) = frame(path), read(path, network=nyc, keep_stray_dates=True)
    assert report.used + report.skipped.total() == len(rows)
    assert report.used >= USABLE[name] * len(rows)

    decoder = Decoder(nyc, NEW_YORK)
    for event in events[:: len(events) // 100]:
        assert (decoder.trip if isinstance(event, Trip) else decoder.speed)(encode(event, NEW_YORK)) == event

    raw = []
    for record in json.loads(rows.sample(150, random_state=0).to_json(orient="records", date_format="iso")):
        with suppress(InputError):
            raw.append(from_raw(record, nyc, NEW_YORK))
    times = {event.time for event in raw}
    known = {structs.replace(e, id=None) if isinstance(e, Trip) else e for e in events if e.time in times}
    assert len(raw) > 140 * USABLE[name] - 10
    assert [e for e in raw if e not in known and "outside" not in (e.origin, e.destination)] == []


def test_a_day_of_trips_equals_what_pandas_reads(shared, nyc):
    path = shared / "data/trips/yellow_2016-03-31_partial.parquet"
    found = pd.concat(trip_frames([path], Locator.of(nyc, 2), DEFAULTS, NEW_YORK))
    rows = frame(path)
    pickups = (rows.tpep_pickup_datetime - pd.Timestamp(0)).dt.total_seconds() + 4 * 3600
    expected = zip(pickups, rows.PULocationID.astype(str), rows.DOLocationID.astype(str), strict=True)
    assert Counter(zip(found.pickup, found.origin, found.destination, strict=True)) == Counter(expected)
    assert found.fare.sum() == pytest.approx(rows.fare_amount.astype(float).sum())


def test_stray_years_and_dead_sensors_are_left_out(shared, nyc):
    for name, days in (
        ("trips/green_tripdata_2020-04.parquet", 30),
        ("speeds/LinkSpeedQuery_2016-11-14.txt", 1),
    ):
        events, _ = read(shared / "data" / name, network=nyc)
        assert events[-1].time - events[0].time < days * 86_400


def test_every_point_of_a_link_is_in_new_york(shared, nyc):
    speeds, _ = read(*(shared / "data/speeds").iterdir(), network=nyc)
    points = np.concatenate(list({speed.points for speed in speeds}))
    assert (points > (40.49, -74.3)).all() and (points < (40.95, -73.65)).all()


def test_chicago_counts_its_timestamps_on_the_local_clock(shared, nyc):
    path, chicago = shared / "data/chicago/tfx_taxi_sample.csv", ZoneInfo("America/Chicago")
    trips, _ = read(path, network=nyc, timezone=chicago, touching={"76"})
    hours = pd.to_datetime([trip.time for trip in trips], unit="s", utc=True).tz_convert(chicago).hour
    rows = frame(path).dropna(subset=["pickup_community_area", "dropoff_community_area"])
    rows = rows[(rows.pickup_community_area == 76) | (rows.dropoff_community_area == 76)]
    assert Counter(hours) == Counter(rows.trip_start_hour)


@pytest.mark.parametrize("name", ["taxi_zones.zip", "taxi_zones_simplified.geojson"])
def test_the_taxi_zones_have_their_true_ids_and_places(shared, nyc, name):
    zones = read_zones(shared / "data/zones" / name)
    lookup = read_zone_table(shared / "data/zones/taxi_zone_lookup.csv", centres=False)
    assert zones.ids == lookup.ids[:263] == tuple(map(str, range(1, 264)))
    assert zones.names[131] == lookup.names[131] == "JFK Airport"
    shaped = replace(nyc, shapes=dict(zip(zones.ids, map(mapping, zones.shapes), strict=True)))
    found = Locator.of(shaped, 2).locate(nyc.lat, nyc.lon)
    assert (found == np.arange(len(found))).mean() > 0.98


def test_chicago_trips_lie_in_the_areas_that_they_name(shared):
    areas = read_zones(shared / "data/chicago/community_areas.geojson")
    assert areas.names[areas.ids.index("76")] == "OHARE"
    rows = frame(shared / "data/chicago/tfx_taxi_sample.csv").dropna(subset="pickup_community_area")
    shapes = dict(zip(areas.ids, areas.shapes, strict=True))
    locator = Locator(areas.ids, np.full(77, 41.9), np.full(77, -87.7), shapes, 2)
    found = locator.locate(rows.pickup_latitude.to_numpy(), rows.pickup_longitude.to_numpy())
    assert (np.array(areas.ids, dtype=float)[found] == rows.pickup_community_area).mean() > 0.99

import csv
import io
import zipfile
from datetime import datetime

import pytest
from google.transit import gtfs_realtime_pb2 as gtfs
from msgspec.structs import replace

from daemon.export.agency import Agency
from daemon.export.calls import calls
from daemon.export.realtime import service_time, static_feed, trip_updates
from tests.daemon.web.views import LINES, at, departure, view
from tests.town import MORNING, NEW_YORK


def updates(shown, minutes):
    return gtfs.FeedMessage.FromString(trip_updates(shown, Agency(), MORNING + 60 * minutes))


def table(shown, name):
    archive = zipfile.ZipFile(io.BytesIO(static_feed(shown, Agency()).zipped))
    return list(csv.DictReader(io.StringIO(archive.read(f"{name}.txt").decode())))


def test_a_departure_is_a_new_trip_from_the_hub_and_back():
    message = updates(view(), 1)
    assert (message.header.incrementality, message.header.timestamp) == (0, MORNING + 60)
    update = message.entity[1].trip_update
    assert update.trip == gtfs.TripDescriptor(
        trip_id="L1-2",
        route_id="L1",
        start_date="20190716",
        start_time="06:05:00",
        schedule_relationship="NEW",
    )
    assert (update.vehicle.id, update.timestamp) == ("B2", MORNING)
    assert [
        (
            stop.stop_id,
            (stop.arrival.time - MORNING) / 60,
            (stop.departure.time - MORNING) / 60,
            stop.stop_time_properties.pickup_type,
            stop.stop_time_properties.drop_off_type,
            stop.stop_time_properties.stop_headsign,
        )
        for stop in update.stop_time_update
    ] == [
        ("1", 5, 5, 0, 1, "Mill Road, Gate 2"),
        ("2", 15, 15, 1, 0, "Mill Road, Gate 2"),
        ("3", 25, 35, 0, 0, "Zone 1"),
        ("2", 45, 45, 0, 1, "Zone 1"),
        ("1", 55, 55, 1, 0, "Zone 1"),
    ]


def test_a_trip_stays_in_the_feed_until_it_is_back():
    assert [entity.id for entity in updates(view(), 24).entity] == ["L1-1", "L1-2", "L2-1"]
    assert [entity.id for entity in updates(view(), 26).entity] == ["L1-2", "L2-1"]


def test_the_static_feed_outlasts_the_plans():
    later = view(
        sequence=900, valid_from=at(60 * 24 * 30), lines=(replace(LINES[0], id="L32"),), departures=()
    )
    assert static_feed(later, Agency()) == static_feed(view(), Agency())
    assert [row["route_id"] for row in table(view(), "routes")] == [f"L{n}" for n in range(1, 33)]
    assert [row["stop_id"] for row in table(view(), "stops")] == list("123456789")
    assert list(table(view(), "stops")[2].values()) == ["3", "Mill Road, Gate 2", "40.701200", "-73.780100"]


def test_a_line_outside_the_pool_is_declared_under_a_new_version():
    shown = view(departures=(departure(replace(LINES[0], id="L33"), 1, 5),))
    assert table(shown, "routes")[-1]["route_id"] == "L33"
    assert updates(shown, 0).header.feed_version != updates(view(), 0).header.feed_version


@pytest.mark.parametrize(
    ("moment", "expected"),
    [
        ("2026-07-01T00:00:00-04:00", ("20260701", "00:00:00")),
        ("2026-03-08T00:30:00-05:00", ("20260308", "01:30:00")),
        ("2026-03-08T03:30:00-04:00", ("20260308", "03:30:00")),
        ("2026-11-01T00:30:00-04:00", ("20261031", "24:30:00")),
        ("2026-11-01T01:30:00-04:00", ("20261101", "00:30:00")),
        ("2026-11-01T01:30:00-05:00", ("20261101", "01:30:00")),
    ],
)
def test_times_count_from_twelve_hours_before_noon(moment, expected):
    assert service_time(datetime.fromisoformat(moment).astimezone(NEW_YORK)) == expected


def test_times_rise_between_zones_that_are_no_time_apart():
    halts = calls("hub", 100, [("a", "from_hub", 100), ("b", "from_hub", 100.2)], 100.4)
    assert [halt.arrival for halt in halts] == [100, 101, 102, 103]

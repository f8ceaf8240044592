import csv
import dataclasses
import io
import zipfile
from datetime import datetime

import pytest
from google.transit import gtfs_realtime_pb2 as gtfs
from msgspec.structs import replace

from daemon.export.agency import Agency
from daemon.export.alerts import alerts
from daemon.export.calls import calls
from daemon.export.realtime import trip_updates, vehicle_positions
from daemon.export.static import static_feed
from daemon.export.trips import service_time
from stream.gtfs import read_timetable
from tests.daemon.export.cases import CONTROLS, LEAVES, eventful, write_timetable
from tests.daemon.web.views import LINES, NETWORK, at, departure, view
from tests.town import MORNING, NEW_YORK


def updates(shown, minutes, feed=trip_updates):
    return gtfs.FeedMessage.FromString(feed(shown, Agency(), MORNING + 60 * minutes))


def told(entity):
    """A trip's kind, and for each stop its predicted departure in minutes, or why there is none."""
    update = entity.trip_update
    kinds = gtfs.TripUpdate.StopTimeUpdate.ScheduleRelationship
    stops = [
        round((stop.departure.time - MORNING) / 60)
        if stop.departure.HasField("time")
        else kinds.Name(stop.schedule_relationship)
        for stop in update.stop_time_update
    ]
    return gtfs.TripDescriptor.ScheduleRelationship.Name(update.trip.schedule_relationship), *stops


@pytest.fixture
def timetabled(tmp_path):
    return eventful(write_timetable(tmp_path / "feed"))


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
            (stop.arrival.scheduled_time - MORNING) / 60,
            (stop.departure.scheduled_time - MORNING) / 60,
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


def test_only_a_time_that_rests_on_a_report_is_a_prediction(timetabled):
    none, skip = "NO_DATA", "SKIPPED"
    assert {entity.id: told(entity) for entity in updates(timetabled, 0).entity} == {
        "early": ("SCHEDULED", none, none, -1, -1, 9),
        "late": ("SCHEDULED", none, -3, 9, 19, 29),
        "broken": ("SCHEDULED", none, none, skip, skip, skip),
        "done": ("SCHEDULED", none, none, none, none, -1),
        "usual": ("SCHEDULED", *[none] * 5),
        "held": ("SCHEDULED", 14, 24, 39, 49, 59),
        "skips": ("SCHEDULED", none, skip, none, none, none),
        "detours": ("REPLACEMENT", *[none] * 6),
        "moved": ("REPLACEMENT", *[none] * 5),
        "cancelled": ("CANCELED",),
        "L1-9": ("NEW", *[none] * 4),
        "L2-8": ("NEW", *[skip] * 3),
    }


@pytest.mark.parametrize(("trip", "minutes"), [("early", 23), ("late", 29), ("moved", 73), ("cancelled", 75)])
def test_a_trip_stays_until_its_old_and_new_times_have_passed(timetabled, trip, minutes):
    before, after = ([entity.id for entity in updates(timetabled, minutes + d).entity] for d in (-0.1, 0))
    assert trip in before and trip not in after


def test_a_bus_is_shown_where_and_when_it_last_reported(timetabled):
    found = {entity.id: entity.vehicle for entity in updates(timetabled, 4, vehicle_positions).entity}
    assert list(found) == ["B1", "B2"]
    bus, stop = found["B2"], NETWORK.stop("2")
    assert (bus.trip.trip_id, bus.timestamp, bus.stop_id) == ("late", MORNING - 180, "3")
    assert (bus.current_stop_sequence, bus.current_status) == (3, bus.IN_TRANSIT_TO)
    assert (bus.position.latitude, bus.position.longitude) == pytest.approx((stop.lat, stop.lon))
    assert not updates(view(), 0, vehicle_positions).entity


def test_cancellations_and_breakdowns_are_alerts_until_the_trip_would_have_ended(timetabled):
    def headers(minutes):
        return [e.alert.header_text.translation[0].text for e in updates(timetabled, minutes, alerts).entity]

    assert headers(0) == [
        "The 05:45 Loop from Zone 1 on 16 July has broken down",
        "The 06:30 Loop from Zone 1 on 16 July is cancelled",
        "The 06:40 L2 from Zone 1 on 16 July is cancelled",
    ]
    assert headers(80) == headers(0)[2:]


def test_an_operators_controls_are_alerts_until_they_end(timetabled):
    shown = eventful(timetabled.timetable, controls=CONTROLS)
    found = {entity.id: entity.alert for entity in updates(shown, 100, alerts).entity}
    assert {
        name: (
            alert.header_text.translation[0].text,
            alert.description_text.translation[0].text,
            (about := alert.informed_entity[0]).stop_id or about.agency_id or about.trip.trip_id,
            [(time - MORNING) / 60 for _, time in alert.active_period[0].ListFields()],
        )
        for name, alert in found.items()
    } == {
        "control:a": ("The stop at Zone 9 is closed", "<b>Fête</b>", "9", [60, 120]),
        "control:b": ("Fewer buses serve Zone 1", "Some trips may be late or cancelled.", "hubline", [-5]),
        "control:d": ("The stop at Zone 1 is closed", "Buses do not call there.", "1", [300, 330]),
        "trip:later": ("The 09:20 Loop from Zone 1 on 16 July is cancelled", "No driver", "later", [-5, 245]),
    }
    assert "control:a" not in [entity.id for entity in updates(shown, 120, alerts).entity]
    assert [told(entity) for entity in updates(shown, 100).entity] == [("CANCELED",)]


@pytest.mark.parametrize("daily", [False, True])
def test_the_served_timetable_has_the_trips_of_the_given_one(tmp_path, daily):
    def trips(timetable):
        return [
            (
                t.id,
                t.route_id,
                t.block_id,
                t.time,
                [(s.zone, s.direction, s.time) for s in t.stops],
                t.return_time,
            )
            for t in timetable.trips_between(MORNING - 86_400, MORNING + 3 * 86_400)
        ]

    given = write_timetable(tmp_path / "feed", daily)
    (tmp_path / "served.zip").write_bytes(static_feed(eventful(given), Agency()).zipped)
    served = read_timetable(tmp_path / "served.zip", NETWORK, "1")
    assert trips(served) == trips(given) and len(trips(given)) == len(LEAVES) * (1 + daily)
    assert (served.fare, served.routes) == (2.75, {"R1": "Loop"})


def test_a_trip_of_many_dates_is_named_by_its_trip_id_and_date(tmp_path):
    shown = eventful(write_timetable(tmp_path / "feed", daily=True))
    trip = replace(shown.plan.departures[0], id="usual@20190716")
    shown = dataclasses.replace(shown, plan=replace(shown.plan, departures=(trip,)))
    (found,) = (entity.trip_update.trip for entity in updates(shown, 0).entity if entity.id == trip.id)
    assert (found.trip_id, found.start_date, found.schedule_relationship) == ("usual", "20190716", 0)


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


@pytest.mark.parametrize(("currency", "fare", "price"), [("JPY", 412.5001, "413"), ("KWD", 0.25, "0.250")])
def test_the_fare_is_published_in_the_citys_currency(tmp_path, currency, fare, price):
    shown = eventful(dataclasses.replace(write_timetable(tmp_path / "feed"), fare=fare))
    shown = dataclasses.replace(shown, network=dataclasses.replace(NETWORK, currency=currency))
    with zipfile.ZipFile(io.BytesIO(static_feed(shown, Agency()).zipped)) as feed:
        assert f"single,{price},{currency}," in feed.read("fare_attributes.txt").decode()

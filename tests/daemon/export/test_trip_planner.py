"""What a rider would see in OpenTripPlanner, with a timetable and without."""

import re
from contextlib import ExitStack
from datetime import datetime

import pytest
from prometheus_client import CollectorRegistry

from daemon.web import serve
from daemon.web.board import Board
from tests.broker import eventually
from tests.daemon.export.cases import CONTROLS, eventful, write_timetable
from tests.daemon.export.morning import reported_morning, timetabled_morning
from tests.daemon.export.trip_planner import trip_planner
from tests.daemon.web.views import NETWORK, at

APPLIED = r"feedId={}, type=gtfs-rt-{}\] (\d+) of (\d+) update messages were applied"


@pytest.fixture(scope="module")
def views(tmp_path_factory):
    return {
        "free": reported_morning()[5][0],
        "kept": timetabled_morning()[0][5][0],
        "cases": eventful(write_timetable(tmp_path_factory.mktemp("timetable")), controls=CONTROLS[:2]),
    }


@pytest.fixture(scope="module")
def otp(views, tmp_path_factory):
    with ExitStack() as stack:
        feeds = {}
        for name, shown in views.items():
            board = Board(hubs=("1",), wall_clock=False)
            board.show(shown)
            server = serve("127.0.0.1:0", board, CollectorRegistry())
            stack.callback(server.close)
            feeds[name] = f"http://127.0.0.1:{server.port}/gtfs/1"
        otp = stack.enter_context(trip_planner(tmp_path_factory.mktemp("otp"), feeds))
        # By the third poll the first is in the snapshot that queries see.
        eventually(lambda: all(len(applied(otp, name, "trip-updates")) >= 3 for name in views))
        yield otp


def applied(otp, feed, kind):
    return [(int(good), int(sent)) for good, sent in re.findall(APPLIED.format(feed, kind), otp.log)]


def journeys(otp, views, feed, origin, destination):
    """By trip, when a rider would board it, and whether that is called real time."""
    ends = [
        f'{{location: {{stopLocation: {{stopLocationId: "{feed}:{z}"}}}}}}' for z in (origin, destination)
    ]
    found = otp.ask(
        f"""{{planConnection(origin: {ends[0]} destination: {ends[1]} searchWindow: "PT2H"
            dateTime: {{earliestDeparture: "{views[feed].plan.valid_from.isoformat()}"}}
            modes: {{transitOnly: true}}
            preferences: {{transit: {{filters: [{{include: [{{agencies: ["{feed}:hubline"]}}]}}]}}}}
        ) {{edges {{node {{legs {{trip {{gtfsId}} start {{scheduledTime estimated {{time}}}}}}}}}}}}}}"""
    )
    boardings = {}
    for edge in found["planConnection"]["edges"]:
        if len(legs := edge["node"]["legs"]) == 1 and legs[0]["trip"]:
            start, trip = legs[0]["start"], legs[0]["trip"]["gtfsId"].removeprefix(f"{feed}:")
            boardings[trip] = datetime.fromisoformat(
                (start["estimated"] or {}).get("time", start["scheduledTime"])
            )
    return boardings


@pytest.mark.parametrize("feed", ["free", "kept", "cases"])
def test_every_trip_is_applied(otp, views, feed):
    shown = views[feed]
    trips = len(shown.under_way) + len(shown.plan.departures) + len(shown.early_ends)
    assert shown.under_way and shown.plan.departures and shown.early_ends
    assert set(applied(otp, feed, "trip-updates")) == {(trips, trips)}


def test_buses_are_placed_on_their_timetabled_trips(otp):
    buses = "vehiclePositions {trip {gtfsId} lat lon}"
    query = f'{{route(id: "cases:R1") {{patterns {{{buses}}}}}}}'
    found = [bus for pattern in otp.ask(query)["route"]["patterns"] for bus in pattern["vehiclePositions"]]
    assert {bus["trip"]["gtfsId"]: (bus["lat"], bus["lon"]) for bus in found} == {
        "cases:early": pytest.approx((NETWORK.lat[4], NETWORK.lon[4])),
        "cases:late": pytest.approx((NETWORK.lat[1], NETWORK.lon[1])),
    }


@pytest.mark.parametrize("feed", ["free", "kept"])
def test_a_journey_is_planned_on_a_trip_of_the_plan(otp, views, feed):
    trip = next(t for t in views[feed].plan.departures if t.stops[0].direction == "from_hub")
    boards = journeys(otp, views, feed, "1", trip.stops[0].zone)[trip.id]
    assert (boards - trip.time).total_seconds() == pytest.approx(60 * trip.delay_minutes, abs=1)


def test_journeys_follow_every_kind_of_change(otp, views):
    def between(*zones):
        return journeys(otp, views, "cases", *zones)

    assert between("1", "2") == {"usual": at(5), "held": at(14), "detours": at(20), "moved": at(28)}
    assert between("3", "1") == {
        "late": at(9),
        "usual": at(30),
        "held": at(39),
        "detours": at(45),
        "moved": at(53),
    }
    assert between("6", "1") == {"detours": at(50)}
    assert between("1", "4") == {"L1-9": at(12)}
    assert between("1", "8") == {}


def test_a_planned_time_of_the_timetable_is_not_called_real_time(otp):
    def real_time(trip):
        query = f'{{trip(id: "cases:{trip}") {{stoptimesForDate(serviceDate: "20190716") {{realtime}}}}}}'
        return {stop["realtime"] for stop in otp.ask(query)["trip"]["stoptimesForDate"]}

    assert (real_time("usual"), real_time("held")) == ({False}, {True})


def test_alerts_reach_their_trips_and_stops(otp):
    ids = " ".join(f"... on {kind} {{gtfsId}}" for kind in ("Trip", "Stop", "Agency"))
    query = f'{{alerts(feeds: ["cases"]) {{entities {{{ids}}}}}}}'
    found = {entity.get("gtfsId") for alert in otp.ask(query)["alerts"] for entity in alert["entities"]}
    assert found == {"cases:broken", "cases:cancelled", "cases:L2-8", "cases:9", "cases:hubline"}

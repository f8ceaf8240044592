"""What becomes of each trip from plan to plan, and what a rider is told of it."""

from dataclasses import replace

from msgspec.structs import replace as with_fields

from daemon.dispatch import BusPosition, EarlyEnd
from daemon.web.rider_content import departures_page, zone_page
from daemon.web.trips import follow_trips
from tests.daemon.web.views import LINES, at, departure, disrupted, view
from tests.town import MORNING


def minutes(time):
    return (time - MORNING) / 60


def later(minute, **changed):
    return replace(view(valid_from=at(minute), departures=()), **{"under_way": ()} | changed)


def told(shown, trips, zone, way):
    rides = zone_page(shown, trips, zone)[way]["rides"]
    return [(minutes(r["boards"].expected), minutes(r["arrives"].expected), r["cancelled"]) for r in rides]


def test_only_a_report_changes_a_time_and_no_pickup_is_early():
    """L1-1 is listed at -25, -15, -5, 5, 15 and 25."""
    path = tuple(
        (zone, MORNING + 60 * minute) for zone, minute in (("3", -2), ("3", 3), ("2", 19), ("1", 31))
    )
    for reported, expected in (True, [5, 19, 31]), (False, [5, 15, 25]):
        shown = replace(view(), buses=(BusPosition("B1", "on_road", reported, "L1-1", "L1", path),))
        assert [minutes(visit.expected) for visit in follow_trips((), shown)[0].visits[3:]] == expected


def test_a_trip_ends_and_is_forgotten_two_hours_later():
    trips = follow_trips((), view())
    trips = follow_trips(trips, later(20, under_way=view().plan.departures))
    assert [(trip.id, trip.state) for trip in trips][:2] == [("L1-1", "done"), ("L1-2", "on_road")]
    assert minutes(trips[0].visits[-1].expected) == 20
    assert [trip.id for trip in follow_trips(trips, later(141))] == ["L1-2", "L2-1"]
    assert follow_trips(trips, later(300)) == ()


def test_a_dropped_stop_is_cancelled_until_it_is_restored():
    shorter = departure(with_fields(LINES[0], from_hub=("3",)), 2, 5, "B2")
    shown = view(departures=(shorter, view().plan.departures[1]))
    trips = follow_trips(follow_trips(follow_trips((), view()), shown), shown)
    assert told(shown, trips, "2", "from_hub") == [(5, 15, True)]
    assert zone_page(shown, trips, "2")["from_hub"]["nearest"] == "3"
    first = departures_page(shown, trips)["departures"][0]
    assert (first["stops"], first["dropped"], first["cancelled"]) == (["3"], ["2"], False)
    assert told(view(), follow_trips(trips, view()), "2", "from_hub") == [(5, 15, False)]


def test_a_breakdown_cancels_the_pickups_that_were_left():
    broken = EarlyEnd(view().under_way[0], 3, MORNING, MORNING + 25 * 60)
    shown = later(10, early_ends=(broken,), under_way=view().plan.departures[:1])
    trips = follow_trips((), shown)
    assert [visit.passed for visit in trips[0].visits] == [True] * 3 + [False] * 3
    assert told(shown, trips, "2", "to_hub") == [(15, 25, True), (45, 55, False)]


def test_a_bus_that_comes_back_by_another_line_is_called_by_that():
    shown = view(departures=(with_fields(departure(LINES[1], 1, 12), to_hub_line="L9"),))
    assert zone_page(shown, follow_trips((), shown), "8")["to_hub"]["rides"][0]["line"] == "L9"


def test_a_bus_that_leaves_empty_is_not_on_the_board():
    shown = view(
        departures=(departure(with_fields(LINES[0], from_hub=()), 5, 9), *disrupted().plan.departures)
    )
    assert [
        minutes(d["boards"].listed) for d in departures_page(shown, follow_trips((), shown))["departures"]
    ] == [5, 35]

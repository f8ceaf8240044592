"""Each control, one behaviour a test."""

import json

import msgspec
import pytest

from daemon.controls import Book, BookState
from daemon.controls.book import MOST_STANDING, MOST_WAITING
from daemon.hub.hub import Hub
from daemon.hub.lockstep import answer
from stream.events.codec import Decoder, Rejected
from stream.events.model import Control
from tests.daemon.controls.desk import Desk, iso
from tests.town import MORNING, NEW_YORK, town, town_setup, town_trips


@pytest.fixture
def desk():
    desk = Desk()
    desk.cycle(6)
    return desk


def leaving_after(desk, seconds):
    return next(trip for trip in desk.plan.departures if trip.time.timestamp() > desk.now + seconds)


def told(plan, trip):
    return [(notice.kind, notice.detail) for notice in plan.notices if notice.departure == trip.id]


def by_id(trips):
    return {trip.id: trip for trip in trips}


def test_a_locked_departure_is_cancelled_and_comes_back_when_that_is_undone(desk):
    trip = leaving_after(desk, 400)
    desk.cycle(seconds=int(trip.time.timestamp() - desk.now - 400))
    assert by_id(desk.plan.departures)[trip.id].locked
    desk.send("cancel_departure", "x", departure=trip.id, reason="No driver")
    plan = desk.cycle(seconds=60)
    assert told(plan, trip) == [("cancelled", f"it will not run: {trip.id} is cancelled (control x)")]
    assert [(c.departure, c.end, c.reason) for c in plan.controls] == [
        (trip.id, trip.return_time, "No driver")
    ]
    desk.send("undo", "x")
    plan = desk.cycle(seconds=60)
    assert told(plan, trip) == [("reinstated", "it will run after all: control x has ended")]
    back = by_id(plan.departures)[trip.id]
    assert (back.time, back.stops, plan.controls) == (trip.time, trip.stops, ())


def test_no_new_trip_takes_the_place_of_a_cancelled_one(desk):
    trip = desk.plan.departures[-1]
    desk.send("cancel_departure", departure=trip.id)
    for _ in range(4):
        before = by_id(desk.plan.departures)
        new = [t for t in desk.cycle().departures if t.line == trip.line and t.id not in before]
        assert all(abs((t.time - trip.time).total_seconds()) >= 900 for t in new)


def test_a_bus_under_way_skips_a_closed_stop(desk):
    trip = desk.under_way[-1]
    zone = trip.stops[-1].zone
    desk.send("close_stop", "x", zone=zone)
    ((kind, detail),) = told(desk.cycle(seconds=10), trip)
    assert kind == "stops_changed" and detail.endswith(f"Zone {zone}: Zone {zone} is closed (control x)")
    assert trip.stops[-1] not in by_id(desk.under_way)[trip.id].stops
    assert zone not in {z for line in desk.plan.lines for z in line.from_hub + line.to_hub}


def test_listed_trips_get_a_reopened_stop_back(desk):
    trip = leaving_after(desk, 200)
    desk.send("close_stop", "x", zone=trip.stops[0].zone, end=55)
    assert trip.stops[0] not in by_id(desk.cycle(seconds=10).departures)[trip.id].stops
    desk.send("undo", "x")
    assert by_id(desk.cycle(seconds=10).departures)[trip.id].stops == trip.stops
    assert told(desk.plan, trip)[0][1].endswith("control x has ended")


def test_a_spare_bus_takes_over_a_locked_trip():
    desk = Desk(fleet=60, min_headway_minutes=15)
    desk.cycle(4)
    trip = leaving_after(desk, 100)
    trip = by_id(desk.cycle(seconds=int(trip.time.timestamp() - desk.now - 90)).departures)[trip.id]
    desk.send("take_bus_out", "x", bus=trip.bus)
    new = by_id(desk.cycle(seconds=10).departures)[trip.id]
    assert trip.locked and new.time == trip.time
    assert told(desk.plan, trip) == [
        ("bus_replaced", f"{new.bus} replaces {trip.bus}: {trip.bus} is taken out (control x)")
    ]
    assert trip.bus not in {block.bus for block in desk.plan.blocks if block.end.timestamp() > desk.now + 60}


def test_a_bus_that_is_taken_out_leaves_its_place_under_a_cap_to_another(desk):
    desk.send("cap_fleet", buses=3)
    desk.send("take_bus_out", bus="B2")
    assert {trip.bus for trip in desk.cycle(3, seconds=1800).departures} <= {"B1", "B3", "B4"}
    assert {block.bus for block in desk.plan.blocks} == {"B1", "B3", "B4"}


@pytest.mark.parametrize("buses", [0, 1])
def test_controls_outrank_the_rules_and_the_rules_come_back(buses):
    desk = Desk(must_serve="2,9,3,7", min_buses=10)
    desk.send("close_stop", zone="3", end=150)
    desk.send("cap_fleet", buses=buses, end=150)
    plan = desk.cycle()
    assert not plan.degraded and plan.totals.buses == buses
    plan = desk.cycle(seconds=9000)
    assert not plan.controls and plan.totals.buses >= 10
    assert {"2", "3", "7", "9"} <= {zone for line in plan.lines for zone in line.to_hub}


def test_what_is_unknown_is_refused_with_its_cause(desk):
    left = desk.under_way[0].id
    desk.send("close_stop", zone="77")
    desk.send("close_stop", zone="1")
    desk.send("take_bus_out", bus="B13")
    desk.send("undo", "nothing")
    desk.send("cancel_departure", departure="L9-1")
    desk.send("cancel_departure", departure=left)
    desk.send("close_hub", hub="2")
    assert [refused.cause for refused in desk.cycle(2).refused_controls] == [
        "zone '77' is not in the network",
        "zone '1' is the hub; close the hub instead",
        "bus 'B13' is not in the fleet, which is B1 to B12",
        "no control has the id 'nothing'",
        "no coming departure has the id 'L9-1'",
        f"{left} has already left",
    ]
    assert desk.plan.controls == ()


def test_a_control_is_never_late_and_a_repeat_does_not_revive_it(desk):
    old = {"time": -400 * 1440, "bus": "B1"}
    desk.send("take_bus_out", "x", **old)
    assert [control.id for control in desk.cycle().controls] == ["x"]
    desk.send("undo", "x")
    desk.cycle()
    desk.send("take_bus_out", "x", **old)
    assert desk.cycle().controls == ()


@pytest.mark.parametrize("caps", [(3, 5), (5, 3)])
@pytest.mark.parametrize("in_one_cycle", [False, True])
def test_an_update_that_keeps_the_time_replaces_the_control(desk, caps, in_one_cycle):
    desk.send("cap_fleet", "x", time=0, buses=caps[0])
    minutes = 0 if in_one_cycle else -5
    desk.cycle(0 if in_one_cycle else 1)
    desk.send("cap_fleet", "x", time=minutes, buses=caps[1])
    assert [control.buses for control in desk.cycle().controls] == [caps[1]]


def test_a_repeated_cancellation_is_not_refused_once_its_trip_is_past(desk):
    trip, sent = leaving_after(desk, 400), desk.now
    while desk.now < trip.time.timestamp() + 600:
        desk.send("cancel_departure", "x", time=(sent - desk.now) / 60, departure=trip.id)
        desk.cycle()
    assert [control.id for control in desk.plan.controls] == ["x"] and not desk.plan.refused_controls


@pytest.mark.parametrize("hours_later", [0, 5])
def test_a_closed_hub_does_not_lower_the_forecast(hours_later):
    """Nobody travels through the hub for two hours, while the city's other taxis go on."""

    def forecast(closed, says_so):
        trips = town_trips(hours=4)
        if closed:
            trips = [
                t if t.time < MORNING + 7200 else msgspec.structs.replace(t, origin="2", destination="3")
                for t in trips
            ]
        desk = Desk(trips=trips)
        if says_so:
            desk.send("close_hub", start=95, end=215)
        hour = desk.cycle(seconds=12_900 + 3600 * hours_later).forecast[0]
        return hour.from_hub.value + hour.to_hub.value

    usual = forecast(False, False)
    assert forecast(True, False) < 0.7 * usual
    assert forecast(True, True) == pytest.approx(usual, rel=0.15)


def test_step_takes_controls():
    control = {"time": iso(MORNING), "hub": "1", "id": "x", "kind": "close_hub"}
    lines = [{"control": control}, {"control": control | {"kind": "close_stop"}}, {"cycle": iso(MORNING)}]
    complaints = []
    (plan,) = answer(Hub(town_setup()), [json.dumps(line).encode() for line in lines], complaints.append)
    assert [c.kind for c in plan.controls] == ["close_hub"]
    assert complaints == ["line 2: the control is skipped as malformed: close_stop needs `zone`"]


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"zone": 4}, "close_hub takes no `zone`"),
        ({"kind": "cap_fleet", "buses": -1}, ">= 0"),
        ({"kind": "close"}, "close"),
        ({"end": iso(MORNING)}, "end must be after"),
        ({"start": "0001-01-01T00:00:00"}, "start is in the year 1"),
        ({"reason": "x" * 201}, "200"),
    ],
)
def test_a_faulty_message_is_rejected(fields, cause):
    message = {"time": iso(MORNING), "hub": "1", "id": "x", "kind": "close_hub"} | fields
    with pytest.raises(Rejected, match=cause):
        Decoder(town(), NEW_YORK).control(json.dumps(message).encode())


def test_years_of_a_topic_crowd_out_no_control_that_still_holds():
    book, count = Book("1", "12", ["B1"], BookState()), MOST_WAITING
    book.add([Control(1, "1", "old", "take_bus_out", 1, bus="B1")])
    for n in range(2, count):
        book.add([Control(n, "1", str(n), "close_hub", n), Control(n + 0.5, "1", str(n), "undo", n)])
    assert len(book.state().waiting) <= MOST_WAITING
    book.admit(MORNING)
    assert [control.id for control in book.settle(MORNING, str).standing] == ["old"]
    book.add(Control(MORNING, "1", f"new {n}", "close_hub", MORNING) for n in range(MOST_STANDING))
    book.admit(MORNING)
    assert len(book.settle(MORNING, str).standing) == len(book.state().entries) == MOST_STANDING
    assert len(book.refused(NEW_YORK)) == 1

"""What reports change. A trip to B alone is back after 54.5 minutes, and its bus is free after 59.5."""

import random
from datetime import timedelta

import msgspec
import pytest

from daemon.dispatch import Dispatcher, DispatchSettings, DispatchState
from planner.outlook import steady
from planner.plan import Line
from stream.events.model import Vehicle
from tests.daemon.dispatch.city import MIDNIGHT, NEW_YORK, dispatched, fleet, street

HOURLY = Line("L1", ("B",), (), 1, 1.0)


def minute(time):
    return (time.timestamp() - MIDNIGHT) / 60


class Desk:
    """B1 leaves at minute 10, and is listed again for minute 70 if it is the only bus."""

    def __init__(self, buses=1, line=HOURLY, state=None):
        self.line, settings = line, DispatchSettings(departures_ahead=timedelta(minutes=70))
        self.dispatcher = Dispatcher(settings, fleet(buses), NEW_YORK, state)
        if state is None:
            self.first, self.second, *_ = self.plan(0).departures

    def with_buses(self, buses):
        self.dispatcher = Desk(buses, self.line, self.dispatcher.state()).dispatcher
        return self

    def plan(self, at, *reports):
        now = MIDNIGHT + 60 * at
        return dispatched(self.dispatcher, fleet(9), now, now + 300, street(), [self.line], reports)

    def says(self, at, status, zone=None, bus="B1", **more):
        return Vehicle(MIDNIGHT + 60 * at, "H", bus, status, zone=zone, **{"departure": self.first.id} | more)


def test_a_late_bus_is_replaced_inside_the_lock_window_and_the_plan_says_so():
    desk = Desk().with_buses(2)
    plan = desk.plan(62, desk.says(10, "departed"), desk.says(55, "at_stop", "B"))
    replaced, (notice,) = plan.departures[0], plan.notices
    assert (replaced.id, replaced.bus, minute(replaced.time), replaced.locked) == (
        desk.second.id,
        "B2",
        70,
        True,
    )
    assert (notice.kind, notice.detail) == ("bus_replaced", "B2 replaces B1: B1 is running late")


@pytest.mark.parametrize(("at_b", "time", "delay"), [(42, 70, 4.5), (55, 87.5, 0)])
def test_with_no_other_bus_a_short_delay_is_told_and_a_long_one_moves_the_trip(at_b, time, delay):
    desk = Desk()
    plan = desk.plan(56, desk.says(10, "departed"), desk.says(at_b, "at_stop", "B"))
    late = plan.departures[0]
    assert (late.id, minute(late.time), late.delay_minutes) == (desk.second.id, time, delay)
    assert [notice.kind for notice in plan.notices] == ["moved"] * (time != 70)


def test_a_departure_whose_bus_has_not_come_is_listed_again_after_its_time():
    desk = Desk()
    desk.plan(60, desk.says(10, "departed"), desk.says(37, "at_stop", "B"))
    desk.with_buses(2)
    overdue = desk.plan(71, desk.says(69, "in_service", bus="B2", departure=None)).departures[0]
    assert (overdue.id, overdue.bus, minute(overdue.time), overdue.delay_minutes) == (
        desk.second.id,
        "B2",
        70,
        1,
    )


def test_a_broken_bus_gets_no_trip_until_it_is_back_in_service():
    desk = Desk()
    plan = desk.plan(30, desk.says(10, "departed", boarded=12), desk.says(25, "out_of_service"))
    assert plan.departures == () and (plan.performance.breakdowns, plan.performance.let_down) == (1, 12)
    assert [notice.detail for notice in plan.notices] == ["it will not run: B1 is out of service"]
    assert [bus.state for bus in desk.dispatcher.positions("H", MIDNIGHT + 1800)] == ["out_of_service"]
    assert desk.dispatcher.under_way(MIDNIGHT + 1800) == ()
    again = desk.plan(200, desk.says(199, "in_service")).departures[0]
    assert (again.bus, minute(again.time)) == ("B1", 210)


def test_a_bus_that_is_back_early_is_free_early():
    desk = Desk()
    desk.plan(45, desk.says(10, "departed"), desk.says(44, "returned"))
    assert [(bus.state, bus.reported) for bus in desk.dispatcher.positions("H", MIDNIGHT + 2700)] == [
        ("at_hub", True)
    ]
    assert desk.dispatcher.state().orders[0].trip.ready == MIDNIGHT + 49 * 60


def test_when_reports_stop_the_buses_are_taken_to_follow_their_orders():
    desk = Desk()
    plans = [desk.plan(15, desk.says(10, "departed")), *(desk.plan(at) for at in range(20, 300, 5))]
    assert not any(plan.notices for plan in plans)
    assert sorted({minute(d.time) for plan in plans for d in plan.departures}) == [70, 130, 190, 250, 310]


def test_punctuality_and_riders_are_counted_once():
    desk = Desk(line=Line("L1", ("A",), ("B", "A"), 2, 1.0))  # A at 20, B at 37.5, A at 55, back at 65.5
    reports = [
        desk.says(16, "departed", boarded=7),
        desk.says(26, "at_stop", "A", alighted=7),
        desk.says(42, "at_stop", "B", boarded=3),
        desk.says(42.5, "at_stop", "B", boarded=3),
        desk.says(62, "at_stop", "A", boarded=1),
        desk.says(76, "returned", alighted=4),
    ]
    done = desk.plan(80, *reports).performance
    assert (done.departures, done.punctual_departures, done.pickups, done.punctual_pickups) == (1, 0, 2, 1)
    assert (done.arrivals, done.punctual_arrivals, done.riders) == (2, 1, 11)


@pytest.mark.parametrize("seed", range(8))
def test_reports_in_any_order_with_repeats_and_strangers_leave_the_same_orders(seed):
    line, dice = Line("L1", ("A",), ("B", "A"), 2, 1.0), random.Random(seed)
    tidy, noisy = Desk(2, line), Desk(2, line)
    stops = [
        tidy.says(at, "at_stop", zone, direction=way)
        for at, zone, way in ((22, "A", "from_hub"), (44, "B", "to_hub"))
    ]
    reports = [tidy.says(11, "departed"), *stops]
    strangers = [
        tidy.says(30, "departed", bus="B99", departure="x"),
        tidy.says(31, "at_stop", "C"),
        tidy.says(32, "returned", bus="9", departure=None),
    ]
    jumbled = dice.sample([*reports, *reports, *strangers], 9)
    for report in jumbled:
        noisy.dispatcher.hear([report], steady(street()))
    assert noisy.plan(45).departures == tidy.plan(45, *reports).departures
    assert noisy.dispatcher.state().orders == tidy.dispatcher.state().orders


@pytest.mark.parametrize("order", [(0, 1), (1, 0)])
def test_a_breakdown_that_is_over_stays_over_whichever_report_comes_first(order):
    desk = Desk()
    reports = desk.says(2, "out_of_service", departure=None), desk.says(4, "in_service", departure=None)
    plans = [desk.plan(5 + turn, reports[index]) for turn, index in enumerate(order)]
    assert plans[-1].departures[0].bus == "B1"


def test_a_report_without_a_departure_is_for_its_buss_trip():
    desk = Desk()
    plan = desk.plan(
        50, desk.says(12, "departed", departure=None), desk.says(44, "at_stop", "B", departure=None)
    )
    assert plan.departures[0].delay_minutes == 6.5


def test_a_bus_that_leaves_without_an_order_is_not_counted_on():
    desk = Desk().with_buses(2)
    assert {d.bus for d in desk.plan(5, desk.says(4, "departed", departure="charter")).departures} == {"B2"}


def test_what_was_heard_survives_a_restart():
    desk = Desk()
    desk.plan(30, desk.says(12, "departed"), desk.says(25, "out_of_service"))
    stored = msgspec.msgpack.decode(msgspec.msgpack.encode(desk.dispatcher.state()), type=DispatchState)
    assert stored == desk.dispatcher.state() and Desk(state=stored).plan(35).departures == ()


def test_a_daemon_that_has_lost_its_state_repeats_no_id():
    before = {d.id for d in Desk().plan(5).departures}
    assert not before & {d.id for d in Desk(state=DispatchState()).plan(10).departures}

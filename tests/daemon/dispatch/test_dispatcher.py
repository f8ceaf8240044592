"""One behaviour each, worked out by hand. A trip to B alone takes 27 + 0.5 + 27 + 5 = 59.5 minutes."""

from datetime import timedelta
from itertools import pairwise

import numpy as np
import pytest

from daemon.dispatch import Dispatcher, DispatchSettings
from planner.errors import InputError
from planner.params import Params
from planner.plan import Line
from stream.files.plans import read_fixed_plan
from stream.files.snapshot import read_snapshot
from stream.network.folder import read_network
from tests.daemon.dispatch.city import MIDNIGHT, NEW_YORK, dispatched, fleet, snapshot_of, street

TO_B = Line("L1", ("B",), (), 2, 2.0)
TO_A = Line("L2", ("A",), (), 1, 2.0)


def dispatcher(buses=2, state=None, **settings):
    return Dispatcher(
        DispatchSettings(**{"departures_ahead": timedelta(hours=1)} | settings), fleet(buses), NEW_YORK, state
    )


def schedule(dispatch, at_minute, lines, snapshot=None, interval=5):
    now = MIDNIGHT + 60 * at_minute
    return dispatched(dispatch, Params(), now, now + 60 * interval, snapshot or street(), lines).departures


def minute(time):
    return (time.timestamp() - MIDNIGHT) / 60


def brief(departures):
    return [(d.line, d.bus, minute(d.time)) for d in departures]


def driven(dispatch, minutes, lines_at, snapshot_at=lambda _: None, interval=5):
    """The departures that were really made."""
    return [
        departure
        for at in range(0, minutes, interval)
        for departure in schedule(dispatch, at, lines_at(at), snapshot_at(at), interval)
        if minute(departure.time) < at + interval
    ]


def test_a_departure_has_its_time_at_each_stop():
    first = schedule(dispatcher(), 0, [Line("L1", ("A", "B"), ("C", "A"), 1, 0.5)])[0]
    assert (first.line, first.bus, minute(first.time)) == ("L1", "B1", 10)
    assert [(stop.zone, stop.direction, minute(stop.time)) for stop in first.stops] == [
        ("A", "from_hub", 20),
        ("B", "from_hub", 37.5),
        ("C", "to_hub", 51),
        ("A", "to_hub", 81.5),
    ]
    assert minute(first.return_time) == 92
    assert first.time.utcoffset() == timedelta(hours=-4)


def test_the_same_plan_again_changes_nothing():
    dispatch = dispatcher()
    assert brief(schedule(dispatch, 0, [TO_B])) == [("L1", "B1", 10), ("L1", "B2", 40)]
    assert brief(schedule(dispatch, 15, [TO_B])) == [("L1", "B2", 40), ("L1", "B1", 70)]


def test_listed_departures_outlive_their_line():
    dispatch = dispatcher()
    schedule(dispatch, 0, [TO_B])
    left = schedule(dispatch, 5, [])
    assert brief(left) == [("L1", "B1", 10), ("L1", "B2", 40)]
    assert [d.locked for d in left] == [True, False]
    assert dispatch.lines_on_road(MIDNIGHT + 99 * 60) == {"L1"}
    assert dispatch.lines_on_road(MIDNIGHT + 100 * 60) == set()


def test_a_new_line_waits_for_a_bus_to_finish_its_trip():
    dispatch = dispatcher()
    schedule(dispatch, 0, [TO_B])
    assert brief(schedule(dispatch, 45, [TO_A]))[0] == ("L2", "B1", 70)
    assert brief(dispatch.under_way(MIDNIGHT + 45 * 60)) == [("L1", "B1", 10), ("L1", "B2", 40)]
    assert brief(dispatch.under_way(MIDNIGHT + 65 * 60)) == [("L1", "B2", 40)]


def test_a_new_headway_counts_from_the_last_listed_departure():
    dispatch = dispatcher(3)
    schedule(dispatch, 0, [TO_B])
    faster = schedule(dispatch, 15, [Line("L1", ("B",), (), 3, 3.0)])
    assert [minute(d.time) for d in faster] == [40, 60]


def test_a_shortened_line_borrows_an_idle_bus_rather_than_miss_its_headway():
    dispatch = dispatcher()
    schedule(dispatch, 0, [TO_B])
    assert brief(schedule(dispatch, 15, [Line("L1", ("A",), (), 1, 2.0)]))[0] == ("L1", "B2", 40)


def test_a_slowdown_holds_the_next_order_of_a_bus_on_the_road():
    dispatch = dispatcher(1)
    schedule(dispatch, 0, [Line("L1", ("B",), (), 1, 1.0)])
    # It was at B at 37, and now needs 0.5 + 54 + 5 minutes from there. Buses are handed on at whole minutes.
    [following, *_] = schedule(dispatch, 40, [TO_A], street(slowdown=2))
    assert minute(following.time) == 97


def test_a_clear_road_brings_no_bus_back_before_its_published_time():
    dispatch = dispatcher(1)
    schedule(dispatch, 0, [Line("L1", ("B",), (), 1, 1.0)])
    assert brief(schedule(dispatch, 20, [TO_A], street(slowdown=0.5)))[0] == ("L2", "B1", 70)


def test_a_late_bus_keeps_its_locked_departure_and_passes_the_delay_on():
    dispatch = dispatcher(1, lock_window=timedelta(minutes=30), departures_ahead=timedelta(hours=4))
    line = Line("L1", ("B",), (), 1, 1.0)
    schedule(dispatch, 0, [line])
    locked, following, *_ = schedule(dispatch, 65, [line], street(slowdown=2))
    assert minute(locked.time) == 90
    assert minute(following.time) == 57 + 59.5 + 113.5


def test_a_line_behind_a_closed_road_gets_no_departure():
    minutes = np.array([[0, 10, np.inf], [10, 0, np.inf], [np.inf, np.inf, 0]])
    dispatch = dispatcher(3)
    schedule(dispatch, 0, [TO_B, TO_A])
    assert {d.line for d in schedule(dispatch, 15, [TO_B, TO_A], snapshot_of(minutes, minutes))} == {"L2"}


@pytest.mark.parametrize("line", [Line("L1", ("B",), (), 0, 2.0), Line("L1", ("B",), (), 2, 0.0)])
def test_a_line_without_buses_or_frequency_does_not_run(line):
    assert schedule(dispatcher(), 0, [line]) == ()


def test_no_fleet_means_no_departure():
    assert schedule(dispatcher(0), 0, [TO_B]) == ()


def test_a_frequency_beyond_the_buses_is_spread_evenly():
    made = driven(dispatcher(5), 180, lambda _: [Line("L1", ("B",), (), 2, 12.0)])
    assert {minute(b.time) - minute(a.time) for a, b in pairwise(made)} == {29.75}


def test_after_missed_cycles_the_published_departures_count_as_made():
    dispatch = dispatcher()
    schedule(dispatch, 0, [TO_B])
    assert brief(schedule(dispatch, 500, [TO_B]))[:2] == [("L1", "B1", 510), ("L1", "B2", 540)]


def test_a_smaller_fleet_starts_nothing_until_it_is_below_its_size():
    before = dispatcher()
    schedule(before, 0, [TO_B])
    after = dispatcher(1, before.state())
    assert brief(schedule(after, 45, [TO_A])) == [("L2", "B1", 100)]


def test_a_shorter_lock_window_keeps_the_promises_of_the_longer():
    before = dispatcher(lock_window=timedelta(minutes=45), departures_ahead=timedelta(hours=2))
    schedule(before, 0, [TO_B])
    promised = [d for d in schedule(before, 35, [TO_B]) if d.locked]
    assert len(promised) == 2
    assert [
        d for d in schedule(dispatcher(2, before.state(), lock_window=timedelta(0)), 40, []) if d.locked
    ] == promised


def test_buses_leave_only_in_service_hours_and_start_as_they_open():
    made = driven(dispatcher(service_hours=("23:00-01:00", "05:15-06:00")), 24 * 60, lambda _: [TO_B])
    assert [f"{d.time:%H:%M}" for d in made] == ["00:10", "00:40", "05:15", "05:45", "23:00", "23:30"]


@pytest.mark.parametrize("interval", [1, 5, 60, 180])
def test_the_interval_does_not_change_the_timetable(interval):
    made = driven(dispatcher(departures_ahead=timedelta(0)), 360, lambda _: [TO_B], interval=interval)
    assert [minute(d.time) for d in made] == list(range(10, 360, 30))


def test_a_full_fleet_reaches_every_planned_headway_after_a_change_of_all_lines(shared):
    network = read_network(shared / "data/nyc-network")
    snapshot = read_snapshot(shared / "data/snapshots/jfk-weekday-daily.json")
    old, new = (
        read_fixed_plan(shared / f"data/plans/jfk-fixed-{n}.json", network) for n in ("staged", "joint")
    )
    dispatch = Dispatcher(DispatchSettings(), Params(), NEW_YORK)
    made = driven(dispatch, 1200, lambda at: old.lines if at < 300 else new.lines, lambda _: snapshot, 15)
    for line in new.lines:
        times = [minute(d.time) for d in made if d.line == line.id and minute(d.time) > 300 + 2 * 180]
        assert len(times) >= 8
        assert np.diff(times).min() >= 60 / line.frequency_per_hour - 0.02
        assert np.diff(times).mean() == pytest.approx(
            60 / line.frequency_per_hour, rel=0.05
        )  # boarding takes time


@pytest.mark.parametrize("name", ["lock_window", "departures_ahead"])
def test_a_window_out_of_range_is_named(name):
    with pytest.raises(InputError, match=name):
        DispatchSettings(**{name: timedelta(minutes=-1)})

"""The cycle, as a specification: one behaviour a test, on a small town."""

import subprocess
import sys
import textwrap

import msgspec
import pytest
from msgspec.structs import replace

import planner
from daemon.hub.hub import Hub, HubState
from daemon.hub.replay import Replay
from planner.plan import Line
from stream.events.kinds import encode
from stream.events.model import Speed, Trip
from tests.outside import ROOT
from tests.town import MORNING, NEW_YORK, town_setup, town_trips

QUARTER = 900
FIXED = {"today": (Line("F", ("5", "9"), ("9", "5"), 4, 2.0),)}


def cycle_of(hub, number):
    cycle = hub.begin(MORNING + number * QUARTER)
    cycle.solve()
    return hub.finish(cycle)


def timeless(plan):
    return replace(plan, stage_seconds={})


def replayed(events, **settings):
    results = Replay(town_setup(FIXED, **settings)).run([events])
    return [(timeless(plan), cycle.comparisons) for cycle, plan in results]


@pytest.fixture
def hub():
    hub = Hub(town_setup(FIXED))
    hub.ingest(town_trips())
    return hub


def test_a_plan_says_when_it_holds_how_it_was_found_and_how_fresh_it_is(hub):
    plan, seen = cycle_of(hub, 1), [trip for trip in town_trips() if trip.time < MORNING + QUARTER]
    assert (plan.sequence, plan.valid_from.isoformat()) == (1, "2019-07-16T06:15:00-04:00")
    assert plan.valid_until.isoformat() == "2019-07-16T06:30:00-04:00"
    assert {"snapshot", "heuristic", "exact", "dispatch"} <= plan.stage_seconds.keys()
    assert plan.lines and plan.departures and not plan.degraded
    assert {change.line for change in plan.changes} == {line.id for line in plan.lines}
    assert plan.freshness.last_trip_time.timestamp() == seen[-1].time
    assert (plan.freshness.trips_in_window, plan.freshness.silent) == (len(seen), False)


def test_a_silent_feed_is_flagged_and_the_buses_keep_running(hub):
    plan = [cycle_of(hub, number) for number in range(1, 15)][-1]
    assert plan.freshness.silent and plan.totals.buses > 0


def test_a_restored_hub_goes_on_as_if_it_had_never_stopped(hub):
    restored = Hub(hub.setup, hub.state())
    for number in range(1, 8):
        stored = msgspec.msgpack.encode(restored.state())
        restored = Hub(hub.setup, msgspec.msgpack.decode(stored, type=HubState))
        assert timeless(cycle_of(restored, number)) == timeless(cycle_of(hub, number))
    assert msgspec.msgpack.encode(restored.state()) == msgspec.msgpack.encode(hub.state())


@pytest.mark.parametrize(
    ("error", "reason"), [(ZeroDivisionError, "raised ZeroDivisionError"), (MemoryError, "out of memory")]
)
def test_when_the_solver_fails_at_once_the_last_plan_stands(hub, monkeypatch, error, reason):
    def fail(*_, **__):
        raise error

    good = cycle_of(hub, 1)
    with monkeypatch.context() as patch:
        patch.setattr(planner, "solve", fail)
        plan = cycle_of(hub, 2)
    assert plan.degraded and reason in plan.degraded_reason
    assert [(line.id, line.from_hub, line.buses) for line in plan.lines] == [
        (line.id, line.from_hub, line.buses) for line in good.lines
    ]
    assert plan.departures and not cycle_of(hub, 3).degraded


def test_when_the_solver_fails_midway_its_best_plan_so_far_stands(hub, monkeypatch):
    solve = planner.solve

    def fail_after_the_first_plan(*arguments, on_plan, **options):
        return solve(*arguments, on_plan=lambda plan: (on_plan(plan), 1 / 0), **options)

    monkeypatch.setattr(planner, "solve", fail_after_the_first_plan)
    plan = cycle_of(hub, 1)
    assert (plan.degraded, plan.method) == (True, "heuristic") and plan.lines


def test_an_overdue_solver_is_not_waited_for(hub):
    cycle = hub.begin(MORNING + QUARTER)
    plan = hub.finish(cycle)
    assert "overran" in plan.degraded_reason and cycle.stop.timed_out


def test_with_no_time_at_all_the_heuristic_still_gives_a_plan(hub):
    cycle = hub.begin(MORNING + QUARTER, within_seconds=0)
    cycle.solve()
    plan = hub.finish(cycle)
    assert plan.lines and plan.deadline_hit and not plan.degraded


@pytest.mark.parametrize("quarters", [2, 5])
def test_changing_events_after_a_time_changes_no_plan_up_to_it(quarters, tmp_path):
    """Later pickups, drop-offs, fares and speeds all differ, and so does the history after that time."""
    cut = MORNING + quarters * QUARTER

    def world(seed, trip_seconds, fare, mph):
        pickups = [trip for trip in town_trips() if trip.time < cut] + town_trips(cut, 1, 500, seed)
        known = [(trip.time, replace(trip, fare=None)) for trip in pickups]
        for trip in pickups:
            done = replace(trip, dropoff_time=trip.time + 1200)
            if done.dropoff_time >= cut:
                done = replace(trip, dropoff_time=trip.time + trip_seconds, fare=fare)
            known.append((done.dropoff_time, done))
        known += [(cut + n, Speed(cut + n, mph, zone="5")) for n in range(0, 600, 60)]
        history = tmp_path / f"history-{seed}.jsonl"
        history.write_bytes(b"\n".join(encode(t, NEW_YORK) for t in town_trips(MORNING - 86_400) + pickups))
        return replayed([event for _, event in sorted(known, key=lambda pair: pair[0])], history=history)

    one, other = world(1, 1200, 40.0, 20.0), world(2, 2400, 9.0, 4.0)
    assert one[quarters - 1][0].valid_from.timestamp() == cut
    assert one[:quarters] == other[:quarters]
    assert one[quarters][0].totals != other[quarters][0].totals


def test_repeated_events_and_a_far_future_one_change_no_plan():
    trips = town_trips()
    noisy = [event for trip in trips for event in (trip, trip)]
    noisy.insert(300, Trip(MORNING + 10**8, "1", "2"))
    assert replayed(noisy) == replayed(trips)


def test_a_bus_that_leaves_while_the_solver_runs_is_shown_under_way(hub):
    first = min(departure.time.timestamp() for departure in cycle_of(hub, 1).departures)
    cycle = hub.begin(first - 1)
    cycle.solve()
    view = hub.view(cycle, hub.finish(cycle, now=first + 1))
    assert first in [departure.time.timestamp() for departure in view.under_way]


def test_no_kernel_is_compiled_or_loaded_once_deadlines_run():
    """In a new process, since other tests have loaded kernels into this one."""
    script = """
        import sys
        from daemon.hub.hub import warm_up
        from numba.extending import is_jitted
        from daemon.hub.replay import Replay
        from stream.events.model import Speed
        from tests.daemon.hub.test_hub import FIXED, MORNING, town_setup, town_trips

        def loaded():
            modules = [vars(module) for name, module in sys.modules.items() if name.startswith("planner")]
            return {(str(f), s) for m in modules for f in m.values() if is_jitted(f) for s in f.signatures}

        setup = town_setup(FIXED, work_limit=0.6, interval="30m")
        setup.network.without_demand("1")
        warm_up(setup)
        before = loaded()
        events = sorted([*town_trips(), Speed(MORNING + 2000, 3.0, zone="5")], key=lambda event: event.time)
        assert len(list(Replay(setup).run([events]))) == 3
        assert before and loaded() == before, loaded() - before
    """
    subprocess.run([sys.executable, "-c", textwrap.dedent(script)], cwd=ROOT, check=True)

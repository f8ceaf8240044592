"""On the event clock the daemon gives a replay's plans, whatever happens to the topics."""

import time
from datetime import datetime

import pytest
from msgspec.structs import replace

from stream.events.kinds import KINDS
from stream.log import Partition
from tests.broker import delete_before, eventually
from tests.daemon.service.rig import timeless
from tests.daemon.service.town import MORNING


@pytest.fixture(scope="module")
def events(town):
    return town.events(minutes=42)


@pytest.fixture(scope="module")
def expected(town, events):
    plans = timeless(town.replay(events))
    assert [plan["sequence"] for plan in plans] == list(range(1, 9))
    assert plans[-1]["lines"] and plans[-1]["departures"]
    return plans


def test_history_in_several_partitions_gives_the_plans_of_a_replay(rig, events, expected):
    rig.widen(3)
    rig.feed(events)
    rig.service(clock="event")
    assert timeless(rig.plans(8)) == expected


def test_so_does_a_feed_that_runs_beside_the_daemon(rig, events, expected):
    rig.widen(3)
    rig.service(clock="event").wait_until_ready()
    for start in range(0, len(events), 150):
        rig.feed(events[start : start + 150])
        time.sleep(0.2)
    assert timeless(rig.plans(8)) == expected


def test_a_partition_that_is_written_a_moment_later_is_waited_for(in_memory, events, expected):
    in_memory.widen(2)
    in_memory.service(clock="event").wait_until_ready()
    with in_memory.log._changed:  # Only keeps a busy machine from stretching the moment.
        in_memory.feed(events[::2], partition=0)
        in_memory.log._changed.wait(0.1)
        in_memory.feed(events[1::2], partition=1)
    assert timeless(in_memory.plans(8)) == expected


def test_a_partition_far_behind_holds_the_clock_and_an_idle_one_does_not(rig, events, expected):
    rig.widen(3)
    rig.feed(events[::2], partition=0)
    rig.feed([events[1]] * 40_000 + events[1::2], partition=1)  # Several polls of duplicates come first.
    service = rig.service(clock="event")
    assert timeless(rig.plans(8)) == expected
    assert service.metric("events_total", outcome="late") == 0


def test_a_partition_added_while_it_runs_is_read(rig, events, expected, caplog):
    caplog.set_level("INFO", "daemon")
    rig.feed(events[:500])
    rig.service(clock="event")
    rig.plans(1)
    rig.widen(2)
    eventually(lambda: caplog.text.count("reading the new partition") == len(KINDS))
    rig.feed(events[500:], partition=1)
    assert timeless(rig.plans(8)) == expected


def test_a_restart_goes_on_from_the_checkpoint_and_shows_the_last_plan(rig, events, expected):
    rig.feed(events[:700])
    first = rig.service(clock="event")
    eventually(lambda: first.published and first.metric("consumer_lag_records") == 0)
    first.end()
    second = rig.service(clock="event").wait_until_ready()
    assert timeless([second.board.views["1"].plan]) == timeless(first.published[-1:])
    for gauge in "plan_sequence", "last_plan_timestamp_seconds", "objective_dollars_per_hour":
        assert second.metric(gauge) == first.metric(gauge) > 0
    rig.feed(events[700:])
    assert timeless(rig.plans(8)) == expected


def test_a_restart_may_change_the_settings(in_memory, town, events):
    in_memory.feed(events[:700])
    first = in_memory.service(clock="event")
    in_memory.plans(3)
    first.end()
    before = len(in_memory.plans())  # It may have made another meanwhile.
    in_memory.feed(events[700:])
    changed = town.setup(fleet="5", interval="7m", window="30m", grace="5m", fixed_plan=str(town.fixed_plan))
    in_memory.service(changed, clock="event")
    later = in_memory.plans(before + 2)[before:]
    assert all(0 < plan["totals"]["buses"] <= 5 and not plan["degraded"] for plan in later)
    assert all(datetime.fromisoformat(plan["valid_from"]).timestamp() % 420 == 0 for plan in later)


def test_records_lost_to_retention_are_counted_and_planning_goes_on(rig, town, caplog):
    rig.feed(town.events(minutes=7))
    first = rig.service(clock="event")
    rig.plans(1)
    first.end()
    trips = Partition(rig.kafka.trips_topic, 0)
    kept_from = rig.checkpoint().positions[trips] + 25
    rig.feed(town.events(minutes=7, start=MORNING + 420))
    delete_before(rig.log, trips, kept_from)
    second = rig.service(clock="event")
    assert [plan["sequence"] for plan in rig.plans(2)] == [1, 2]
    assert second.metric("records_expired_total") == 25
    assert "retention removed 25 records" in caplog.text


def test_a_shadow_only_daemon_runs_beside_the_live_one(rig, town, events, expected):
    rig.feed(events)
    live = rig.service(clock="event")
    shadow = rig.service(town.setup(fixed_plan=str(town.fixed_plan)), clock="event", shadow_only=True)
    eventually(lambda: len(live.published) == len(shadow.published) == 8)
    comparisons = rig.read(rig.kafka.shadow_topic, 14)
    assert sum("fixed" in comparison["fixed"] for comparison in comparisons) == 7
    assert timeless(rig.plans(8)) == expected == timeless(shadow.published)


def test_a_new_group_continues_the_sequence_on_the_plans_topic(rig, events):
    rig.feed(events)
    first = rig.service(clock="event")
    rig.plans(8)
    first.end()
    rig.kafka = replace(rig.kafka, group=rig.kafka.group + "-again")
    rig.service(clock="event")
    assert [plan["sequence"] for plan in rig.plans(16)] == list(range(1, 17))

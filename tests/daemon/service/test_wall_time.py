"""Cycles on the wall clock, dead letters, and solvers that fail."""

import base64
import json
import threading
import time
from collections import Counter
from datetime import datetime

import pytest

import planner
from daemon.hub.hub import Hub
from daemon.service import status
from stream.events.model import Trip
from tests.broker import eventually


def seconds(text):
    return datetime.fromisoformat(text).timestamp()


def recent_trips(town):
    return town.events(minutes=20, start=time.time() // 1 - 1260)


def test_a_quiet_stream_gets_a_plan_on_each_multiple_of_the_interval(rig, town):
    service = rig.service(town.setup(interval="2s"))
    plans = rig.plans(3)
    starts = [seconds(plan["valid_from"]) for plan in plans]
    assert all(start % 2 == 0 for start in starts) and starts == sorted(set(starts))
    assert [seconds(plan["valid_until"]) for plan in plans] == [start + 2 for start in starts]
    assert [plan["sequence"] for plan in plans[:3]] == [1, 2, 3]
    assert all(plan["freshness"]["silent"] for plan in plans)
    assert service.metric("feed_silent") == 1
    assert service.board.liveness() == []


def test_the_first_plan_waits_for_the_windows_to_be_rebuilt_and_no_longer(rig, town):
    now = time.time() // 1
    rig.feed([Trip(now - 600 - n % 900, "1", "4", str(n)) for n in range(9_000)])
    rig.service(town.setup(interval="1m"))
    first = rig.plans(1)[0]
    assert first["freshness"]["trips_in_window"] == 9_000
    assert not first["freshness"]["silent"]


def test_consuming_goes_on_while_the_solver_works(rig, town, monkeypatch):
    solving, done = threading.Event(), threading.Event()
    monkeypatch.setattr(planner, "solve", lambda *_, **__: solving.set() or (done.wait(120) and None))
    rig.callback(done.set)
    service = rig.service(town.setup(interval="1d", time_limit="600"))
    assert solving.wait(60)
    rig.feed([Trip(time.time(), "1", "4", str(n)) for n in range(50)])
    eventually(lambda: service.metric("events_total", outcome="counted") == 50)
    assert not service.published


def test_dead_letters_go_out_between_cycles_and_once_despite_two_hubs_and_a_restart(rig, town):
    hubs = [town.setup(hub=hub, interval="1d") for hub in "21"]
    first = rig.service(*hubs).wait_until_ready()
    eventually(lambda: len(first.published) == 2)
    rig.feed([b"not json", Trip(time.time(), "1", "4"), Trip(time.time() + 1e7, "1", "4")])
    letters = rig.read(rig.kafka.dead_letters_topic, 2)
    assert [(one["reason"], one["origin"]["offset"]) for one in letters] == [("malformed", 0), ("future", 2)]
    assert base64.b64decode(letters[0]["value_base64"]) == b"not json"

    first.end()
    second = rig.service(
        *hubs
    )  # Its checkpoints are older than the letters, so it reads those records again.
    rig.feed([b"{}"])
    eventually(lambda: all(second.metric("events_total", hub, outcome="dead_letter") == 3 for hub in "12"))
    assert [one["origin"]["offset"] for one in rig.read(rig.kafka.dead_letters_topic, 3)] == [0, 2, 3]


def test_a_sensor_with_nothing_to_report_is_counted_and_is_no_dead_letter(in_memory, town):
    record = {"link_id": "1", "speed": "0", "status": "-101", "data_as_of": "2025-04-28T10:00:00.000"}
    record["link_points"] = "40.1,-73.9 40.11,-73.91"
    in_memory.log.send(in_memory.kafka.speeds_topic, json.dumps(record).encode())
    service = in_memory.service(town.setup(interval="1m"))
    eventually(lambda: service.metric("events_total", outcome="no_reading") == 1)
    assert service.metric("events_total", outcome="dead_letter") == 0


@pytest.mark.parametrize(
    ("fault", "reason"),
    [(ZeroDivisionError, "raised ZeroDivisionError"), (MemoryError, "out of memory"), (None, "overran")],
)
def test_the_last_good_plan_stands_while_the_solver_fails(on_kafka, town, monkeypatch, fault, reason):
    rig, done = on_kafka, threading.Event()
    rig.callback(done.set)

    def fail(*_, **__):
        if fault:
            raise fault
        done.wait()

    rig.feed(recent_trips(town))
    service = rig.service(town.setup(interval="2s", time_limit="0.3"))
    eventually(lambda: service.published and service.published[-1].lines)
    with monkeypatch.context() as patch:
        patch.setattr(planner, "solve", fail)
        degraded = eventually(
            lambda: next((p for p in service.published if reason in str(p.degraded_reason)), 0)
        )
    before, after = rig.plans(degraded.sequence)[degraded.sequence - 2 : degraded.sequence]
    assert after["degraded"] and after["method"] == "kept"
    assert [(x["id"], x["from_hub"], x["buses"]) for x in after["lines"]] == [
        (x["id"], x["from_hub"], x["buses"]) for x in before["lines"]
    ]
    eventually(lambda: service.metric("plan_degraded") == 0)


def test_solvers_that_never_return_end_liveness(in_memory, town, monkeypatch):
    done = threading.Event()
    in_memory.callback(done.set)
    monkeypatch.setattr(planner, "solve", lambda *_, **__: done.wait() and None)
    monkeypatch.setattr(status, "STUCK_SOLVERS", 1)
    service = in_memory.service(town.setup(interval="1s"))
    assert eventually(service.board.liveness) == ["hub 1: its solvers no longer return"]


def test_a_plan_that_is_ready_only_after_its_period_is_not_published(on_kafka, town, monkeypatch):
    rig, finish, delayed = on_kafka, Hub.finish, []

    def finish_late_once(hub, cycle, now):
        if hub.sequence == 1 and not delayed:
            delayed.append(cycle.at)
            time.sleep(2.1)
        return finish(hub, cycle, now)

    monkeypatch.setattr(Hub, "finish", finish_late_once)
    service = rig.service(town.setup(interval="2s"))
    plans = rig.plans(2)
    assert [plan["sequence"] for plan in plans[:2]] == [1, 2]
    assert seconds(plans[1]["valid_from"]) > delayed[0]
    assert service.metric("cycles_missed_total") >= 1


def test_a_stalled_loop_ends_liveness(in_memory, town, monkeypatch):
    done = threading.Event()
    service = in_memory.service(town.setup(interval="1m")).wait_until_ready()
    in_memory.callback(done.set)
    monkeypatch.setattr(Hub, "ingest", lambda *_: done.wait() and Counter())
    monkeypatch.setattr(status, "STALL_SECONDS", 0.5)
    assert "its loop has not turned" in eventually(service.board.liveness)[0]

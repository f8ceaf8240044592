"""A rolling upgrade from the first release, taken from the repository's history, and the way back."""

import io
import json
import subprocess
import tarfile
import time
from datetime import datetime
from itertools import pairwise

import pytest

from tests.broker import eventually, read_with_librdkafka
from tests.outside import ROOT, missing, tool

FIRST_RELEASE = "b54e498"


@pytest.fixture
def first_release(tmp_path):
    archive = subprocess.run(
        [tool("git"), "archive", FIRST_RELEASE, "daemon", "planner", "stream"], cwd=ROOT, capture_output=True
    )
    if archive.returncode:
        missing(f"the commit {FIRST_RELEASE} is not in this clone")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(tmp_path / "release", filter="data")
    return {"PYTHONPATH": str(tmp_path / "release"), "PYTHONSAFEPATH": "1"}


def seconds(text):
    return datetime.fromisoformat(text).timestamp()


def test_buses_stay_on_their_trips_through_a_rolling_upgrade(on_kafka, first_release, tmp_path):
    def start(environment=None):
        options = rig.town.options(interval="2s", lock_window="4s", method="heuristic", layover_minutes="5")
        unknown = dict.fromkeys(("vehicles_topic", "controls_topic")) if environment else {}
        return rig.daemon(environment=environment, **options | unknown)

    def plans_go_on():
        return rig.plans(len(rig.plans()) + 2)

    def out_now(plans):
        listed = {d["id"]: d for plan in plans for d in plan["departures"] if d["locked"]}
        return [d for d in listed.values() if seconds(d["time"]) < time.time()]

    rig, stored = on_kafka, on_kafka.stored()
    rig.feed(rig.town.events(30, start=time.time() // 1 - 1800))
    old = start(first_release)
    old.wait_for("/plans/1", 200)
    eventually(lambda: out_now(rig.plans()))
    backup, _ = stored.back_up()

    new = start()
    new.wait_for("/readyz", 200)
    assert "daemons of another release have the group" in new.output and not new.hubs()
    assert "blocks" not in plans_go_on()[-1] and stored.read()[1] == 1 and new.get("/plans/1")[0] == 200
    old.terminate()
    eventually(lambda: "blocks" in rig.plans()[-1])
    plans_go_on()
    new.terminate()

    plans = [
        json.loads(record.value())
        for record in read_with_librdkafka(rig.kafka.bootstrap, rig.kafka.plans_topic)
    ]
    assert [plan["sequence"] for plan in plans] == list(range(1, len(plans) + 1))
    assert len({plan["freshness"]["trips_in_window"] for plan in plans[-6:]}) == 1
    for before, after in pairwise(plans):
        listed = {d["id"]: (d["bus"], d["time"], d["stops"]) for d in after["departures"]}
        for d in before["departures"]:
            if d["locked"] and seconds(d["time"]) >= seconds(after["valid_until"]):
                assert listed[d["id"]] == (d["bus"], d["time"], d["stops"])
    out, coming = out_now(plans[:-1]), plans[-1]["departures"]
    again = [(trip, d) for trip in out for d in coming if d["bus"] == trip["bus"] and d["id"] != trip["id"]]
    assert again and all(seconds(d["time"]) >= seconds(trip["return_time"]) for trip, d in again)

    refused = start(first_release)
    assert refused.process.wait(90) == 2 and "is from a newer Hubline" in refused.output
    stored.restore(backup, "the backup")
    start(first_release).wait_for("/readyz", 200)

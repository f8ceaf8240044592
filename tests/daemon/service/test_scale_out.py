"""JFK, LGA and Penn Station on two daemons, of which one is paused and one is killed."""

import json
import signal
import threading
import time
from collections import Counter

import pytest

from stream.events.model import Trip
from tests.broker import eventually

HUBS = {"132", "138", "186"}


@pytest.fixture
def config(shared, tmp_path):
    path = tmp_path / "hubs.toml"
    top = f"network = {json.dumps(str(shared / 'data/nyc-network'))}\ninterval = '3s'\nwork_limit = 0.02\n"
    path.write_text(top + "".join(f"[[hubs]]\nhub = {hub}\n" for hub in sorted(HUBS)))
    return path


def test_two_daemons_share_three_hubs_and_stand_in_for_each_other(on_kafka, config):
    rig = on_kafka
    now = time.time() // 1
    rig.feed([Trip(now - n, hub, str(161 + n % 4), f"{hub}-{n}") for hub in HUBS for n in range(60, 900)])

    def shared_out():
        return first.hubs() and second.hubs() and first.hubs() ^ second.hubs() == HUBS

    def all_hubs_go_on():
        before = Counter(plan["hub"] for plan in rig.plans())
        eventually(lambda: set(Counter(plan["hub"] for plan in rig.plans()) - before) == HUBS)

    first, second = rig.daemon(config=config), rig.daemon(config=config)
    eventually(shared_out, 180)
    all_hubs_go_on()

    first.process.send_signal(signal.SIGSTOP)
    eventually(lambda: second.hubs() == HUBS)
    all_hubs_go_on()
    first.process.send_signal(signal.SIGCONT)
    eventually(shared_out)
    all_hubs_go_on()

    second.kill()
    eventually(lambda: first.hubs() == HUBS)
    all_hubs_go_on()
    first.terminate()

    plans = rig.plans()
    for hub in HUBS:
        own = [plan for plan in plans if plan["hub"] == hub]
        assert [plan["sequence"] for plan in own] == list(range(1, len(own) + 1))
        assert len({plan["valid_from"] for plan in own}) == len(own)
        assert {plan["freshness"]["trips_in_window"] for plan in own} == {840}


def test_a_daemon_that_still_believes_it_has_a_hub_cannot_publish(on_kafka, town, monkeypatch):
    """The group stops answering one daemon, as if that thread were paused, while its hub runs on."""
    rig, frozen, thaw = on_kafka, threading.Event(), threading.Event()
    zombie = rig.service(town.setup(interval="1s"))
    rig.callback(thaw.set)
    eventually(lambda: zombie.published)
    monkeypatch.setattr(zombie, "_follow", lambda *_: frozen.set() or thaw.wait())
    assert frozen.wait(60)

    with rig.log.publisher(f"{rig.kafka.group}.state.1"):  # What its successor does first.
        stored = len(rig.plans())
        eventually(lambda: "cannot commit" in "".join(zombie.board.readiness()))
        assert len(rig.plans()) == stored

"""kill -9 under load leaves no trace."""

import random
import time

import pytest

from tests.broker import eventually
from tests.daemon.service.rig import timeless


@pytest.mark.parametrize("kills", [2, pytest.param(20, marks=pytest.mark.long)])
def test_a_daemon_killed_at_random_ends_as_an_undisturbed_one(on_kafka, town, kills):
    rig, chance = on_kafka, random.Random(kills)
    options = town.options(clock="event", fixed_plan=str(town.fixed_plan))
    events = town.events(minutes=60 * kills + 2, per_minute=100)
    records = []
    for event in events:
        records += chance.choices([[event], [event, event], [event, b"junk"]], [97, 2, 1])[0]
    rig.widen(3)

    def start():  # A fixed instance id spares each restart the wait for its predecessor's session to end.
        return rig.daemon(kafka_option="group_instance_id=only", **options)

    for kill in range(kills):
        rig.feed(records[len(records) * kill // kills : len(records) * (kill + 1) // kills])
        daemon = start()
        moment = "now plans it" if kill % 4 == 3 else ": plan "  # while it restores, or while it cycles
        eventually(
            lambda daemon=daemon, moment=moment: daemon.get("/healthz") and moment in daemon.output, 180
        )
        time.sleep(chance.uniform(0, 0.4))
        daemon.kill()
    last = start()
    plans = rig.plans(12 * kills)
    letters = rig.read(rig.kafka.dead_letters_topic, records.count(b"junk"))
    last.terminate()

    calm = {name: f"{getattr(rig.kafka, name)}-calm" for name in ("group", "plans_topic", "shadow_topic")}
    undisturbed = rig.daemon(**options, **calm, dead_letters_topic=calm["group"] + ".dead")
    calm_plans = rig.read(calm["plans_topic"], 12 * kills)
    undisturbed.terminate()

    assert [plan["sequence"] for plan in plans] == list(range(1, 12 * kills + 1))
    assert timeless(plans) == timeless(calm_plans)
    assert rig.read(rig.kafka.shadow_topic) == rig.read(calm["shadow_topic"])
    assert len(letters) == len({str(letter["origin"]) for letter in letters}) == records.count(b"junk")
    ours, theirs = rig.checkpoint(), rig.checkpoint(group=calm["group"])
    assert (ours.state, ours.positions) == (theirs.state, theirs.positions)

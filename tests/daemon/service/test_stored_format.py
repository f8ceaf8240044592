"""A checkpoint written by an earlier release still opens.

`python -m tests.daemon.service.test_stored_format` writes the file for the present format. The files of
released formats are never written again.
"""

import tempfile
from pathlib import Path

import pytest

from daemon.service import records
from stream.log import KafkaSettings
from stream.log.memory import MemoryLog
from tests.broker import read_all
from tests.daemon.service.rig import Rig
from tests.daemon.service.town import Town

TOPIC, KEY = "hubline.state.1", records.first_key("checkpoint")


def stored(version):
    return Path(__file__).with_name(f"checkpoint-{version}.bin")


def run(rig, minutes):
    rig.feed(rig.town.events(minutes))
    return rig.service(rig.town.setup(fixed_plan=str(rig.town.fixed_plan)), clock="event")


@pytest.mark.parametrize("version", range(1, records.present_version() + 1))
def test_planning_goes_on_from_a_stored_checkpoint(in_memory, version):
    in_memory.log.create([TOPIC], compacted=True)
    in_memory.log.send(TOPIC, stored(version).read_bytes(), KEY)
    service = run(in_memory, minutes=37)
    (plan,) = in_memory.plans(1)
    (comparison,) = in_memory.read(in_memory.kafka.shadow_topic, 1)
    *_, uninterrupted = in_memory.town.replay(in_memory.town.events(37))
    assert (plan["sequence"], plan["valid_from"]) == (7, "2024-05-06T08:35:00Z")
    assert plan["freshness"]["trips_in_window"] == uninterrupted.freshness.trips_in_window
    assert service.board.views["1"].under_way
    assert comparison["since"] == "2024-05-06T08:05:00Z"


def test_migrations_run_in_order_from_the_stored_version(monkeypatch):
    def stored_now():
        return {message.key: message.value for message in records.pack(TOPIC, "value", {"steps": []})}

    def step(label):
        return lambda name, value: value["steps"].append(f"{name} {label}")

    monkeypatch.setattr(records, "STEPS", [])
    first = stored_now()
    records.STEPS.append(step("to 2"))
    second = stored_now()
    records.STEPS.append(step("to 3"))
    opened = [records.unpack(latest, "value", dict)["steps"] for latest in (first, second, stored_now())]
    assert opened == [["value to 2", "value to 3"], ["value to 3"], []]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        with Rig(MemoryLog(), KafkaSettings(), Town(Path(folder)), folder) as rig:
            run(rig, minutes=32)
            rig.plans(6)
        values = {record.key: record.value for record in read_all(rig.log, TOPIC)}
        stored(records.present_version()).write_bytes(values[KEY])

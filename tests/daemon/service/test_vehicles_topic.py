"""The vehicles topic: what comes of its records, and a daemon that cannot have it."""

import time

import pytest
from msgspec.structs import replace

from daemon.service import checkpoint
from planner.errors import InputError
from stream.events.model import Vehicle
from stream.log import KafkaSettings, Partition
from stream.log.memory import MemoryLog
from stream.windows import Windows
from tests.broker import eventually
from tests.daemon.service.rig import Rig
from tests.daemon.service.town import MORNING
from tests.vehicle_feeds import DRIVING, STOPPED, position, record

WITHOUT = "planning without reports from buses"


@pytest.fixture
def heard(monkeypatch):
    """The reports that cycles were handed."""
    found, advance = [], Windows.advance

    def listening(self, now):
        rides = advance(self, now)
        found.extend((report.bus, report.status) for report in self.reports)
        return rides

    monkeypatch.setattr(Windows, "advance", listening)
    return found


def test_reports_and_positions_reach_the_cycles_across_a_restart(rig, heard):
    def send(seconds, stop, sequence, status):
        padding = [position(f"other-{n}", "T" * 100) for n in range(600)]
        value = record(MORNING + seconds, position("B2", "T", stop, sequence, status), *padding)
        assert len(value) > 65_536
        with rig.log.writer() as writer:
            writer.send(rig.kafka.vehicles_topic, value)

    events = rig.town.events(minutes=17)
    rig.feed([Vehicle(MORNING + 9, hub, "B1", "out_of_service") for hub in ("1", "2")])
    with rig.log.writer() as writer:
        writer.send(rig.kafka.vehicles_topic, b"junk")
    send(20, "1", 1, STOPPED)
    send(80, "4", 2, DRIVING)
    rig.feed([event for event in events if event.known_at < MORNING + 400])
    first = rig.service(clock="event")
    rig.plans(1)
    first.end()
    assert [first.metric("events_total", outcome=one) for one in ("other_hub", "dead_letter")] == [1, 1]
    send(420, "1", 1, STOPPED)
    rig.feed([event for event in events if event.known_at >= MORNING + 400])
    rig.service(clock="event")
    rig.plans(3)  # The topic has fallen silent, and holds nothing up.
    assert heard == [("B1", "out_of_service"), ("B2", "departed"), ("B2", "returned")]
    (letter,) = rig.read(rig.kafka.dead_letters_topic, 1)
    assert letter["origin"]["topic"] == rig.kafka.vehicles_topic


def test_a_checkpoint_without_the_topic_skips_its_old_records(in_memory, heard):
    log, topic, setup = in_memory.log, in_memory.kafka.vehicles_topic, in_memory.town.setup(interval="1s")
    first = in_memory.service(setup)
    in_memory.plans(1)
    first.end()
    saved = in_memory.checkpoint()
    older = replace(saved, positions={at: n for at, n in saved.positions.items() if at.topic != topic})
    for message in checkpoint.checkpoint_messages("hubline.state.1", older):
        log.send(*message)
    in_memory.feed([Vehicle(time.time() - ago, "1", "B1", "out_of_service") for ago in (86_400, 0)])
    records = log._shelf(Partition(topic, 0)).records
    records[0] = records[0]._replace(time=time.time() - 86_400)
    second = in_memory.service(setup)
    assert eventually(lambda: heard) == [("B1", "out_of_service")]
    assert second.metric("events_total", outcome="late") == 0


def test_another_topic_keeps_the_default_name(town, tmp_path, caplog):
    with Rig(MemoryLog(), KafkaSettings(trips_topic="hubline.vehicles"), town, tmp_path) as rig:
        rig.feed(town.events(minutes=7))
        rig.service(clock="event")
        assert rig.plans(1)[0]["freshness"]["trips_in_window"] > 0
    assert WITHOUT in caplog.text
    with pytest.raises(InputError, match="two uses"):
        KafkaSettings(vehicles_topic="hubline.trips")

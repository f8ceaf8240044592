"""What tests add to the benchmarks' rig: a town, daemons as threads, and reading what they wrote."""

import json
from concurrent.futures import ThreadPoolExecutor

import msgspec

from benchmarks import rig
from daemon.service import Daemon, ServiceSettings
from daemon.service.clock import SYSTEM_CLOCK
from daemon.service.maintenance import StoredHub
from stream.events.kinds import KINDS
from tests.broker import add_partitions, eventually


def timeless(plans):
    """Plans as JSON objects, without the one field that differs from run to run."""
    return [json.loads(msgspec.json.encode(plan)) | {"stage_seconds": None} for plan in plans]


class Rig(rig.Rig):
    def __init__(self, log, kafka, town, folder):
        super().__init__(log, kafka, folder)
        self.town = town

    def widen(self, partitions):
        """Give the input topics this many partitions."""
        self.log.create(self.kafka.topics)
        for kind in KINDS.values():
            add_partitions(self.log, kind.topic(self.kafka), partitions)
        self.partitions = partitions

    def read(self, topic, at_least=0):
        """The committed messages of a topic, once there are so many."""
        self.log.create([topic])
        records = []
        with self.log.reader([topic]) as reader:

            def enough():
                ends = reader.ends()
                while any(reader.position(partition) < end for partition, end in ends.items()):
                    records.extend(record for batch in reader.poll(0.02).values() for record in batch)
                return len(records) >= at_least

            reader.seek(reader.starts())
            eventually(enough, 120)
        return [json.loads(record.value) for record in records]

    def plans(self, at_least=0):
        return self.read(self.kafka.plans_topic, at_least)

    def stored(self, hub="1", **changes):
        settings = ServiceSettings(kafka=msgspec.structs.replace(self.kafka, **changes))
        return StoredHub(self.log, settings, hub)

    def checkpoint(self, **changes):
        return self.stored(**changes).read()[0]

    def service(self, *setups, time=SYSTEM_CLOCK, **settings):
        service = Threaded(
            ServiceSettings(kafka=self.kafka, **settings), setups or [self.town.setup()], self.log, time
        )
        self.callback(service.end)
        return service


class Threaded(Daemon):
    def __init__(self, settings, setups, log, clock):
        self.published = []
        super().__init__(
            settings, setups, log, on_plan=lambda view: self.published.append(view.plan), clock=clock
        )
        self._executor = ThreadPoolExecutor(1)
        self.outcome = self._executor.submit(self.run)

    def end(self):
        self.stop()
        self._executor.shutdown()

    def wait_until_ready(self):
        eventually(lambda: self.outcome.done() or not self.board.readiness())
        assert not self.outcome.done(), self.outcome.result()
        return self

    def metric(self, name, hub="1", **labels):
        return self.metrics.registry.get_sample_value(f"hubline_{name}", {"hub": hub, **labels})

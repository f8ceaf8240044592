"""A log with its topics, and daemons on it: as threads, or as processes that can be sent signals."""

import json
import os
import random
import subprocess
import sys
import urllib.error
import urllib.request
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from datetime import UTC

import msgspec
from prometheus_client.parser import text_string_to_metric_families

from daemon.service import Daemon, ServiceSettings, checkpoint
from daemon.service.clock import SYSTEM_CLOCK
from deploy.kafka.launch import free_ports
from stream.events.kinds import KINDS, encode
from stream.events.model import Trip
from tests.broker import add_partitions, eventually, read_all


def timeless(plans):
    """Plans as JSON objects, without the one field that differs from run to run."""
    return [json.loads(msgspec.json.encode(plan)) | {"stage_seconds": None} for plan in plans]


def flags(options):
    return [f"--{name.replace('_', '-')}={value}" for name, value in options.items()]


class Rig(ExitStack):
    def __init__(self, log, kafka, town, folder):
        super().__init__()
        self.log, self.kafka, self.town, self.folder = log, kafka, town, folder
        self.partitions = 1

    def widen(self, partitions):
        """Give the input topics this many partitions."""
        self.log.create(self.kafka.topics)
        for kind in KINDS.values():
            add_partitions(self.log, kind.topic(self.kafka), partitions)
        self.partitions = partitions

    def feed(self, events, partition=None):
        """Send events, and bytes as they are, each to a partition drawn at random."""
        chance = random.Random(3)
        with self.log.writer() as writer:
            for event in events:
                topic = KINDS.get(type(event), KINDS[Trip]).topic(self.kafka)
                value = event if isinstance(event, bytes) else encode(event, UTC)
                where = chance.randrange(self.partitions) if partition is None else partition
                writer.send(topic, value, partition=where)

    def read(self, topic, at_least=0):
        """The committed messages of a topic, once there are so many."""
        self.log.create([topic])

        def enough():
            records = read_all(self.log, topic)
            return [records] if len(records) >= at_least else None

        return [json.loads(record.value) for record in eventually(enough, 120)[0]]

    def plans(self, at_least=0):
        return self.read(self.kafka.plans_topic, at_least)

    def checkpoint(self, **changes):
        settings = ServiceSettings(kafka=msgspec.structs.replace(self.kafka, **changes))
        return checkpoint.load(self.log, settings, self.town.setup()).checkpoint

    def service(self, *setups, time=SYSTEM_CLOCK, **settings):
        service = Threaded(
            ServiceSettings(kafka=self.kafka, **settings), setups or [self.town.setup()], self.log, time
        )
        self.callback(service.end)
        return service

    def daemon(self, *arguments, environment=None, **options):
        plain = {
            name: value
            for name, value in msgspec.structs.asdict(self.kafka).items()
            if isinstance(value, str)
        }
        daemon = Process(self.folder, [*flags(plain | options), *arguments], environment or {})
        self.callback(daemon.kill)
        return daemon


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


class Process:
    """`hubline run` in a process."""

    def __init__(self, folder, arguments, environment):
        (self.port,) = free_ports(1)
        self._log = folder / f"daemon-{self.port}.log"
        command = [sys.executable, "-m", "daemon", "run", f"--http=127.0.0.1:{self.port}", *arguments]
        with self._log.open("wb") as log:
            self.process = subprocess.Popen(command, stdout=log, stderr=log, env=os.environ | environment)

    @property
    def output(self):
        return self._log.read_text()

    def get(self, path):
        """The status and text of an answer; status 0 while nothing listens."""
        assert self.process.poll() is None, self.output
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        try:
            with opener.open(f"http://127.0.0.1:{self.port}{path}", timeout=30) as answer:
                return answer.status, answer.read().decode()
        except urllib.error.HTTPError as error:
            with error:
                return error.code, error.read().decode()
        except OSError:
            return 0, ""

    def wait_for(self, path, status):
        return eventually(lambda: (answer := self.get(path))[0] == status and answer, 180)[1]

    def samples(self, name=None):
        families = text_string_to_metric_families(self.get("/metrics")[1])
        return [sample for family in families for sample in family.samples if name in (None, sample.name)]

    def total(self, name):
        return sum(sample.value for sample in self.samples(name))

    def hubs(self):
        return {sample.labels["hub"] for sample in self.samples("hubline_hub_owned") if sample.value}

    def terminate(self):
        self.process.terminate()
        assert self.process.wait(10) == 0, self.output

    def kill(self):
        self.process.kill()
        self.process.wait()

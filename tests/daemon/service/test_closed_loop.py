"""Simulated buses and riders on one side of Apache Kafka, and a daemon that gets killed on the other."""

import json

import msgspec

from daemon.hub.hub import Hub
from daemon.hub.lockstep import run_cycle
from daemon.messages.plan import PlanMessage
from daemon.simulation.recording import Recording
from daemon.simulation.simulator import Simulator
from stream.events.model import Speed
from tests.daemon.service.rig import timeless
from tests.daemon.service.town import MORNING
from tests.daemon.simulation.rig import scenario_of


def test_the_loop_runs_through_kafka_as_it_does_in_lockstep_though_the_daemon_is_killed(on_kafka, town):
    rig, options = on_kafka, {"interval": "30m", "cost_per_bus_hour": "100"}
    setup, expected = town.setup(**options), []

    def start():
        return rig.daemon(kafka_option="group_instance_id=only", **town.options(clock="event", **options))

    def ticks(time):
        """The event clock runs a cycle once it has heard of a later time."""
        return [Speed(time, 20.0, zone=zone) for zone in "234"]

    with Recording(setup.network, setup.hub, [town.events(minutes=210, per_minute=6)]) as recording:
        city = Simulator(scenario_of(recording, setup, miles_between_breakdowns="60"), setup)
        daemon, hub, sent = start(), Hub(setup), ticks(MORNING - 1)
        rig.feed(sent)
        for number, time in enumerate(city.cycles(), 1):
            events = city.advance(time)
            rig.feed([*events, *ticks(time)])
            if number == 5:
                daemon.kill()
                daemon = start()
            expected.append(run_cycle(hub, [*sent, *events], time)[1])
            city.adopt(msgspec.json.decode(json.dumps(rig.plans(number)[-1]), type=PlanMessage))
            sent = ticks(time)
    daemon.terminate()

    assert timeless(rig.plans()) == timeless(expected)
    for count in "departures", "riders", "breakdowns":
        assert sum(getattr(plan.performance, count) for plan in expected) > 0
    assert expected[-1].choice.travellers > 0 and expected[-1].blocks
    assert msgspec.msgpack.encode(rig.checkpoint().state) == msgspec.msgpack.encode(hub.state())

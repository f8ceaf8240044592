"""Hubs that are added, dropped or broken beside others."""

import time

from msgspec.structs import replace

from daemon.service import daemon, outbox, supervisor
from daemon.web.routes import respond
from stream.events.model import Trip
from stream.log import LogError
from stream.log.kafka import KafkaLog
from stream.log.sharing import share_out
from tests.broker import eventually


def setups(rig, hubs, interval="2s"):
    return [rig.town.setup(hub=hub, interval=interval) for hub in hubs]


def owned(service):
    return {hub for hub in service.board.hubs if service.metric("hub_owned", hub)}


def letters(rig, count):
    return [letter["origin"]["offset"] for letter in rig.read(rig.kafka.dead_letters_topic, count)]


def test_hubs_are_shared_evenly_among_those_who_want_them():
    assert share_out({"a": "12", "b": "1234", "c": "1"}) == {"a": ["2"], "b": ["3", "4"], "c": ["1"]}


def test_a_daemon_with_one_more_hub_joins_one_that_is_running(rig):
    old = rig.service(*setups(rig, "12")).wait_until_ready()
    new = rig.service(*setups(rig, "123"))
    eventually(lambda: owned(old) and "3" in owned(new) and owned(old) ^ owned(new) == set("123"))
    old.wait_until_ready()
    assert new.wait_until_ready().board.views.keys() == set("123")


def test_a_static_member_that_comes_back_with_other_hubs_plans_them(on_kafka):
    rig, options = on_kafka, {"group_instance_id": "pod-0", "session_timeout_ms": "60000"}
    other = rig.service(*setups(rig, "1"))
    eventually(lambda: owned(other))  # It leads the group.
    rig.log = KafkaLog(replace(rig.kafka, kafka_option=options))
    for hubs in "2", "23", "3":
        service = rig.service(*setups(rig, hubs))
        eventually(
            lambda service=service, hubs=hubs: {plan.hub for plan in service.published} == set(hubs), 40
        )
        service.end()


def test_a_hub_that_nobody_plans_makes_a_standby_unready_and_is_named_in_its_log(
    in_memory, caplog, monkeypatch
):
    monkeypatch.setattr(supervisor, "COMPLAIN_AFTER_SECONDS", 0.5)
    with in_memory.log.leases("hubline", ["hubline.state.2"], daemon.PROTOCOL):  # a daemon that hangs
        service = in_memory.service(*setups(in_memory, "21"))
        cause = "it has no plan: see the log of the daemon that should plan it"
        eventually(lambda: service.board.readiness() == [f"hub 2: {cause}"])
        eventually(lambda: f"no plan is in force: {cause}" in caplog.text)
        assert (service.metric("hub_ready", "1"), service.metric("hub_ready", "2")) == (1, 0)
        paths = "/readyz", "/readyz?any"
        assert [respond(service.board, None, path, {}).status for path in paths] == [503, 200]
    service.wait_until_ready()


def test_dead_letters_go_out_though_the_first_hub_is_refused_and_once_when_it_is_back(rig, monkeypatch):
    monkeypatch.setattr(outbox, "TURN_SECONDS", 0.2)
    state_topic = f"{rig.kafka.group}.state.1"
    rig.log.create([state_topic], compacted=True)
    with rig.log.writer() as writer:
        writer.send(state_topic, b"junk", b"checkpoint/0")
    rig.feed([b"bad"] * 7)
    service = rig.service(*setups(rig, "12", "1d"))
    assert letters(rig, 7) == list(range(7))
    rig.stored("1").reset()
    service.end()

    service = rig.service(*setups(rig, "1", "1d")).wait_until_ready()  # Hub 2 is dropped, too.
    rig.feed([b"bad"])
    assert letters(rig, 8) == list(range(8))


def test_a_hub_that_sorts_first_is_added_and_repeats_no_dead_letter(in_memory):
    in_memory.feed([b"bad"] * 5)
    first = in_memory.service(*setups(in_memory, "2"))
    letters(in_memory, 5)
    first.end()
    in_memory.feed([b"bad"])
    second = in_memory.service(*setups(in_memory, "12"))
    eventually(lambda: second.metric("events_total", outcome="dead_letter") == 6)
    assert letters(in_memory, 6) == list(range(6))


def test_hubs_that_all_hurry_send_each_dead_letter_once(in_memory, monkeypatch):
    monkeypatch.setattr(outbox, "TURN_SECONDS", 0)
    monkeypatch.setattr(outbox, "WAIT_SECONDS", 0)
    in_memory.service(*setups(in_memory, "123", "1d")).wait_until_ready()
    for _ in range(200):
        in_memory.feed([b"bad"])
        time.sleep(0.003)
    assert letters(in_memory, 200) == list(range(200))


def test_letters_that_cannot_be_sent_stop_no_plan_and_outlive_a_restart(in_memory, monkeypatch):
    def publisher(name, open=in_memory.log.publisher):
        if name.endswith("dead-letters"):
            raise LogError("not now")
        return open(name)

    in_memory.feed([b"bad", Trip(time.time(), "1", "4")])
    with monkeypatch.context() as patch:
        patch.setattr(in_memory.log, "publisher", publisher)
        first = in_memory.service(*setups(in_memory, "1", "1s"))
        eventually(lambda: len(first.published) > 1)
        first.end()
    assert letters(in_memory, 0) == []
    second = in_memory.service(*setups(in_memory, "1", "1s"))
    assert letters(in_memory, 1) == [0]
    assert second.metric("events_total", outcome="dead_letter") == 0

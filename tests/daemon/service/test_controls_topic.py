"""`hubline control` and a running daemon, with only the log between them."""

import time
from datetime import UTC, datetime

import pytest

from daemon.cli import control
from daemon.cli.options import instant
from stream.events.model import Control
from stream.log import Partition
from tests.broker import eventually
from tests.commands import exit_status
from tests.daemon.service.town import MORNING
from tests.town import NEW_YORK


def commander(rig, capsys):
    kafka = rig.kafka
    where = ["--network", rig.town.folder, "--hub", 1, "--bootstrap", kafka.bootstrap]
    where += ["--controls-topic", kafka.controls_topic, "--plans-topic", kafka.plans_topic]

    def run(*arguments):
        status = exit_status("control", *arguments, *where)
        out, err = capsys.readouterr()
        return status, out.strip(), err

    return run


@pytest.fixture
def offline(in_memory, capsys, monkeypatch):
    monkeypatch.setattr(control, "_open_log", lambda settings: in_memory.log)
    in_memory.log.create(in_memory.kafka.topics)
    return commander(in_memory, capsys)


def test_controls_through_kafka_are_obeyed_kept_refused_and_undone(on_kafka, capsys):
    rig, run, setup = (
        on_kafka,
        commander(on_kafka, capsys),
        on_kafka.town.setup(interval="1s", must_serve="4"),
    )

    def stops(plan):
        return {stop.zone for trip in plan.departures for stop in trip.stops}

    first = rig.service(setup)
    assert "4" in stops(eventually(lambda: first.published, 60)[-1])
    status, id, said = run("close-stop", "4", "--for", "6h", "--reason", "Parade\x1b[2J")
    assert status == 0 and "4 is closed from" in said
    eventually(lambda: first.metric("controls_in_force", kind="close_stop") == 1)
    assert "4" not in stops(first.published[-1])
    first.end()

    second = rig.service(setup)
    plan = eventually(lambda: second.published, 60)[0]
    assert [one.id for one in plan.controls] == [id] and "4" not in stops(plan)
    assert second.metric("oldest_control_seconds") > 0
    status, _, said = run("take-bus-out", "B99")
    assert status == 2 and "refused: bus 'B99' is not in the fleet" in said
    held, refused = run("list")[1].splitlines()
    assert (
        held.startswith(f"{id}  in force: 4 is closed") and held.endswith("(Parade [2J)") and "B99" in refused
    )
    assert run("undo", id)[0] == 0
    assert not eventually(lambda: "4" in stops(second.published[-1]) and second.published[-1]).controls


def test_a_start_without_a_checkpoint_reads_controls_of_any_age(in_memory):
    sent = time.time() - 30 * 86_400
    in_memory.feed([Control(sent, "1", "x", "cap_fleet", sent, buses=2)])
    records = in_memory.log._shelf(Partition(in_memory.kafka.controls_topic, 0)).records
    records[0] = records[0]._replace(time=sent)
    in_memory.service(in_memory.town.setup(interval="1s"))
    assert [one["id"] for one in in_memory.plans(1)[0]["controls"]] == ["x"]


def test_controls_do_not_move_the_event_clock(in_memory):
    times = [MORNING - 9000] * 3 + [time.time()] * 5 + [MORNING + 400]
    in_memory.feed([Control(at, "1", str(n), "take_bus_out", at, bus="B1") for n, at in enumerate(times)])
    in_memory.feed(in_memory.town.events(minutes=12))
    service = in_memory.service(clock="event")
    in_memory.plans(2)
    time.sleep(0.3)
    assert [(plan.valid_from.timestamp() - MORNING, len(plan.controls)) for plan in service.published] == [
        (300, 3),
        (600, 4),
    ]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["close-stop", "77"], "zone '77' is not in the network"),
        (["close-hub", "--for", "2"], "--for: give a duration with its unit"),
        (["close-hub", "--for", "999999w"], "before the year 2200"),
        (["close-hub", "--until", "25:00"], "--until: '25:00' is not a time"),
        (["close-hub", "--until", "2001-01-01"], "not in the future"),
        (["close-hub", "--from", "2150-01-02", "--until", "2150-01-01"], "after its start"),
        (["close-hub", "--until", "22:00", "--for", "1h"], "not both"),
        (["list"], "has no recent plan of hub 1"),
    ],
)
def test_a_mistake_is_named_and_nothing_is_sent(offline, in_memory, arguments, cause):
    status, _, said = offline(*arguments)
    assert status == 2 and cause in said
    assert in_memory.read(in_memory.kafka.controls_topic) == []


def test_without_a_daemon_the_control_is_stored_and_the_command_says_so(offline, in_memory):
    status, id, said = offline("cap-fleet", "0")
    assert status == 3 and "no plan has answered" in said
    assert [(one["id"], one["buses"]) for one in in_memory.read(in_memory.kafka.controls_topic)] == [(id, 0)]


def test_a_time_of_day_is_the_next_such_time_by_the_local_clock():
    evening = datetime(2019, 11, 2, 22, tzinfo=NEW_YORK).timestamp()  # The clocks go back that night.
    assert instant("23:30", "", NEW_YORK, evening) == evening + 5400
    assert instant("5:00", "", NEW_YORK, evening) == datetime(2019, 11, 3, 10, tzinfo=UTC).timestamp()

"""`hubline state`, beside a daemon that keeps running."""

import json
import time

import pytest

from stream.events.model import Trip
from stream.log import kafka
from tests.broker import eventually
from tests.commands import exit_status


@pytest.fixture
def hubline(rig, capsys, monkeypatch):
    """Runs a subcommand on the rig's log, and returns all that it printed."""
    monkeypatch.setattr(kafka, "KafkaLog", lambda _: rig.log)

    def run(*arguments, status=0):
        where = "--network", rig.town.folder, "--hub", 1, "--group", rig.kafka.group
        found = exit_status("state", *arguments, *where, "--controls-topic", rig.kafka.controls_topic)
        printed = "".join(capsys.readouterr())
        assert found == status, printed
        return printed

    return run


def trips(count):
    return [Trip(time.time() // 1 - 60, "1", "4")] * count


def plan_with(service, trips):
    before = len(service.published)
    return eventually(
        lambda: [p for p in service.published[before:] if p.freshness.trips_in_window == trips]
    )[0]


def test_show_back_up_reset_and_restore(rig, hubline, tmp_path, caplog):
    assert "no daemon of this group has had hub 1" in hubline("show", status=2)
    rig.feed(trips(300))
    service, file = rig.service(rig.town.setup(interval="1s", min_buses="2")), tmp_path / "backup.json"
    first = plan_with(service, 300)
    shown = hubline("show")
    assert "format 3" in shown and f"{rig.kafka.trips_topic}[0] is read up to offset 300, 0 before" in shown
    hubline("backup", file)
    assert file.stat().st_mode & 0o777 == 0o600
    assert "File exists" in hubline("backup", file, status=1)

    hubline("reset", "--yes")
    eventually(lambda: "all that was learned is lost" in caplog.text)
    rig.feed(trips(50))
    plan_with(service, 350)
    file.write_text(file.read_text(), "utf-16")  # as Windows PowerShell copies text
    hubline("restore", file)
    eventually(lambda: "the checkpoint is older than plan" in caplog.text)
    assert plan_with(service, 350).departures[0].id == first.departures[0].id
    numbers = [plan["sequence"] for plan in rig.plans()]
    assert numbers == list(range(1, len(numbers) + 1))


def test_skip_and_rewind(rig, hubline):
    rig.feed(trips(300))
    first = rig.service(setup := rig.town.setup(interval="1s"))
    plan_with(first, 300)
    first.end()
    rig.feed(trips(50))
    assert "does not read other, but" in hubline("skip", "--topic", "other", status=2)
    assert "No offset has moved" in hubline("skip", "--until", "1h")
    assert f"{rig.kafka.trips_topic}[0]: from offset 300 to 350" in hubline("skip")
    second = rig.service(setup)
    rig.feed(trips(7))
    plan_with(second, 307)
    assert "from offset 357 to 0" in hubline("rewind", "--since", "1s")
    plan_with(second, 357)


@pytest.mark.parametrize("rig", ["in_memory"], indirect=True)
def test_a_file_that_is_no_backup_of_this_hub_changes_nothing(rig, hubline, tmp_path):
    service, file = rig.service(rig.town.setup(interval="1d")).wait_until_ready(), tmp_path / "backup.json"
    service.end()
    hubline("backup", file)
    good, before = json.loads(file.read_text()), rig.checkpoint()
    for content, words in (
        ("", "is not what `hubline state backup` writes"),
        (good | {"schema_version": 2}, "is from a newer Hubline"),
        (good | {"hub": "2"}, "is a backup of hub 2, not of hub 1"),
        (good | {"records": {"checkpoint/0": good["records"]["checkpoint/0"][:400]}}, "is damaged"),
        (good | {"records": {}}, "is missing"),
    ):
        file.write_text(content and json.dumps(content))
        assert words in hubline("restore", file, status=2)
    assert rig.checkpoint() == before

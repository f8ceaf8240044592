"""Our feeds before MobilityData's GTFS Schedule validator, and before a GTFS-Realtime validator."""

import json
import shutil
import subprocess
import sys
import zipfile
from dataclasses import replace
from datetime import UTC, date
from pathlib import Path

import pytest

from daemon.export import realtime
from daemon.export.agency import Agency
from daemon.export.calls import timed
from daemon.export.feed import Imprint
from daemon.export.schedule import schedule
from daemon.hub.replay import Replay
from planner.params import Service
from planner.plan import Line
from stream.files.plans import read_fixed_plan
from stream.network.folder import read_network
from stream.network.model import Stop
from tests.daemon.web.views import LINES, NETWORK, view
from tests.outside import missing
from tests.town import NEW_YORK, town_setup, town_trips

VALIDATOR = Path(__file__).with_name("validator")
IMPRINT = Imprint(Agency(), NEW_YORK, date(2019, 7, 16), date(2019, 10, 13))


def notices(report):
    return {notice["code"]: notice["severity"] for notice in json.loads(report.read_text())["notices"]}


def errors(found):
    return [code for code, severity in found.items() if severity == "ERROR"]


@pytest.fixture(scope="module")
def validate(tmp_path_factory):
    if not (shutil.which("mvn") and shutil.which("javac")):
        missing("the GTFS validator needs a JDK and Maven")
    folder = tmp_path_factory.mktemp("validator")
    resolve = ["mvn", "-q", "-B", "dependency:build-classpath", f"-Dmdep.outputFile={folder / 'classpath'}"]
    if subprocess.run(resolve, cwd=VALIDATOR, capture_output=True, timeout=600).returncode:
        missing("Maven could not fetch the GTFS validator")

    def validate(**feeds):
        """Each feed's notices."""
        for name, content in feeds.items():
            (folder / f"{name}.zip").write_bytes(content)
        java = ["java", "-XX:TieredStopAtLevel=1", "-cp", (folder / "classpath").read_text()]
        arguments = [VALIDATOR / "Validate.java", "2019-07-16", *(f"{name}.zip" for name in feeds)]
        subprocess.run([*java, *arguments], cwd=folder, check=True, capture_output=True, timeout=600)
        assert not any(notices(folder / f"{name}.zip.out/system_errors.json") for name in feeds)
        return {name: notices(folder / f"{name}.zip.out/report.json") for name in feeds}

    return validate


def exported(network, hub, lines, hours=()):
    return schedule(network, hub, timed(network, hub, lines, Service()), IMPRINT, hours)


def test_schedule_feeds_have_no_errors(validate, tmp_path):
    odd_names = replace(NETWORK, stops={"2": Stop(' "Rue", d\'Été\n=1 ', 40.7, -73.84)})
    one_way = (
        Line("out", ("6",), (), 1, 1.0),
        Line("in", (), ("9",), 1, 0.7),
        Line("both", ("8",), ("8",), 9, 30),
    )
    (tmp_path / "broken.zip").write_bytes(exported(NETWORK, "1", LINES))
    with zipfile.ZipFile(tmp_path / "broken.zip", "a") as broken:
        broken.writestr("transfers.txt", "from_stop_id,to_stop_id,transfer_type\n1,nowhere,0\n")
    found = validate(
        all_day=exported(NETWORK, "1", LINES),
        odd=exported(odd_names, "1", (*LINES, *one_way), ["Mon-Fri 05:00-01:30", "Sun 08:00-20:00"]),
        served=realtime.static_feed(view(), Agency()).zipped,
        broken=(tmp_path / "broken.zip").read_bytes(),
    )
    assert {name: errors(notices) for name, notices in found.items()} == {
        "all_day": [],
        "odd": [],
        "served": [],
        "broken": ["foreign_key_violation"],
    }


def test_new_yorks_plans_have_no_errors(validate, shared):
    network = read_network(shared / "data/nyc-network")
    plans = {path.stem: read_fixed_plan(path, network) for path in (shared / "data/plans").glob("*.json")}
    found = validate(**{name: exported(network, plan.hub, plan.lines) for name, plan in plans.items()})
    assert [errors(notices) for notices in found.values()] == [[], []]


def test_every_cycles_departures_fit_the_first_static_feed(tmp_path):
    replay = Replay(town_setup())
    views = [replay.hub.view(cycle, plan) for cycle, plan in replay.run([town_trips()])]
    assert views[-1].under_way and views[-1].plan.departures
    (tmp_path / "static.zip").write_bytes(realtime.static_feed(views[0], Agency()).zipped)
    (tmp_path / "messages").mkdir()
    for shown in views:
        now = shown.plan.valid_from
        name = f"messages/updates-{now.astimezone(UTC):%Y-%m-%dT%H-%M-%SZ}.pb"
        (tmp_path / name).write_bytes(realtime.trip_updates(shown, Agency(), now.timestamp()))
    command = [sys.executable, "-m", "gtfs_rt_validator.cli", "-gtfs", "static.zip", "-rt", "messages"]
    subprocess.run([*command, "--sort", "name", "--out", "out"], cwd=tmp_path, check=True)
    report = tmp_path / "out/report.json"
    assert json.loads(report.read_text())["summary"]["messagesValidated"] == len(views)
    # E003 predates NEW trips, and objects to every id that trips.txt lacks. W007 is the time between samples.
    assert set(notices(report)) == {"E003", "W007"}

"""Our feeds before MobilityData's GTFS Schedule validator, and before a GTFS-Realtime validator."""

import json
import shutil
import subprocess
import sys
import zipfile
from dataclasses import replace
from datetime import UTC, date
from pathlib import Path

import msgspec
import pytest
from google.transit import gtfs_realtime_pb2 as gtfs

from daemon.export.agency import Agency
from daemon.export.alerts import alerts
from daemon.export.calls import timed
from daemon.export.feed import Imprint
from daemon.export.realtime import trip_updates, vehicle_positions
from daemon.export.schedule import schedule
from daemon.export.static import static_feed
from planner.params import Service
from planner.plan import Line
from stream.files.plans import read_fixed_plan
from stream.network.folder import read_network
from stream.network.model import Stop
from tests.daemon.export.cases import CONTROLS, eventful, write_timetable
from tests.daemon.export.morning import reported_morning
from tests.daemon.timetable.days import published
from tests.daemon.web.views import LINES, NETWORK, view
from tests.outside import missing
from tests.town import NEW_YORK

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
        served=static_feed(view(), Agency()).zipped,
        timetabled=static_feed(eventful(write_timetable(tmp_path / "timetable")), Agency()).zipped,
        made=published(tmp_path / "made.zip", service_hours="08:00-10:00").path.read_bytes(),
        broken=(tmp_path / "broken.zip").read_bytes(),
    )
    assert {name: errors(notices) for name, notices in found.items()} == {
        "all_day": [],
        "odd": [],
        "served": [],
        "timetabled": [],
        "made": [],
        "broken": ["foreign_key_violation"],
    }


def test_new_yorks_plans_have_no_errors(validate, shared):
    network = read_network(shared / "data/nyc-network")
    plans = {path.stem: read_fixed_plan(path, network) for path in (shared / "data/plans").glob("*.json")}
    found = validate(**{name: exported(network, plan.hub, plan.lines) for name, plan in plans.items()})
    assert [errors(notices) for notices in found.values()] == [[], []]


def realtime_notices(folder, views):
    """What the validator says of each view's three feeds, beside the first one's static feed."""
    (folder / "static.zip").write_bytes(static_feed(views[0], Agency()).zipped)
    (folder / "messages").mkdir()
    for shown in views:
        now, message = shown.plan.valid_from, gtfs.FeedMessage()
        for feed in (trip_updates, vehicle_positions, alerts):
            message.MergeFromString(feed(shown, Agency(), now.timestamp()))
        name = f"messages/updates-{now.astimezone(UTC):%Y-%m-%dT%H-%M-%SZ}.pb"
        (folder / name).write_bytes(message.SerializeToString())
    command = [sys.executable, "-m", "gtfs_rt_validator.cli", "-gtfs", "static.zip", "-rt", "messages"]
    subprocess.run([*command, "--sort", "name", "--out", "out"], cwd=folder, check=True)
    report = folder / "out/report.json"
    assert json.loads(report.read_text())["summary"]["messagesValidated"] == len(views)
    return notices(report)


def test_every_cycles_departures_fit_the_first_static_feed(tmp_path):
    found = realtime_notices(tmp_path, [shown for shown, _ in reported_morning()])
    # These predate NEW trips: they object to an id that trips.txt lacks, and to a scheduled_time alone.
    # E047 objects to a bus having a next trip that no block of the static feed gives it.
    assert set(errors(found)) == {"E003", "E042", "E044", "E047"}


def test_delays_cancellations_and_skipped_stops_of_a_timetable_have_no_errors(tmp_path):
    shown = eventful(write_timetable(tmp_path / "timetable"), controls=CONTROLS)
    plan = msgspec.structs.replace(shown.plan, departures=shown.plan.departures[:3])
    assert (
        errors(realtime_notices(tmp_path, [replace(shown, plan=plan, early_ends=shown.early_ends[:3])])) == []
    )

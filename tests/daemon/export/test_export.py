import csv
import io
import json
import sys
import zipfile
from dataclasses import replace
from datetime import date
from pathlib import Path

import msgspec
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from daemon.export.agency import Agency
from daemon.export.calls import timed
from daemon.export.feed import Imprint
from daemon.export.schedule import schedule
from planner.errors import InputError
from planner.params import Service
from planner.plan import Line
from stream.files.plans import read_fixed_plan
from stream.network.folder import read_network, write_network
from stream.network.model import Stop
from tests.commands import exit_status
from tests.daemon.web.views import LINES, NETWORK, view
from tests.town import NEW_YORK


@pytest.fixture
def export(tmp_path, monkeypatch, capsys):
    """Runs the command beside the town and plan.json; returns its output, or its message if it fails."""
    monkeypatch.chdir(tmp_path)
    write_network(NETWORK, tmp_path / "town")
    Path("plan.json").write_bytes(msgspec.json.format(msgspec.json.encode(view().plan)))

    def export(arguments, status=0):
        code = exit_status("export", "--network", "town", *arguments.split())
        printed = capsys.readouterr()
        assert code == status, printed.err
        return printed.err if status else printed.out

    return export


def test_csv_has_a_row_for_each_stop(export):
    # Neighbouring zones are nine minutes apart, and a stop takes half a minute.
    assert export("plan.json --format csv").splitlines()[:5] == [
        "hub,line,buses,frequency_per_hour,headway_minutes,riders_per_hour,load,"
        "direction,stop_sequence,zone,stop_name,lat,lon,minutes_from_departure",
        "1,L1,3,4.0,15.0,120.0,0.55,from_hub,1,2,Zone 2,40.7,-73.8427,9.0",
        '1,L1,3,4.0,15.0,120.0,0.55,from_hub,2,3,"Mill Road, Gate 2",40.7012,-73.7801,18.5',
        '1,L1,3,4.0,15.0,120.0,0.55,to_hub,3,3,"Mill Road, Gate 2",40.7012,-73.7801,19.0',
        "1,L1,3,4.0,15.0,120.0,0.55,to_hub,4,2,Zone 2,40.7,-73.8427,28.5",
    ]


def test_a_spreadsheet_runs_no_name_as_a_formula(export):
    write_network(replace(NETWORK, stops={"2": Stop("=1+1", 40.7, -73.84)}), Path("town"))
    line = {"id": "@SUM(1)", "from_hub": [2], "buses": 1, "frequency_per_hour": 1}
    Path("plan.json").write_text(json.dumps({"hub": 1, "lines": [line]}))
    (row,) = csv.DictReader(io.StringIO(export("plan.json --format csv")))
    assert (row["line"], row["stop_name"], row["lon"], row["load"]) == ("'@SUM(1)", "'=1+1", "-73.84", "")


def test_geojson_runs_in_driving_order_through_the_real_stops(export):
    export("plan.json -o plan.GeoJSON")
    features = json.loads(Path("plan.GeoJSON").read_text())["features"]
    hub, out, back = (feature["geometry"]["coordinates"] for feature in features[:3])
    assert out == [hub, [-73.8427, 40.7], [-73.7801, 40.7012]] == back[::-1]
    assert [f["properties"]["kind"] for f in features] == ["hub", *(["leg"] * 2 + ["stop"] * 4) * 2]


def test_gtfs_follows_the_service_hours(export):
    export("plan.json -o feed.zip --date 2026-03-02 --days 7 --service-hours 05:00-01:30 --agency-name Rapid")
    feed = zipfile.ZipFile("feed.zip")

    def rows(table):
        return feed.read(f"{table}.txt").decode().splitlines()[1:]

    assert rows("agency") == ["hubline,Rapid,https://example.com,America/New_York"]
    assert rows("calendar") == ["daily,1,1,1,1,1,1,1,20260302,20260308"]
    assert rows("frequencies")[:2] == ["L1:daily,00:00:00,01:30:00,900,0", "L1:daily,05:00:00,24:00:00,900,0"]
    assert rows("stop_times")[2] == "L1:daily,3,3,00:18:30,00:19:00,Zone 1,0,0,0"
    back = json.loads(export("feed.zip --hub 1 --format plan"))["lines"]
    assert [Line(**line) for line in back] == [
        Line("L1", ["2", "3"], ["3", "2"], 3, 4.0),
        Line("L2", ["4", "7"], ["8", "5"], 2, 2.0),
    ]


def test_the_last_of_many_plans_counts(export, monkeypatch):
    plans = [view().plan, view(lines=LINES[1:]).plan, view(hub="9", lines=LINES[:1]).plan]
    many = b"\n".join(map(msgspec.json.encode, plans)) + b"\n\n"
    Path("plans.jsonl").write_bytes(many)
    assert json.loads(export("plans.jsonl --format plan"))["hub"] == "9"
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(many)))
    assert [line["id"] for line in json.loads(export("- --hub 1 --format plan"))["lines"]] == ["L2"]
    assert "no plan for hub '4'" in export("plans.jsonl --hub 4 --format csv", 2)
    Path("plans.jsonl").write_bytes(many[:-40])
    assert "plans.jsonl, line 3: not valid JSON" in export("plans.jsonl --format csv", 2)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("plan.json", "give --format"),
        ("plan.json -o plan.xlsx", "give --format"),
        ("plan.json -o plan.json", "is the plan being read"),
        ("plan.json -o feed.zip --agency-url example.com", "agency_url"),
        ("town -o plan.csv", "give --hub"),
        ("town -o plan.csv --hub 1", "has no stops.txt"),
        ("idle.json -o feed.zip", "runs no line"),
    ],
)
def test_a_mistake_gets_one_line_and_writes_nothing(export, arguments, message):
    Path("idle.json").write_text('{"hub": "1", "lines": []}')
    before = {path: path.read_bytes() for path in Path().glob("*.*")}
    (line,) = export(arguments, 2).splitlines()
    assert message in line
    assert {path: path.read_bytes() for path in Path().glob("*.*")} == before


def test_a_stop_without_a_road_is_named():
    minutes = NETWORK.minutes.copy()
    minutes[:, 6] = np.inf
    with pytest.raises(InputError, match="line 'L2' has a stop that no road"):
        timed(replace(NETWORK, minutes=minutes), "1", LINES, Service())


def assert_round_trip(path, network, hub, lines, hours=()):
    imprint = Imprint(Agency(), NEW_YORK, date(2026, 3, 2), date(2026, 3, 15))
    path.write_bytes(schedule(network, hub, timed(network, hub, lines, Service()), imprint, hours))
    for line, back in zip(lines, read_fixed_plan(path, network, hub).lines, strict=True):
        assert msgspec.structs.astuple(back)[:4] == msgspec.structs.astuple(line)[:4]
        assert 3600 / back.frequency_per_hour == pytest.approx(3600 / line.frequency_per_hour, abs=0.51)


legs = st.lists(st.sampled_from("23456789"), unique=True, max_size=4).map(tuple)


@given(
    st.lists(st.tuples(st.tuples(legs, legs).filter(any), st.integers(1, 9), st.floats(0.5, 30)), min_size=1),
    st.sampled_from([(), ("05:00-01:30",), ("Sat-Sun 07:00-07:20",), ("Mon-Fri 06:00-09:00", "16:00-19:00")]),
)
def test_any_plan_comes_back_from_its_gtfs_feed(tmp_path_factory, drawn, hours):
    lines = [Line(f"L{n}", *stops, *service) for n, (stops, *service) in enumerate(drawn, 1)]
    nearer_zone_9 = replace(NETWORK, stops={"6": Stop("Border", 40.78, -73.785)})
    assert_round_trip(tmp_path_factory.getbasetemp() / "round.zip", nearer_zone_9, "1", lines, hours)


@pytest.mark.parametrize("name", ["jfk-fixed-joint", "jfk-fixed-staged"])
def test_new_yorks_plans_come_back(shared, tmp_path, name):
    network = read_network(shared / "data/nyc-network")
    plan = read_fixed_plan(shared / f"data/plans/{name}.json", network)
    assert_round_trip(tmp_path / "feed.zip", network, plan.hub, plan.lines)

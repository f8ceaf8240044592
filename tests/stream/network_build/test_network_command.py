"""From a city's own files to a backtest in two commands, and from a jam to another plan."""

import json
from datetime import datetime, timedelta

import msgspec
import pandas as pd
import pytest

import planner
from planner.params import Params
from planner.plan import Line
from stream.files.snapshot import read_snapshot
from stream.network.folder import read_network
from tests.commands import exit_status
from tests.outside import ROOT

VAN_WYCK = [[40.666, -73.801], [40.686, -73.808], [40.703, -73.816], [40.716, -73.828]]


@pytest.fixture
def hubline(tmp_path, monkeypatch, capsys):
    """Runs a command in an empty folder, checks its exit status, and returns what it printed."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, status=0):
        code = exit_status(*arguments)
        printed = capsys.readouterr()
        assert code == status, printed.err
        return printed.out + printed.err

    return run


def read_plans(path):
    return [json.loads(line) for line in path.read_text().splitlines()]


def test_new_york_from_the_zone_zip_and_a_parquet_file(shared, hubline, tmp_path):
    day = pd.read_parquet(shared / "data/trips/yellow_2016-03-31_partial.parquet")
    day[day["hour"] == 18].to_parquet("trips.parquet")

    said = hubline(
        "network", "build", shared / "data/zones/taxi_zones.zip", "trips.parquet", "--network", "nyc"
    )
    hubline(
        *("replay", "trips.parquet", "--network", "nyc", "--hub", "132", "--interval", "15m"),
        *("--method", "heuristic", "--plans", "plans.jsonl", "--report", "report.html"),
    )

    assert "263, which make 68,906 pairs" in said and "held-out trips" in said
    assert read_plans(tmp_path / "plans.jsonl")[1]["totals"]["riders_per_hour"] > 20
    assert "Midtown" in (tmp_path / "report.html").read_text()


def test_ohare_with_configuration_only(shared, hubline, tmp_path):
    chicago, config = shared / "data/chicago", ("--config", ROOT / "examples/ohare.toml")
    year = pd.read_csv(chicago / "taxi23.csv")
    year[year["tripStartTime"].between("2019-05-06", "2019-05-09")].to_csv("days.csv", index=False)

    hubline("network", "build", chicago / "community_areas.geojson", *chicago.glob("taxi*.csv"), *config)
    hubline("replay", "days.csv", "--plans", "plans.jsonl", *config)

    network, plans = read_network("chicago"), read_plans(tmp_path / "plans.jsonl")
    airport, loop = network.index["76"], network.index["32"]
    assert (network.names[airport], network.names[loop], len(network.zones)) == ("OHARE", "LOOP", 77)
    assert 17 < network.miles[airport, loop] < 19  # one company's meters say about 1
    assert 35 < network.minutes[airport, loop] < 50
    assert network.timezone == "America/Chicago" and plans[0]["valid_from"].endswith("-05:00")
    assert any("32" in line["from_hub"] for plan in plans for line in plan["lines"])


def test_a_network_is_not_overwritten_unasked(shared, hubline):
    build = ("network", "build", shared / "data/chicago/community_areas.geojson", "--network", "chicago")
    assert "--overwrite" not in hubline(*build, "--assumed-speed", "20")
    assert "--overwrite" in hubline(*build, "--assumed-speed", "10", status=2)
    before = read_network("chicago").minutes
    hubline(*build, "--assumed-speed", "10", "--overwrite")
    assert read_network("chicago").minutes == pytest.approx(2 * before, abs=0.002)


@pytest.mark.parametrize(
    "place",
    [{"zone": "10"}, {"origin": "132", "destination": "163"}, {"link": "van-wyck", "points": VAN_WYCK}],
    ids=["zone", "pair", "link"],
)
def test_a_jam_changes_the_next_plan(shared, hubline, tmp_path, place):
    network, start = shared / "data/nyc-network", datetime.fromisoformat("2019-07-16T08:00-04:00")
    zones = read_network(network).zones
    trips = [
        {"pickup_time": str(start + timedelta(seconds=i)), "origin": "132", "destination": zones[i % 234]}
        for i in range(700)
    ]

    def readings(last_mph):
        """One a minute, at 25 mph until the first plan."""
        speeds = [25] * 5 + [last_mph] * 5
        return [
            {"time": str(start + timedelta(minutes=n)), "mph": mph, **place} for n, mph in enumerate(speeds)
        ]

    def plans(events):
        (tmp_path / "events.jsonl").write_text("\n".join(map(json.dumps, events)))
        flags = "--hub 132 --method heuristic --plans p --snapshots ."
        hubline("replay", "events.jsonl", "--network", network, *flags.split())
        lines = [msgspec.convert(plan["lines"], list[Line]) for plan in read_plans(tmp_path / "p")]
        return lines, read_snapshot(tmp_path / "132-000002.json")

    def cycle_minutes(snapshot, lines):
        return sum(line.cycle_minutes for line in planner.score(snapshot, lines, Params()).lines)

    (clear, usual_times), (jammed, slow_times) = (plans(trips + readings(mph)) for mph in (25, 3))
    assert clear[0] == jammed[0]
    assert [line.from_hub for line in clear[1]] != [line.from_hub for line in jammed[1]]
    assert cycle_minutes(slow_times, clear[1]) > 1.03 * cycle_minutes(usual_times, clear[1])
    assert sum(line.cycle_minutes for line in jammed[1]) >= cycle_minutes(slow_times, jammed[1])

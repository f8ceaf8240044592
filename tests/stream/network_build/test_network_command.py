"""From a city's own files to a backtest in two commands, and from a jam to another plan."""

import json
from datetime import datetime, timedelta

import msgspec
import pandas as pd
import pytest

import planner
from daemon.hub.city import City, open_city
from planner.params import Params
from planner.plan import Line
from stream.files.snapshot import read_snapshot
from stream.network.folder import read_network
from stream.parsing.settings import FileSettings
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


@pytest.fixture
def build_madrid(hubline, tmp_path, caplog):
    (tmp_path / "zones.csv").write_text("id,name,lat,lon\n1,Barajas,40.49,-3.57\n2,Sol,40.42,-3.70\n")

    def run(flags="", timezone="Europe/Madrid", status=0):
        caplog.clear()
        command = (
            f"network build zones.csv --network net --overwrite --assumed-speed 30 --timezone {timezone}"
        )
        return hubline(*f"{command} {flags}".split(), status=status) + caplog.text

    return run


def test_a_network_remembers_its_money_and_units_and_a_run_may_override_them(build_madrid, tmp_path):
    assert "give --" not in build_madrid("--currency eur --exchange-rate 0.9 --distance-unit m")

    def opened(**settings):
        network, _ = open_city(City(network="net", **settings))
        return network.currency, network.exchange_rate, network.distance_unit, network.file_unit

    assert json.loads((tmp_path / "net/network.json").read_text())["schema_version"] == 2
    assert opened() == ("EUR", 0.9, "km", "m")
    assert opened(exchange_rate=0.8, files=FileSettings(distance_unit="mi")) == ("EUR", 0.8, "mi", "mi")
    assert [opened(currency=code)[:2] for code in ("MXN", "usd")] == [("MXN", None), ("USD", 1)]


@pytest.mark.parametrize(
    ("timezone", "unit", "warned"),
    [
        ("Europe/Madrid", "km", True),
        ("Asia/Calcutta", "km", True),
        ("Europe/London", "mi", True),
        ("US/Eastern", "mi", False),
        ("UTC", "mi", False),
    ],
)
def test_the_time_zone_suggests_a_unit_and_doubts_dollars(build_madrid, tmp_path, timezone, unit, warned):
    said = build_madrid(timezone=timezone)
    assert (read_network("net").distance_unit, "--currency" in said, "read as mph" in said) == (
        unit,
        warned,
        unit == "km",
    )
    assert json.loads((tmp_path / "net/network.json").read_text())["schema_version"] == 1


@pytest.mark.parametrize(
    ("flags", "status", "message"),
    [
        ("--currency pesos", 2, "three-letter"),
        ("--exchange-rate 18", 2, "give --currency"),
        ("--currency MXN", 0, "will need --exchange-rate"),
        ("--matrix-time-unit seconds", 0, "--matrix-time-unit was not used"),
        ("--columns origin=a", 0, "--columns was not used"),
        ("--crs EPSG:25830", 2, "look like degrees"),
    ],
)
def test_no_option_is_ignored_in_silence(build_madrid, flags, status, message):
    assert message in build_madrid(flags, status=status)


def test_swapped_zones_are_doubted_and_the_option_settles_it(build_madrid, tmp_path):
    (tmp_path / "zones.csv").write_text("id,lon,lat\n1,40.49,-3.57\n2,40.42,-3.70\n")
    assert "swapped, give --swap-zone-coordinates" in build_madrid()
    assert "swapped" not in build_madrid("--swap-zone-coordinates")
    assert read_network("net").lat.tolist() == [40.49, 40.42]


def test_zones_far_from_their_time_zone_or_from_each_other_are_doubted(build_madrid, tmp_path):
    assert "far from" not in build_madrid()
    assert "far from Asia/Tokyo; check --timezone" in build_madrid(timezone="Asia/Tokyo")
    (tmp_path / "zones.csv").write_text("id,lat,lon\n1,40.49,-3.57\n2,40.42,-3.70\n3,40.4,-3.6\n4,0,0\n")
    assert "zone 4 lies at 0,0, far from the others" in build_madrid()

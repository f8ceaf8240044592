"""`inspect`, and the span of a replay or a backtest."""

import json
import re
from datetime import datetime

import pytest

from stream.events.kinds import encode
from stream.network.folder import write_network
from tests.commands import exit_status
from tests.town import MORNING, NEW_YORK, town, town_trips

QUICK = "--network town --hub 1 --interval 30m --work-limit 0.01"
RIDES = """pickup_time,minutes,origin,destination,km,fare,driver
2024-05-13 08:05,30,1,2,10,20,a
2024-05-13 08:40,20,3,1,20,30,b
2024-05-15 17:00,60,1,3,30,70,a
"""


@pytest.fixture
def hubline(tmp_path, monkeypatch, capsys):
    """Runs a command line beside a network, and trips from 06:00 to 08:00 on two days."""
    monkeypatch.chdir(tmp_path)
    write_network(town(), tmp_path / "town")
    days = {"before": town_trips(MORNING - 86_400, seed=1), "day": town_trips()}
    for name, trips in {**days, "both": [*days["before"], *days["day"]]}.items():
        (tmp_path / f"{name}.jsonl").write_bytes(b"\n".join(encode(trip, NEW_YORK) for trip in trips))
    (tmp_path / "rides.csv").write_text(RIDES)

    def run(line):
        return exit_status(*line.split()), *capsys.readouterr()

    return run


def words(text):
    return [" ".join(line.split()) for line in text.splitlines()]


def test_inspect_needs_no_network(hubline):
    status, text, _ = hubline("inspect rides.csv --currency EUR")
    assert status == 0
    assert {
        "minutes from minutes",
        "Not used: driver",
        "Trips: 3, from Mon 2024-05-13 08:05 to Wed 2024-05-15 17:00",
        "Days with trips: 2 of 3",
        f"08 2 {'#' * 40}",
        f"17 1 {'#' * 20}",
        "Fare EUR 22.00 30.00 62.00 100%",
        "Speed km/h 22.00 30.00 54.00 100%",
        "1 3 100.0%",
        "3 2 66.7%",
        "Doubts: none",
    } <= set(words(text))
    assert text.endswith("--since 2024-05-15\n")


def test_inspect_uses_the_networks_names_and_units_and_lists_doubts(hubline, tmp_path):
    (tmp_path / "dates.csv").write_text(re.sub(r" \d\d:\d\d", "", RIDES))
    text = hubline("inspect dates.csv --network town")[1]
    assert {"Length mi 7.46 12.43 17.40 100%", "1 (Zone 1) 3 100.0%"} <= set(words(text))
    assert "dates.csv: no pickup has a time of day" in text.partition("Doubts")[2]


def test_inspect_groups_points_without_a_network(hubline, tmp_path):
    rows = [f"2024-05-13 08:0{n},40.441,-3.60{n},40.{n}1,-3.7" for n in range(1, 4)]
    (tmp_path / "p.csv").write_text("\n".join(["started_at,start_lat,start_lng,end_lat,end_lng", *rows]))
    assert "40.44,-3.6 3 100.0%" in words(hubline("inspect p.csv")[1])


def test_trips_before_since_are_history_as_if_given_apart(hubline, tmp_path, caplog):
    hourly = f"{QUICK} --interval 1h --rival timetable --jobs 1"
    together = hubline(f"backtest both.jsonl {hourly} --since 2019-07-16 --report a.html")
    assert caplog.text.count("both.jsonl: ") == 1
    hubline(f"backtest day.jsonl {hourly} --history before.jsonl --report b.html")
    assert (tmp_path / "a.csv").read_text() == (tmp_path / "b.csv").read_text()
    assert "trips before 2019-07-16 served as history" in together[1]


def test_a_replay_keeps_to_its_span(hubline):
    def plans(line):
        found = map(json.loads, hubline(f"replay {line} {QUICK} --plans -")[1].splitlines())
        return [(f"{datetime.fromisoformat(plan['valid_from']):%d %H:%M}", plan["lines"]) for plan in found]

    spanned = plans("both.jsonl --since 2019-07-16 --until 2019-07-16T07:10")
    assert [start for start, _ in spanned] == ["16 06:30", "16 07:00"]
    assert spanned == plans("day.jsonl --history before.jsonl")[:2] != plans("day.jsonl")[:2]


def test_a_backtest_of_counts_calls_them_spread_at_random(hubline, tmp_path):
    rows = (f"2019-07-16 0{hour}:00,1,{zone},20\n" for hour in (6, 7) for zone in (2, 3))
    (tmp_path / "od.csv").write_text("hour,origin,destination,trips\n" + "".join(rows))
    status, text, _ = hubline(f"backtest od.csv {QUICK} --report r.html")
    assert status == 0 and "80 trips, which were spread at random" in text
    assert "spread at random" in (tmp_path / "r.html").read_text()


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (f"backtest rides.csv {QUICK} --hub 9", "busiest zones are 1 (Zone 1) with 3, 3 (Zone 3) with 2, 2"),
        (f"replay rides.csv {QUICK} --hub 9 --report r.html", "no trip to or from hub 9"),
        (f"backtest rides.csv {QUICK} --since 2025-01-01", "run from 2024-05-13 08:05 to 2024-05-15 17:00"),
        (f"backtest rides.csv {QUICK} --since 2024-01-01 --rival timetable", "give a later --since"),
        (f"replay rides.csv {QUICK} --since 2024-05-14 --until 2024-05-13", "must be after --since"),
        ("inspect rides.csv --file-timezone Mars", "give local, or a name"),
    ],
)
def test_a_run_that_is_in_vain_is_refused_before_it_plans(hubline, monkeypatch, line, cause):
    monkeypatch.setattr("daemon.hub.hub.Hub.__init__", None)
    status, text, complaint = hubline(line)
    assert (status, text) == (2, "") and cause in complaint

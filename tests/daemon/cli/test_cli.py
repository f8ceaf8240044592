"""The commands, as a user meets them."""

import io
import json
import re
import subprocess
import sys

import click
import pytest

from daemon.cli import COMMANDS, load_command
from stream.events.kinds import encode
from stream.network.folder import write_network
from tests.commands import exit_status
from tests.town import MORNING, NEW_YORK, town, town_trips

REPLAY = "replay trips.jsonl --network town --hub 1 --interval 30m --work-limit 0.01"
BACKTEST = REPLAY.replace("replay", "backtest")


@pytest.fixture
def hubline(tmp_path, monkeypatch, capsys):
    """Runs a command line in a folder with a network and two hours of trips."""
    monkeypatch.chdir(tmp_path)
    write_network(town(), tmp_path / "town")
    (tmp_path / "trips.jsonl").write_bytes(b"\n".join(encode(trip, NEW_YORK) for trip in town_trips()))

    def run(line):
        code = exit_status(*line.split())
        return code, *capsys.readouterr()

    return run


@pytest.mark.parametrize("name", COMMANDS)
def test_help_has_examples_with_flags_that_exist(hubline, name):
    command = load_command(name)
    for leaf in command.commands.values() if isinstance(command, click.Group) else [command]:
        status, text, _ = hubline(f"{name} {leaf.name * (leaf is not command)} --help")
        flags = {flag for option in leaf.params for flag in option.opts}
        assert status == 0 and f"hubline {name}" in text.partition("Example")[2]
        assert set(re.findall(r"--[a-z-]+", leaf.epilog)) <= flags


def test_a_kept_snapshot_reproduces_its_cycle(hubline, tmp_path):
    hubline(f"{REPLAY} --plans p.jsonl --snapshots kept --fleet 9 --bus-fare 7 --change-cost 3")
    plans = [json.loads(line) for line in (tmp_path / "p.jsonl").read_text().splitlines()]
    for plan in plans:
        again = json.loads(hubline(f"plan kept/1-{plan['sequence']:06}.json")[1])
        assert [again[name] for name in ("method", "lines")] == [plan["method"], plan["lines"]]
    assert json.loads(hubline("plan kept/1-000003.json --fleet 2")[1])["totals"]["buses"] == 2


def test_replay_writes_plans_comparisons_and_a_report(hubline, tmp_path):
    status, _, notes = hubline(f"{REPLAY} --plans p.jsonl --comparisons c.jsonl --report r.html")
    plans = [json.loads(line) for line in (tmp_path / "p.jsonl").read_text().splitlines()]
    assert status == 0 and "3 plans; events: 600 counted" in notes
    assert [plan["valid_from"][11:16] for plan in plans] == ["06:30", "07:00", "07:30"]
    assert len((tmp_path / "c.jsonl").read_text().splitlines()) == 2
    assert (tmp_path / "r.html").exists() and (tmp_path / "r.csv").exists()


def test_replays_report_is_the_backtests(hubline, tmp_path):
    replayed, backtested = hubline(f"{REPLAY} --report r.html"), hubline(f"{BACKTEST} --report b.html")
    assert replayed[:2] == backtested[:2] and "let down %" in replayed[1]
    assert (tmp_path / "r.csv").read_text() == (tmp_path / "b.csv").read_text()


def test_step_answers_each_cycle_and_loses_only_its_bad_lines(hubline, monkeypatch):
    def step(lines):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(b"\n".join(lines))))
        status, text, notes = hubline("step --network town --hub 1 --work-limit 0.01 --history trips.jsonl")
        return status, [json.loads(line) | {"stage_seconds": {}} for line in text.splitlines()], notes

    trips = [b'{"trip": %s}' % encode(trip, NEW_YORK) for trip in town_trips(MORNING + 7200, 1 / 12, seed=1)]
    first, second = b'{"cycle": "2019-07-16T08:00:00"}', b'{"cycle": "2019-07-16T12:05:00Z"}'
    status, plans, _ = step([first, *trips, second])
    assert status == 0 and [plan["valid_from"][11:16] for plan in plans] == ["08:00", "08:05"]
    assert plans[0]["lines"] and plans[1]["freshness"]["last_trip_time"] > plans[0]["valid_from"]

    bad = [b"\xff{", b"[1]", b'{"trips": 1}', b'{"speed": {"mph": -1}}', trips[0].replace(b"2019", b"2091")]
    status, same, notes = step([first, *bad, b"", *trips, second, second])
    assert (status, same) == (2, plans)
    assert re.findall(r"line (\d+)\D.*skipped", notes) == ["2", "3", "4", "5", "6"]
    assert notes.endswith("is not after the one before, at 2019-07-16T08:05:00-04:00\n")
    assert "a cycle needs a time" in step([b'{"cycle": "soon"}'])[2]


def test_plans_on_standard_output_stand_alone(hubline):
    _, text, _ = hubline(f"{REPLAY} --plans -")
    assert [json.loads(line)["sequence"] for line in text.splitlines()] == [1, 2, 3]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("replan", "No such command"),
        (f"{REPLAY} --detuor 2", "--detour"),
        (f"{REPLAY} --hub 99", "hub 99 is not a zone"),
        (f"{REPLAY} --network nowhere", "nowhere"),
        (f"{REPLAY} --timezone chicago", "did you mean America/Chicago"),
        (f"{REPLAY} --history gone.csv", "gone.csv"),
        (f"{REPLAY} --fixed-plan gone.json", "gone.json"),
        (f"{REPLAY} --must-serve 4 --never-serve 4", "never_serve"),
        (f"{REPLAY} --interval 1d", "no plan"),
        (f"{REPLAY} --plans trips.jsonl", "would be overwritten"),
        (f"{REPLAY} --report gone/r.html", "does not exist"),
        (f"{BACKTEST} --interval 1d", "no plan"),
        (f"{BACKTEST} --report trips.jsonl", "would be overwritten"),
        (f"{BACKTEST} --rival timetable", "give --history"),
        (f"{BACKTEST} --true-choice comfort=2", "bus_constant"),
        (f"{BACKTEST} --true-choice wait_weight=-1", "wait_weight cannot be"),
        (f"{BACKTEST} --surge 2019-07-16T06:00/07:00", "start with a number"),
        (f"{BACKTEST} --jam nan@2019-07-16T06:00/07:00", "start with a number"),
        (f"{BACKTEST} --buses-lost 1.5@2019-07-16T06:00/07:00", "a whole number"),
        (f"{BACKTEST} --hub-closed 2019-07-16T06:00", "START/END"),
        (f"{BACKTEST} --hub-closed 2019-07-16T06:00/2019-07-15", "must end after"),
        (f"{BACKTEST} --hub-closed 2019-08-16T06:00/07:00", "no trips of that time"),
        ("plan trips.jsonl", "trips.jsonl"),
        ("config check --hub 1", "network is not set"),
        ("demo --write town", "not empty"),
    ],
)
def test_a_mistake_gets_one_line_that_names_it(hubline, line, cause):
    status, text, complaint = hubline(line)
    assert status != 0 and not text
    assert len(complaint.splitlines()) == 1 and cause in complaint


def test_config_check_describes_each_hub(hubline, tmp_path):
    (tmp_path / "h.toml").write_text('network = "town"\n[[hubs]]\nhub = 1\n[[hubs]]\nhub = 9\nfleet = 5')
    status, text, _ = hubline("config check --config h.toml")
    assert status == 0 and "hub 1 (Zone 1): 9 zones, 61 buses" in text and "9 zones, 5 buses" in text


def test_the_demo_plans_a_simulated_hour_and_ends(tmp_path):
    command = [sys.executable, "-m", "daemon", "demo", "--hours=1", "--pause=0", "--http=127.0.0.1:0"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0 and "simulated" in done.stderr
    times = re.findall(r"^(\d\d:\d\d)  plan \d+ .* [1-9]\d* lines", done.stdout, re.MULTILINE)
    assert times == ["06:15", "06:30", "06:45", "07:00"]


def test_the_demos_files_replay(hubline):
    hubline("demo --write sim --hours 1")
    flags = "--network sim/network --hub 132 --history sim/history.jsonl --fixed-plan sim/fixed.json"
    status, summary, _ = hubline(f"replay sim/events.jsonl {flags} --interval 15m --work-limit 0.05")
    assert status == 0 and "fixed" in summary

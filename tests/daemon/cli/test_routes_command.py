import json

import pytest

from stream.files.snapshot import write_snapshot
from tests.commands import exit_status
from tests.planner.routes.cases import city


def routes(*arguments):
    return exit_status("routes", *arguments)


@pytest.fixture
def snapshot(tmp_path):
    path = tmp_path / "snapshot.json"
    write_snapshot(
        city([[0, 10, 20, 10], [10, 0, 12, 20], [20, 12, 0, 30], [10, 20, 30, 0]], [0, 1, 2, 1]), path
    )
    return str(path)


@pytest.mark.parametrize("method", ["heuristic", "exact", "joint", "baseline"])
def test_routes_are_printed_in_driving_order(snapshot, method, capsys):
    assert not routes(snapshot, "--method", method, "--direction", "to_hub", "--time-limit", "60")
    printed = json.loads(capsys.readouterr().out)
    assert {zone for route in printed["routes"] for zone in route} == {"1", "2", "3"}
    assert ["1", "2"] not in printed["routes"]
    assert (printed["coverage"], printed["bound"]) == (1, 1)
    assert printed["proven"] == (method in ("exact", "joint"))


def test_flags_reach_the_search(snapshot, capsys):
    routes(snapshot, "--routes", "1", "--detour", "1.05")
    assert json.loads(capsys.readouterr().out)["routes"] == [["2"]]


def test_a_conflict_is_one_line(snapshot, capsys):
    assert routes(snapshot, "--routes", "1", "--must-serve", "2,3")
    [line] = capsys.readouterr().err.splitlines()
    assert "must_serve" in line

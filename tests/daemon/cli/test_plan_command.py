import json

from stream.files.snapshot import write_snapshot
from tests.commands import exit_status
from tests.planner.cases import two_roads


def run(tmp_path, *flags):
    write_snapshot(two_roads(), tmp_path / "snapshot.json")
    return exit_status("plan", tmp_path / "snapshot.json", *flags)


def test_a_plan_is_printed_under_the_flags_given(tmp_path, capsys):
    assert not run(
        tmp_path, "--fleet", "1", "--must-serve", "4", "--never-serve", "3", "--work-limit", "0.01"
    )
    plan = json.loads(capsys.readouterr().out)
    assert plan["schema_version"] == 1
    assert [(line["from_hub"], line["buses"]) for line in plan["lines"]] == [(["4"], 1)]
    assert {entry["zone"]: entry["reason"] for entry in plan["unserved"]} == {
        "1": "no_bus",
        "2": "no_bus",
        "3": "never_serve",
    }


def test_impossible_rules_get_one_line_and_no_plan(tmp_path, capsys):
    assert run(tmp_path, "--must-serve", "4", "--never-serve", "4")
    out, err = capsys.readouterr()
    assert (out, err.count("\n")) == ("", 1)
    assert "zone '4' is in both must_serve and never_serve" in err

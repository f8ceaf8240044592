"""Which package may know of which."""

import ast
import subprocess
import sys
from collections import defaultdict
from graphlib import TopologicalSorter

import pytest

from tests.outside import ROOT

OURS = {"planner", "stream", "daemon", "deploy", "benchmarks", "tests"}
PLANNER_TYPES = {
    "planner.arrays",
    "planner.errors",
    "planner.money",
    "planner.outlook",
    "planner.params",
    "planner.plan",
    "planner.snapshot",
    "planner.timetable",
}
FOLDERS = sorted(
    path.parent for top in ("planner", "stream", "daemon") for path in (ROOT / top).rglob("__init__.py")
)


# Each may import only those before it. Below this level any order will do, as long as there is one.
LAYERS = {
    "stream": "parsing log network events event_files gtfs files network_build ingest forecast choice demand "
    "travel_times windows",
    "daemon": "messages config controls dispatch shadow hub simulation export timetable web evaluation "
    "service demo cli __main__",
}


def module_imports(path):
    """Every module that a file imports, at its top or inside a function."""
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            for alias in node.names:
                inner = ROOT.joinpath(*node.module.split("."), alias.name)
                is_module = inner.with_suffix(".py").is_file() or (inner / "__init__.py").is_file()
                yield f"{node.module}.{alias.name}" if is_module else node.module


def imports(package):
    return {name for path in (ROOT / package).rglob("*.py") for name in module_imports(path)}


def between_parts(folder):
    """For each file or subfolder of a folder, the others that it imports."""
    prefix, graph = ".".join(folder.relative_to(ROOT).parts) + ".", defaultdict(set)
    for path in folder.rglob("*.py"):
        own = path.relative_to(folder).with_suffix("").parts[0]
        inside = (name.removeprefix(prefix) for name in module_imports(path) if name.startswith(prefix))
        graph[own] |= {name.partition(".")[0] for name in inside} - {own}
    return graph


def others(package):
    return {name for name in imports(package) if name.partition(".")[0] in OURS - {package}}


def test_the_planner_imports_none_of_ours_and_nothing_for_input_or_output():
    assert others("planner") == set()
    assert not imports("planner") & {"socket", "subprocess", "logging", "pandas", "pyarrow", "kafka", "click"}


def test_the_stream_knows_only_the_planners_types():
    assert others("stream") and others("stream") <= PLANNER_TYPES


def test_the_daemon_needs_only_the_two():
    assert {name.partition(".")[0] for name in others("daemon")} == {"planner", "stream"}


@pytest.mark.parametrize("package", LAYERS)
def test_no_import_runs_up_the_layers(package):
    layers = ["__init__", *LAYERS[package].split()]
    for part, needed in between_parts(ROOT / package).items():
        assert needed <= set(layers[: layers.index(part)]), part


@pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: str(folder.relative_to(ROOT)))
def test_no_two_parts_of_a_folder_import_each_other(folder):
    graph = between_parts(folder)
    assert set(TopologicalSorter(graph).static_order()) == set(graph)  # A cycle raises, and names itself.


def test_tests_mirror_the_source():
    folders = {path.parent.relative_to(ROOT / "tests") for path in (ROOT / "tests").rglob("test_*.py")}
    assert [folder for folder in folders if not (ROOT / folder).is_dir()] == []


def test_benchmarks_need_no_tests():
    assert not [name for name in imports("benchmarks") if name.startswith("tests")]


def test_the_service_tells_the_time_only_by_its_clock():
    assert [p.name for p in (ROOT / "daemon/service").glob("*.py") if "time" in module_imports(p)] == [
        "clock.py"
    ]


def test_the_running_daemon_loads_no_data_frames():
    code = "import sys, daemon.cli.run, stream.log.kafka; sys.exit('pandas' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0

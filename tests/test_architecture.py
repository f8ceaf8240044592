"""Which package may know of which."""

import ast
import subprocess
import sys

from tests.outside import ROOT

OURS = {"planner", "stream", "daemon", "deploy", "benchmarks", "tests"}
PLANNER_TYPES = {"planner.arrays", "planner.errors", "planner.params", "planner.plan", "planner.snapshot"}


def imports(package):
    """Every module that a package imports, at the top of a file or inside a function."""
    nodes = [
        node for path in (ROOT / package).rglob("*.py") for node in ast.walk(ast.parse(path.read_bytes()))
    ]
    plain = {alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names}
    return plain | {node.module or "." for node in nodes if isinstance(node, ast.ImportFrom)}


def others(package):
    return {name for name in imports(package) if name.partition(".")[0] in OURS - {package}}


def test_the_planner_imports_none_of_ours_and_nothing_for_input_or_output():
    assert others("planner") == set()
    assert not imports("planner") & {"socket", "subprocess", "logging", "pandas", "pyarrow", "kafka", "click"}


def test_the_stream_knows_only_the_planners_types():
    assert others("stream") and others("stream") <= PLANNER_TYPES


def test_the_daemon_needs_only_the_two():
    assert {name.partition(".")[0] for name in others("daemon")} == {"planner", "stream"}


def test_the_running_daemon_loads_no_data_frames():
    code = "import sys, daemon.cli.run, stream.log.kafka; sys.exit('pandas' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0

"""Fixtures for what lies outside the repository. Missing, it is skipped at home and a failure in CI."""

import importlib
import os
import sys
from collections import Counter
from contextlib import suppress

import pytest
from hypothesis import settings

from benchmarks.rig import bootstrap
from deploy.kafka.launch import LaunchError
from tests.outside import SHARED, missing

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """The folder of real data and independent tools."""
    if not (SHARED / "data").is_dir():
        missing("../shared (real data and the plan checker) is not here")
    return SHARED


@pytest.fixture(scope="session")
def checker(shared):
    """The independent plan checker, as a module."""
    sys.path.append(str(shared / "tools"))
    return importlib.import_module("check_plan")


def pytest_configure(config):
    """Workers share one broker. If it cannot be had, each test that needs it says why."""
    if config.getoption("numprocesses", None) and not hasattr(config, "workerinput"):
        with suppress(LaunchError):
            os.environ["HUBLINE_TEST_BROKER"] = bootstrap()


def pytest_collection_modifyitems(config, items):
    """The service's tests mostly wait, so workers take them in turn with those that compute, and early."""
    if hasattr(config, "workerinput"):
        files = list(dict.fromkeys(item.path for item in items))
        waiting = [file for file in files if file.parent.name in ("service", "log")]
        place = {file: n / len(files) for n, file in enumerate(file for file in files if file not in waiting)}
        place |= {file: 0.5 * n / len(waiting) for n, file in enumerate(waiting)}
        items.sort(key=lambda item: place[item.path])


def pytest_terminal_summary(terminalreporter):
    """Say what was skipped, once for each reason."""
    skipped = terminalreporter.stats.get("skipped", [])
    for reason, count in Counter(report.longrepr[2] for report in skipped).most_common():
        terminalreporter.write_line(f"Skipped {count}: {reason.removeprefix('Skipped: ')}", yellow=True)

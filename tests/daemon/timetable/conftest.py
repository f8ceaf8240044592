import pytest

from tests.daemon.timetable.days import published


@pytest.fixture(scope="session")
def timetable(tmp_path_factory):
    return published(tmp_path_factory.mktemp("timetable") / "tuesday.zip")

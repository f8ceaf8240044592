import pytest

from daemon.hub.hub import warm_up
from stream.log import KafkaSettings
from stream.log.kafka import KafkaLog
from stream.log.memory import MemoryLog
from tests.broker import fresh_settings
from tests.daemon.service.rig import Rig
from tests.daemon.service.town import Town


@pytest.fixture(scope="session")
def town(tmp_path_factory):
    town = Town(tmp_path_factory.mktemp("town"))
    warm_up(town.setup())  # Fills the kernels' cache for the daemons that tests start.
    return town


@pytest.fixture
def in_memory(town, tmp_path):
    with Rig(MemoryLog(), KafkaSettings(), town, tmp_path) as rig:
        yield rig


@pytest.fixture
def on_kafka(town, tmp_path):
    settings = fresh_settings()
    with Rig(KafkaLog(settings), settings, town, tmp_path) as rig:
        yield rig


@pytest.fixture(params=["in_memory", "on_kafka"])
def rig(request):
    return request.getfixturevalue(request.param)

import pytest
from prometheus_client import CollectorRegistry, Gauge

from daemon.web import serve
from daemon.web.board import Board
from tests.browser import chromium
from tests.daemon.web.views import view


@pytest.fixture
def board():
    board = Board(hubs=("1", "5"), wall_clock=False)
    board.show(view())
    return board


@pytest.fixture
def server(board):
    registry = CollectorRegistry()
    Gauge("buses", "Buses in use.", registry=registry).set(5)
    server = serve("127.0.0.1:0", board, registry)
    yield server
    server.close()


@pytest.fixture
def url(server):
    return f"http://127.0.0.1:{server.port}/"


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser

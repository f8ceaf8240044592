"""What a release offered is still there. Lines are added to released.txt, and never changed or removed."""

import urllib.request
from contextlib import closing

import pytest

from daemon import web
from daemon.hub.replay import Replay
from daemon.service.metrics import Metrics
from daemon.web.board import Board
from tests.surface import RELEASED, surface
from tests.town import town_setup, town_trips

ROUTES = {
    "/": "text/html",
    "/buses": "text/html",
    "/ride": "text/html",
    "/departures": "text/html",
    "/healthz": "text/plain",
    "/readyz": "text/plain",
    "/metrics": "text/plain",
    "/plans/1": "application/json",
    "/gtfs/1/schedule.zip": "application/zip",
    "/gtfs/1/trip-updates.pb": "application/x-protobuf",
}


def test_every_released_name_is_still_there():
    assert sorted(set(RELEASED.read_text().splitlines()) - surface()) == []


@pytest.fixture(scope="module")
def port():
    replay, board = Replay(town_setup()), Board(hubs=("1",))
    board.show(replay.hub.view(*next(replay.run([town_trips()]))))
    with closing(web.serve("127.0.0.1:0", board, Metrics([]).registry)) as server:
        yield server.port


@pytest.mark.parametrize("route", ROUTES)
def test_every_released_route_answers(port, route):
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with opener.open(f"http://127.0.0.1:{port}{route}", timeout=30) as answer:
        assert answer.headers.get_content_type() == ROUTES[route]

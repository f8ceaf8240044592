"""The daemon's HTTP side: metrics, health, plans, the live page and the GTFS feeds."""

from functools import partial

from prometheus_client import CollectorRegistry

from daemon.web.board import Board
from daemon.web.routes import respond
from daemon.web.server import Server


def serve(address: str, board: Board, registry: CollectorRegistry) -> Server:
    """Listen on `HOST:PORT` in the background. Port 0 takes a free one: see `Server.port`."""
    return Server(address, partial(respond, board, registry))

"""What each path answers."""

from email.message import Message
from http import HTTPStatus
from urllib.parse import unquote

import msgspec
from prometheus_client import CollectorRegistry
from prometheus_client.exposition import choose_encoder

from daemon.board import Board
from daemon.web.server import Response, text


class Routes:
    def __init__(self, board: Board, registry: CollectorRegistry) -> None:
        self._board = board
        self._registry = registry

    def __call__(self, target: str, headers: Message) -> Response:
        match [unquote(part) for part in target.partition("?")[0].strip("/").split("/")]:
            case ["metrics"]:
                encode, content_type = choose_encoder(headers.get("Accept", ""))
                return Response(encode(self._registry), content_type)
            case ["healthz"]:
                return _health(self._board.liveness())
            case ["readyz"]:
                return _health(self._board.readiness())
            case ["plans", hub] if view := self._board.views.get(hub):
                return Response(msgspec.json.encode(view.plan), "application/json")
            case ["plans", hub] if hub in self._board.hubs:
                return text("this daemon has no plan for the hub yet", HTTPStatus.SERVICE_UNAVAILABLE)
        return text("not found", HTTPStatus.NOT_FOUND)


def _health(problems: list[str]) -> Response:
    return text("\n".join(problems), HTTPStatus.SERVICE_UNAVAILABLE) if problems else text("ok")

"""What the hubs of one daemon share."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from daemon.hub.view import HubView
from daemon.service.clock import Clock
from daemon.service.metrics import Metrics
from daemon.service.poller import Poller
from daemon.service.settings import ServiceSettings
from daemon.web.board import Board
from stream.log import Log


@dataclass(frozen=True)
class Context:
    settings: ServiceSettings
    log: Log
    clock: Clock
    metrics: Metrics
    board: Board
    on_plan: Callable[[HubView], None] | None
    pollers: Mapping[str, Poller]

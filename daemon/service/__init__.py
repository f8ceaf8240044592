"""The running daemon: hubs leased from a group, events read from a log, one transaction a cycle."""

from daemon.service.daemon import Daemon
from daemon.service.settings import ServiceSettings

__all__ = ["Daemon", "ServiceSettings"]

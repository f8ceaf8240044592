"""From lines and frequencies to orders: which bus leaves when."""

from daemon.dispatch.diff import changes
from daemon.dispatch.dispatcher import Dispatcher, DispatchState
from daemon.dispatch.hours import ServiceHours
from daemon.dispatch.settings import DispatchSettings

__all__ = ["DispatchSettings", "DispatchState", "Dispatcher", "ServiceHours", "changes"]

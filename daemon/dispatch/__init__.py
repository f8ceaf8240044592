"""From lines and frequencies to orders: which bus leaves when."""

from daemon.dispatch.diff import changes
from daemon.dispatch.dispatcher import Dispatcher, DispatchState
from daemon.dispatch.endings import EarlyEnd, Endings
from daemon.dispatch.hours import ServiceHours
from daemon.dispatch.positions import BusPosition
from daemon.dispatch.round import Round
from daemon.dispatch.settings import DispatchSettings

__all__ = [
    "BusPosition",
    "DispatchSettings",
    "DispatchState",
    "Dispatcher",
    "EarlyEnd",
    "Endings",
    "Round",
    "ServiceHours",
    "changes",
]

"""Rolling windows over trips and speeds, on event time."""

from stream.windows.settings import WindowSettings
from stream.windows.windows import Freshness, Windows, WindowsState

__all__ = ["Freshness", "WindowSettings", "Windows", "WindowsState"]

"""Rolling windows over trips and speeds, on event time."""

from stream.ingest.reorder import OUTCOMES
from stream.windows.settings import WindowSettings
from stream.windows.windows import Freshness, Windows, WindowsState

__all__ = ["OUTCOMES", "Freshness", "WindowSettings", "Windows", "WindowsState"]

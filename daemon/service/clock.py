"""The daemon's only way to tell the time, so that a test can put another in its place."""

from collections.abc import Callable
from time import monotonic, sleep, time
from typing import NamedTuple


class Clock(NamedTuple):
    time: Callable[[], float] = time
    monotonic: Callable[[], float] = monotonic
    sleep: Callable[[float], None] = sleep


SYSTEM_CLOCK = Clock()

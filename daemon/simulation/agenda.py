"""Simulated time: what is due to happen, and what the daemon has yet to hear."""

from collections.abc import Callable
from heapq import heappop, heappush
from itertools import count
from math import inf
from typing import Any

from stream.events.model import Event


class Agenda:
    def __init__(self) -> None:
        self.now = -inf
        self._due: list[tuple[float, int, Callable[..., None], tuple[Any, ...]]] = []
        self._news: list[tuple[float, int, Event]] = []
        self._numbers = count()

    def at(self, time: float, action: Callable[..., None], *arguments: Any) -> None:
        """Actions due at the same time happen in the order that they were given."""
        heappush(self._due, (max(time, self.now), next(self._numbers), action, arguments))

    def run_until(self, time: float) -> None:
        """Do all that is due before `time`."""
        while self._due and self._due[0][0] < time:
            self.now, _, action, arguments = heappop(self._due)
            action(*arguments)
        self.now = time

    def tell(self, event: Event) -> None:
        heappush(self._news, (event.known_at, next(self._numbers), event))

    def news(self) -> list[Event]:
        """The events that have become known since the last call."""
        events = []
        while self._news and self._news[0][0] < self.now:
            events.append(heappop(self._news)[2])
        return events

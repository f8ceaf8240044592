"""When each bus is on duty, and what that is paid."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from math import inf

from daemon.dispatch import DispatchSettings


class Roster:
    """Duty at any moment is what the plan of `block_notice` earlier said, whatever later plans say."""

    def __init__(self, settings: DispatchSettings) -> None:
        self._notice_seconds = settings.block_notice.total_seconds()
        self._shortest_seconds = settings.shortest_block.total_seconds()
        self._decided = -inf
        self._duty: dict[str, list[tuple[float, float]]] = defaultdict(list)
        self._driven: dict[str, list[tuple[float, float]]] = defaultdict(list)

    def decide(self, now: float, valid_until: float, blocks: Iterable[tuple[str, float, float]]) -> None:
        """Take from a plan's blocks the stretch of time that no plan has decided yet."""
        since, self._decided = max(self._decided, now), valid_until + self._notice_seconds
        for bus, start, end in sorted(blocks):
            _extend(self._duty[bus], max(start, since), min(end, self._decided))

    def next_duty(self, bus: str, time: float) -> float:
        """The first moment from `time` on at which the bus is known to be on duty."""
        found = inf
        for start, end in reversed(self._duty[bus]):
            if end <= time:
                break
            found = max(start, time)
        return found

    def on_duty(self, time: float) -> list[str]:
        return [bus for bus in self._duty if self.next_duty(bus, time) == time]

    def drove(self, bus: str, start: float, end: float) -> None:
        _extend(self._driven[bus], start, end)

    def paid(self) -> Iterator[tuple[float, float, bool]]:
        """Each stretch for which a bus is paid, and whether it is overtime."""
        for bus, duty in self._duty.items():
            blocks: list[tuple[float, float]] = []
            for start, end in duty:
                already_paid = blocks and start <= blocks[-1][1]
                _extend(blocks, start, end if already_paid else max(end, start + self._shortest_seconds))
            yield from ((start, end, False) for start, end in blocks)
            edges = [-inf, *(edge for block in blocks for edge in block), inf]
            for free_from, free_until in zip(edges[::2], edges[1::2], strict=True):
                for start, end in self._driven[bus]:
                    if start < free_until and free_from < end:
                        yield max(start, free_from), min(end, free_until), True


def _extend(spans: list[tuple[float, float]], start: float, end: float) -> None:
    """Add a span that starts no sooner than the last one does."""
    if start < end and spans and start <= spans[-1][1]:
        spans[-1] = spans[-1][0], max(end, spans[-1][1])
    elif start < end:
        spans.append((start, end))

"""A hub's own plans, read back from their topic."""

from collections.abc import Iterator
from contextlib import suppress
from typing import TypeVar

import msgspec

from daemon.dispatch.recovery import PublishedPlan
from daemon.service.records import read_back, read_range
from stream.log.protocol import Reader

P = TypeVar("P", bound=PublishedPlan)

RECORDS_SEARCHED = 128
LONGEST_TRIP_SECONDS = 8 * 3600
"""No bus is taken to be still out on an order that was last listed longer ago."""


def last_plan(reader: Reader, hub: str, fields: type[P], since: float | None = None) -> P | None:
    """The hub's latest among the newest records, and all that were written `since`."""
    key, ends = hub.encode(), reader.ends()
    oldest = ends if since is None else reader.offsets_at(since)
    plans: list[P] = []
    for partition, end in ends.items():
        depth = max(RECORDS_SEARCHED, end - oldest.get(partition, end))
        plans += _decoded(read_back(reader, partition, key, depth).get(key), fields)
    return max(plans, key=lambda plan: plan.sequence, default=None)


def recent_plans(reader: Reader, hub: str, before: float) -> list[PublishedPlan]:
    """All that may have sent out a bus that is not back by this time, and all later ones.

    They are in the order of publishing, which is not that of their numbers after a return to an old release.
    """
    key, ends = hub.encode(), reader.ends()
    runs: list[list[PublishedPlan]] = []
    for partition, start in reader.offsets_at(before - LONGEST_TRIP_SECONDS).items():
        records = read_range(reader, partition, start, ends.get(partition, start))
        runs.append([plan for r in records if r.key == key for plan in _decoded(r.value, PublishedPlan)])
    return [plan for run in sorted(filter(None, runs), key=lambda run: run[-1].sequence) for plan in run]


def _decoded(value: bytes | None, fields: type[P]) -> Iterator[P]:
    """Nothing, if it is no plan."""
    with suppress(msgspec.DecodeError, UnicodeDecodeError, RecursionError):
        plan = msgspec.json.decode(value or b"", type=fields)
        if plan.valid_from.tzinfo and 0 <= plan.sequence < 1 << 53:
            yield plan

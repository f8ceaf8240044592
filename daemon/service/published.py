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


def last_plan(reader: Reader, hub: str, fields: type[P]) -> P | None:
    """The hub's latest among the newest records."""
    key = hub.encode()
    plans: list[P] = []
    for partition in reader.ends():
        latest = read_back(reader, partition, lambda found, span: key in found or span >= RECORDS_SEARCHED)
        plans += _decoded(latest.get(key), fields)
    return max(plans, key=lambda plan: plan.sequence, default=None)


def recent_plans(reader: Reader, hub: str, before: float) -> list[PublishedPlan]:
    """In order, all that may have sent out a bus that is not back by this time, and all later ones."""
    key, ends = hub.encode(), reader.ends()
    plans: list[PublishedPlan] = []
    for partition, start in reader.offsets_at(before - LONGEST_TRIP_SECONDS).items():
        for record in read_range(reader, partition, start, ends.get(partition, start)):
            plans += _decoded(record.value, PublishedPlan) if record.key == key else ()
    return sorted(plans, key=lambda plan: plan.sequence)


def _decoded(value: bytes | None, fields: type[P]) -> Iterator[P]:
    """Nothing, if it is no plan."""
    with suppress(msgspec.DecodeError, UnicodeDecodeError, RecursionError):
        plan = msgspec.json.decode(value or b"", type=fields)
        if plan.valid_from.tzinfo and 0 <= plan.sequence < 1 << 53:
            yield plan

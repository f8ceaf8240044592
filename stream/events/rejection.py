"""Refusing a record, and the limits that are checked before a parser spends time on it."""

import re
from itertools import accumulate

import msgspec

from stream.events.messages import Reason

MAX_BYTES = 65_536
MAX_FEED_BYTES = 1_000_000
"""Of a GTFS-Realtime message, which holds a whole fleet. By default Kafka takes little more."""
MAX_DEPTH = 128
UNREADABLE = (msgspec.MsgspecError, UnicodeDecodeError, RecursionError)
"""What msgspec raises for bytes or values that are not what it was asked for."""

_NOT_BRACKETS = re.compile(rb'"(?:[^"\\]|\\.?)*+"?|[^][{}"]+', re.DOTALL)


class Rejected(Exception):
    """A record that belongs on the dead-letter topic."""

    def __init__(self, reason: Reason, detail: str) -> None:
        super().__init__(detail)
        self.reason: Reason = reason
        self.detail = detail[:300].encode(errors="replace").decode()


def within_size(value: bytes | None, limit: int = MAX_BYTES) -> bytes:
    if value is None:
        raise Rejected("malformed", "the record has no value")
    if len(value) > limit:
        raise Rejected("oversized", f"{len(value)} bytes; the limit is {limit}")
    return value


def within_depth(text: bytes) -> bytes:
    """Of JSON."""
    if text.count(b"[") + text.count(b"{") > MAX_DEPTH:
        steps = (1 if bracket in b"[{" else -1 for bracket in _NOT_BRACKETS.sub(b"", text))
        if any(depth > MAX_DEPTH for depth in accumulate(steps)):
            raise Rejected("oversized", f"nested deeper than {MAX_DEPTH} levels")
    return text

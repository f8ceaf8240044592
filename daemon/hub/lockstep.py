"""The daemon's cycle at the word of a simulator, which says what happened and when the next plan is due."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import datetime

import msgspec

from daemon.hub.cycle import Cycle
from daemon.hub.hub import Hub, warm_up
from daemon.messages.plan import PlanMessage
from planner.errors import InputError
from stream.events.fields import read_time
from stream.events.kinds import KINDS
from stream.events.model import Event
from stream.events.payloads.logical_types import untagged
from stream.events.raw import NoEventError
from stream.events.rejection import UNREADABLE, Rejected
from stream.events.rules import YEAR_2200

_read_line = msgspec.json.Decoder(dict[str, msgspec.Raw]).decode


def run_cycle(hub: Hub, events: Sequence[Event], at: float) -> tuple[Cycle, PlanMessage, Counter[str]]:
    """Take the events since the cycle before, and plan. The first cycle first learns from history.

    The counter holds the events by what became of them.
    """
    if hub.last_cycle is None:
        warm_up(hub.setup)
        hub.seed(at)
    outcomes = hub.ingest(events)
    cycle = hub.begin(at)
    cycle.solve()
    return cycle, hub.finish(cycle), outcomes


def answer(hub: Hub, lines: Iterable[bytes], complain: Callable[[str], None]) -> Iterator[PlanMessage]:
    """A plan for each `cycle` line. A bad event is skipped; a bad cycle raises, as its sender is waiting."""
    decoder = hub.setup.decoder()
    kinds = {kind.name: kind for kind in KINDS.values()}
    max_ahead = hub.setup.settings.clock.max_ahead.total_seconds()
    waiting: list[tuple[int, Event]] = []
    for number, line in enumerate(lines, 1):
        if not line.strip():
            continue
        try:
            fields = _read_line(line.removeprefix(b"\xef\xbb\xbf"))
        except UNREADABLE as error:
            complain(f"line {number} is skipped: {error}")
            continue
        if not fields.keys() & {*kinds, "cycle"}:
            complain(f"line {number} is skipped: it has none of {', '.join(kinds)} and cycle")
        for name in filter(kinds.__contains__, fields):
            try:
                waiting.append((number, kinds[name].decode(decoder, bytes(fields[name]), None)))
            except Rejected as error:
                complain(f"line {number}: the {name} is skipped as {error.reason}: {error.detail}")
            except NoEventError:
                pass
        if "cycle" in fields:
            at, events = _cycle_time(hub, bytes(fields["cycle"]), number), []
            for source, event in waiting:
                if event.time < at + max_ahead:
                    events.append(event)
                else:
                    complain(f"line {source} is skipped: it is ahead of its cycle by more than max_ahead")
            waiting.clear()
            yield run_cycle(hub, events, at)[1]


def _cycle_time(hub: Hub, text: bytes, number: int) -> float:
    timezone = hub.setup.timezone
    try:
        written = untagged(msgspec.json.decode(text))
        time = msgspec.convert(read_time(written, hub.setup.settings.city.files.date_order), datetime)
    except (*UNREADABLE, InputError):
        raise InputError(f"line {number}: a cycle needs a time such as 2019-07-16T08:00:00-04:00") from None
    at = time.replace(tzinfo=time.tzinfo or timezone).timestamp()
    if not 0 < at < YEAR_2200:
        raise InputError(f"line {number}: the cycle is in the year {time.year}")
    if hub.last_cycle is not None and at <= hub.last_cycle:
        this, last = (datetime.fromtimestamp(t, timezone).isoformat() for t in (at, hub.last_cycle))
        raise InputError(f"line {number}: the cycle at {this} is not after the one before, at {last}")
    return at

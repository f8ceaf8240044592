"""All that a daemon needs to take a hub over, kept on the hub's state topic."""

from typing import NamedTuple, TypeVar

import msgspec
from msgspec import Struct

from daemon.hub.hub import Hub, HubState
from daemon.hub.settings import HubSetup
from daemon.hub.view import HubView
from daemon.messages.plan import PlanMessage
from daemon.service.records import Latest, first_key, pack, read_back, unpack
from daemon.service.settings import ServiceSettings
from planner.errors import InputError
from stream.ingest.event_clock import ClockState
from stream.log import Log, LogError, Message, Partition
from stream.log.protocol import Publisher, Reader

Offsets = dict[Partition, int]

_CHECKPOINT, _LETTERS = "checkpoint", "dead-letters"
_CLOSING_KEY = b"settled"
_PLANS_SEARCHED = 128


class Checkpoint(Struct, frozen=True, kw_only=True):
    """A hub just after a plan. A change here, or in a state inside, needs a step in `migrations`."""

    network: str
    """Its fingerprint."""
    state: HubState
    positions: Offsets
    """`state` has counted every record before these offsets, and no other."""
    clock: ClockState | None
    """None on the wall clock."""
    plan: bytes
    published: float
    """On the wall clock."""


class Stored(NamedTuple):
    checkpoint: Checkpoint | None
    letters_sent: Offsets
    """Records before these offsets have had their dead letter, if they needed one."""


class Numbered(Struct):
    sequence: int


N = TypeVar("N", bound=Numbered)


def checkpoint_messages(topic: str, checkpoint: Checkpoint) -> list[Message]:
    return pack(topic, _CHECKPOINT, checkpoint)


def letters_sent_messages(topic: str, offsets: Offsets) -> list[Message]:
    return pack(topic, _LETTERS, offsets)


def close_open_transaction(log: Log, publisher: Publisher, topic: str) -> None:
    """Raise LogError if an open transaction could hide the last checkpoint, having tried to close it.

    Fencing should leave none. But a broker that is killed just after a commit can forget to mark that
    commit on its partitions, and then only the same publisher's next commit does.
    """
    with log.reader([topic], committed=False) as everything, log.reader([topic]) as committed:
        if everything.ends() != committed.ends():
            publisher.commit([Message(topic, b"", _CLOSING_KEY, 0)], seconds=10)
            raise LogError(f"a transaction was left open on {topic}")


def load(log: Log, settings: ServiceSettings, setup: HubSetup) -> Stored:
    """Call it once the former owner is fenced. What cannot be used raises InputError, and stays as it is."""
    topic = settings.state_topic(setup.hub)
    with log.reader([topic]) as reader:
        latest = read_latest(reader, topic)
    try:
        return checked(latest, settings, setup)
    except InputError as error:
        raise InputError(
            f"the checkpoint of hub {setup.hub} in the topic {topic} {error}. It was left as it is; "
            "to start afresh, delete that topic or choose another --group"
        ) from None


def read_latest(reader: Reader, topic: str) -> Latest:
    return read_back(reader, Partition(topic, 0), lambda found, _: first_key(_CHECKPOINT) in found)


def checked(latest: Latest, settings: ServiceSettings, setup: HubSetup) -> Stored:
    """The error completes the sentence "the checkpoint ..."."""
    checkpoint = unpack(latest, _CHECKPOINT, Checkpoint)
    if checkpoint is None:
        if latest.keys() - {first_key(_LETTERS), _CLOSING_KEY}:
            raise InputError("is damaged: the topic has records, but not a checkpoint's first")
    elif checkpoint.network != setup.network.fingerprint:
        raise InputError(f"is from another network: its zones are not those of {setup.settings.city.network}")
    elif checkpoint.clock is None and settings.clock == "event":
        raise InputError("was made on the wall clock, after which history would only be late")
    return Stored(checkpoint, unpack(latest, _LETTERS, Offsets) or {})


def view_of(saved: Checkpoint, setup: HubSetup) -> HubView:
    """What the hub showed when it was saved."""
    plan = msgspec.json.decode(saved.plan, type=PlanMessage)
    # Beginning a cycle changes a hub, so the snapshot for the page comes from a copy.
    cycle = Hub(setup, saved.state).begin(plan.valid_from.timestamp())
    cycle.published = None if saved.clock else max(cycle.at, saved.published)
    return Hub(setup, saved.state).view(cycle, plan)


def last_sequence(log: Log, plans_topic: str, hub: str) -> int:
    """The hub's latest number among the recent plans, so that even a fresh start repeats none."""
    with log.reader([plans_topic]) as reader:
        plan = last_plan(reader, hub, Numbered)
    return plan.sequence if plan else 0


def last_plan(reader: Reader, hub: str, fields: type[N]) -> N | None:
    """The hub's latest among the recent plans that `reader` has."""
    key, plans = hub.encode(), []
    for partition in reader.ends():
        latest = read_back(reader, partition, lambda found, span: key in found or span >= _PLANS_SEARCHED)
        try:
            plans.append(msgspec.json.decode(latest.get(key) or b"", type=fields))
        except msgspec.DecodeError:
            continue
    return max(plans, key=lambda plan: plan.sequence, default=None)

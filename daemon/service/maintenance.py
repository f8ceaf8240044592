"""What an operator can do to a hub's stored state, whether or not a daemon is planning the hub.

A change is committed under the hub's own transactional id. That fences the daemon, which then goes back to
the checkpoint as after any failed commit, and so finds the change.
"""

import math
from collections.abc import Callable, Collection

import msgspec
from msgspec import Struct
from msgspec.structs import replace

from daemon.hub.carry_over import rewound
from daemon.service import checkpoint
from daemon.service.checkpoint import CHECKPOINT, LETTERS, Checkpoint, Offsets
from daemon.service.records import Latest, present_version, version_of
from daemon.service.settings import ServiceSettings
from planner.errors import InputError
from stream.log import Log, LogError, Message
from stream.windows.carry_over import recent_since

BACKUP_VERSION = 1
ATTEMPTS, COMMIT_SECONDS = 5, 30.0


class _Versioned(Struct):
    schema_version: int


class Backup(_Versioned):
    """The records as they were stored, so that the release which wrote them can still read them."""

    hub: str
    records: dict[str, bytes]


class StoredHub:
    def __init__(self, log: Log, settings: ServiceSettings, hub: str) -> None:
        self._log, self._settings, self.hub = log, settings, hub
        self.topic = settings.state_topic(hub)

    def read(self) -> tuple[Checkpoint, int]:
        """The checkpoint, and the format that it is stored in."""
        latest = self._latest()
        return self._opened(latest), version_of(latest, CHECKPOINT)

    def back_up(self) -> tuple[bytes, str | None]:
        """The file's content, and what is wrong with the checkpoint. A damaged one is worth keeping too."""
        latest = self._latest()
        names = f"{CHECKPOINT}/".encode(), f"{LETTERS}/".encode()
        records = {
            key.decode(errors="replace"): value
            for key, value in latest.items()
            if key and value and key.startswith(names)
        }
        try:
            self._opened(latest)
            fault = None
        except InputError as error:
            if not records:
                raise
            fault = str(error)
        return msgspec.json.encode(Backup(BACKUP_VERSION, self.hub, records)), fault

    def restore(self, content: bytes, name: str) -> Checkpoint:
        try:
            if (version := msgspec.json.decode(content, type=_Versioned).schema_version) > BACKUP_VERSION:
                raise InputError(f"{name} is from a newer Hubline: it has format {version}")
            backup = msgspec.json.decode(content, type=Backup)
        except (msgspec.DecodeError, UnicodeDecodeError, RecursionError) as error:
            raise InputError(f"{name} is not what `hubline state backup` writes: {error}") from None
        if backup.hub != self.hub:
            raise InputError(f"{name} is a backup of hub {backup.hub}, not of hub {self.hub}")
        records = {key.encode(): value for key, value in sorted(backup.records.items())}
        saved = self._opened(dict(records.items()), f"the checkpoint in {name}")
        self._log.create([self.topic], compacted=True)
        self._commit(lambda: [Message(self.topic, value, key, 0) for key, value in records.items()])
        return saved

    def reset(self) -> None:
        self._latest()
        self._commit(
            lambda: checkpoint.checkpoint_messages(self.topic, None) + self._letters_sent(self._latest())
        )

    def rewind(self, since: float) -> tuple[Checkpoint, Checkpoint]:
        """Returns the checkpoint before and after, as `skip` does. It never goes forward."""

        def change(saved: Checkpoint) -> Checkpoint:
            if saved.clock:
                raise InputError("on the event clock the past cannot be planned again; reset the hub instead")
            time = min(since, recent_since(saved.state.windows))
            moved = self._moved(saved, self._inputs(saved), time, min)
            return replace(moved, state=rewound(saved.state, saved.state.last_cycle or saved.published))

        return self._change(change)

    def skip(self, topics: Collection[str], until: float = math.inf) -> tuple[Checkpoint, Checkpoint]:
        """Without `topics`, all but the controls. It never goes back."""

        def change(saved: Checkpoint) -> Checkpoint:
            inputs = self._inputs(saved)
            if unknown := sorted(set(topics) - inputs):
                raise InputError(
                    f"hub {self.hub} does not read {unknown[0]}, but {', '.join(sorted(inputs))}"
                )
            return self._moved(saved, topics or inputs - {self._settings.kafka.controls_topic}, until, max)

        return self._change(change)

    def ends(self, saved: Checkpoint) -> tuple[Offsets, dict[str, str]]:
        """Those of the topics that it reads and that still exist, and their ids."""
        with self._log.reader(self._inputs(saved)) as reader:
            return reader.ends(), reader.topic_ids()

    def _inputs(self, saved: Checkpoint) -> set[str]:
        return {partition.topic for partition in saved.positions} & self._log.topics()

    def _moved(
        self, saved: Checkpoint, topics: Collection[str], time: float, pick: Callable[[int, int], int]
    ) -> Checkpoint:
        with self._log.reader(topics) as reader:
            ids, offsets = reader.topic_ids(), reader.offsets_at(time) if time < math.inf else reader.ends()
        replaced = checkpoint.replaced_topics(saved.topic_ids, ids)
        kept = {at: offset for at, offset in saved.positions.items() if at.topic not in replaced}
        positions = kept | {at: pick(offset, kept.get(at, offset)) for at, offset in offsets.items()}
        return replace(saved, positions=positions, topic_ids=saved.topic_ids | ids)

    def _change(self, change: Callable[[Checkpoint], Checkpoint]) -> tuple[Checkpoint, Checkpoint]:
        before, version = self.read()
        if version < present_version():
            raise InputError(
                f"the checkpoint has format {version}, and the release that wrote it could not read it after "
                "a change; let this release make a plan first"
            )
        after = change(before)  # What is refused is refused before any daemon is fenced.

        def messages() -> list[Message]:
            nonlocal before, after
            before = self._opened(latest := self._latest())
            after = change(before)
            return checkpoint.checkpoint_messages(self.topic, after) + self._letters_sent(latest)

        self._commit(messages)
        return before, after

    def _commit(self, messages: Callable[[], list[Message]]) -> None:
        """A daemon that takes the hub over just now fences us in turn."""
        for attempt in range(ATTEMPTS):
            try:
                with self._log.publisher(self.topic) as publisher:
                    checkpoint.close_open_transaction(
                        self._log, publisher, self.topic, self._settings.letters_publisher
                    )
                    publisher.commit(messages(), seconds=COMMIT_SECONDS)
                return
            except LogError:
                if attempt == ATTEMPTS - 1:
                    raise

    def _letters_sent(self, latest: Latest) -> list[Message]:
        """A daemon looks for this note no further back than the checkpoint."""
        try:
            return checkpoint.letters_sent_messages(self.topic, checkpoint.letters_sent(latest))
        except InputError:
            return checkpoint.letters_sent_messages(self.topic, {})

    def _latest(self) -> Latest:
        if self.topic not in self._log.topics():
            raise InputError(
                f"there is no topic {self.topic}: no daemon of this group has had hub {self.hub}"
            )
        with self._log.reader([self.topic]) as reader:
            return checkpoint.read_latest(reader, self.topic)

    def _opened(self, latest: Latest, what: str | None = None) -> Checkpoint:
        what = what or f"the checkpoint of hub {self.hub} in the topic {self.topic}"
        try:
            saved = checkpoint.opened(latest).checkpoint
        except InputError as error:
            raise InputError(f"{what} {error}") from None
        if saved is None:
            raise InputError(f"{what} is missing: no plan has been made since the hub was started afresh")
        return saved

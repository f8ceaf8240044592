"""A client of a Schema Registry, for Confluent's protocol, which Karapace, Redpanda and Apicurio share."""

import base64
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from urllib.parse import quote

import msgspec
from msgspec import Struct

from planner.errors import InputError
from stream.events.payloads.avro import Schema
from stream.events.rejection import UNREADABLE
from stream.events.settings import REGISTRY_PASSWORD, PayloadSettings
from stream.log import LogError
from stream.log.http import HttpError, fetch, host_of
from stream.log.secrets import read_secret

FETCH_SECONDS = 5.0
FETCH_BYTES = 4 << 20
MOST_SCHEMAS = 1000
MOST_REFERENCES = 100
MISS_SECONDS = 10.0
"""How long the registry is believed that it lacks an id."""
MOST_MISSES = 20
"""More unknown ids than this within `MISS_SECONDS` are taken for junk that starts with a zero byte."""
FIRST_IDS, NEAR = (0, 100_000), 256
"""Ids are given out in order, after one of these. So an id near them, or near a known one, may be real."""
LACKS = (40401, 40402, 40403)
"""The protocol's codes for a subject, a version and a schema that the registry does not have."""


class _Refusal(Struct):
    error_code: int


class _Reference(Struct, frozen=True):
    subject: str
    version: int


class _Entry(Struct, rename="camel"):
    schema: str
    schema_type: str | None = None
    references: list[_Reference] | None = None


class Registry:
    """Connects only when asked for a schema. No message repeats an address beyond its host."""

    def __init__(self, settings: PayloadSettings, clock: Callable[[], float] = time.monotonic) -> None:
        self._addresses, self._clock = deque(settings.registries), clock
        self._headers = {"Accept": "application/vnd.schemaregistry.v1+json, application/json"}
        name = settings.schema_registry_username
        password = read_secret(REGISTRY_PASSWORD, settings.schema_registry_password_file)
        if bool(name) != bool(password):
            raise InputError(
                "a login to the registry needs both schema_registry_username, "
                f"and {REGISTRY_PASSWORD} or schema_registry_password_file"
            )
        if name:
            login = base64.b64encode(f"{name}:{password}".encode(errors="surrogateescape"))
            self._headers["Authorization"] = f"Basic {login.decode()}"
        self._known: dict[int, Schema | str] = {}
        """A schema, or why it is of no use."""
        self._missing: set[int] = set()
        self._passed_over: set[int] = set()
        self._since = clock()

    def schema(self, number: int) -> Schema:
        """Raises InputError if this id is at fault, and LogError if the registry is."""
        if (found := self._known.get(number)) is None:
            found = self._known[number] = self._look_up(number)
            if len(self._known) > MOST_SCHEMAS:
                del self._known[next(iter(self._known))]
        if isinstance(found, str):
            raise InputError(found)
        return found

    def _look_up(self, number: int) -> Schema | str:
        if self._clock() - self._since > MISS_SECONDS:
            self._missing.clear()
            self._since = self._clock()
        if 0 < number < 2**31 and number not in self._missing:
            if len(self._missing) >= MOST_MISSES and not self._likely(number):
                raise InputError("it came among many ids that the registry lacks, and was not looked up")
            if entry := self._get(f"schemas/ids/{number}"):
                return self._compiled(entry)
            self._missing.add(number)
        raise InputError(
            "the registry has no such schema; is schema_registry the one that the producer uses?"
        )

    def _likely(self, number: int) -> bool:
        """A producer also repeats its id, which junk seldom does."""
        if number in self._passed_over or any(
            abs(number - one) <= NEAR for one in (*FIRST_IDS, *self._known)
        ):
            return True
        if len(self._passed_over) >= 10 * MOST_SCHEMAS:
            self._passed_over.clear()
        self._passed_over.add(number)
        return False

    def _compiled(self, entry: _Entry) -> Schema | str:
        if entry.schema_type == "PROTOBUF":
            return "it is Protobuf, which is read only as GTFS-Realtime positions; send JSON or Avro"
        if entry.schema_type not in (None, "AVRO"):
            return f"its schema is of the type {entry.schema_type}, but it is not a JSON object"
        try:
            return Schema(entry.schema, self._referred(entry, set()))
        except InputError as error:
            return f"its Avro schema cannot be used: {error}"

    def _referred(self, entry: _Entry, seen: set[_Reference]) -> list[str]:
        """The schemas that `entry` needs, each after those that it needs itself."""
        texts = []
        for reference in entry.references or ():
            if reference in seen:
                continue
            seen.add(reference)
            if len(seen) > MOST_REFERENCES:
                raise InputError(f"it refers to more than {MOST_REFERENCES} others")
            subject = quote(reference.subject, safe="")
            if not (other := self._get(f"subjects/{subject}/versions/{reference.version}?deleted=true")):
                raise InputError(f"the registry lacks {reference.subject!r}, which it refers to")
            texts += [*self._referred(other, seen), other.schema]
        return texts

    def _get(self, path: str) -> _Entry | None:
        """From the first address that answers, which is then asked first. None if there is no such entry."""
        causes = []
        for _ in range(len(self._addresses)):
            address = self._addresses[0]
            try:
                answer = fetch(f"{address}/{path}", self._headers, FETCH_SECONDS, FETCH_BYTES)
                return msgspec.json.decode(answer, type=_Entry)
            except HttpError as error:
                if error.status == 404 and (_says_it_lacks(error.body) or self._is_registry(address)):
                    return None
                cause = str(error)
                if error.status in (401, 403):
                    cause += "; check schema_registry_username, its password and its rights"
                elif error.status == 404:
                    cause += "; check the path in schema_registry"
            except UNREADABLE:
                cause = "its answer is not a schema"
            causes.append(f"at {host_of(address, 'schema_registry')}: {cause}")
            self._addresses.rotate(-1)
        raise LogError(f"cannot get {path} from the schema registry {'; nor '.join(causes)}")

    def _is_registry(self, address: str) -> bool:
        """A wrong path, or a proxy with nothing behind it, answers 404 too. Old registries list no types."""
        for path in ("schemas/types", "subjects"):
            with suppress(HttpError, *UNREADABLE):
                answer = fetch(f"{address}/{path}", self._headers, FETCH_SECONDS, FETCH_BYTES)
                msgspec.json.decode(answer, type=list[str])
                return True
        return False


def _says_it_lacks(answer: bytes) -> bool:
    with suppress(*UNREADABLE):
        return msgspec.json.decode(answer, type=_Refusal).error_code in LACKS
    return False

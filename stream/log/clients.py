"""Opening and closing kafka-python's clients, and turning their errors into ours.

Every use of the library's private parts is in this module. Check it before raising the pin on kafka-python.
"""

import logging
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any

from kafka import KafkaAdminClient, KafkaConsumer, KafkaProducer, errors
from kafka.consumer.fetcher import Fetcher
from kafka.net.compat import KafkaNetClient
from kafka.net.inet import KafkaNetSocket
from kafka.net.transport import KafkaSSLTransport
from kafka.record.default_records import DefaultRecord, DefaultRecordBatch
from kafka.record.util import decode_varint

from planner.errors import InputError
from stream.log.protocol import LogError, OtherProtocol, TopicDenied
from stream.log.secrets import redact

ANSWER_MS = 5_000
"""A broker that takes longer to answer a small request counts as lost."""

_MISTAKES = (
    errors.AuthorizationError,
    errors.SaslAuthenticationFailedError,
    errors.UnsupportedSaslMechanismError,
    errors.KafkaConfigurationError,
    errors.InvalidSessionTimeoutError,
    errors.InvalidTopicError,
    errors.MessageSizeTooLargeError,
    errors.UnsupportedCodecError,
)
_FENCED = (errors.ProducerFencedError, errors.InvalidProducerEpochError)


class _LastFailure(logging.Handler):
    """kafka-python logs why it cannot connect, many times a second, but raises only a time-out."""

    cause: Any = None

    def emit(self, record: logging.LogRecord) -> None:
        for detail in record.args or ():
            telling = isinstance(detail, (*_MISTAKES, errors.KafkaConnectionError)) and detail.args
            if telling and not isinstance(self.cause, _MISTAKES):  # A refusal is followed by disconnections.
                self.cause = detail


_last_failure = _LastFailure()
_library_log = logging.getLogger("kafka")
_library_log.addHandler(_last_failure)
_library_log.setLevel(logging.ERROR)  # Lower levels print whole requests, with their credentials.
_library_log.propagate = False


def _read_record(batch: Any, read: Any = DefaultRecordBatch._read_msg) -> Any:
    """Brokers accept a header name that is not UTF-8, at which kafka-python would stop for good.

    Such a record is read without its headers, which only a CloudEvent needs.
    """
    try:
        return read(batch)
    except UnicodeDecodeError:
        data = batch._buffer
    length, at = decode_varint(data, batch._pos)
    batch._pos = at + length
    time_delta, at = decode_varint(data, at + 1)  # after a byte of attributes
    offset_delta, at = decode_varint(data, at)
    key_and_value = []
    for _ in range(2):
        size, at = decode_varint(data, at)
        key_and_value.append(bytes(data[at : at + size]) if size >= 0 else None)
        at += max(size, 0)
    offset, time = batch.base_offset + offset_delta, batch.first_timestamp + time_delta
    return DefaultRecord(length, offset, time, batch.timestamp_type, *key_and_value, [])


def _is_abort_marker(_: Any, batch: Any) -> bool:
    """Compaction can leave a marker's batch without its record (KAFKA-7467), which kafka-python expects."""
    marker = next(iter(batch), None) if batch.is_control_batch else None
    return bool(marker and marker.abort)


async def _connect(
    self: Any, net: Any, sock: Any, *to: Any, connect: Any = KafkaNetSocket.sock_connect, **by: Any
) -> Any:
    with _closed_on_failure(sock):
        return await connect(self, net, sock, *to, **by)


async def _shake_hands(transport: Any, shake: Any = KafkaSSLTransport.handshake) -> None:
    with _closed_on_failure(transport._sock):
        await shake(transport)


@contextmanager
def _closed_on_failure(sock: Any) -> Iterator[None]:
    """kafka-python leaves a failed attempt's socket to the garbage collector, so an outage piles them up."""
    try:
        yield
    except BaseException:
        sock.close()
        raise


KafkaNetSocket.sock_connect = _connect
KafkaSSLTransport.handshake = _shake_hands
DefaultRecordBatch._read_msg = _read_record
Fetcher.PartitionRecords._contains_abort_marker = _is_abort_marker


@contextmanager
def translated(doing: str) -> Iterator[None]:
    """Raise InputError for what only a person can mend, and LogError for what may pass."""
    try:
        yield
    except errors.KafkaError as error:
        message = redact(f"cannot {doing}: {_in_words(error)}")[:400]
        if isinstance(error, errors.TopicAuthorizationFailedError):
            raise TopicDenied(message, re.findall(r"[\w.-]+", repr(error.args))) from None
        if isinstance(error, errors.InconsistentGroupProtocolError):
            raise OtherProtocol(message) from None
        if isinstance(error, errors.CorruptRecordError):  # Neither waiting nor a setting mends it.
            raise RuntimeError(message) from None
        raise (InputError if isinstance(error, _MISTAKES) else LogError)(message) from None


def _in_words(error: Exception) -> str:
    text = " ".join(str(error).split())
    if any(isinstance(cause, _FENCED) for cause in (error, *error.args)):
        return "another has taken over, be it a daemon or `hubline state`"
    if isinstance(error, errors.KafkaTimeoutError) and not any(error.args):
        return "the broker did not answer in time"
    if isinstance(error, errors.InvalidRecordError | errors.InvalidTimestampError) and "Timestamp" in text:
        return f"this machine's clock is too far from the broker's ({text})"
    return text


@contextmanager
def connected(kind: Any, options: Mapping[str, Any], **fixed: Any) -> Iterator[Any]:
    """A client of this kind, closed at the end without waiting for a broker that may be gone."""
    client = _open(kind, _known_to(kind, options) | fixed)
    try:
        yield client
    finally:
        if kind is KafkaProducer:
            # close() alone would keep unsent messages queued, and deliver them when the broker is back.
            client._sender.force_close()
            client._sender.join(1)
        with suppress(errors.KafkaError):
            client.close(**_CLOSE.get(kind.__name__, {}))


_CLOSE = {"KafkaProducer": {"timeout": 0}, "KafkaConsumer": {"timeout_ms": 1_000}}


def commit_within(producer: Any, seconds: float) -> None:
    """`commit_transaction()` with a time limit. Without one it commits whenever a lost broker returns."""
    outcome = producer._transaction_manager.begin_commit()
    producer._sender.wakeup()
    if not outcome.wait(seconds * 1000):
        raise errors.KafkaTimeoutError("the commit was not confirmed in time")


def find_topic(producer: Any, topic: str) -> None:
    """`partitions_for` with a short wait, as a topic that has been deleted does not come back by itself."""
    try:
        producer._wait_on_metadata(topic, ANSWER_MS)
    except errors.KafkaTimeoutError:
        raise LogError(f"cannot find the topic {topic}") from None


def known_topic(consumer: Any, topic: str) -> tuple[str, set[int]] | None:
    """Its id and partitions, without the unbounded wait of `partitions_for_topic`. None if it is gone."""
    cluster = consumer._cluster
    partitions = cluster.partitions_for_topic(topic)
    return (str(cluster.topic_id(topic) or ""), partitions) if partitions else None


def rejoin(consumer: Any) -> None:
    consumer._coordinator.request_rejoin()


class _WouldConnect(Exception):
    pass


def try_options(options: Mapping[str, Any]) -> None:
    """Let each kind of client check the options, and stop it where it would connect."""

    def stop(**config: Any) -> None:
        KafkaNetClient(**config).close()
        raise _WouldConnect

    for kind in KafkaAdminClient, KafkaConsumer, KafkaProducer:
        try:
            with suppress(_WouldConnect):
                kind(**_known_to(kind, options), kafka_client=stop)
        except (errors.KafkaError, ValueError, TypeError) as error:
            raise InputError(redact(f"kafka_option: {error}")) from None


def _known_to(kind: Any, options: Mapping[str, Any]) -> dict[str, Any]:
    return {name: options[name] for name in options.keys() & kind.DEFAULT_CONFIG}


def _open(kind: Any, options: dict[str, Any]) -> Any:
    opened = []

    def connections(**config: Any) -> Any:
        opened.append(KafkaNetClient(**config))
        # The option of this name never arrives here, and a broker would make a state topic uncompacted.
        opened[-1].cluster.config["allow_auto_create_topics"] = False
        return opened[-1]

    if tokens := options.get("sasl_oauth_token_provider"):
        tokens.token()  # Asked by the client, a failure would show only as a time-out.
    _last_failure.cause = None
    # A broker hangs up on a wrong password, sometimes before the client has read why.
    login = f" and log in as {user}" if (user := options.get("sasl_plain_username")) else ""
    with translated(f"connect to Kafka at {','.join(options['bootstrap_servers'])}{login}"):
        try:
            return kind(**options, kafka_client=connections)
        except Exception as error:
            for network in opened:  # A constructor that fails leaves its thread and sockets behind.
                network.close()
            if isinstance(error, errors.KafkaTimeoutError) and _last_failure.cause:
                raise _last_failure.cause from None
            if isinstance(error, ValueError | TypeError):
                raise errors.KafkaConfigurationError(error) from None
            raise

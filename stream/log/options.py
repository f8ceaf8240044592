"""Settings turned into the keyword arguments of kafka-python's clients."""

import difflib
import json
import re
import ssl
from typing import Any

from kafka import KafkaAdminClient, KafkaConsumer, KafkaProducer

from planner.errors import InputError
from stream.log.oauth import token_provider
from stream.log.secrets import SASL_PASSWORD, SSL_KEY_PASSWORD, read_secret
from stream.log.settings import KafkaSettings

DEFAULTS = {
    "client_id": "hubline",
    "bootstrap_timeout_ms": 5_000,
    "request_timeout_ms": 10_000,
    "max_block_ms": 20_000,
    "reconnect_backoff_max_ms": 1_000,
    "metadata_max_age_ms": 5_000,  # how soon an added partition is noticed
    "metrics_enabled": False,
    "fetch_max_wait_ms": 100,
    "fetch_max_bytes": 2 << 20,  # bounds what one poll returns
    "session_timeout_ms": 6_000,  # the least that brokers allow by default
    "heartbeat_interval_ms": 1_000,
    "max_poll_interval_ms": 20_000,
    "transaction_timeout_ms": 30_000,
    "batch_size": 256 << 10,
    "linger_ms": 5,
}

_KNOWN = KafkaAdminClient.DEFAULT_CONFIG | KafkaConsumer.DEFAULT_CONFIG | KafkaProducer.DEFAULT_CONFIG
_HAS_A_SETTING = re.compile(
    "bootstrap_servers|group_id|security_protocol|sasl_(mechanism|plain_.*|oauth_.*)|ssl_(ca|cert|key)file|ssl_password"
)
_GUARANTEES_NEED = re.compile(
    "acks|retries|enable_(idempotence|auto_commit)|transactional_id|isolation_level|auto_offset_reset"
    "|allow_auto_create_topics|max_poll_records|.*serializer|partition.*(er|strategy)|kafka_client|selector|ssl_context"
)


def client_options(settings: KafkaSettings) -> dict[str, Any]:
    """The options of all clients together; each client takes those that it knows."""
    passed = dict(_passed_through(name, value) for name, value in settings.kafka_option.items())
    _check_together(_KNOWN | DEFAULTS | passed)
    return DEFAULTS | passed | _security(settings) | {"bootstrap_servers": _servers(settings.bootstrap)}


def _servers(bootstrap: str) -> list[str]:
    servers = [server.strip() for server in bootstrap.split(",")]
    for server in servers:
        address = re.fullmatch(r"([\w.-]+|\[[\w:.%]+\])(?::(\d{1,5}))?", server)
        if not address or int(address[2] or 0) > 65535:
            raise InputError("bootstrap must be HOST:PORT, or several of them separated by commas")
    return servers


def _passed_through(name: str, text: str) -> tuple[str, Any]:
    """One option, under kafka-python's name and with the type of its default. Errors never quote values."""
    name = re.sub("[.-]", "_", name)
    if name not in _KNOWN:
        hint = "".join(f"; did you mean {n}?" for n in difflib.get_close_matches(name, _KNOWN, n=1))
        raise InputError(f"kafka_option: kafka-python has no option {name}{hint}")
    if _HAS_A_SETTING.fullmatch(name):
        raise InputError(
            f"kafka_option: {name} has a setting or variable of its own; see `hubline run --help`"
        )
    if _GUARANTEES_NEED.fullmatch(name):
        raise InputError(f"kafka_option: {name} cannot be changed, because delivery guarantees rest on it")
    default = _KNOWN[name]
    if name == "api_version":
        return name, tuple(map(int, re.findall(r"\d+", text)))
    if not (isinstance(default, int | float) or name.endswith("_bytes")):
        return name, text
    if not re.fullmatch("true|false" if isinstance(default, bool) else r"0|[1-9]\d*", text.lower()):
        kind = "true or false" if isinstance(default, bool) else "a whole number"
        raise InputError(f"kafka_option: {name} must be {kind}")
    return name, json.loads(text.lower())


def _check_together(options: dict[str, Any]) -> None:
    """What kafka-python refuses only once it has connected."""
    faults = {
        "heartbeat_interval_ms must be less than session_timeout_ms": (
            options["heartbeat_interval_ms"] >= options["session_timeout_ms"]
        ),
        "max_in_flight_requests_per_connection must be 1 to 5": (
            not 1 <= options["max_in_flight_requests_per_connection"] <= 5
        ),
        "group_instance_id takes up to 249 letters, digits, dots, hyphens and underscores": (
            (name := options["group_instance_id"]) is not None
            and not re.fullmatch(r"[\w.-]{1,249}", name, re.ASCII)
        ),
        "compression_type must be gzip, snappy, lz4 or zstd": (
            options["compression_type"] not in (None, "gzip", "snappy", "lz4", "zstd")
        ),
    }
    if fault := next((fault for fault, found in faults.items() if found), None):
        raise InputError(f"kafka_option: {fault}")


def _security(settings: KafkaSettings) -> dict[str, Any]:
    protocol = settings.security_protocol
    options: dict[str, Any] = {"security_protocol": protocol}
    if protocol.endswith("SSL"):
        options |= _tls(settings)
    elif settings.ssl_ca_file or settings.ssl_certificate_file:
        raise InputError(f"a certificate is given, but security_protocol is {protocol}, not SSL or SASL_SSL")
    if protocol.startswith("SASL") and settings.sasl_mechanism == "OAUTHBEARER":
        return options | {
            "sasl_mechanism": "OAUTHBEARER",
            "sasl_oauth_token_provider": token_provider(settings),
        }
    if (
        settings.sasl_token_url
        or settings.sasl_token_file
        or settings.sasl_token_scope
        or settings.sasl_extension
    ):
        raise InputError("a token needs security_protocol SASL_SSL and sasl_mechanism OAUTHBEARER")
    if protocol.startswith("SASL"):
        password = read_secret(SASL_PASSWORD, settings.sasl_password_file)
        if not (settings.sasl_username and password):
            raise InputError(f"{protocol} needs sasl_username, and {SASL_PASSWORD} or sasl_password_file")
        options["sasl_mechanism"] = settings.sasl_mechanism
        options |= {"sasl_plain_username": settings.sasl_username, "sasl_plain_password": password}
    elif settings.sasl_username:
        raise InputError(f"sasl_username is given, but security_protocol is {protocol}, not SASL_SSL")
    return options


def _tls(settings: KafkaSettings) -> dict[str, Any]:
    """The files are tried here, because a client would only retry until it timed out."""
    # An empty password keeps OpenSSL from asking for one on the terminal.
    password = read_secret(SSL_KEY_PASSWORD, settings.ssl_key_password_file) or ""
    try:
        context = ssl.create_default_context(cafile=settings.ssl_ca_file)
    except OSError as error:
        raise InputError(f"cannot use ssl_ca_file {settings.ssl_ca_file}: {error}") from None
    try:
        if settings.ssl_certificate_file:
            context.load_cert_chain(settings.ssl_certificate_file, settings.ssl_key_file, password)
    except OSError as error:
        raise InputError(f"cannot use ssl_certificate_file with its key and key password: {error}") from None
    return {
        "ssl_cafile": settings.ssl_ca_file,
        "ssl_certfile": settings.ssl_certificate_file,
        "ssl_keyfile": settings.ssl_key_file,
        "ssl_password": password,
    }

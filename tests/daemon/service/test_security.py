"""TLS and SASL against the real broker, and passwords that never show."""

import base64
import json
import logging
import re
import subprocess
import threading
import time
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace

import pytest
from msgspec.structs import replace

from daemon.service.logs import Formatter
from deploy.kafka.launch import USER
from planner.errors import InputError
from stream.log import KafkaSettings, LogError, oauth
from stream.log.kafka import KafkaLog
from stream.log.options import client_options
from stream.log.secrets import SASL_PASSWORD, SSL_KEY_PASSWORD, read_secret
from tests.broker import fresh_settings, own_cluster, read_all
from tests.daemon.service.rig import Rig


@pytest.fixture(scope="module")
def cluster():
    with own_cluster(secure=True) as cluster:
        cluster.start()
        yield cluster


def secured(cluster, protocol="SASL_SSL", **changes):
    login = {"sasl_username": USER} if protocol == "SASL_SSL" else {}
    trust = {"security_protocol": protocol, "ssl_ca_file": str(cluster.certificate)}
    return fresh_settings(cluster.addresses[protocol], **trust | login | changes)


def round_trip(settings):
    log = KafkaLog(settings)
    with log.writer() as writer:
        writer.send(settings.trips_topic, b"hello")
    return [record.value for record in read_all(log, settings.trips_topic)]


@pytest.mark.parametrize("mechanism", ["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512"])
def test_sasl_with_the_password_in_a_file(cluster, tmp_path, mechanism):
    file = tmp_path / "password"
    settings = secured(cluster, sasl_mechanism=mechanism, sasl_password_file=str(file))
    file.write_text(cluster.password + "\n")
    assert round_trip(settings) == [b"hello"]
    file.write_text("not-the-password")
    settings = replace(settings, kafka_option={"bootstrap_timeout_ms": "1000"})
    with pytest.raises((InputError, LogError), match=f"log in as {USER}") as refusal:
        round_trip(settings)
    assert "not-the-password" not in str(refusal.value)


def test_tls_with_a_client_certificate_whose_key_has_a_password(cluster, tmp_path, monkeypatch):
    key = tmp_path / "key.pem"
    encrypt = ["openssl", "pkey", "-aes256", "-passout", "pass:key-secret", "-in", cluster.key, "-out", key]
    subprocess.run(encrypt, check=True)
    settings = secured(cluster, "SSL", ssl_certificate_file=str(cluster.certificate), ssl_key_file=str(key))
    with pytest.raises(InputError, match="key password"):
        KafkaLog(settings)
    monkeypatch.setenv(SSL_KEY_PASSWORD, "key-secret")
    assert round_trip(settings) == [b"hello"]


def test_an_untrusted_broker_is_refused_with_the_cause_and_nothing_is_left_running(cluster):
    settings = secured(cluster, "SSL", ssl_ca_file=None, kafka_option={"bootstrap_timeout_ms": "1500"})
    threads = set(threading.enumerate())
    with pytest.raises(LogError, match="certificate verify failed"):
        round_trip(settings)
    assert set(threading.enumerate()) <= threads


def test_the_daemon_plans_over_sasl_and_shows_its_password_nowhere(cluster, town, tmp_path, monkeypatch):
    monkeypatch.setenv(SASL_PASSWORD, cluster.password)
    settings = secured(cluster, sasl_mechanism="SCRAM-SHA-512")
    options = town.options(interval="2s", log_format="json", log_level="debug")
    with Rig(KafkaLog(settings), settings, town, tmp_path) as rig:
        daemon = rig.daemon(**options)
        refused = rig.daemon(environment={SASL_PASSWORD: "not-the-password"}, **options)
        rig.plans(1)
        shown = daemon.wait_for("/readyz", 200) + daemon.get("/metrics")[1] + daemon.get("/plans/1")[1]
        daemon.terminate()
        assert refused.process.wait(90) == 2
    assert cluster.password not in shown + daemon.output
    lines = [json.loads(line) for line in daemon.output.splitlines()]
    assert any(line.get("hub") == "1" and re.match(r"plan \d+ from ", line["message"]) for line in lines)
    assert "Authentication" in refused.output.splitlines()[-1]
    assert "not-the-password" not in refused.output and "Traceback" not in refused.output


@pytest.mark.parametrize("as_json", [False, True])
def test_a_secret_in_a_message_or_a_traceback_is_masked(monkeypatch, as_json):
    monkeypatch.setenv(SASL_PASSWORD, 'hunter"2')
    error = ValueError(read_secret(SASL_PASSWORD, None))
    record = logging.LogRecord("x", logging.ERROR, "", 0, "a\nb %s", (error,), (ValueError, error, None))
    text = Formatter(as_json).format(record)
    assert "hunter" not in text and text.count("***") == 2
    assert "a\nb" not in text


def test_client_options_are_passed_through_with_their_types():
    given = {"fetch.max.bytes": "1000000", "check_crcs": "False", "client_rack": "7"}
    settings = fresh_settings(kafka_option=given)
    log = KafkaLog(settings)
    log.create([settings.trips_topic])
    with log.reader([settings.trips_topic]) as reader:
        config = reader._consumer.config
    assert (config["fetch_max_bytes"], config["check_crcs"], config["client_rack"]) == (1_000_000, False, "7")


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"kafka_option": {"sesion_timeout_ms": "1"}}, "did you mean session_timeout_ms"),
        ({"kafka_option": {"linger_ms": "hunter2"}}, "must be a whole number"),
        ({"kafka_option": {"acks": "0"}}, "cannot be changed"),
        ({"kafka_option": {"sasl_plain_password": "hunter2"}}, "of its own"),
        ({"bootstrap": "me:hunter2@127.0.0.1:9092"}, "HOST:PORT"),
        ({"security_protocol": "SASL_SSL", "sasl_username": "me"}, SASL_PASSWORD),
        ({"security_protocol": "SASL_SSL", "sasl_password_file": "hunter2"}, "cannot read the file"),
        ({"security_protocol": "SSL", "ssl_ca_file": "absent.pem"}, "absent.pem"),
        ({"sasl_username": "me"}, "security_protocol is PLAINTEXT"),
    ],
)
def test_a_mistake_is_named_without_quoting_what_may_be_a_secret(changes, words):
    with pytest.raises(InputError, match=words) as mistake:
        client_options(KafkaSettings(**changes))
    assert "hunter2" not in str(mistake.value)


def unsigned_token(seconds):
    claims = {"sub": USER, "iat": int(time.time()), "exp": int(time.time() + seconds)}
    parts = (
        base64.urlsafe_b64encode(json.dumps(part).encode()).rstrip(b"=") for part in ({"alg": "none"}, claims)
    )
    return b".".join([*parts, b""]).decode()


@pytest.fixture
def token_server():
    """Its address, and the form of each request that it has granted. `status` breaks it."""
    state = SimpleNamespace(granted=[], status=200, seconds=3600)

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            form = self.rfile.read(int(self.headers["Content-Length"])).decode()
            known = self.headers["Authorization"] == "Basic " + base64.b64encode(b"client:s%3Acret").decode()
            self.send_response(state.status if known else 401)
            self.end_headers()
            state.granted += [form] * (known and state.status == 200)
            self.wfile.write(
                json.dumps({"access_token": unsigned_token(3600), "expires_in": state.seconds}).encode()
            )

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        state.url = f"http://127.0.0.1:{server.server_port}/token"
        yield state
        server.shutdown()


def with_token_server(settings, server, monkeypatch):
    monkeypatch.setenv(SASL_PASSWORD, "s:cret")
    return replace(settings, sasl_mechanism="OAUTHBEARER", sasl_username="client", sasl_token_url=server.url)


def test_oauth_with_client_credentials(cluster, token_server, monkeypatch):
    settings = secured(cluster, sasl_token_scope="kafka read", sasl_extension={"logicalCluster": "lkc-1"})
    settings = with_token_server(settings, token_server, monkeypatch)
    assert round_trip(settings) == [b"hello"]
    assert token_server.granted == ["grant_type=client_credentials&scope=kafka+read"]
    monkeypatch.setenv(SASL_PASSWORD, "wrong")
    with pytest.raises(InputError, match=r"token from 127\.0\.0\.1: it refuses the name, password or scope"):
        round_trip(settings)


def test_a_token_is_renewed_halfway_and_lasts_through_the_servers_outage(token_server, monkeypatch):
    settings = with_token_server(KafkaSettings(security_protocol="SASL_SSL"), token_server, monkeypatch)
    provider, now = client_options(settings)["sasl_oauth_token_provider"], [0]
    monkeypatch.setattr(oauth, "time", SimpleNamespace(monotonic=lambda: now[0]))
    for now[0], token_server.status, granted in (0, 200, 1), (1799, 200, 1), (1800, 200, 2), (5399, 503, 2):
        assert provider.token() and len(token_server.granted) == granted
    now[0] = 5400
    with pytest.raises(LogError, match="HTTP status 503"):
        provider.token()


def test_oauth_with_a_token_that_another_program_keeps_fresh(cluster, tmp_path):
    file = tmp_path / "token"
    file.write_text(unsigned_token(-600))
    impatient = {"bootstrap_timeout_ms": "1000"}
    settings = secured(
        cluster, sasl_mechanism="OAUTHBEARER", sasl_token_file=str(file), kafka_option=impatient
    )
    log = KafkaLog(settings)
    with pytest.raises((InputError, LogError), match="cannot connect"):
        log.topics()
    file.write_text(unsigned_token(600) + "\n")
    log._options["bootstrap_timeout_ms"] = 10_000
    assert log.create([settings.trips_topic]) == [settings.trips_topic]

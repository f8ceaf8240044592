"""Avro by a Schema Registry, against one on loopback."""

import base64
import json
import random
import socket
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from planner.errors import InputError
from stream.events.codec import Rejected
from stream.events.payloads import registry as client
from stream.events.settings import REGISTRY_PASSWORD, PayloadSettings
from stream.ingest.intake import Intake
from stream.log import LogError
from stream.log.memory import MemoryRecord
from tests.stream.events.payloads.cabs import BARE, FRAMED, SCHEMA, record
from tests.stream.events.samples import EVENTS, MESSAGES, decoder, framed

TRIP = EVENTS["trip"]
ENTRY = {"schema": json.dumps(SCHEMA)}


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server = self.server
        if self.path != "/schemas/types":
            server.asked.append((self.path, self.headers["Authorization"]))
        missing = 404, server.missing
        status, body = server.fault or ((200, entry) if (entry := server.entries.get(self.path)) else missing)
        self.send_response(status)
        self.end_headers()
        self.wfile.write(json.dumps(body).encode())

    def log_message(self, *_):
        pass


@pytest.fixture
def registry():
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.asked, server.fault, server.entries = (
            [],
            None,
            {"/schemas/ids/1": ENTRY, "/schemas/types": ["AVRO"]},
        )
        server.missing = {"error_code": 40403, "message": "Schema not found"}
        server.url = f"http://127.0.0.1:{server.server_port}/"
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield server
        server.shutdown()


@pytest.fixture
def silent(monkeypatch):
    """An address that takes a connection and never answers."""
    monkeypatch.setattr(client, "FETCH_SECONDS", 0.2)
    with socket.create_server(("127.0.0.1", 0)) as server:
        yield f"http://127.0.0.1:{server.getsockname()[1]}"


def test_a_schema_is_fetched_once_and_only_for_avro(registry):
    trip = decoder(schema_registry=registry.url).trip
    assert trip(framed(5, MESSAGES["trip"])) == TRIP and not registry.asked
    assert [trip(FRAMED), trip(FRAMED)] == [TRIP] * 2
    assert registry.asked == [("/schemas/ids/1", None)]


def test_references_are_followed(registry):
    def entry(schema, *subjects):
        return {"schema": json.dumps(schema), "references": [{"subject": s, "version": 3} for s in subjects]}

    registry.entries = {
        "/schemas/ids/2": entry(["null", "Outer"], "outer", "cabs/trip"),
        "/subjects/outer/versions/3?deleted=true": entry(record("Outer", data="cabs.Trip"), "cabs/trip"),
        "/subjects/cabs%2Ftrip/versions/3?deleted=true": ENTRY,
    }
    assert decoder(schema_registry=registry.url).trip(framed(2, b"\2" + BARE)) == TRIP


@pytest.mark.parametrize(
    ("entry", "cause"),
    [
        (None, "id 2: the registry has no such schema"),
        ({"schemaType": "PROTOBUF", "schema": "message Trip {}"}, "it is Protobuf"),
        ({"schemaType": "JSON", "schema": "{}"}, "not a JSON object"),
        ({"schema": '"Nothing"'}, "unknown type Nothing"),
        ({"schema": '"int"'}, "does not fit that schema: bytes are left over"),
    ],
)
def test_a_record_at_fault_is_a_dead_letter_and_is_looked_up_once(registry, entry, cause):
    registry.entries["/schemas/ids/2"] = entry
    trip = decoder(schema_registry=registry.url).trip
    for _ in range(3):
        with pytest.raises(Rejected, match=cause):
            trip(framed(2, BARE))
    assert len(registry.asked) == 1


@pytest.mark.parametrize(
    "entries", [{}, {"/schemas/types": ["AVRO"]}], ids=["by its code", "by being a registry"]
)
def test_an_unknown_id_holds_up_no_partition(registry, entries):
    registry.entries, registry.missing = entries, {} if entries else registry.missing
    with pytest.raises(Rejected, match="id 2: the registry has no such schema"):
        decoder(schema_registry=registry.url).trip(framed(2, BARE))


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ((401, {"error_code": 401}), "401; check schema_registry_username"),
        ((503, {}), "503"),
        ((404, {"error_code": 404}), "404; check the path"),
        ((200, {"login": "please"}), "not a schema"),
    ],
)
def test_a_registry_at_fault_loses_no_record(registry, fault, cause):
    at, trip = ("trips", 0), decoder(schema_registry=registry.url).trip
    intake = Intake([(at, 0)])
    records = [MemoryRecord(n, None, value, 0) for n, value in enumerate([b"junk", FRAMED])]
    registry.fault = fault
    with pytest.raises(LogError, match=rf"schema registry at 127\.0\.0\.1: .*{cause}"):
        intake.offer(at, records, trip)
    assert intake.buffers[at].items == []
    registry.fault = None
    intake.offer(at, records, trip)
    taken = intake.take_all(1e10)
    assert (taken.events, [letter.origin.offset for letter in taken.dead_letters]) == ([TRIP], [0])


def test_a_silent_registry_times_out_and_the_next_is_tried(registry, silent):
    with pytest.raises(LogError, match="no whole answer"):
        decoder(schema_registry=silent).trip(FRAMED)
    assert decoder(schema_registry=f"{silent}, {registry.url}").trip(FRAMED) == TRIP


def test_junk_costs_few_requests_and_crowds_out_no_new_schema(registry):
    now, dice = [0.0], random.Random(1)
    schema = client.Registry(PayloadSettings(schema_registry=registry.url), lambda: now[0]).schema
    for number in [7, *dice.sample(range(2**32), 2000), 5000]:
        with pytest.raises(InputError):
            schema(number)
    assert len(registry.asked) == client.MOST_MISSES
    registry.entries |= {f"/schemas/ids/{number}": ENTRY for number in (7, 5000, 5100, 100_001)}
    assert all(schema(number).read(BARE)["id"] == "a" for number in (1, 100_001, 5000, 5100))
    now[0] += client.MISS_SECONDS + 1
    assert schema(7).read(BARE)["id"] == "a"


def test_the_login_comes_from_a_variable_or_a_file(registry, monkeypatch, tmp_path):
    monkeypatch.setenv(REGISTRY_PASSWORD, "pass:wörd")
    (tmp_path / "password").write_text("from a file\n")
    for file in None, str(tmp_path / "password"):
        login = {"schema_registry_username": "me", "schema_registry_password_file": file}
        decoder(schema_registry=registry.url, **login).trip(FRAMED)
    sent = [base64.b64decode(header.removeprefix("Basic ")).decode() for _, header in registry.asked]
    assert sent == ["me:pass:wörd", "me:from a file"]


def test_unusable_settings_are_refused_without_a_request(registry):
    for settings, cause in [
        ({"schema_registry": registry.url.removeprefix("http://")}, "http://"),
        ({"schema_registry": registry.url.replace("//", "//me:hunter2@")}, "no login"),
        ({"schema_registry": f"{registry.url}?key=hunter2"}, "no query"),
        ({"schema_registry": "http://127.0.0.1:99999"}, "port"),
        ({"schema_registry": registry.url, "schema_registry_username": "me"}, REGISTRY_PASSWORD),
        ({"schema_registry_username": "me"}, "no schema_registry"),
    ]:
        with pytest.raises(InputError, match=cause) as refusal:
            decoder(**settings)
        assert "hunter2" not in str(refusal.value)
    assert not registry.asked

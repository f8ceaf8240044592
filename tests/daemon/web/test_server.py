import contextlib
import gzip
import http.client
import io
import socket
import subprocess
import sys
import threading
import time
import zipfile

import msgspec
import pytest
from google.transit import gtfs_realtime_pb2

from daemon.messages.plan import PlanMessage
from daemon.web import serve
from daemon.web import server as limits
from daemon.web.server import parse_address
from planner.errors import InputError
from tests.daemon.web.views import view


def ask(server, path, method="GET", **headers):
    with contextlib.closing(http.client.HTTPConnection("127.0.0.1", server.port, timeout=30)) as client:
        client.request(method, path, headers={name.replace("_", "-"): v for name, v in headers.items()})
        response = client.getresponse()
        return response.status, response.read(), response.headers


def connect(server):
    return socket.create_connection(("127.0.0.1", server.port), timeout=30)


def test_the_plan_is_served_as_published(server, board):
    status, body, headers = ask(server, "/plans/1?fresh=1")
    assert (status, headers["Content-Type"]) == (200, "application/json")
    assert msgspec.json.decode(body, type=PlanMessage) == board.views["1"].plan


@pytest.mark.parametrize(
    ("path", "status"),
    [
        ("/plans/5", 503),
        ("/gtfs/5/schedule.zip", 503),
        ("/plans/6", 404),
        ("/plans/1/more", 404),
        ("/plans", 404),
        ("/static/../routes.py", 404),
        ("/static/%2e%2e%2froutes.py", 404),
    ],
)
def test_what_is_not_there(server, path, status):
    assert ask(server, path)[0] == status


def test_a_hub_id_may_hold_any_character(server, board):
    board.show(view(hub="Gare/Nord é"))
    assert msgspec.json.decode(ask(server, "/plans/Gare%2FNord%20%C3%A9")[1])["hub"] == "Gare/Nord é"


def test_health_says_what_is_wrong(server, board):
    board.readiness = lambda: ["the broker is away", "no plan yet"]
    assert ask(server, "/healthz")[:2] == (200, b"ok\n")
    assert ask(server, "/readyz")[:2] == (503, b"the broker is away\nno plan yet\n")


def test_metrics_follow_the_scrapers_format(server):
    assert b"buses 5.0" in ask(server, "/metrics")[1]
    assert ask(server, "/metrics", Accept="application/openmetrics-text; version=1.0.0")[1].endswith(
        b"# EOF\n"
    )


def test_the_two_gtfs_feeds_name_the_same_version(server):
    message = gtfs_realtime_pb2.FeedMessage.FromString(ask(server, "/gtfs/1/trip-updates.pb")[1])
    static = zipfile.ZipFile(io.BytesIO(ask(server, "/gtfs/1/schedule.zip")[1]))
    assert len(message.entity) == 3
    assert f",{message.header.feed_version}," in static.read("feed_info.txt").decode()


@pytest.mark.parametrize("method", ["POST", "PUT", "DELETE", "PATCH", "OPTIONS"])
def test_it_is_read_only(server, method):
    status, _, headers = ask(server, "/plans/1", method)
    assert (status, headers["Allow"]) == (405, "GET, HEAD")


def test_head_has_the_headers_and_no_body(server):
    with connect(server) as client:
        client.sendall(b"HEAD /healthz HTTP/1.1\r\n\r\n")
        head, _, body = client.makefile("rb").read().partition(b"\r\n\r\n")
    assert b"Content-Length: 3" in head.splitlines() and body == b""


def test_large_answers_are_compressed_only_on_request(server):
    plain = ask(server, "/static/map.js", Accept_Encoding="gzip;q=0")[1]
    assert gzip.decompress(ask(server, "/static/map.js", Accept_Encoding="br, gzip")[1]) == plain


def test_a_failing_request_leaks_nothing_and_the_server_goes_on(server, board, caplog):
    board.readiness = lambda: {}["private detail"]
    status, body, _ = ask(server, "/readyz")
    assert status == 500 and b"private" not in body and "private detail" in caplog.text
    assert ask(server, "/healthz")[0] == 200


@pytest.mark.parametrize(
    ("head", "status"),
    [
        (b"GET /healthz HTTP/1.1\r\n" + (b"X: " + b"y" * 995 + b"\r\n") * 16 + b"\r\n", b"200"),
        (b"GET /healthz HTTP/1.1\r\n" + (b"X: " + b"y" * 995 + b"\r\n") * 17 + b"\r\n", b"431"),
        (b"GET /" + b"y" * 17_000 + b" HTTP/1.1\r\n\r\n", b"431"),
        (b"<b>nonsense\r\n\r\n", b"400"),
        (b"POST /plans/1 HTTP/1.1\r\nContent-Length: 99999999999\r\n\r\n", b"405"),
    ],
    ids=["just fits", "headers", "target", "nonsense", "body"],
)
def test_oversized_and_malformed_requests_are_refused_at_once(server, head, status):
    with connect(server) as client:
        client.sendall(head)
        assert client.recv(4096).split()[1] == status


def test_an_endless_head_is_cut_off(server, monkeypatch):
    monkeypatch.setattr(limits, "CONNECTION_SECONDS", 600)
    with connect(server) as client, pytest.raises(ConnectionError):
        client.sendall(b"GET /" + b"y" * 70_000)
        client.sendall(b"y" * 20_000_000)  # more than the kernel buffers


def test_a_slow_answer_holds_up_no_probe_and_is_cut_off_quietly(server, board, monkeypatch, caplog):
    monkeypatch.setattr(limits, "CONNECTION_SECONDS", 1)
    release = threading.Event()
    board.readiness = lambda: release.wait(30) and []
    with connect(server) as client:
        client.sendall(b"GET /readyz HTTP/1.1\r\n\r\n")
        assert ask(server, "/healthz")[0] == 200
        assert client.recv(1) == b""
    release.set()
    server.close()
    assert not caplog.text


def test_closing_ends_open_connections_and_frees_the_port(server, board):
    with connect(server) as idle:
        assert ask(server, "/healthz")[0] == 200
        server.close()
        assert idle.recv(1) == b""
    serve(f"127.0.0.1:{server.port}", board, None).close()


def test_a_trickling_request_is_cut_off(server, monkeypatch):
    monkeypatch.setattr(limits, "CONNECTION_SECONDS", 0.2)
    with connect(server) as client, pytest.raises(ConnectionError):
        for _ in range(600):
            client.sendall(b"G")
            time.sleep(0.05)


def test_idle_connections_cannot_lock_out_a_probe(server, monkeypatch):
    monkeypatch.setattr(limits, "MAX_CONNECTIONS", 4)
    monkeypatch.setattr(limits, "CONNECTION_SECONDS", 600)
    with contextlib.ExitStack() as stack:
        idle = [stack.enter_context(connect(server)) for _ in range(10)]
        assert ask(server, "/healthz")[0] == 200
        assert [client.recv(1) for client in idle[:7]] == [b""] * 7


@pytest.mark.parametrize(
    ("address", "parsed"),
    [("9108", ("127.0.0.1", 9108)), (":9108", ("127.0.0.1", 9108)), ("[::1]:80", ("::1", 80))],
)
def test_an_address_without_a_host_is_loopback(address, parsed):
    assert parse_address(address) == parsed


@pytest.mark.parametrize(
    "address", ["", "localhost", "127.0.0.1:65536", "127.0.0.1:-1", "http://127.0.0.1:1"]
)
def test_a_bad_address_is_named(address):
    with pytest.raises(InputError, match="HOST:PORT"):
        parse_address(address)


def test_a_taken_port_is_named(server, board):
    with pytest.raises(InputError, match=rf"127\.0\.0\.1:{server.port}: Address already in use"):
        serve(f"127.0.0.1:{server.port}", board, None)


def test_serving_imports_nothing_heavy():
    code = "import sys, daemon.web; print({'pandas', 'shapely', 'google.protobuf'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"

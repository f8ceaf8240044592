"""Polling vehicle positions from a server on loopback."""

import gzip
import logging
import threading
from contextlib import suppress
from datetime import timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from google.protobuf import json_format

from daemon.service import poller
from daemon.service.clock import SYSTEM_CLOCK
from daemon.service.poller import Poller, PollSettings
from planner.errors import InputError
from stream.log.memory import MemoryLog
from stream.log.secrets import POSITIONS_KEY
from tests.broker import eventually, read_all
from tests.daemon.service.town import MORNING
from tests.vehicle_feeds import STOPPED, feed, position, record

KEY = "s3cret/+key"
BUS = position(trip="L1-1", stop="4", sequence=2, status=STOPPED)


class Agency(BaseHTTPRequestHandler):
    def do_GET(self):
        server = self.server
        server.asked.append((self.path, self.headers["x-api-key"]))
        status, body, headers = server.answer
        self.send_response(status, f"about {self.path}")
        for header in headers.items():
            self.send_header(*header)
        self.end_headers()
        with suppress(OSError):
            while body is None and not server.over.wait(0.05):
                self.wfile.write(b" ")
            self.wfile.write(body or b"")

    def log_message(self, *_):
        pass


@pytest.fixture
def agency(monkeypatch):
    monkeypatch.setenv(POSITIONS_KEY, KEY)
    with ThreadingHTTPServer(("127.0.0.1", 0), Agency) as server:
        server.asked, server.answer, server.over = [], (200, record(MORNING, BUS), {}), threading.Event()
        url = f"http://127.0.0.1:{server.server_port}/{{hub}}?k={{key}}"
        server.settings = PollSettings(
            positions_url=url, positions_key_header="x-api-key", positions_interval=timedelta(seconds=1)
        )
        server.poller = Poller(server.settings, "1", False, SYSTEM_CLOCK)
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield server
        server.over.set()
        server.shutdown()


def test_json_is_stored_as_protobuf_with_its_positions_alone(agency):
    mixed = feed(MORNING, BUS)
    mixed.entity.add(id="update").trip_update.trip.trip_id = "L1-1"
    agency.answer = (
        200,
        gzip.compress(json_format.MessageToJson(mixed).encode()),
        {"Content-Encoding": "gzip"},
    )
    assert agency.poller.fetch() == record(MORNING, BUS)
    assert agency.asked == [("/1?k=s3cret%2F%2Bkey", KEY)]


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        ((403, KEY.encode(), {}), "HTTP status 403"),
        ((302, b"", {"Location": "/elsewhere"}), "302, a redirect"),
        ((200, b"<html>", {}), "neither"),
        ((200, b'{"error": "quota"}', {}), "JSON, but not"),
        ((200, gzip.compress(bytes(9 << 20)), {"Content-Encoding": "gzip"}), "longer than"),
        ((200, None, {}), "within 1 s"),
    ],
)
def test_a_failure_is_named_without_the_key(agency, monkeypatch, caplog, answer, words):
    monkeypatch.setattr(poller, "FETCH_SECONDS", 1 if answer[1] is None else 30)
    caplog.set_level(logging.DEBUG)
    agency.answer = answer
    with pytest.raises(InputError, match=words) as failure:
        agency.poller.fetch()
    assert "s3cret" not in str(failure.value) + caplog.text and len(agency.asked) == 1


def test_it_backs_off_recovers_and_writes_an_unchanged_feed_once(agency):
    log, good = MemoryLog(), agency.answer
    agency.answer = 500, b"", {}
    waits = [agency.poller._poll(log, "t") for _ in range(10)]
    agency.answer = good
    waits += [agency.poller._poll(log, "t") for _ in range(2)]
    assert waits == [2, 4, 8, 16, 32, 64, 128, 256, 300, 300, 1, 1]
    assert [(one.key, one.value) for one in read_all(log, "t")] == [(b"hub:1", good[1])]


def test_the_daemon_reads_what_it_polled_from_the_topic(agency, rig):
    agency.answer = 200, record(None, BUS), {}
    service = rig.service(polling=agency.settings)
    eventually(lambda: service.metric("events_total", outcome="counted"))
    assert read_all(rig.log, rig.kafka.vehicles_topic)[0].key == b"hub:1"
    service.end()
    eventually(lambda: "positions" not in [thread.name for thread in threading.enumerate()])


@pytest.mark.parametrize(
    ("url", "several", "words"),
    [
        ("ftp://127.0.0.1/s3cret", False, "http://"),
        ("http://me:s3cret@127.0.0.1/", False, "no login"),
        ("http://127.0.0.1/s3cret", True, "needs {hub}"),
        ("http://127.0.0.1/s3cret?k={key}", False, POSITIONS_KEY),
    ],
)
def test_a_mistake_in_the_address_is_named_without_quoting_it(url, several, words):
    with pytest.raises(InputError, match=words) as mistake:
        Poller(PollSettings(positions_url=url), "1", several, SYSTEM_CLOCK)
    assert "s3cret" not in str(mistake.value)

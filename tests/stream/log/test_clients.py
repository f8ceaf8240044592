import gc
import socket
import socketserver
import threading
from contextlib import contextmanager
from pathlib import Path

import pytest
from kafka import KafkaAdminClient, KafkaConsumer, KafkaProducer

from stream.log import LogError
from stream.log.clients import connected


@contextmanager
def refusing():
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        yield unheard.getsockname()[1], "PLAINTEXT"


@contextmanager
def hanging_up_on_tls():
    with socketserver.TCPServer(("127.0.0.1", 0), socketserver.BaseRequestHandler) as server:
        serving = threading.Thread(target=server.serve_forever, args=(0.01,))
        serving.start()
        try:
            yield server.server_address[1], "SSL"
        finally:
            server.shutdown()
            serving.join()


def open_files():
    return len(list(Path("/dev/fd").iterdir()))


@pytest.fixture
def no_collections():
    gc.collect()
    gc.disable()
    yield
    gc.enable()


@pytest.mark.usefixtures("no_collections")
@pytest.mark.parametrize("kind", [KafkaAdminClient, KafkaConsumer, KafkaProducer])
@pytest.mark.parametrize("broker", [refusing, hanging_up_on_tls])
def test_failing_to_connect_leaves_no_socket_open(broker, kind):
    before = open_files()
    with broker() as (port, protocol):
        options = {
            "bootstrap_servers": [f"127.0.0.1:{port}"],
            "security_protocol": protocol,
            "bootstrap_timeout_ms": 400,
        }
        with pytest.raises(LogError, match="cannot connect to Kafka"), connected(kind, options):
            pass
    assert open_files() <= before

"""A read-only HTTP server that slow, idle or oversized requests cannot tie up."""

import contextlib
import gzip
import http.client
import io
import logging
import socket
import socketserver
import sys
import threading
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from email.message import Message
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from typing import Any

from planner.errors import InputError

log = logging.getLogger(__name__)

MAX_CONNECTIONS = 64
MAX_HEAD_BYTES = 16 * 1024
CONNECTION_SECONDS = 20.0
SMALLEST_GZIP_BYTES = 1024

TEXT = "text/plain; charset=utf-8"
SAFETY_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
        "base-uri 'none'; form-action 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-cache",
}


@dataclass(frozen=True)
class Response:
    body: bytes
    content_type: str = TEXT
    status: HTTPStatus = HTTPStatus.OK
    headers: Mapping[str, str] = field(default_factory=dict)


def text(message: str, status: HTTPStatus = HTTPStatus.OK) -> Response:
    return Response(f"{message}\n".encode(), TEXT, status)


def parse_address(address: str) -> tuple[str, int]:
    """`HOST:PORT`, `[IPV6]:PORT`, or a port alone, which means loopback."""
    host, _, port = address.strip().rpartition(":")
    if "/" in host or not (port.isascii() and port.isdigit() and len(port) <= 5 and int(port) < 65536):
        raise InputError(f"HTTP address {address!r} must be HOST:PORT, such as 127.0.0.1:9108")
    return host.strip("[]") or "127.0.0.1", int(port)


class Server(socketserver.ThreadingTCPServer):
    """Answers one request a connection, each on its own thread, from construction until `close`.

    A connection is cut after `CONNECTION_SECONDS`, however it trickles. When there are too many the oldest
    goes rather than the newest, so that stuck clients cannot lock out a health probe.
    """

    allow_reuse_address = sys.platform != "win32"  # there it would let two daemons share a port
    daemon_threads = True
    request_queue_size = 2 * MAX_CONNECTIONS

    def __init__(self, address: str, respond: Callable[[str, Message], Response]) -> None:
        host, port = parse_address(address)
        self.address_family = socket.AF_INET6 if ":" in host else socket.AF_INET
        self.respond = respond
        self._opened: dict[socket.socket, float] = {}
        self._lock = threading.Lock()
        try:
            super().__init__((host, port), _Handler)
        except (OSError, TypeError) as error:
            cause = getattr(error, "strerror", None) or error
            raise InputError(f"cannot serve HTTP on {address}: {cause}; choose another with --http") from None
        threading.Thread(target=self.serve_forever, args=(0.2,), name="http", daemon=True).start()

    @property
    def port(self) -> int:
        return int(self.server_address[1])

    def close(self) -> None:
        self.shutdown()
        self._cut(keep=0)
        self.server_close()

    def process_request(self, request: Any, client_address: Any) -> None:
        self._cut(keep=MAX_CONNECTIONS - 1)
        with self._lock:
            self._opened[request] = time.monotonic()
        super().process_request(request, client_address)

    def service_actions(self) -> None:
        self._cut(keep=MAX_CONNECTIONS)

    def shutdown_request(self, request: Any) -> None:
        with self._lock:
            self._opened.pop(request, None)
        super().shutdown_request(request)

    def handle_error(self, request: Any, client_address: Any) -> None:
        if not isinstance(sys.exception(), OSError):  # a client that left is no news
            log.exception("HTTP connection failed")

    def _cut(self, keep: int) -> None:
        """End the overdue connections, and the oldest ones beyond `keep`."""
        overdue = time.monotonic() - CONNECTION_SECONDS
        with self._lock:
            for connection, opened in list(self._opened.items()):
                if opened > overdue and len(self._opened) <= keep:
                    break
                del self._opened[connection]
                with contextlib.suppress(OSError):
                    connection.shutdown(socket.SHUT_RDWR)


class _Head(io.BufferedReader):
    """A request's line and headers, together at most `MAX_HEAD_BYTES`. Bodies are never read."""

    left = MAX_HEAD_BYTES

    def readline(self, size: int | None = -1, /) -> bytes:
        if self.left <= 0:
            raise http.client.LineTooLong("request head")
        line = super().readline(self.left)
        self.left -= len(line)
        return line


class _Handler(BaseHTTPRequestHandler):
    server: Server
    default_request_version = "HTTP/1.0"

    def setup(self) -> None:
        super().setup()
        self.rfile.close()
        self.rfile = _Head(self.connection.makefile("rb", buffering=0))

    def do_GET(self) -> None:
        try:
            response = self.server.respond(self.path, self.headers)
        except Exception:
            log.exception("HTTP request for %r failed", self.path)
            response = text("internal error; see the daemon's log", HTTPStatus.INTERNAL_SERVER_ERROR)
        self._send(response)

    do_HEAD = do_GET

    def send_error(self, code: int, message: str | None = None, explain: str | None = None) -> None:
        """Refuse in plain text, without echoing the request."""
        if code == HTTPStatus.NOT_IMPLEMENTED:
            allow = {"Allow": "GET, HEAD"}
            self._send(Response(b"this server is read-only\n", TEXT, HTTPStatus.METHOD_NOT_ALLOWED, allow))
        else:
            self._send(text(HTTPStatus(code).phrase, HTTPStatus(code)))

    def _send(self, response: Response) -> None:
        body = response.body
        headers = {"Content-Type": response.content_type, **SAFETY_HEADERS, **response.headers}
        if len(body) >= SMALLEST_GZIP_BYTES and response.content_type != "application/zip":
            headers["Vary"] = "Accept-Encoding"
            if "gzip" in self.headers.get("Accept-Encoding", "").replace(" ", "").split(","):
                body, headers["Content-Encoding"] = gzip.compress(body, compresslevel=3), "gzip"
        self.send_response(response.status)
        for name, value in {**headers, "Content-Length": str(len(body))}.items():
            self.send_header(name, value)
        self.end_headers()
        if self.command != "HEAD":
            self.wfile.write(body)

    def version_string(self) -> str:
        return "hubline"

    def log_request(self, code: int | str = "-", size: int | str = "-") -> None:
        log.debug("%r: %s", self.requestline[:200], code)

"""A read-only HTTP server, on Tornado, that slow, idle or oversized requests cannot tie up."""

import asyncio
import gzip
import logging
import socket
import threading
from collections.abc import Callable, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field
from email.utils import formatdate
from http import HTTPStatus
from typing import Any

from tornado.httpserver import HTTPServer
from tornado.httputil import HTTPConnection, HTTPHeaders, HTTPMessageDelegate, ResponseStartLine
from tornado.iostream import IOStream, StreamClosedError

from planner.errors import InputError

log = logging.getLogger(__name__)

MAX_CONNECTIONS = 64
MAX_HEAD_BYTES = 16 * 1024
CONNECTION_SECONDS = 20.0
SMALLEST_GZIP_BYTES = 1024

TEXT = "text/plain; charset=utf-8"
COMMON_HEADERS = {
    "Server": "hubline",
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


Respond = Callable[[str, Mapping[str, str]], Response]


def text(message: str, status: HTTPStatus = HTTPStatus.OK) -> Response:
    return Response(f"{message}\n".encode(), TEXT, status)


def parse_address(address: str) -> tuple[str, int]:
    """`HOST:PORT`, `[IPV6]:PORT`, or a port alone, which means loopback."""
    host, _, port = address.strip().rpartition(":")
    if "/" in host or not (port.isascii() and port.isdigit() and len(port) <= 5 and int(port) < 65536):
        raise InputError(f"HTTP address {address!r} must be HOST:PORT, such as 127.0.0.1:9108")
    return host.strip("[]") or "127.0.0.1", int(port)


def check_address(address: str) -> None:
    """The port itself is not tried: the daemon that is to be replaced may have it."""
    _listen(address, port=0).close()


def _listen(address: str, port: int | None = None) -> socket.socket:
    host, given = parse_address(address)
    family, port = socket.AF_INET6 if ":" in host else socket.AF_INET, given if port is None else port
    try:
        return socket.create_server((host, port), family=family, dualstack_ipv6=":" in host)
    except (OSError, TypeError, ValueError) as error:
        cause = str(getattr(error, "strerror", None) or error).partition(" (while")[0]
        raise InputError(f"cannot serve HTTP on {address}: {cause}; choose another with --http") from None


class Server:
    """Answers one request a connection, in the background, from construction until `close`."""

    def __init__(self, address: str, respond: Respond) -> None:
        listener = _listen(address)
        listener.setblocking(False)
        self.port: int = listener.getsockname()[1]
        self._closing: Future[None] = Future()
        self._thread = threading.Thread(target=asyncio.run, args=[self._run(listener, respond)], daemon=True)
        self._thread.start()

    def close(self) -> None:
        if not self._closing.done():
            self._closing.set_result(None)
        self._thread.join()

    async def _run(self, listener: socket.socket, respond: Respond) -> None:
        asyncio.get_running_loop().set_default_executor(ThreadPoolExecutor(MAX_CONNECTIONS, "http"))
        server = _LimitedServer(respond)
        server.add_socket(listener)
        await asyncio.wrap_future(self._closing)
        server.stop()
        await server.close_all_connections()


class _LimitedServer(HTTPServer):
    """Cuts a connection that is overdue, and the oldest of too many, so that none can lock out a probe."""

    def initialize(self, respond: Respond) -> None:  # type: ignore[override]
        # Tornado hangs up on a head past its limit. Short of that, `_Request` can say why it refuses.
        super().initialize(self, no_keep_alive=True, max_header_size=4 * MAX_HEAD_BYTES)
        self._respond = respond
        self._deadlines: dict[IOStream, asyncio.TimerHandle] = {}

    def handle_stream(self, stream: IOStream, address: Any) -> None:
        self._deadlines[stream] = asyncio.get_running_loop().call_later(CONNECTION_SECONDS, stream.close)
        for oldest in [one for one in self._deadlines if not one.closed()][:-MAX_CONNECTIONS]:
            oldest.close()
        super().handle_stream(stream, address)

    def start_request(self, server_conn: object, request_conn: HTTPConnection) -> HTTPMessageDelegate:
        return _Request(request_conn, self._respond)

    def on_close(self, server_conn: Any) -> None:
        self._deadlines.pop(server_conn.stream).cancel()
        super().on_close(server_conn)


@dataclass
class _Request(HTTPMessageDelegate):
    """Answered as soon as its headers are in. A body is never waited for."""

    connection: HTTPConnection
    respond: Respond

    async def headers_received(self, start_line: Any, headers: HTTPHeaders) -> None:
        response = await asyncio.to_thread(self._answer, start_line.method, start_line.path, headers)
        log.debug("%s %r: %d", start_line.method[:20], start_line.path[:200], response.status)
        body, sent = response.body, HTTPHeaders(COMMON_HEADERS)
        sent.update(
            {"Date": formatdate(usegmt=True), "Content-Type": response.content_type, **response.headers}
        )
        if len(body) >= SMALLEST_GZIP_BYTES and response.content_type != "application/zip":
            sent["Vary"] = "Accept-Encoding"
            if "gzip" in headers.get("Accept-Encoding", "").replace(" ", "").split(","):
                body, sent["Content-Encoding"] = await asyncio.to_thread(gzip.compress, body, 3), "gzip"
        sent["Content-Length"] = str(len(body))
        status = ResponseStartLine("HTTP/1.1", response.status.value, response.status.phrase)
        with suppress(StreamClosedError):  # A client that left is no news.
            await self.connection.write_headers(status, sent, None if start_line.method == "HEAD" else body)
        self.connection.finish()

    def _answer(self, method: str, target: str, headers: HTTPHeaders) -> Response:
        if len(method + target + str(headers)) > MAX_HEAD_BYTES:
            return text("the request is too large", HTTPStatus.REQUEST_HEADER_FIELDS_TOO_LARGE)
        if method not in ("GET", "HEAD"):
            return Response(
                b"this server is read-only\n", TEXT, HTTPStatus.METHOD_NOT_ALLOWED, {"Allow": "GET, HEAD"}
            )
        try:
            return self.respond(target, headers)
        except Exception:
            log.exception("HTTP request for %r failed", target)
            return text("internal error; see the daemon's log", HTTPStatus.INTERNAL_SERVER_ERROR)

"""One bounded HTTP request to an address that a user has set, which may hold or be sent a secret."""

import re
from collections.abc import Mapping
from contextlib import closing
from urllib.parse import urlsplit

from tornado.httpclient import HTTPClient, HTTPClientError
from tornado.httputil import HTTPInputError
from tornado.simple_httpclient import SimpleAsyncHTTPClient

from planner.errors import InputError


class HttpError(InputError):
    """Its words are ours and the system's, since a server's may quote the address."""

    def __init__(self, cause: str, status: int | None = None, body: bytes = b"") -> None:
        super().__init__(cause)
        self.status, self.body = status, body


def host_of(url: str, setting: str) -> str:
    """The part of an address that is safe to show. Raises InputError if it is none."""
    if not re.fullmatch(r"https?://[\w.{}:\[\]-]+([/?][!-~]*)?", url, re.ASCII):
        raise InputError(f"{setting} must be an http:// or https:// address, with no login or spaces")
    try:
        return urlsplit(url).hostname or ""
    except ValueError:
        raise InputError(f"{setting} has no valid host") from None


def fetch(
    url: str, headers: Mapping[str, str], seconds: float, most_bytes: int, post: str | None = None
) -> bytes:
    """It uses no proxy, and follows no redirect, which could take a secret to another host."""
    body = bytearray()

    def receive(chunk: bytes) -> None:
        body.extend(chunk)
        if len(body) > most_bytes:
            raise HTTPInputError("too long")

    try:
        with closing(HTTPClient(SimpleAsyncHTTPClient, max_body_size=1 << 62)) as client:
            client.fetch(
                url,
                method="GET" if post is None else "POST",
                body=post,
                headers=dict(headers),
                user_agent="hubline",
                follow_redirects=False,
                streaming_callback=receive,
                connect_timeout=seconds,
                request_timeout=seconds,
            )
    except Exception as error:
        if len(body) > most_bytes:
            raise HttpError(f"the answer is longer than {most_bytes} bytes") from None
        if not isinstance(error, HTTPClientError):
            raise HttpError(getattr(error, "strerror", None) or type(error).__name__) from None
        if error.code == 599:
            raise HttpError(f"no whole answer within {seconds:g} s") from None
        raise HttpError(
            f"HTTP status {error.code}" + ", a redirect" * (300 <= error.code < 400), error.code, bytes(body)
        ) from None
    return bytes(body)

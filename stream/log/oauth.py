"""Tokens for SASL/OAUTHBEARER. The client asks for one whenever it connects, or must log in again."""

import base64
import re
import threading
import time
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any
from urllib.parse import quote_plus, urlencode

import msgspec
from kafka.net.sasl.oauth import AbstractTokenProvider

from planner.errors import InputError
from stream.log.http import HttpError, fetch, host_of
from stream.log.protocol import LogError
from stream.log.secrets import SASL_PASSWORD, keep_secret, read_secret
from stream.log.settings import KafkaSettings

FETCH_SECONDS, FETCH_BYTES = 5.0, 1 << 20
RETRY_SECONDS = 10.0
RENEWED_AT = 0.5
"""The share of a token's life after which the next is fetched. The rest can bridge the server's outage."""


class _Grant(msgspec.Struct):
    access_token: str
    expires_in: float = 300.0


class _Provider(AbstractTokenProvider):  # type: ignore[misc]
    def __init__(self, source: Callable[[], str], extensions: Mapping[str, str]) -> None:
        self._source, self._extensions = source, dict(extensions)

    def token(self) -> str:
        return self._source()

    def extensions(self) -> dict[str, str]:
        return self._extensions


class _ClientCredentials:
    """OAuth 2's grant of that name. All of a process's clients share one token."""

    def __init__(self, url: str, client: str, secret: str, scope: str | None) -> None:
        self._url, self._host = url, host_of(url, "sasl_token_url")
        login = base64.b64encode(f"{quote_plus(client)}:{quote_plus(secret)}".encode()).decode()
        self._headers = {"Authorization": f"Basic {login}", "Accept": "application/json"}
        self._form = urlencode({"grant_type": "client_credentials"} | ({"scope": scope} if scope else {}))
        self._lock = threading.Lock()
        self._token, self._renew, self._expires = "", 0.0, 0.0

    def __call__(self) -> str:
        with self._lock:
            if (now := time.monotonic()) >= self._renew:
                try:
                    grant = self._ask()
                except (InputError, LogError):
                    if now >= self._expires:
                        raise
                    self._renew = min(now + RETRY_SECONDS, self._expires)
                else:
                    self._token = keep_secret(grant.access_token)
                    self._renew, self._expires = now + RENEWED_AT * grant.expires_in, now + grant.expires_in
            return self._token

    def _ask(self) -> _Grant:
        failed = f"cannot get a token from {self._host}"
        try:
            answer = fetch(self._url, self._headers, FETCH_SECONDS, FETCH_BYTES, self._form)
            grant = msgspec.json.decode(answer, type=_Grant, strict=False)
        except HttpError as error:
            if error.status in (400, 401, 403):
                raise InputError(f"{failed}: it refuses the name, password or scope ({error})") from None
            raise LogError(f"{failed}: {error}") from None
        except (msgspec.DecodeError, UnicodeDecodeError):
            grant = _Grant("")
        if not grant.access_token:
            raise LogError(f"{failed}: its answer has no access_token")
        return grant


def token_provider(settings: KafkaSettings) -> Any:
    """Checks the settings, and asks nobody yet."""
    for name, value in settings.sasl_extension.items():
        if name == "auth" or not (re.fullmatch("[A-Za-z]+", name) and re.fullmatch("[ -~]+", value)):
            raise InputError("sasl_extension takes names of letters, other than auth, and values in ASCII")
    url, file = settings.sasl_token_url, settings.sasl_token_file
    if file and not (url or settings.sasl_token_scope):
        _read_token(file)
        return _Provider(partial(_read_token, file), settings.sasl_extension)
    client, secret = settings.sasl_username, read_secret(SASL_PASSWORD, settings.sasl_password_file)
    if file or not (url and client and secret):
        raise InputError(
            "OAUTHBEARER needs either sasl_token_file alone, or sasl_token_url with the client's id as "
            f"sasl_username and its secret in {SASL_PASSWORD} or sasl_password_file"
        )
    return _Provider(
        _ClientCredentials(url, client, secret, settings.sasl_token_scope), settings.sasl_extension
    )


def _read_token(file: str) -> str:
    if not (token := (read_secret("HUBLINE_SASL_TOKEN", file) or "").strip()):
        raise InputError("sasl_token_file is empty")
    return token

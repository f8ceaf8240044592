"""Passwords. They stay out of the settings, so that nothing that prints settings can show one."""

import os
from pathlib import Path

from planner.errors import InputError

SASL_PASSWORD = "HUBLINE_SASL_PASSWORD"
SSL_KEY_PASSWORD = "HUBLINE_SSL_KEY_PASSWORD"
POSITIONS_KEY = "HUBLINE_POSITIONS_KEY"

_known: set[str] = set()


def read_secret(variable: str, file: str | None) -> str | None:
    """The file's text without its line ending, else the variable's value."""
    if file is None:
        secret = os.environ.get(variable)
    else:
        try:
            secret = Path(file).read_text(encoding="utf-8-sig").rstrip("\r\n")
        except (OSError, ValueError) as error:
            # The path is not repeated: it may be the password, given here by mistake.
            cause = error.strerror if isinstance(error, OSError) else "it is not UTF-8 text"
            raise InputError(f"cannot read the file named by {variable}_FILE or its flag: {cause}") from None
    return keep_secret(secret) if secret else None


def keep_secret(secret: str) -> str:
    """From now on `redact` hides it."""
    _known.add(secret)
    return secret


def redact(text: str) -> str:
    """The text without any secret that this process has read."""
    for secret in sorted(_known.copy(), key=len, reverse=True):
        text = text.replace(secret, "***")
    return text

"""The daemon's own log lines, as text or JSON, on standard error."""

import json
import logging
from datetime import UTC, datetime
from typing import Annotated, Literal

from msgspec import Meta, Struct

from stream.log.secrets import redact

_STANDARD_FIELDS = {*vars(logging.makeLogRecord({})), "message", "asctime"}


class LogSettings(Struct, frozen=True, kw_only=True):
    """Logging."""

    log_format: Annotated[Literal["text", "json"], Meta(description="How to write log lines.")] = "text"
    log_level: Annotated[
        Literal["debug", "info", "warning", "error"], Meta(description="The least that is logged.")
    ] = "info"


class HubLogger(logging.LoggerAdapter[logging.Logger]):
    """Each line names the hub."""

    def __init__(self, name: str, hub: str) -> None:
        super().__init__(logging.getLogger(name), {"hub": hub})


class Formatter(logging.Formatter):
    """Keeps secrets out, and a message on one line. Fields given as `extra` become JSON keys."""

    def __init__(self, as_json: bool) -> None:
        super().__init__()
        self._as_json = as_json

    def format(self, record: logging.LogRecord) -> str:
        time = datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds")
        level, message = record.levelname.lower(), redact(record.getMessage())
        extra = {key: value for key, value in vars(record).items() if key not in _STANDARD_FIELDS}
        trace = redact(self.formatException(record.exc_info)) if record.exc_info else ""
        if self._as_json:
            fields = {"time": time, "level": level, "logger": record.name, "message": message, **extra}
            return json.dumps(fields | ({"exception": trace} if trace else {}), default=str)
        hub = f"hub {extra['hub']}: " if "hub" in extra else ""
        line = "".join(c if c.isprintable() else " " for c in f"{time} {level:7} {hub}{message}")
        return f"{line}\n{trace}".rstrip()


def configure(settings: LogSettings) -> None:
    """Libraries log their warnings; the level applies to Hubline's own packages."""
    handler = logging.StreamHandler()
    handler.setFormatter(Formatter(settings.log_format == "json"))
    handler.setLevel(settings.log_level.upper())
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.captureWarnings(True)
    for package in ("daemon", "stream"):
        logging.getLogger(package).setLevel(settings.log_level.upper())

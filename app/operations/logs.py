"""Logs as one JSON object a line on standard error. A user's text can only ever be a string."""

import contextlib
import json
import logging
import os
import re
import sys
from contextvars import ContextVar
from datetime import UTC, datetime

import orjson

request_id: ContextVar[str | None] = ContextVar("request_id", default=None)
_PASSWORD = re.compile(r"(://[^:/@\s]{0,200}:)\S{1,500}(?=@)|(password=)[^\s&]+")


def write_log(level: str, message: str, **fields: object) -> None:
    entry = {"time": datetime.now(UTC), "level": level, "message": message, "pid": os.getpid()}
    if identifier := request_id.get():
        entry["request_id"] = identifier
    try:
        line = orjson.dumps(entry | fields, option=orjson.OPT_APPEND_NEWLINE)
    except TypeError:  # text that is not Unicode
        line = json.dumps(entry | fields, default=str).encode() + b"\n"
    with contextlib.suppress(OSError):  # A full disk is no reason to stop pricing.
        os.write(sys.stderr.fileno(), line)


def without_passwords(text: str) -> str:
    return _PASSWORD.sub(lambda found: f"{found[1] or found[2]}***", text)


class _Handler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        fields = {"logger": record.name}
        if record.exc_info:
            fields["traceback"] = without_passwords(
                logging.Formatter().formatException(record.exc_info)
            )
        write_log(record.levelname.lower(), without_passwords(record.getMessage()), **fields)


def configure_logging() -> None:
    logging.basicConfig(level=logging.INFO, handlers=[_Handler()], force=True)
    queue = logging.getLogger("dbos")
    queue.handlers, queue.propagate = [], True
    queue.setLevel(logging.WARNING)

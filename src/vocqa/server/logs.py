"""The log, on standard error. It has only failures, unless VOCQA_LOG asks for all, as `text` or as `json`."""

import json
import logging
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime

from django.db import InterfaceError, OperationalError

from vocqa.server.store import reason_of

STORE_ERRORS = OperationalError, InterfaceError  # a full disk, or a database that is away
_LOGGER = logging.getLogger("vocqa")


class _Formatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "process": record.process,
            "message": record.getMessage(),
        }
        fields = getattr(record, "fields", {})
        trace = {"traceback": self.formatException(record.exc_info)} if record.exc_info else {}
        if record.exc_info and isinstance(error := record.exc_info[1], STORE_ERRORS):  # no bug, so no traceback
            trace = {}
            fields = fields | {"reason": reason_of(error)}
        if os.environ.get("VOCQA_LOG") == "json":
            return json.dumps(line | fields | trace)
        words = [*map(str, line.values()), *(f"{name}={value!r}" for name, value in fields.items())]
        return "\n".join([" ".join(words), *trace.values()])


def handler() -> logging.Handler:
    own = logging.StreamHandler()
    own.setFormatter(_Formatter())
    own.setLevel(logging.INFO if os.environ.get("VOCQA_LOG") else logging.ERROR)
    return own


def log(message: str, **fields: object) -> None:
    _LOGGER.info(message, extra={"fields": fields})


def log_failure(work: str, error: Exception, **fields: object) -> None:
    _LOGGER.error("failed", exc_info=error, extra={"fields": {"work": work, **fields}})


@contextmanager
def surviving(work: str, pause: float = 1) -> Iterator[None]:
    """For loops that must go on."""
    try:
        yield
    except Exception as error:
        log_failure(work, error)
        time.sleep(pause)

"""Locks by name. One thread of one process holds each, and it is free again when that one dies."""

import hashlib
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from django.conf import settings
from django.db import DatabaseError, InterfaceError, connection
from filelock import FileLock, Timeout

_POLL_SECONDS = 0.05


@contextmanager
def pinned(database: Any) -> Iterator[None]:
    """Within it, a lost connection is an error. A new one would carry on without the lock or the snapshot."""
    database.ensure_connection()
    database.pins = getattr(database, "pins", 0) + 1
    try:
        yield
    finally:
        database.pins -= 1


@contextmanager
def _in_database(name: str, wait: bool) -> Iterator[bool]:
    def call(function: str) -> bool:
        with connection.cursor() as cursor:
            cursor.execute(f"SELECT {function}(%s)", [int.from_bytes(hashlib.sha256(name.encode()).digest()[:7])])
            return bool(cursor.fetchone()[0])

    with pinned(connection):
        while not (is_held := call("pg_try_advisory_lock")) and wait:
            time.sleep(_POLL_SECONDS)
        try:
            yield is_held
        finally:
            with suppress(DatabaseError, InterfaceError):  # it went with the connection
                if is_held:
                    call("pg_advisory_unlock")


@contextmanager
def in_folder(name: str, wait: bool = True) -> Iterator[bool]:
    """Among the processes that share this data folder."""
    file = FileLock(settings.DATA / "locks" / f"{name}.lock")
    with suppress(Timeout):
        file.acquire(-1 if wait else 0)
    try:
        yield file.is_locked
    finally:
        file.release()


@contextmanager
def lock(name: str, *, wait: bool = True) -> Iterator[bool]:
    """Among all that share the store. Yields whether it is held, which it always is after a `wait`."""
    with (in_folder if connection.vendor == "sqlite" else _in_database)(name, wait) as is_held:
        yield is_held

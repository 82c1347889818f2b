"""Opens the store: creates or migrates it, and notes a change of version."""

import os
import secrets
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import django
from django.conf import settings
from django.db import DatabaseError, connection, connections

from vocqa.errors import InputError, os_reason
from vocqa.i18n import Text
from vocqa.server.locks import in_folder, lock

URL, FILE, KEYS = "VOCQA_DATABASE_URL", "vocqa.sqlite3", ("secret.key", "signing.key")
# A writer takes the lock at once, so that two never fork the chain. What is confirmed is on the disk.
_SQLITE = {"transaction_mode": "IMMEDIATE", "timeout": 60, "init_command": "PRAGMA synchronous=FULL"}
# Each end notices within a minute that the other's machine is gone, which frees its locks.
_SESSION = "-c lock_timeout=60s -c tcp_keepalives_idle=30 -c tcp_keepalives_interval=10 -c tcp_keepalives_count=3"
_CLIENT = {"connect_timeout": 10, "keepalives_idle": 30, "keepalives_interval": 10, "keepalives_count": 3}


def data_folder() -> Path:
    return Path(os.environ.get("VOCQA_DATA") or "vocqa-data").absolute()


def database_url() -> str:
    return os.environ.get(URL, "").strip()


def _postgresql(url: str) -> dict[str, Any]:
    from psycopg import Error
    from psycopg.conninfo import conninfo_to_dict

    given: dict[str, Any] = {}
    with suppress(Error, ValueError):  # its message could show the password
        given = conninfo_to_dict(url) if url.startswith(("postgresql://", "postgres://")) else {}
    if not (name := given.pop("dbname", None)) or "@" in given.get("host", "") + name:
        cause = Text("write it as {form}, with any sign in the password percent-encoded: %40 for @")
        raise InputError(cause.fill(form="postgresql://USER:PASSWORD@HOST:PORT/DATABASE"), URL)
    options = _CLIENT | {"application_name": "vocqa"} | given | {"options": f"{_SESSION} {given.get('options', '')}"}
    return {"ENGINE": "vocqa.server.postgresql", "NAME": name, "OPTIONS": options}


def connect(alias: str, folder: Path, url: str) -> None:
    """Points a connection at the database of a URL, or else at the folder's."""
    os.environ["DJANGO_SETTINGS_MODULE"] = "vocqa.server.settings"
    django.setup()
    own = (
        _postgresql(url) if url else {"ENGINE": "django.db.backends.sqlite3", "NAME": folder / FILE, "OPTIONS": _SQLITE}
    )
    connections.settings[alias] = connections.settings["default"] | own
    connections[alias].close()
    del connections[alias]


def store_name() -> str:
    """For people, and so without a password."""
    own = connection.settings_dict
    if connection.vendor == "sqlite":
        return str(settings.DATA)
    host = ":".join(filter(None, map(own["OPTIONS"].get, ("host", "port"))))
    return f"postgresql://{host}/{own['NAME']}"


def open_store(folder: Path | None = None, *, url: str | None = None, to_verify: bool = False) -> None:
    """Call it before importing a model. A store that is opened `to_verify` is not mended first."""
    folder = folder or data_folder()
    connect("default", folder, database_url() if url is None else url)
    settings.DATA = folder
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        settings.SECRET_KEY = secret("secret.key", lambda: secrets.token_hex(32))
        with lock("open"):
            _prepare(to_verify)
    except OSError as error:
        raise InputError(os_reason(error), folder) from None
    except DatabaseError as error:
        raise InputError(Text("the store cannot be opened: {reason}", reason=reason_of(error)), store_name()) from None


def reason_of(error: Exception) -> str:
    """PostgreSQL's further lines quote the statement, with its values."""
    return str(error).partition("\n")[0]


def secret(name: str, make: Callable[[], str]) -> str:
    path: Path = settings.DATA / name
    with in_folder("keys"):
        if not path.exists():
            partial = path.with_suffix(".new")
            with os.fdopen(os.open(partial, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o600), "w") as file:
                file.write(make())
                file.flush()
                os.fsync(file.fileno())
            partial.replace(path)
    return path.read_text(encoding="ascii").strip()


def _prepare(to_verify: bool) -> None:
    from django.db.migrations.executor import MigrationExecutor

    from vocqa.server.ledger import chain, guards

    if connection.vendor == "sqlite":
        connection.cursor().execute("PRAGMA journal_mode=WAL")
    elif connection.cursor().execute("SHOW server_encoding").fetchone() != ("UTF8",):
        raise InputError(Text("create the database with the encoding UTF8"), store_name())
    executor = MigrationExecutor(connection)
    if set(executor.loader.applied_migrations) - set(executor.loader.disk_migrations):
        raise InputError(Text("this store is of a later release of vocqa. Upgrade vocqa."), store_name())
    targets = executor.loader.graph.leaf_nodes()
    if is_behind := bool(executor.migration_plan(targets)):
        executor.migrate(targets)
    if is_behind or not to_verify:
        missing = guards.install()
        is_upgraded = chain.note_version()
        # A migration that rebuilds a table drops its triggers. Otherwise somebody did.
        if missing and not is_behind and not is_upgraded:
            chain.record(chain.SYSTEM, "guards-restored", triggers=missing)

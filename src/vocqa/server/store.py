"""Opens the data folder: creates or migrates the store, and notes a change of version."""

import os
import secrets
from collections.abc import Callable
from pathlib import Path

import django
from django.conf import settings
from django.db import DatabaseError, connection
from filelock import FileLock

from vocqa.errors import InputError, os_reason
from vocqa.i18n import Text


def data_folder() -> Path:
    return Path(os.environ.get("VOCQA_DATA") or "vocqa-data").absolute()


def open_store(folder: Path | None = None, *, to_verify: bool = False) -> None:
    """Call it before importing a model. A store that is opened `to_verify` is not mended first."""
    folder = folder or data_folder()
    if os.environ.get("VOCQA_DATABASE_URL"):
        raise InputError(Text("this release keeps its store in SQLite only. Unset the variable."), "VOCQA_DATABASE_URL")
    os.environ["DJANGO_SETTINGS_MODULE"] = "vocqa.server.settings"
    django.setup()
    connection.close()
    settings.DATA = folder
    connection.settings_dict["NAME"] = folder / "vocqa.sqlite3"
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        with lock("open"):
            settings.SECRET_KEY = secret("secret.key", lambda: secrets.token_hex(32))
            _prepare(to_verify)
    except OSError as error:
        raise InputError(os_reason(error), folder) from None
    except DatabaseError as error:
        raise InputError(Text("the store cannot be opened: {reason}", reason=error), folder) from None


def lock(name: str) -> FileLock:
    """Held by one thread of one process at a time. The system frees it if that one dies."""
    return FileLock(settings.DATA / "locks" / f"{name}.lock")


def secret(name: str, make: Callable[[], str]) -> str:
    path: Path = settings.DATA / name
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

    connection.cursor().execute("PRAGMA journal_mode=WAL")
    executor = MigrationExecutor(connection)
    if set(executor.loader.applied_migrations) - set(executor.loader.disk_migrations):
        raise InputError(Text("this store is of a later release of vocqa. Upgrade vocqa."), settings.DATA)
    targets = executor.loader.graph.leaf_nodes()
    if is_behind := bool(executor.migration_plan(targets)):
        executor.migrate(targets)
    if is_behind or not to_verify:
        missing = guards.install()
        is_upgraded = chain.note_version()
        # A migration that rebuilds a table drops its triggers. Otherwise somebody did.
        if missing and not is_behind and not is_upgraded:
            chain.record(chain.SYSTEM, "guards-restored", triggers=missing)

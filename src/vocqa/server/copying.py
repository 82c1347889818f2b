"""Backs a store up, restores it, and moves it between databases. A backup is itself a data folder."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory

from django.apps import apps
from django.core.management.color import no_style
from django.db import DatabaseError, connection, connections, transaction

from vocqa.documents.folder import staged
from vocqa.errors import InputError, os_reason
from vocqa.i18n import Text
from vocqa.server.ledger import chain, guards
from vocqa.server.ledger.models import Entry, Head
from vocqa.server.ledger.verification import Verification, verify
from vocqa.server.stations.models import Upload
from vocqa.server.store import FILE, KEYS, connect, data_folder, database_url, open_store, reason_of, store_name

_SOURCE = "source"


def _check_empty() -> None:
    if Entry.objects.exclude(action="upgrade").exists():
        raise InputError(Text("this store is in use. Choose a new data folder or an empty database."), store_name())


def _copy_rows() -> None:
    models = [each for each in apps.get_models() if each.__module__.startswith("vocqa.")]
    with transaction.atomic(), chain.snapshot(_SOURCE), connection.cursor() as cursor:
        _check_empty()
        guards.drop()
        for model in models:
            cursor.execute(f"DELETE FROM {model._meta.db_table}")
            size = 1 if model is Upload else 200  # a file may have 64 MB
            rows = model._base_manager.using(_SOURCE).order_by("pk").iterator(size)
            while some := list(islice(rows, size)):
                model._base_manager.bulk_create(some)
        connection.check_constraints()
        for statement in connection.ops.sequence_reset_sql(no_style(), models):
            cursor.execute(statement)
        guards.install()
    if connection.vendor != "sqlite":
        connection.cursor().execute("ANALYZE")


@contextmanager
def _source(folder: Path, url: str) -> Iterator[None]:
    connect(_SOURCE, folder, url)
    try:
        yield
    finally:
        connections[_SOURCE].close()
        connection.close()


def _fill(folder: Path, url: str) -> None:
    """The open store, which must be empty, with another one as it is at one moment: all of it or nothing."""
    _check_empty()
    with _source(folder, url):
        if url or connection.vendor != "sqlite":
            return _copy_rows()
        with chain.snapshot(_SOURCE), connection.wrap_database_errors:
            return connections[_SOURCE].connection.backup(connection.connection)  # type: ignore[no-any-return]


def _copy_keys(source: Path, target: Path) -> None:
    for name in (name for name in KEYS if (source / name).exists()):
        shutil.copy(source / name, target / name)


def _copy(source: Path, url: str, scratch: Path) -> Verification:
    """Into a new folder, and there migrated and verified."""
    open_store(scratch, url="")
    _fill(source, url)
    _copy_keys(source, scratch)
    open_store(scratch, url="", to_verify=True)
    return verify()


def back_up(out: Path) -> tuple[Verification, list[Text]]:
    """Of the open store, while others may write to it. The backup is kept even if it does not verify."""
    if not Entry.objects.exclude(action="upgrade").exists():
        raise InputError(Text("this store is empty. Check VOCQA_DATA and VOCQA_DATABASE_URL."), store_name())
    if (out / FILE).exists():
        raise InputError(Text("it holds a store or a backup already. Choose a new folder."), out)
    with staged(out) as folder:
        try:
            sentences = list((found := _copy(data_folder(), database_url(), folder)).sentences())
            connection.cursor().execute("PRAGMA journal_mode=DELETE")  # so that a disk that is read-only can hold it
        finally:
            connection.close()
        shutil.rmtree(folder / "locks")
        (folder / FILE).chmod(0o600)
    return found, sentences


def _tried(source: Path, scratch: Path) -> tuple[int, Verification]:
    """Its last entry, and what a copy of it shows."""
    try:
        with _source(source, ""):
            last = Head.objects.using(_SOURCE).get().number
        return last, _copy(source, "", scratch)
    except DatabaseError as error:
        raise InputError(Text("the store cannot be opened: {reason}", reason=reason_of(error)), source) from None


def restore(by: str, source: Path) -> Verification:
    """From a backup or a data folder, which is left as it is, into the open store."""
    if not (source / FILE).is_file():
        raise InputError(Text("it is no backup and no data folder: it lacks {name}", name=FILE), source)
    _check_empty()
    try:
        with TemporaryDirectory(prefix=".vocqa-", dir=data_folder()) as name:
            try:
                last, found = _tried(source, scratch := Path(name))
                if found.problem:
                    raise InputError(Text("The ledger does not verify. {problem}", problem=found.problem), source)
                with _source(source, ""):
                    if Head.objects.using(_SOURCE).get().number != last:
                        raise InputError(Text("it is being written to. Stop the server first."), source)
                open_store()
                _fill(scratch, "")
                _copy_keys(scratch, data_folder())
            finally:
                connection.close()
    except OSError as error:
        raise InputError(os_reason(error), data_folder()) from None
    open_store()
    chain.record(by, "restore", subject=connection.vendor, entries=last)
    return verify()

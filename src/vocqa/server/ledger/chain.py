"""Writes rows, each with the entry that vouches for it. docs/ledger.md gives the format."""

import json
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cache
from itertools import groupby
from typing import Any

from cryptography.hazmat.primitives.hashes import SM3, Hash
from django.apps import apps
from django.db import connections, transaction
from django.db.models import Model

from vocqa.server.clock import stamp
from vocqa.server.ledger.models import Entry, Head, Sealed, Signed
from vocqa.server.locks import pinned
from vocqa.version import __version__

SYSTEM = "vocqa"  # as the author of what nobody asked for
NO_HASH = "0" * 64
HASHED = ("number", "at", "by", "action", "station", "subject", "details", "covers")


def sm3(content: bytes) -> str:
    hasher = Hash(SM3())
    hasher.update(content)
    return hasher.finalize().hex()


_CANONICAL = json.JSONEncoder(
    ensure_ascii=False, sort_keys=True, separators=(",", ":"), default=lambda blob: {"sm3": sm3(bytes(blob))}
)


def canonical(fields: Mapping[str, object]) -> bytes:
    given = {name: value for name, value in fields.items() if value is not None}
    return _CANONICAL.encode(given).encode("utf-8", "surrogatepass")


def digest(fields: Mapping[str, object]) -> str:
    return sm3(canonical(fields))


def link(previous: str, entry: Entry) -> str:
    return digest({"previous": previous} | {name: getattr(entry, name) for name in HASHED})


@cache
def sealed_models() -> dict[str, type[Sealed]]:
    """By table."""
    return {model._meta.db_table: model for model in apps.get_models() if issubclass(model, Sealed)}


@cache
def columns_of(model: type[Model]) -> tuple[str, ...]:
    return tuple(field.attname for field in model._meta.fields)


def record(
    by: str, action: str, rows: Iterable[Sealed] = (), /, *, station: str = "", subject: str = "", **details: Any
) -> Entry:
    """Saves the rows, in their order, and appends their entry: all or nothing."""
    with transaction.atomic():
        head, _is_new = Head.objects.get_or_create(id=1, defaults={"number": 0, "hash": NO_HASH})
        entry = Entry(head.number + 1, stamp(), by, action, station, subject, json.loads(json.dumps(details)), "", {})
        for (model, is_new), group in groupby(rows, lambda row: (type(row), row.pk is None)):
            own = list(group)
            for row in own:
                row.entry = entry.number
                if is_new and isinstance(row, Signed):
                    row.by, row.at = by, entry.at
                if not is_new:
                    row.save(force_update=True)
            if is_new:
                model._default_manager.bulk_create(own)
            entry.covers.setdefault(model._meta.db_table, {}).update(
                {str(row.pk): digest({name: getattr(row, name) for name in columns_of(model)}) for row in own}
            )
        entry.hash = link(head.hash, entry)
        entry.save(force_insert=True)
        Head.objects.update(number=entry.number, hash=entry.hash)
    return entry


def record_change(by: str, action: str, row: Sealed, fields: Mapping[str, object], **about: Any) -> bool:
    """Sets the fields, and records each one's value before and after (HJ 1419 5.4.2.2). False if none changed."""

    def flat(value: object, name: str) -> dict[str, object]:
        if not isinstance(value, dict):
            return {name: value}
        return {path: leaf for key, each in value.items() for path, leaf in flat(each, f"{name}.{key}").items()}

    before: dict[str, object] = {}
    after: dict[str, object] = {}
    for name, value in fields.items():
        before |= flat(getattr(row, name), name) if row.pk else {}
        after |= flat(value, name)
        setattr(row, name, value)
    changes = {
        name: {"before": before.get(name), "after": after.get(name)}
        for name in before | after
        if before.get(name) != after.get(name)
    }
    if changes:
        record(by, action, [row], changes=changes, **about)
    return bool(changes)


def head() -> Head:
    return Head.objects.first() or Head(number=0, hash=NO_HASH)


def note_version() -> bool:
    """HJ 1419 5.4.3.4. True if this version is new to the store."""
    last = Entry.objects.filter(action="upgrade").order_by("number").last()
    if last and last.subject == __version__:
        return False
    record(
        SYSTEM,
        "upgrade",
        subject=__version__,
        changes={"version": {"before": last and last.subject, "after": __version__}},
    )
    return True


@contextmanager
def snapshot(alias: str = "default") -> Iterator[None]:
    """Reads within it see one state of the store, and hold up no writer."""
    database: Any = connections[alias]
    with pinned(database), database.cursor() as cursor:
        raw, is_sqlite = database.connection, database.vendor == "sqlite"
        if raw.in_transaction if is_sqlite else raw.info.transaction_status:
            yield
            return
        cursor.execute("BEGIN DEFERRED" if is_sqlite else "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY")
        try:
            yield
        finally:
            with suppress(database.Database.Error):  # it went with the connection
                raw.rollback()

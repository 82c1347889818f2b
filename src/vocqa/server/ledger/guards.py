"""Triggers that refuse to change or delete what was recorded."""

from django.db import connection

from vocqa.server.ledger.chain import sealed_models
from vocqa.server.ledger.models import Entry, Head


def _triggers() -> dict[str, str]:
    # A row that may change must name the entry that is being written.
    head = Head._meta.db_table
    refused_updates = {Entry._meta.db_table: "1", head: "NEW.number != OLD.number + 1"} | {
        table: "1" if model.is_final else f"NEW.entry != (SELECT number + 1 FROM {head})"
        for table, model in sealed_models().items()
    }
    return {
        f"{table}_no_{change}": f"BEFORE {change} ON {table} WHEN {condition} "
        "BEGIN SELECT RAISE(ABORT, 'vocqa: records cannot be changed or deleted'); END"
        for table, when in refused_updates.items()
        for change, condition in (("update", when), ("delete", "1"))
    }


def missing() -> list[str]:
    with connection.cursor() as cursor:
        present = dict(cursor.execute("SELECT name, sql FROM sqlite_master WHERE type = 'trigger'").fetchall())
    return [name for name, body in _triggers().items() if present.get(name) != f"CREATE TRIGGER {name} {body}"]


def install() -> list[str]:
    """Returns the names of those that were missing or altered."""
    names = missing()
    with connection.cursor() as cursor:
        for name in names:
            cursor.execute(f"DROP TRIGGER IF EXISTS {name}")
            cursor.execute(f"CREATE TRIGGER {name} {_triggers()[name]}")
    return names

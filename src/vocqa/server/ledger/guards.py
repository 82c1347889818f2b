"""Triggers that refuse to change or delete what was recorded."""

from django.db import connection, transaction

from vocqa.server.ledger.chain import sealed_models
from vocqa.server.ledger.models import Entry, Head

_HEAD, _REFUSAL = Head._meta.db_table, "'vocqa: records cannot be changed or deleted'"
# By kind of table, when an update is refused. A row that may change must name the entry that is being written.
_REFUSED = {
    "final": "1",
    "head": "NEW.number != OLD.number + 1",
    "open": f"NEW.entry != (SELECT number + 1 FROM {_HEAD})",
}
_FUNCTION = f"""BEGIN
IF TG_ARGV[0] = 'head' THEN IF NOT {_REFUSED["head"]} THEN RETURN NEW; END IF;
ELSIF TG_ARGV[0] = 'open' THEN IF NOT {_REFUSED["open"]} THEN RETURN NEW; END IF;
END IF;
RAISE EXCEPTION {_REFUSAL} USING ERRCODE = 'integrity_constraint_violation';
END"""
_PRESENT = {
    "sqlite": ("SELECT name, sql FROM sqlite_master WHERE type = 'trigger'", []),
    "postgresql": (
        "SELECT tgname, pg_get_triggerdef(t.oid, true) FROM pg_trigger t JOIN pg_proc p ON p.oid = tgfoid "
        "WHERE tgenabled IN ('O', 'A') AND prosrc = %s AND pg_table_is_visible(tgrelid)",
        [_FUNCTION],
    ),
}


def _triggers() -> dict[str, tuple[str, str]]:
    """By name: its table, and the statement that creates it."""
    kinds = {Entry._meta.db_table: "final", _HEAD: "head"}
    kinds |= {table: "final" if model.is_final else "open" for table, model in sealed_models().items()}
    found = {}
    for table, kind in kinds.items():
        for change, own in (("update", kind), ("delete", "final"), ("truncate", "final")):
            if connection.vendor != "sqlite":
                each = "STATEMENT" if change == "truncate" else "ROW"
                body = f"{change.upper()} ON {table} FOR EACH {each} EXECUTE FUNCTION vocqa_guard('{own}')"
            elif change != "truncate":
                body = f"{change} ON {table} WHEN {_REFUSED[own]} BEGIN SELECT RAISE(ABORT, {_REFUSAL}); END"
            else:
                continue
            name = f"{table}_no_{change}"
            found[name] = table, f"CREATE TRIGGER {name} BEFORE {body}"
    return found


def missing() -> list[str]:
    with connection.cursor() as cursor:
        present = dict(cursor.execute(*_PRESENT[connection.vendor]).fetchall())
    return [name for name, (_table, statement) in _triggers().items() if present.get(name) != statement]


def drop(names: list[str] | None = None) -> None:
    with connection.cursor() as cursor:
        for name, (table, _statement) in _triggers().items():
            if names is None or name in names:
                cursor.execute(f"DROP TRIGGER IF EXISTS {name}" + f" ON {table}" * (connection.vendor != "sqlite"))


def install() -> list[str]:
    """Returns the names of those that were missing or altered."""
    if names := missing():
        with transaction.atomic(), connection.cursor() as cursor:
            drop(names)
            if connection.vendor != "sqlite":
                head = "CREATE OR REPLACE FUNCTION vocqa_guard() RETURNS trigger LANGUAGE plpgsql"
                cursor.execute(f"{head} AS $${_FUNCTION}$$")
            for name, (_table, statement) in _triggers().items():
                if name in names:
                    cursor.execute(statement)
    return names

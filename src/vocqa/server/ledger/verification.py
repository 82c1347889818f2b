"""Finds the first record that was altered, removed or inserted."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, Literal

from django.db import DatabaseError, OperationalError, connection
from django.db.models import BooleanField, Q, TextField
from django.db.models.functions import Cast

from vocqa.i18n import Text
from vocqa.server.ledger import chain, guards
from vocqa.server.ledger.checkpoints import Checkpoint
from vocqa.server.ledger.models import Entry, Sealed
from vocqa.server.store import reason_of

Change = Literal["altered", "removed", "inserted", "rewritten", "unreadable"]
_LEDGER = Entry._meta.db_table
_SENTENCES = {
    "altered": Text("Record {id} of {table} was altered."),
    "removed": Text("Record {id} of {table} was removed."),
    "inserted": Text("Record {id} of {table} was inserted: no entry of the ledger covers it."),
    "rewritten": Text("The chain was rewritten or cut at or before entry {id}: a checkpoint states another."),
    "unreadable": Text("The store cannot be read: {table}"),
}


@dataclass(frozen=True)
class Problem:
    change: Change
    table: str
    id: int
    entry: int  # that covers it, or that it claims

    def __str__(self) -> str:
        return str(_SENTENCES[self.change].fill(id=self.id, table=self.table))


@dataclass
class Verification:
    entries: int = 0
    records: int = 0
    problem: Problem | None = None
    warnings: list[Text] = field(default_factory=list)

    def sentences(self) -> Iterator[Text]:
        if not self.problem:
            text = Text("The ledger is intact: {entries} entries, covering {records} records.")
            yield text.fill(entries=self.entries, records=self.records)
        else:
            yield Text("The ledger does not verify. {problem}", problem=self.problem)
            if self.problem.table in chain.sealed_models() and (
                entry := Entry.objects.filter(number=self.problem.entry).first()
            ):
                text = Text("It belongs to entry {number}: {action} by {by} at {at}.")
                what = f"{entry.action} {entry.station} {entry.subject}".strip()
                yield text.fill(number=entry.number, action=what, by=entry.by, at=entry.at)
        yield from self.warnings


def verify(checkpoints: Iterable[Checkpoint] = ()) -> Verification:
    result = Verification()
    with chain.snapshot(), _any_text():
        try:
            problems = [*_walk(result), *_unmatched(checkpoints)]
            result.problem = min(problems, key=lambda problem: problem.entry, default=None)
            if guards.missing():
                result.warnings.append(Text("Warning: triggers that protect the records are missing."))
            for at in Entry.objects.filter(action="guards-restored").values_list("at", flat=True):
                result.warnings.append(Text("Warning: protective triggers were found missing at {at}.", at=at))
        except DatabaseError as error:
            if connection.vendor != "sqlite" and isinstance(error, OperationalError):
                raise  # a lost connection says nothing of the records
            result.problem = Problem("unreadable", reason_of(error), 0, 0)
    return result


@contextmanager
def _any_text() -> Iterator[None]:
    """In SQLite, altered text may be no text. PostgreSQL's connection ignores this."""
    raw = connection.connection
    raw.text_factory = lambda text: text.decode("utf-8", "replace")
    try:
        yield
    finally:
        raw.text_factory = str


def _walk(result: Verification) -> Iterator[Problem]:
    """Stops where the chain breaks, since nothing after that is vouched for."""
    previous, head, models = chain.NO_HASH, chain.head(), chain.sealed_models()
    latest: dict[str, dict[str, tuple[str, int]]] = {table: {} for table, each in models.items() if not each.is_final}
    final = {
        table: set(each._default_manager.values_list("entry", flat=True).distinct())
        for table, each in models.items()
        if each.is_final
    }
    for entry in Entry.objects.order_by("number").iterator(50):
        result.entries += 1
        if not result.entries <= entry.number <= head.number:
            yield Problem("inserted", _LEDGER, entry.number, result.entries)
            return
        if entry.number > result.entries or entry.hash != chain.link(previous, entry):
            yield Problem("removed" if entry.number > result.entries else "altered", _LEDGER, *[result.entries] * 2)
            return
        previous = entry.hash
        for table, model in models.items():
            covered = {id: (digest, entry.number) for id, digest in entry.covers.get(table, {}).items()}
            if not model.is_final:
                latest[table] |= covered
            elif covered or entry.number in final[table]:
                final[table].discard(entry.number)
                result.records += len(covered)
                yield from _first_difference(model, Q(entry=entry.number), covered)
    if (head.number, head.hash) != (result.entries, previous):
        number = min(head.number, result.entries + 1)
        yield Problem("removed" if head.number > result.entries else "altered", _LEDGER, number, number)
        return
    for table, covered in latest.items():
        result.records += len(covered)
        yield from _first_difference(models[table], Q(), covered)
    for table in (table for table, unknown in final.items() if unknown):
        claims_no_entry = ~Q(entry__range=(1, result.entries))
        for problem in _first_difference(models[table], claims_no_entry, {}):
            yield Problem(problem.change, table, problem.id, result.entries + 1)


def _as_stored(model: type[Sealed], among: Q) -> Iterator[dict[str, Any]]:
    """Django reads a boolean column that holds 2 as false, where SQL takes it for true. Here it stays 2."""
    names = chain.columns_of(model)
    flags = [each.attname for each in model._meta.fields if isinstance(each, BooleanField)]
    flags *= connection.vendor == "sqlite"
    columns = [Cast(name, TextField()) if name in flags else name for name in names]
    for values in model._default_manager.filter(among).order_by("pk").values_list(*columns).iterator(500):
        row = dict(zip(names, values, strict=True))
        yield row | {name: {"0": False, "1": True}.get(row[name], row[name]) for name in flags}


def _first_difference(model: type[Sealed], among: Q, covered: dict[str, tuple[str, int]]) -> Iterator[Problem]:
    table, rows, left, problems = model._meta.db_table, model._default_manager, dict(covered), []
    for row in _as_stored(model, among):
        digest, entry = left.pop(str(row["id"]), (None, row["entry"] if isinstance(row["entry"], int) else 0))
        if digest != chain.digest(row):
            problems.append(Problem("altered" if digest else "inserted", table, row["id"], entry))
    for id, (_digest, entry) in list(left.items())[:1]:
        problems.append(Problem("altered" if rows.filter(pk=id).exists() else "removed", table, int(id), entry))
    yield from sorted(problems, key=lambda problem: (problem.entry, problem.id))[:1]


def _unmatched(checkpoints: Iterable[Checkpoint]) -> Iterator[Problem]:
    for each in checkpoints:
        if not Entry.objects.filter(number=each.number, hash=each.hash, action="checkpoint", subject=each.key).exists():
            yield Problem("rewritten", _LEDGER, each.number, each.number)

"""Searching, exporting and verifying the ledger."""

import json
from dataclasses import asdict
from typing import Any, Literal

import polars as pl
from django.db.models import QuerySet
from django.http import HttpResponse
from ninja import Query, Router, Schema

from vocqa.documents.plain_files import write_csv
from vocqa.errors import InputError
from vocqa.i18n import Text
from vocqa.server.accounts.access import Request, needs
from vocqa.server.accounts.models import User
from vocqa.server.ledger.chain import HASHED
from vocqa.server.ledger.checkpoints import make_checkpoint
from vocqa.server.ledger.models import Entry
from vocqa.server.ledger.search import search
from vocqa.server.ledger.verification import verify
from vocqa.server.ledger.wording import described
from vocqa.server.schemas import Date, Line, Page, Paging
from vocqa.server.web import download, written

router = Router(tags=["ledger"])
_MOST_EXPORTED = 200_000


class Search(Schema):
    text: Line = ""
    action: Line = ""
    station: Line = ""
    start: Date | None = None
    end: Date | None = None

    def entries(self, user: User) -> QuerySet[Entry]:
        return search(user, self.text, self.action, self.station, self.start, self.end)


class LedgerEntry(Schema):
    number: int
    at: str
    by: str
    action: str
    station: str
    subject: str
    details: dict[str, Any]
    hash: str


class Verified(Schema):
    intact: bool
    entries: int
    records: int
    problem: dict[str, Any] | None
    message: str


@router.get("/ledger", response=Page[LedgerEntry], auth=needs("read"))
def search_ledger(request: Request, among: Query[Search], paging: Query[Paging]) -> Any:
    return paging.of(among.entries(request.user).defer("covers"))


@router.get("/ledger/export", auth=needs("read"))
def export_ledger(request: Request, among: Query[Search], format: Literal["csv", "jsonl"] = "csv") -> HttpResponse:
    """CSV is for people. JSON lines hold all that the hashes are made of."""
    if (entries := among.entries(request.user).reverse()).count() > _MOST_EXPORTED:
        raise InputError(Text("Over {most} entries match. Choose a shorter period.", most=_MOST_EXPORTED))
    if format == "jsonl":
        lines = (json.dumps(row, ensure_ascii=False) + "\n" for row in entries.values(*HASHED, "hash").iterator(100))
        return download("ledger.jsonl", "".join(lines).encode())
    names = ("at", "by", "action", "station", "subject", "hash")
    rows = [
        (each.number, *(getattr(each, name) for name in names), "; ".join(described(each)))
        for each in entries.defer("covers").iterator()
    ]
    table = pl.DataFrame(rows, {"number": pl.Int64, **dict.fromkeys((*names, "details"), pl.String)}, orient="row")
    return written("ledger.csv", lambda path: write_csv(table, path))


@router.post("/ledger/checkpoints", auth=needs("read"))
def add_checkpoint(request: Request) -> HttpResponse:
    """A signed statement of the chain, to keep away from the server."""
    checkpoint = make_checkpoint(request.user.name)
    return download(checkpoint.file_name, checkpoint.model_dump_json(indent=2).encode())


@router.post("/ledger/verification", response=Verified)
def verify_ledger(request: Request) -> Any:
    found = verify()
    message = " ".join(map(str, found.sentences()))
    return asdict(found) | {"intact": not found.problem, "message": message}


@router.get("/versions", response=Page[LedgerEntry], auth=needs("read"))
def software_versions(request: Request, paging: Query[Paging]) -> Any:
    """The releases of vocqa that have opened this store, the current one first."""
    return paging.of(Search(action="upgrade").entries(request.user))

"""Evaluates a station's quality-control files, and keeps the files, the runs, the result and the documents."""

import io
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import xlsxwriter
from django.db import transaction
from pydantic import TypeAdapter
from python_calamine import CalamineWorkbook

from vocqa.api.evaluating import evaluate
from vocqa.chemistry.compounds import compound, listed
from vocqa.documents.evaluation import documents
from vocqa.documents.forms.results import headline, is_shown, outcome, remarks
from vocqa.documents.model import Document
from vocqa.documents.template import Template
from vocqa.facts import Facts, show_fact
from vocqa.i18n import current_language, in_both
from vocqa.metrology.evaluation import Evaluation as Outcome
from vocqa.metrology.protocols import protocol as find_protocol
from vocqa.observations import Note, Observations
from vocqa.operations.quality import grade_of
from vocqa.operations.registers import expired_in
from vocqa.readers.files import HeldFile
from vocqa.server.clock import date_of, day_of
from vocqa.server.ledger.chain import record
from vocqa.server.operations.records import entries_of
from vocqa.server.quality.models import Evaluation
from vocqa.server.quality.runs import new_runs
from vocqa.server.stations.importing import keep
from vocqa.server.stations.models import Instrument, Job, Station, pack, unpack
from vocqa.server.stations.series import Samples

_DOCUMENTS = TypeAdapter(dict[str, Document])
_REACH_HOURS = 100 * 24  # back to the check before: the rarest routine one is quarterly


def known_facts(station: Station) -> Facts:
    """What the station's records say, for a template to start from."""
    facts: Facts = {"station": station.name}
    if len(instruments := Instrument.objects.filter(station=station, in_service=True)) == 1:
        own = instruments[0]
        facts |= {
            "instrument_name": own.name,
            "model": own.model,
            "serial": own.serial,
            "manufacturer": own.manufacturer,
        }
    return facts | station.settings.facts


def template_of(station: Station, protocol: str) -> bytes:
    """With the compounds that the station reports."""
    chosen, extent = find_protocol(protocol, station.settings.standard), station.extent()
    reported = Samples(station, extent[1] - 48, extent[1]).compounds if extent else ()
    compounds = [id for id in reported if compound(id).is_voc] or listed(chosen.standard)
    with TemporaryDirectory() as scratch:
        Template(chosen, compounds, known_facts(station)).write(path := Path(scratch) / "template.xlsx")
        return path.read_bytes()


def sheets_of(template: bytes) -> dict[str, list[list[str]]]:
    """The template's cells, to be filled in on a page."""
    book = CalamineWorkbook.from_filelike(io.BytesIO(template))
    grids = {name: book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in book.sheet_names}
    return {name: [[*map(show_fact, row), *[""] * (2 - len(row))] for row in rows] for name, rows in grids.items()}


def as_workbook(sheets: dict[str, list[list[str]]]) -> bytes:
    """What was entered on a page is kept, and read, as a file like any other."""
    with xlsxwriter.Workbook(content := io.BytesIO(), {"in_memory": True}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for row, texts in enumerate(rows):
                for column, text in filter(lambda cell: cell[1], enumerate(texts)):
                    sheet.write_string(row, column, text)
    return content.getvalue()


def _result(found: Outcome) -> dict[str, Any]:
    evaluated = found._evaluated
    criteria = [
        {
            "title": str(each.title),
            "clause": str(each.criterion.source),
            "limit": each.limit if each.applies else "",
            "result": str(each.result) if each.verdicts else "",
            "outcome": "" if each.criterion.role == "reference" and each.verdicts else outcome(each),
            "passed": each.passed,
        }
        for each in filter(is_shown, evaluated.judgements)
    ]
    shown = {"headline": headline(evaluated), "criteria": criteria, "remarks": dict(remarks(evaluated, most=40))}
    return shown | {"summary": found.summary}


def add_evaluation(
    by: str, station: Station, protocol: str, files: Sequence[HeldFile], data: Observations | None, **options: Any
) -> Evaluation:
    found = evaluate(protocol, files, station.settings.model_copy(update={"sheets": []}), data=data, **options)
    evaluated = found._evaluated
    evaluated.study.facts.setdefault("station", station.name)
    last_day, study = evaluated.study.last_day, evaluated.study
    day = last_day or date_of(station.now() // 86400)
    expired = list(expired_in(entries_of(station), study.tests, study.facts, day))
    study.notes += [Note("warnings", "expired-standard", text) for text in expired]
    printed = in_both(lambda: _DOCUMENTS.dump_python(documents(evaluated), mode="json"))
    row = Evaluation(
        station=station,
        protocol=protocol,
        verdict=evaluated.verdict,
        day=day_of(day),
        grade=grade_of(found.summary),
        used_expired=bool(expired),
        result=pack(
            in_both(
                lambda: (
                    _result(found)
                    | {"documents": {stem: each["title"] for stem, each in printed[current_language()].items()}}
                )
            )
        ),
        documents=pack(printed),
    )
    with transaction.atomic():
        row.files = keep(by, station, files)
        if same := next(
            (
                each
                for each in Evaluation.objects.filter(station=station, files=row.files)
                if bytes(each.result) == row.result
            ),
            None,
        ):
            return same
        # Three instruments side by side are not the station's own.
        runs = [] if evaluated.protocol.side_by_side else list(new_runs(row, evaluated.records))
        record(by, "evaluation", [row, *runs], station=station.code, subject=protocol, verdict=row.verdict)
        if runs and (extent := station.extent()):
            first = min(run.time for run in runs) // 3600 - _REACH_HOURS
            Job.objects.create(station=station, kind="audit", first=first, stop=extent[1])
    return row


def result_of(evaluation: Evaluation) -> dict[str, Any]:
    return dict(unpack(evaluation.result)[current_language()])


def documents_of(evaluation: Evaluation) -> dict[str, Document]:
    return _DOCUMENTS.validate_python(unpack(evaluation.documents)[current_language()])

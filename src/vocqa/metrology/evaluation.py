"""Evaluates a protocol."""

from dataclasses import dataclass, replace
from typing import Any, get_args

import polars as pl

from vocqa.i18n import Listing, Text
from vocqa.metrology.conclusions import CONCLUSIONS
from vocqa.metrology.figures.addition import with_additions
from vocqa.metrology.judging import Conclusion, Judgement, judge, missing_titles, subject_of
from vocqa.metrology.protocols import Protocol
from vocqa.metrology.records import TESTS, Hourly, Records
from vocqa.metrology.study import Figure, Study, prepared
from vocqa.observations import NoteKind
from vocqa.settings import Settings
from vocqa.standards import data
from vocqa.version import __version__

VERDICTS = {
    "passed": Text("Passed"),
    "failed": Text("Failed"),
    "incomplete": Text("Incomplete"),
    "none": Text("No verdict is given"),
}
# T/SHAEPI 028 Table 4.
GRADES = {
    "excellent": Text("Excellent: no action is needed."),
    "qualified": Text("Qualified: it passes after re-integration. Look at why the automatic integration failed."),
    "unqualified": Text("Unqualified: service the system."),
}


@dataclass(frozen=True, eq=False)
class Evaluated:
    """What is behind an evaluation. Internal: documents are built from it."""

    study: Study
    judgements: list[Judgement]
    conclusions: dict[str, Conclusion]
    records: Records
    needed_reintegration: bool = False

    @property
    def protocol(self) -> Protocol:
        return self.study.protocol

    @property
    def sources(self) -> tuple[str, ...]:
        return self.records.sources

    @property
    def is_complete(self) -> bool:
        is_open = any(conclusion.passed is None for conclusion in self.conclusions.values())
        return not is_open and not any(judgement.is_missing for judgement in self.judgements)

    @property
    def verdict(self) -> str:
        deciding = [each.met for each in self.judgements if each.criterion.role in ("required", "if-given")]
        if self.protocol.has_verdict and False in deciding + [each.passed for each in self.conclusions.values()]:
            return "failed"
        return "incomplete" if not self.is_complete else "passed" if self.protocol.has_verdict else "none"

    @property
    def grade(self) -> str | None:
        grades = {"passed": "qualified" if self.needed_reintegration else "excellent", "failed": "unqualified"}
        return grades.get(self.verdict) if self.protocol.is_graded else None

    def find(self, *ids: str) -> Judgement | None:
        """The first criterion with one of these ids."""
        return next((each for id in ids for each in self.judgements if each.criterion.id == id), None)

    @property
    def flags(self) -> dict[str, list[str]]:
        """By code, the compounds whose data must be marked. None are named where it is all of them."""
        codes = data(self.protocol.standard).get("flags", {})
        flagged: dict[str, list[str]] = {}
        for judgement in self.judgements:
            if judgement.criterion.cause in codes and judgement.flagged:
                ids = (id for each in judgement.flagged for id in (each.figure.compound, each.figure.partner) if id)
                own = flagged.setdefault(codes[judgement.criterion.cause], [])
                own += [id for id in dict.fromkeys(ids) if id not in own]
        return flagged

    @property
    def next_steps(self) -> list[Text]:
        advice = [each.recipe.advice for each in self.judgements if each.passed is False and each.recipe.advice]
        steps = list({text.template: text for text in advice}.values())
        for code, ids in self.flags.items():
            names = Listing((subject_of(Figure(None, id)) for id in ids), 12) if ids else Text("all compounds")
            steps.append(Text("Mark the data of {names} with {code}.", names=names, code=code))
        if missing := missing_titles(self.judgements):
            steps.append(Text("Complete these: {names}.", names=Listing(missing, 30)))
        return steps


def run(protocol: Protocol, records: Records, settings: Settings, hourly: Hourly | None = None) -> Evaluated:
    """A failed evaluation is repeated with the values after re-integration, if there are any."""

    def evaluated(runs: pl.DataFrame) -> Evaluated:
        study = Study(protocol, prepared(with_additions(runs, records.facts)), records.facts, settings, hourly)
        study.notes += records.notes
        judgements = [judge(study, criterion) for criterion in protocol.criteria]
        conclusions = {id: CONCLUSIONS[id](study, judgements) for id in protocol.conclusions}
        used = {test for each in protocol.criteria for test in each.tests} | {"curve", "mdl", "air", "recovery"}
        if unused := [TESTS[test] for test in TESTS if test in study.tests - used]:
            study.note("ignored", "tests", Text("This protocol does not use: {names}.", names=Listing(unused, 20)))
        return Evaluated(study, judgements, conclusions, records)

    runs = records.runs
    first = evaluated(runs)
    if runs["reintegrated"].null_count() == len(runs):
        return first
    again = evaluated(runs.with_columns(measured=pl.coalesce("reintegrated", "measured")))
    again.study.note("assumed", "reintegrated", Text("Values after re-integration are used where they are given."))
    return replace(again, needed_reintegration=first.verdict == "failed")


class Evaluation:
    """What `evaluate` returns. Its text is in the language that is current when it is asked for."""

    def __init__(self, evaluated: Evaluated) -> None:
        self._evaluated = evaluated

    @property
    def passed(self) -> bool | None:
        """None if a test is missing and nothing failed, or if the protocol gives no verdict."""
        return {"passed": True, "failed": False}.get(self._evaluated.verdict)

    @property
    def summary(self) -> dict[str, Any]:
        """What `vocqa evaluate --json` prints."""
        evaluated = self._evaluated
        notes = {
            kind: [{"topic": note.topic, "text": str(note.text)} for note in evaluated.study.notes if note.kind == kind]
            for kind in get_args(NoteKind)
            if kind != "not_evaluated"
        }
        return {
            "version": __version__,
            "protocol": evaluated.protocol.id,
            "standard": evaluated.protocol.standard,
            "files": list(evaluated.sources),
            "passed": self.passed,
            "verdict": evaluated.verdict,
            "complete": evaluated.is_complete,
            "grade": evaluated.grade,
            "figures": _figure_rows(evaluated),
            "criteria": [_criterion_row(each) for each in evaluated.judgements if each.criterion.has_limit],
            "flags": evaluated.flags,
            **{id.replace("-", "_"): _plain(conclusion.data) for id, conclusion in evaluated.conclusions.items()},
            "conclusions": [str(text) for each in evaluated.conclusions.values() for text in each.texts],
            "next_steps": list(map(str, evaluated.next_steps)),
            **notes,
        }


def _plain(value: Any) -> Any:
    """With its sentences translated."""
    if isinstance(value, dict):
        return {key: _plain(each) for key, each in value.items()}
    return list(map(_plain, value)) if isinstance(value, list) else str(value) if isinstance(value, Text) else value


def _row(figure: Figure) -> dict[str, Any]:
    optional = {
        "instrument": figure.instrument,
        "condition": figure.condition,
        "partner": figure.partner,
        "time": figure.time and figure.time.isoformat(),
        "problem": figure.problem and str(figure.problem),
    }
    row = {"compound": figure.compound, "level": figure.level, "value": figure.value}
    return row | {key: value for key, value in optional.items() if value}


def _figure_rows(evaluated: Evaluated) -> list[dict[str, Any]]:
    """Each once, though two criteria may judge it."""
    rows = {}
    for judgement in evaluated.judgements:
        id, unit = judgement.criterion.figure.rpartition(".")[2], judgement.recipe.unit
        for own in (verdict.figure for verdict in judgement.verdicts):
            rows[id, replace(own, problem=None)] = {"figure": id, **_row(own), "unit": unit}
    return list(rows.values())


def _criterion_row(judgement: Judgement) -> dict[str, Any]:
    criterion, states = judgement.criterion, list(judgement.states.values())
    return {
        "criterion": criterion.id,
        "clause": criterion.clause,
        "standard": criterion.standard,
        "title": str(judgement.title),
        "limit": judgement.limit,
        **({"compound": criterion.compound} if criterion.compound else {}),
        **({"span": criterion.span} if criterion.span else {}),
        "passed": judgement.passed,
        "role": criterion.role,
        "applies": judgement.applies,
        "within": states.count(True),
        "of": len(states),
        "failures": [_row(verdict.figure) | {"limit": verdict.bounds} for verdict in judgement.failures],
        "detail": str(judgement.detail()),
    }

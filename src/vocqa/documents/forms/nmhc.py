"""The report of an NMHC type test, and the record of daily checks (HJ 1419)."""

from collections.abc import Iterator

from vocqa.documents.forms.base import (
    FORMS,
    Filling,
    Form,
    fields,
    figure_cell,
    form,
    left,
    legend,
    note,
    number,
    signatures,
    signed,
    table,
    yes_or_no,
)
from vocqa.documents.forms.results import headline, is_shown, outcome, remark_blocks
from vocqa.documents.model import Block, Cell, Paragraph, Section, clean
from vocqa.facts import GROUPS, show_fact
from vocqa.i18n import Text, _
from vocqa.metrology.checks import nmhc_checks
from vocqa.metrology.judging import Judgement
from vocqa.standards import data

_TYPE_TEST = Text("Type test report of NMHC monitoring systems")


def _side_by_side(judgement: Judgement, instruments: list[str | None]) -> list[Cell]:
    """A cell for each instrument, or one across them for what they share."""
    if not any(verdict.figure.instrument for verdict in judgement.verdicts):
        text = judgement.result if judgement.verdicts else "/"
        return [Cell(text, len(instruments), style="outside" if judgement.passed is False else "centre")]
    found = []
    for name in instruments:
        own = [
            (each.figure.condition, figure_cell(judgement, each))
            for each in judgement.verdicts
            if each.figure.instrument == name
        ]
        lines = (f"{clean(condition)}: {cell.text}{'*' * (cell.style == 'outside')}" for condition, cell in own)
        found.append(own[0][1] if len(own) == 1 else Cell("\n".join(lines)))
    return found


def type_test(filling: Filling) -> Iterator[Section]:
    if not (evaluated := filling.evaluated):
        return
    instruments, (start, end) = evaluated.study.instruments, filling.period()
    heading = fields(
        [filling.field("instrument_name"), filling.field("model")],
        [filling.field("manufacturer"), (_("System type"), evaluated.study.nmhc_type)],
        [(_("Standard"), data("hj-1419")["name"]), (_("Temperature, humidity and pressure"), filling.conditions)],
        [filling.field("gas_name"), filling.field("gas_expiry")],
        [(_("Period"), _("{start} to {end}", start=start, end=end) if start else "")],
    )
    of_section_5 = [each for each in evaluated.judgements if each.criterion.clause.startswith("5.")]
    rows = (
        [left(each.title), each.criterion.clause, each.limit or "/", *_side_by_side(each, instruments), outcome(each)]
        for each in evaluated.judgements
        if is_shown(each) and each not in of_section_5
    )
    names = [clean(name) or _("Result") for name in instruments]
    widths = [29, 7, 19, *[39 / len(names)] * len(names), 10]
    results = table(widths, [[_("Item"), _("Clause"), _("Requirement"), *names, _("Verdict")]], rows)
    blocks = [Paragraph(str(_TYPE_TEST), "title"), heading, Paragraph(headline(evaluated), "heading"), *legend(results)]
    yield Section(
        _("Performance"), [*blocks, note(_("Results are in the unit of their requirement. Amounts are as carbon."))]
    )

    clauses, unchecked = data("protocols/hj-1419")["checklist"], _("not checked")
    answers = {True: _("Met"), False: _("Not met"), None: unchecked}
    checks = [
        [clauses[id], left(fact), "", "", answers[filling.facts.get(id)]] for id, fact in GROUPS["checklist"].items()
    ]
    checks += [
        [
            each.criterion.clause,
            left(each.title),
            each.limit,
            *([each.result, outcome(each)] if each.verdicts else ["", unchecked]),
        ]
        for each in of_section_5
    ]
    checks.sort(key=lambda row: [int(part) for part in str(row[0]).split(".")])
    checklist = table(
        [9, 51, 14, 13, 13], [[_("Clause"), _("Item"), _("Requirement"), _("Result"), _("Verdict")]], checks
    )
    closing = signatures(filling.field("operator"), filling.field("reviewer"), (_("Approved by"), ""))
    title = _("Technical requirements (section 5)")
    yield Section(title, [Paragraph(title, "title"), checklist, *remark_blocks(evaluated), closing])


FORMS["type-test"] = Form(_TYPE_TEST, type_test)


@form("nmhc-daily", Text("Record of daily NMHC checks"))
def daily(filling: Filling) -> Iterator[Block]:
    if filling.evaluated and len(checks := nmhc_checks(filling.evaluated.study.runs, filling.facts)):
        rows = (
            [
                show_fact(time),
                number(nominal, 1),
                number(measured, 1),
                number(error, 2),
                f"±{limit:g}",
                yes_or_no(not failed),
            ]
            for time, nominal, measured, error, limit, failed in checks.select(
                "time", "nominal", "measured", "observed", "limit", "failed"
            ).iter_rows()
        )
        amounts = [f"{text} (nmol/mol)" for text in (_("Nominal"), _("Measured"))]
        yield table(
            [22, 19, 19, 14, 12, 14],
            [[_("Time"), *amounts, _("Deviation (%)"), _("Limit") + " (%)", _("Within the limit")]],
            rows,
        )
        yield signed(filling)
